import gc
import json
import shutil
import tracemalloc
from dataclasses import replace
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler

from qcircuits import Hardware, Limits, RunError
from samplers import FiniteSum, Interrupted, gaussian, linear_regression, load, sample, simulator
from samplers.running import output
from tests import released
from tests.runs import assert_same_run, stop_at

X, Y = np.arange(6.0), np.array([0.1, 1.3, 1.8, 3.4, 3.9, 5.2])
LINE = linear_regression(X, Y)
SHORT = {"algorithm": "svrg-lmc", "draws": 12, "warmup": 4, "chains": 2}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run.nc"


@pytest.fixture
def checkpoint(out):
    with pytest.raises(Interrupted):
        sample(LINE, **SHORT, seed=1, out=out, progress=stop_at(5))
    return output.checkpoint_path(out)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("target", "algorithm"),
    [
        (LINE, "qsvrg-lmc"),
        (LINE, "qsvrg-ulmc"),
        (LINE, "svrg-ulmc"),
        (simulator(), "qz-ulmc"),
        (LINE, "qcv-hmc"),
        (LINE, "saga-lmc"),
        (LINE, "sarah-hmc"),
        (simulator(), "qz-lmc"),
        (gaussian([1.0]), "jordan-lmc"),
    ],
)
def test_a_run_stopped_again_and_again_equals_an_unbroken_one(target, algorithm, out):
    options = SHORT | {"algorithm": algorithm, "backend": "blocks"}
    for step in 1, 3, 6:
        with pytest.raises(Interrupted) as stop:
            sample(target, **options, out=out, resume=True, progress=stop_at(step))
    steps = []
    run = sample(target, **options, out=out, resume=True, progress=lambda n, _: steps.append(n))
    assert steps[0] > 6
    assert_same_run(run, sample(target, **options, seed=stop.value.run.seed))
    assert_same_run(load(out), run)
    assert list(out.parent.iterdir()) == [out]


def test_a_released_checkpoint_resumes_with_its_own_algorithm_and_draws(out):
    shutil.copy(
        Path(__file__).parent / "fixtures" / "run-v1.nc.checkpoint",
        out.parent / "run.nc.checkpoint",
    )
    centres, steps = np.array([[0.0], [1.0], [5.0]]), []
    target = FiniteSum(lambda x, i: x - centres[i], size=3, dim=1, smoothness=1, start=[2])
    options = {"draws": 100, "chains": 2, "backend": "blocks", "out": out, "resume": True}
    run = sample(target, **options, progress=lambda done, _: steps.append(done))
    assert (run.algorithm, run.seed, steps[0]) == ("qsvrg-lmc", 3, 121)
    # What the release that wrote the checkpoint gave for the unbroken run.
    assert run.draws[:, -1, 0] == pytest.approx([1.8161946610221547, 0.6900507199720101])
    assert run.queries == 3900
    assert_same_run(sample(target, **options), run)


def recorded():
    for release in "cce879b", "eeee471":
        with ZipFile(Path(__file__).parent / "fixtures" / f"{release}.zip") as archive:
            for case, unbroken in json.loads(archive.read("unbroken.json")).items():
                yield pytest.param(
                    release, case, archive.read(case), unbroken, id=f"{release} {case}"
                )


@pytest.mark.parametrize(("release", "case", "stored", "unbroken"), list(recorded()))
def test_each_sampler_of_each_release_resumes(release, case, stored, unbroken, out):
    output.checkpoint_path(out).write_bytes(stored)
    steps = []
    with pytest.warns(UserWarning, match="changed since the checkpoint"):
        run = released.run(case, out=out, resume=True, progress=lambda n, _: steps.append(n))
    assert run.complete
    assert steps[0] > 12
    if release == "cce879b" and "jordan" in case:  # its circuits have changed since
        return
    assert run.draws[:, -1, 0] == pytest.approx(unbroken["last"])
    assert run.queries == unbroken["queries"]
    if release != "cce879b":
        assert run.sd_bias == pytest.approx(unbroken["sd_bias"])


