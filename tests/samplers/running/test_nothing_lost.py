"""Two runs, an ill-timed Ctrl-C or an odd name never cost a result."""

import os
import pickle
import signal
from dataclasses import replace

import numpy as np
import pytest

from qcircuits import JobPendingError
from samplers import Interrupted, gaussian, load, sample
from samplers.results.run import UnsavedError
from samplers.running import job, output
from tests.runs import assert_same_run, stop_at

TARGET = gaussian([0.0])
SHORT = {"algorithm": "exact-lmc", "draws": 8, "warmup": 2, "chains": 2}


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run.nc"


@pytest.mark.parametrize("insisting", [{}, {"overwrite": True}, {"resume": True}])
def test_a_second_run_cannot_have_the_same_file(out, insisting):
    def second_run(done, total):
        with pytest.raises(ValueError, match="another run is writing"):
            sample(TARGET, **SHORT, out=out.parent / "." / out.name, **insisting)

    run = sample(TARGET, **SHORT, seed=1, out=out, progress=second_run)
    assert_same_run(load(out), run)
    assert list(out.parent.iterdir()) == [out]


def test_a_file_that_appears_meanwhile_is_kept_and_so_are_the_draws(out):
    other = sample(TARGET, **SHORT, seed=2)
    with pytest.raises(UnsavedError, match="exists") as failure:
        sample(
            TARGET, **SHORT, seed=1, out=out, progress=lambda *_: other.save(out, overwrite=True)
        )
    assert_same_run(load(out), other)
    assert_same_run(failure.value.run, sample(TARGET, **SHORT, seed=1))


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_after_the_last_step_waits_for_the_result(out, monkeypatch):
    whole, usual = sample(TARGET, **SHORT, seed=1), job.mixing_warnings

    def pressing(*arguments):
        signal.raise_signal(signal.SIGINT)
        return usual(*arguments)

    monkeypatch.setattr(job, "mixing_warnings", pressing)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(Interrupted) as stop:
            sample(TARGET, **SHORT, seed=1, out=out)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert_same_run(stop.value.run, whole)
    assert_same_run(load(out), whole)


def test_an_error_that_holds_something_survives_pickling():
    run = sample(TARGET, **SHORT, seed=1)
    for error in UnsavedError("the disk is full", run), Interrupted(run):
        copy = pickle.loads(pickle.dumps(error))
        assert str(copy) == str(error)
        assert_same_run(copy.run, run)
    assert pickle.loads(pickle.dumps(JobPendingError(["a"]))).job_ids == ("a",)


@pytest.mark.parametrize("name", ["a\0b", "\udc80", "\0"])
def test_any_name_is_saved(out, name):
    run = sample(replace(TARGET, names=[name]), **SHORT, out=out, metadata={name: name})
    assert (load(out).names, load(out).metadata) == ((name,), {name: name})
    assert np.array_equal(load(out).draws, run.draws)


def test_a_path_with_a_nul_is_refused_before_the_run(out):
    with pytest.raises(ValueError, match="NUL"):
        sample(TARGET, **SHORT, out=out.with_name("a\0.nc"), progress=stop_at(0, AssertionError))


def test_a_checkpoint_of_other_code_is_warned_of_under_one_version(out, monkeypatch):
    with pytest.raises(Interrupted):
        sample(TARGET, **SHORT, out=out, progress=stop_at(3))
    monkeypatch.setattr(output, "code_hash", lambda: "another")
    with pytest.warns(UserWarning, match="qlangevin changed since the checkpoint, so the circuits"):
        assert sample(TARGET, **SHORT, out=out, resume=True).complete
