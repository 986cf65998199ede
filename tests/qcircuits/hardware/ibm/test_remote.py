"""Guards, replay, and what becomes of a job."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit_ibm_runtime import QiskitRuntimeService, Sampler

from qcircuits import Hardware, JobPendingError, estimate_mean
from qcircuits.execution.executor import Task
from qcircuits.hardware import jobs
from qcircuits.hardware.devices import Footprint
from qcircuits.hardware.errors import JobError
from qcircuits.hardware.ibm.journal import Journal
from samplers import gaussian, sample
from tests import ibm
from tests.ibm import Killed
from tests.ibm.device import described
from tests.ibm.runs import STEPS, coin, run, toss
from tests.support import Z


def pubs_of(job):
    return job.request["params"]["quantum_program"]["items"]


@pytest.mark.filterwarnings("ignore::qcircuits.AccuracyWarning")
def test_one_job_of_one_pub_serves_all_chains_and_every_shot_is_charged(cloud):
    hardware, size = (
        Hardware("ibm:manila", confirm=True),
        {"draws": STEPS, "chains": 2, "warmup": 0},
    )
    result = sample(gaussian([1.0]), "jordan-lmc", **size, backend=hardware, seed=0)
    assert [len(pubs_of(job)) for job in cloud.jobs.values()] == [1] * STEPS
    assert (result.backend, result.queries) == ("ibm:manila", STEPS * 2 * 128 * 2)
    assert [(job.state, job.circuits) for job in Journal().jobs()] == [("done", 2)] * STEPS


@pytest.mark.parametrize(("count", "twirling"), [(400, False), (6, True)])
def test_each_row_of_a_pub_returns_to_its_own_circuit(cloud, count, twirling):
    angles = np.random.default_rng(0).uniform(0.3, 2.8, count)
    circuits = [coin(angle) for angle in angles]
    for position in range(0, count, 2):  # a second shape, which reads the other way round
        circuits[position] = QuantumCircuit(2, 1)
        circuits[position].h(0)
        circuits[position].rz(angles[position], 0)
        circuits[position].h(0)
        circuits[position].x(1)
        circuits[position].cx(0, 1)
        circuits[position].measure(1, 0)
    hardware = Hardware("ibm:manila", confirm=True, twirling=twirling)
    shots = hardware.run([Task(circuit, 1, seed) for seed, circuit in enumerate(circuits)])
    expected = np.where(np.arange(count) % 2, np.sin(angles / 2), np.cos(angles / 2)) ** 2
    # The mock draws the same uniform numbers, 64 or more, for every circuit.
    assert np.abs(np.mean(shots, axis=1) - expected).max() <= Z * 0.5 / np.sqrt(64)
    assert [len(pubs_of(job)) for job in cloud.jobs.values()] == [2]


def test_equal_circuits_with_their_own_seeds_each_get_shots(cloud):
    shots = Hardware("ibm:manila", confirm=True).run([Task(coin(1), 1, seed) for seed in range(3)])
    assert np.shape(shots) == (3, 128)


def test_classical_bit_zero_is_lowest_across_registers(cloud):
    circuit = QuantumCircuit(
        QuantumRegister(4), ClassicalRegister(3, "z"), ClassicalRegister(1, "a")
    )
    circuit.x([0, 1])
    circuit.measure(range(4), [0, 3, 1, 2])
    (outcomes,) = Hardware("ibm:manila", confirm=True).run([Task(circuit, 1, seed=0)])
    assert outcomes.tolist() == [0b1001] * 128


@pytest.mark.parametrize("backend", ["name", "object", "options"])
def test_nothing_is_submitted_without_confirmation(cloud, backend):
    device = QiskitRuntimeService().backend("ibm_manila")
    chosen = {"name": "ibm:manila", "object": device, "options": Hardware(device)}[backend]
    with pytest.raises(ValueError, match=r"two-qubit gates \d+, expected fidelity.*confirm=True"):
        sample(gaussian([1.0]), "jordan-lmc", draws=2, chains=2, backend=chosen)
    assert not cloud.jobs


def test_a_backend_object_runs_like_a_name(cloud, unbroken):
    assert run(QiskitRuntimeService().backend("ibm_manila")) == unbroken


def test_a_sampler_on_a_real_device_cannot_bypass_the_guards(cloud):
    sampler = Sampler(QiskitRuntimeService().backend("ibm_manila"))
    with pytest.raises(ValueError, match="no preflight, budget or journal"):
        sample(gaussian([1.0]), "jordan-lmc", backend=sampler)
    assert not cloud.jobs


def test_noise_and_random_data_are_refused(cloud):
    problem = {"sigma": 1.3, "rmse": 0.1, "method": "reflection", "seed": 0}
    with pytest.raises(ValueError, match="its shots are noise"):
        estimate_mean([1.0, 3.5], **problem, backend=Hardware("ibm:manila", confirm=True))
    cloud.devices[ibm.OPEN].append("mock_manila")
    with pytest.raises(ValueError, match="random data"):
        run("ibm:mock_manila")
    assert not cloud.jobs


@pytest.mark.parametrize("point", ["usage", "submit", "submitted", "job", "result", "bill"])
def test_a_killed_client_pays_for_nothing_twice(cloud, assert_recovers, point):
    cloud.faults[point] = [None, Killed()]
    with pytest.raises(Killed):
        run()
    assert_recovers()


CLIENT = """
import os, pathlib, pickle, signal, sys
from tests import ibm
from tests.ibm.runs import run