def test_chains_that_share_jobs_resume_exactly(out):
    options = {"draws": 3, "warmup": 0, "chains": 2, "seed": 0, "backend": StatevectorSampler()}
    target, steps = gaussian([0.0], size=2), []
    with pytest.raises(Interrupted):
        sample(target, **options, out=out, progress=stop_at(2))
    unbroken = sample(target, **options, progress=lambda n, _: steps.append(n))
    assert (steps, unbroken.circuits > 0) == ([1, 2, 3], True)
    assert_same_run(sample(target, **options, out=out, resume=True), unbroken)


def test_a_noisy_run_resumes_exactly_and_only_with_the_same_shots(out):
    def run(shots, **options):
        backend = Hardware("noisy:0.001", shots=shots)
        short = {"draws": 3, "warmup": 0, "chains": 2, "seed": 0}
        return sample(gaussian([0.0]), "jordan-lmc", **short, backend=backend, **options)

    with pytest.raises(Interrupted):
        run(16, out=out, progress=stop_at(1))
    with pytest.raises(ValueError, match="shots 16, not 32"):
        run(32, out=out, resume=True)
    assert_same_run(run(16, out=out, resume=True), run(16))


def test_the_seed_is_on_disk_before_the_first_circuit(out):
    class Unplugged:
        name, draws_spares, min_shots = "device", False, 1

        def __init__(self):
            self.seen = []

        def run(self, tasks):
            self.seen.append((output.checkpoint_path(out).exists(), tasks[0].seed))
            raise RunError("the job was lost")

    device = Unplugged()
    for _ in range(2):
        with pytest.raises(RunError, match="lost"):
            sample(LINE, "qsg-lmc", backend=device, out=out, resume=True)
    assert device.seen[0][0]
    assert device.seen[0] == device.seen[1]


def test_ctrl_c_keeps_the_draws_so_far(out):
    unbroken = sample(LINE, **SHORT | {"draws": 500}, seed=1)
    for path in None, out:
        with pytest.raises(Interrupted, match="of 500 draws") as stop:
            sample(LINE, **SHORT | {"draws": 500}, seed=1, out=path, progress=stop_at(10))
        part = stop.value.run
        assert (part.complete, part.draws.shape[1] >= 6) == (False, True)
        assert np.array_equal(part.draws, unbroken.draws[:, : part.draws.shape[1]])
        assert part.queries == part.cumulative_queries[:, -1].sum()
    assert_same_run(load(out), part)


def test_a_failure_keeps_the_steps_before_it(out):
    with pytest.raises(RunError):
        sample(LINE, **SHORT, seed=1, out=out, progress=stop_at(5, RunError))
    steps = []
    sample(LINE, **SHORT, out=out, resume=True, progress=lambda n, _: steps.append(n))
    assert steps[0] > 5


def test_a_run_refused_at_its_first_step_leaves_nothing(out):
    with pytest.raises(ValueError, match="qubits"):
        sample(LINE, "qsg-lmc", limits=Limits(max_qubits=2), out=out)
    assert not contents(out.parent)


def test_resuming_a_finished_run_returns_it(out):
    run, before = sample(LINE, **SHORT, out=out), contents(out.parent)
    assert_same_run(sample(LINE, **SHORT, out=out, resume=True, progress=stop_at(0)), run)
    with pytest.raises(ValueError, match="draws 12, not 13"):
        sample(LINE, **SHORT | {"draws": 13}, out=out, resume=True)
    assert contents(out.parent) == before


@pytest.mark.parametrize(
    ("target", "change", "cause"),
    [
        (linear_regression(X, Y + np.eye(6)[3] * 1e-6), {}, "other data"),
        (linear_regression(X[::-1], Y[::-1]), {}, "other data"),
        (linear_regression(X, Y, prior_sd=100), {}, "other data"),
        (replace(LINE, names=["a", "b"]), {}, "other data"),
        (replace(LINE, gradients=lambda x, i: LINE.gradients(x, i) + x**3), {}, "another target"),
        (LINE, {"algorithm": "cv-lmc"}, "algorithm svrg-lmc, not cv-lmc"),
        (LINE, {"backend": "blocks"}, "backend aer, not blocks"),
        (LINE, {"seed": 2}, "seed 1, not 2"),
        (LINE, {"chains": 3}, "chains 2, not 3"),
        (LINE, {"step_size": 0.1}, "step_size"),
        (LINE, {"limits": Limits(max_qubits=9)}, "max_qubits"),
    ],
)
def test_a_mismatched_checkpoint_is_refused_and_untouched(checkpoint, out, target, change, cause):
    before = contents(out.parent)
    with pytest.raises(ValueError, match=cause):
        sample(target, **SHORT | change, out=out, resume=True)
    assert contents(out.parent) == before