def die():
    pathlib.Path(sys.argv[1], "cloud").write_bytes(pickle.dumps(cloud))
    os.kill(os.getpid(), signal.SIGKILL)

with ibm.installed(pathlib.Path(sys.argv[1])) as cloud:
    cloud.faults[sys.argv[2]] = [None, die]
    run()
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs SIGKILL")
@pytest.mark.parametrize("point", ["submit", "submitted", "result"])
def test_a_client_ended_by_sigkill_loses_nothing(unbroken, tmp_path, point):
    command = [sys.executable, "-c", CLIENT, tmp_path, point]
    environment = os.environ | {"HOME": str(tmp_path)}
    ended = subprocess.run(command, cwd=Path(__file__).parents[4], env=environment, check=False)
    assert ended.returncode == -signal.SIGKILL
    with ibm.installed(tmp_path, pickle.loads((tmp_path / "cloud").read_bytes())) as cloud:
        assert (run(), len(cloud.jobs)) == (unbroken, STEPS)


def test_a_second_copy_of_a_run_waits_for_the_first_to_submit(cloud):
    cloud.queue_seconds, seen = 1000, []

    def attempt():
        with pytest.raises(JobPendingError) as pending:
            run(wait=False)
        seen.append(pending.value.job_ids)

    rival = threading.Thread(target=attempt)
    cloud.faults["usage"] = [lambda: (rival.start(), rival.join(timeout=1))]
    attempt()
    rival.join()
    assert seen == [("job0",)] * 2
    assert len(cloud.jobs) == 1


@pytest.mark.parametrize(
    ("change", "state", "message"),
    [
        ({"ending": ibm.FAILED}, "failed", "job job1 failed .*the fridge warmed up"),
        ({"job_seconds": 100}, "timed-out", "job job1 ran out of QPU time"),
        ({"ending": {"status": "Cancelled"}}, "cancelled", "job job1 was cancelled"),
    ],
)
def test_a_job_that_ends_badly_is_the_only_one_repeated(
    cloud, assert_recovers, change, state, message
):
    usual = {name: vars(cloud)[name] for name in change}
    cloud.faults["submit"] = [
        None,
        *(lambda new=new: vars(cloud).update(new) for new in (change, usual)),
    ]
    with pytest.raises(JobError, match=message):
        run()
    assert [job.state for job in Journal().jobs()] == ["done", state]
    assert_recovers(extra_jobs=1)


@pytest.mark.parametrize(
    ("damaged", "message"),
    [
        ("", "job job0 finished, but IBM holds no result"),
        ("{not json", "could not read the result"),
    ],
)
def test_an_unreadable_result_is_read_again_not_bought_again(
    cloud, assert_recovers, damaged, message
):
    cloud.faults["job"] = [Killed()]
    with pytest.raises(Killed):
        run()
    whole, cloud.jobs["job0"].result = cloud.jobs["job0"].result, damaged
    with pytest.raises(JobError, match=message):
        run()
    cloud.jobs["job0"].result = whole
    assert_recovers()


def test_a_result_that_never_comes_does_not_block_the_run(cloud, assert_recovers):
    cloud.faults["submitted"] = [lambda: setattr(cloud.jobs["job0"], "result", "")]
    with pytest.raises(JobError, match="holds no result"):
        run()
    assert_recovers(extra_jobs=1)


def test_a_result_that_is_stored_late_is_waited_for(cloud, assert_recovers):
    cloud.fail("result", 204, seconds=30)
    assert_recovers()


def test_a_job_unknown_to_this_account_is_not_bought_again(cloud):
    cloud.queue_seconds = 1000
    with pytest.raises(JobPendingError):
        run(wait=False)
    cloud.jobs.clear()
    with pytest.raises(JobError, match="no job job0 under this account"):
        run()
    assert not cloud.jobs


def test_no_wait_advances_one_job_at_each_call(cloud, assert_recovers):
    cloud.queue_seconds = 1000
    for step in range(STEPS):
        for _ in range(2):
            with pytest.raises(JobPendingError) as pending:
                run(wait=False)
            assert pending.value.job_ids == (f"job{step}",)
        cloud.clock.sleep(2000)
    assert_recovers()


def test_only_the_same_circuits_on_the_same_device_are_replayed(cloud):
    run("ibm:least-busy")
    cloud.devices[ibm.OPEN].reverse()
    run("ibm:least-busy", confirm=False)
    run("ibm:ibm_manila", confirm=False)
    assert len(cloud.jobs) == STEPS
    run("ibm:other")
    run(seed=1)
    assert len(cloud.jobs) == 3 * STEPS


def test_a_round_past_the_limits_is_split(assert_recovers, monkeypatch):
    monkeypatch.setattr(jobs, "MAX_EXECUTIONS", 200)
    assert_recovers(extra_jobs=STEPS)


def test_decoupling_and_twirling_reach_the_service(cloud):
    run(steps=1, decoupling=True, twirling=True)
    program = cloud.jobs["job0"].request["params"]["quantum_program"]
    options = program["passthrough_data"]["post_processor"]["options"]
    assert options["dynamical_decoupling"]["enable"]
    assert options["twirling"]["enable_gates"]


def test_the_preflight_prices_the_whole_run_and_sends_nothing(cloud):
    cloud.quota = 450
    preflight = Hardware("ibm:manila").preflight(toss)
    assert (preflight.jobs, preflight.circuits, preflight.refusal) == (STEPS, 2 * STEPS, None)
    assert preflight.qpu_seconds == pytest.approx(STEPS * (2 + 256 * 0.35e-3), rel=0.01)
    assert ("quota left", "450 QPU seconds") in preflight.rows()
    assert not cloud.jobs
    assert not Journal().path.exists()


@pytest.mark.parametrize("shots", [8, 130, 2100])
def test_the_preflight_counts_the_shots_that_twirling_adds(cloud, shots):
    hardware = Hardware("ibm:manila", confirm=True, twirling=True, shots=shots)
    task = Task(coin(1.0), 1, seed=0)
    (outcomes,) = hardware.run([task])
    assert hardware.preflight(lambda ideal: ideal.run([task])).shots == len(outcomes) > shots


def test_the_gate_limit_is_that_of_ibms_guide(cloud):
    device = Hardware("ibm:manila")._runner.device
    assert device.refusal(Footprint(2, None, 5 * 10**6, 0.0, 0.0), force=True) is None
    assert "5,000,000" in device.refusal(Footprint(2, None, 5 * 10**6 + 1, 0.0, 0.0), force=True)


@pytest.mark.parametrize(("label", "days"), [("a run", 30), ("", 0.2), ("", 30)])
def test_a_rerun_plans_from_the_calibration_that_the_run_began_with(cloud, label, days):
    def mean(seed=0, label=label, **options):
        hardware = Hardware("ibm:manila", label=label, **options)
        return estimate_mean([1, 1, 3, 4], sigma=1.3, rmse=0.04, backend=hardware, seed=seed)

    mean(seed=1, label="", confirm=True)  # another run, nearly a week before
    cloud.clock.sleep(6.9 * 24 * 3600)
    first = mean(confirm=True)
    for gate in cloud.properties["gates"]:
        gate["parameters"][0]["value"] *= 1 + 1.5 * (gate["gate"] == "cx")
    cloud.clock.sleep(days * 24 * 3600)
    assert abs(first.value - 2.25) < Z * 0.04
    assert mean().value == first.value


def test_fractional_gates_are_asked_of_the_service_and_bought_apart(cloud):
    circuit = QuantumCircuit(2, 2)
    circuit.h([0, 1])
    circuit.cx(0, 1)
    circuit.rz(-2.0, 1)  # outside the range that IBM takes
    circuit.cx(0, 1)
    circuit.h([0, 1])
    circuit.measure([0, 1], [0, 1])
    with pytest.raises(ValueError, match="has no fractional gates"):
        run(fractional=True)
    with pytest.raises(ValueError, match="cannot twirl fractional"):
        run(fractional=True, twirling=True)
    cloud.configuration, cloud.properties = described("conf", True), described("props", True)
    plain, fractional = (Hardware("ibm:manila", confirm=True, fractional=f) for f in (False, True))
    shots = [hardware.run([Task(circuit, 1, seed=0)]) for hardware in (plain, fractional)]
    assert np.array_equal(*shots)
    assert ["rzz" in job.gates for job in cloud.jobs.values()] == [False, True]