def test_damage_anywhere_is_refused_and_untouched(checkpoint, out):
    whole = checkpoint.read_bytes()
    places = [*range(0, len(whole), 37), len(whole) - 1]
    flipped = [whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :] for at in places]
    for damaged in *flipped, *(whole[:at] for at in places), whole + b"\0":
        checkpoint.write_bytes(damaged)
        with pytest.raises(ValueError, match="is damaged"):
            sample(LINE, **SHORT, out=out, resume=True)
        assert checkpoint.read_bytes() == damaged
    checkpoint.write_bytes(whole.replace(b"checkpoint 2", b"checkpoint 3"))
    with pytest.raises(ValueError, match="checkpoint version 3"):
        sample(LINE, **SHORT, out=out, resume=True)


def test_an_upgrade_since_the_checkpoint_is_said(checkpoint, out, monkeypatch):
    monkeypatch.setattr(output, "installed_versions", lambda: {"numpy": "99"})
    with pytest.warns(UserWarning, match="version of numpy changed"):
        sample(LINE, **SHORT, out=out, resume=True)


def test_an_unfinished_run_is_replaced_only_when_asked(checkpoint, out):
    before = contents(out.parent)
    with pytest.raises(ValueError, match=r"unfinished run.*resume=True.*overwrite=True"):
        sample(LINE, **SHORT, out=out)
    assert contents(out.parent) == before
    (out.parent / ".run.nc.checkpoint.0123abcd.draft").write_text("left by a kill")
    sample(LINE, **SHORT, seed=2, out=out, overwrite=True)
    assert (load(out).seed, list(contents(out.parent))) == (2, ["run.nc"])


def test_a_large_checkpoint_is_written_less_often(out, monkeypatch):
    def count_writes(bytes_a_second):
        writes, write = [], output.write_checkpoint
        with monkeypatch.context() as patch:
            patch.setattr(output, "CHECKPOINT_SECONDS", 0)
            patch.setattr(output, "BYTES_A_SECOND", bytes_a_second)
            patch.setattr(output, "write_checkpoint", lambda *given: writes.append(write(*given)))
            sample(LINE, **SHORT, out=out, overwrite=True)
        return len(writes)

    assert count_writes(bytes_a_second=1) == 1 < count_writes(bytes_a_second=np.inf)


def test_memory_grows_with_the_draws_kept_and_no_faster():
    def held_at_the_end(**options):
        held = []

        def measure(done, total):
            if done == total:
                gc.collect()
                held.append(tracemalloc.get_traced_memory()[0])

        tracemalloc.start()
        try:
            sample(LINE, chains=1, backend="blocks", seed=0, progress=measure, **options)
        finally:
            tracemalloc.stop()
        return held[0]

    sample(LINE, chains=1, draws=5, warmup=200, backend="blocks", seed=0)  # fills the caches
    # A circuit takes kilobytes, so keeping one for each step would show.
    assert held_at_the_end(draws=5, warmup=200) - held_at_the_end(draws=5, warmup=0) < 200 * 500
    long, short = (held_at_the_end(algorithm="svrg-lmc", draws=draws) for draws in (4000, 1000))
    # A draw takes 24 bytes, and the last round holds a copy of its own.
    assert 3000 * 12 < long - short < 3000 * 24 * 3


def test_draws_past_the_limit_are_refused_before_memory_is_taken():
    with pytest.raises(ValueError, match="limit is 100,000,000"):
        sample(LINE, draws=10**12)
