"""The budget, held against the bill that the mock keeps for itself."""

from contextlib import suppress

import pytest
from hypothesis import HealthCheck, event, given, settings
from hypothesis import strategies as st

from qcircuits import Hardware, JobPendingError
from qcircuits.hardware import jobs
from qcircuits.hardware.errors import JobError
from tests import ibm
from tests.ibm import Killed, offline, reset, stall
from tests.ibm.runs import STEPS, run, toss


@pytest.fixture
def paid(cloud, monkeypatch):
    monkeypatch.setenv("QISKIT_IBM_INSTANCE", ibm.PAID)
    return cloud


def test_the_budget_holds_across_restarts_and_is_told_to_the_service(cloud, assert_recovers):
    for _ in range(2):
        with pytest.raises(JobError, match=r"budget of 8 QPU seconds: 6\.0 are spent"):
            run(max_qpu_seconds=8)
        assert [job.limit for job in cloud.jobs.values()] == [8, 5]
    assert_recovers()


@pytest.mark.parametrize(("lag", "message"), [(100, r"12\.0 are spent"), (10**6, "are held")])
def test_a_job_counts_at_its_limit_until_its_bill_is_known(cloud, lag, message):
    cloud.job_seconds, cloud.billing_lag = 12, lag
    for _ in range(2):
        with pytest.raises(JobError, match=message):
            run(steps=8, max_qpu_seconds=20)
    assert cloud.billed == 12


def test_late_bills_delay_a_run_that_fits_but_do_not_stop_it(cloud):
    cloud.billing_lag = 120
    run(steps=8, max_qpu_seconds=24)
    assert cloud.billed == 24


def test_a_result_is_kept_when_its_price_is_unknown(cloud):
    cloud.fail("bill", offline, seconds=10**4)
    with Hardware("ibm:manila", confirm=True) as hardware:
        toss(hardware, steps=1)
    assert hardware.usage.qpu_seconds == pytest.approx(2.09, abs=0.01)
    assert hardware.usage.most_seconds == cloud.jobs["job0"].limit


@pytest.mark.parametrize("change", [{"job_seconds": 100}, {"ending": {"status": "Cancelled"}}])
def test_timed_out_and_cancelled_jobs_count_in_every_rerun(cloud, change):
    vars(cloud).update({"job_seconds": 12, "billing_lag": 30} | change)
    for _ in range(4):
        with pytest.raises(JobError) as stop:
            run(max_qpu_seconds=30)
    assert "stopped at the budget" in str(stop.value)
    assert 20 <= cloud.billed <= 30


def test_a_job_that_outlasted_its_limit_gets_a_longer_one(cloud, assert_recovers):
    cloud.job_seconds = 40
    with pytest.raises(JobError, match="ran out of QPU time"):
        run(max_qpu_seconds=500)
    assert_recovers(extra_jobs=1, max_qpu_seconds=500)


def test_a_job_that_may_have_arrived_is_held_for_a_day(cloud, assert_recovers):
    cloud.faults["submit"] = [reset]
    for message in ("did not take the job", r"20\.0 are held"):
        with pytest.raises(JobError, match=message):
            run(max_qpu_seconds=20)
    cloud.clock.sleep(24 * 3600)
    assert_recovers(max_qpu_seconds=20)


def test_a_round_of_many_jobs_waits_for_the_bills_of_the_first(cloud, monkeypatch):
    monkeypatch.setattr(jobs, "MAX_EXECUTIONS", 200)
    cloud.queue_seconds = 400
    with pytest.raises(JobPendingError):
        run(steps=1, max_qpu_seconds=7, wait=False)
    assert len(cloud.jobs) == 1
    run(steps=1, max_qpu_seconds=7)
    assert cloud.billed == 6


def test_a_session_is_charged_by_the_clock_across_reruns(paid):
    paid.queue_seconds = 7  # the device is held meanwhile
    for _ in range(3):
        hardware = Hardware("ibm:manila", confirm=True, mode="session")
        with pytest.raises(JobError, match="stopped at the budget"), hardware:
            toss(hardware, steps=20)
    assert 45 < paid.billed <= 60
    assert hardware.usage.qpu_seconds == pytest.approx(paid.billed)
    assert paid.billed > 2 * sum(job.seconds for job in paid.jobs.values())


def test_a_job_that_outlives_its_session_is_within_the_budget_too(paid):
    def dawdle():
        paid.clock.now, paid.job_seconds = paid.sessions["session0"].expiry - 2, 100

    paid.faults["result"] = [dawdle]
    with pytest.raises(JobError, match="ran out of QPU time"):
        run(mode="session")
    assert paid.sessions["session0"].life < paid.billed <= 60


@pytest.mark.parametrize(("mode", "kind"), [("batch", "batch"), ("session", "dedicated")])
def test_batches_and_sessions_hold_every_job_and_are_closed(paid, mode, kind):
    run(mode=mode)
    (session,) = paid.sessions.values()
    assert (session.mode, len(session.jobs), session.closed) == (kind, STEPS, paid.clock.now)


def test_a_plan_without_sessions_is_told_to_use_job_mode(cloud):
    with pytest.raises(JobError, match="use job mode"):
        run(mode="session")


@pytest.mark.parametrize("when", ["between jobs", "in the queue", "at the post"])
def test_an_expired_batch_is_replaced(cloud, assert_recovers, when):
    point = {"between jobs": "result", "at the post": "submit"}.get(when)
    cloud.faults[point] = [None, lambda: cloud.clock.sleep(600)]
    cloud.queue_seconds = 1 if point else 400
    assert_recovers(extra_jobs=point is None, mode="batch")
    assert (len(cloud.sessions), cloud.billed) == (2, STEPS * ibm.BILLED)


def test_an_expired_session_is_replaced(paid, assert_recovers):
    paid.faults["result"] = [lambda: paid.clock.sleep(600)]
    assert_recovers(mode="session", max_qpu_seconds=200)
    assert len(paid.sessions) == 2


def test_submissions_keep_to_ibms_pace_and_the_preflight_says_how_long_that_takes(cloud):
    cloud.queue_seconds, began = 0, cloud.clock.now
    cloud.job_seconds = Hardware("ibm:manila").preflight(lambda e: toss(e, 1)).qpu_seconds
    preflight = Hardware("ibm:manila").preflight(lambda ideal: toss(ideal, 12))
    run(steps=7)
    run(steps=12)  # the pace is kept across restarts
    assert cloud.visits.count("submit") == 12
    assert 120 < preflight.wall_seconds <= cloud.clock.now - began < preflight.wall_seconds + 5


def test_a_stricter_pace_is_waited_out(cloud, assert_recovers):
    cloud.jobs_a_minute = 1
    assert_recovers()


def test_the_preflight_prices_a_session_by_the_clock(paid):
    preflight = Hardware("ibm:manila", mode="session").preflight(lambda ideal: toss(ideal, 6))
    assert preflight.qpu_seconds == preflight.wall_seconds > 60
    assert preflight.quota_seconds is None


def test_a_job_past_the_quota_is_not_left_in_the_queue(cloud, assert_recovers):
    cloud.quota = 7
    with pytest.raises(JobError, match="the IBM instance has 1 QPU seconds left"):
        run()
    assert Hardware("ibm:manila").preflight(toss).quota_seconds == 1
    cloud.quota = 600
    assert_recovers()


POINTS = ["submit", "submitted", "search", "job", "result", "bill", "usage", "backends"]
POINTS += ["open_session", "session", "close_session"]
FAULTS = st.tuples(
    st.sampled_from(["submitted", "submitted", *POINTS]),
    st.sampled_from([Killed(), 504, reset, stall, offline, 429, 404, 204, KeyboardInterrupt()]),
    st.integers(0, 2),  # visits that pass first
    st.sampled_from([1, 1, 50]),  # visits that fail
)
ATTEMPTS = st.fixed_dictionaries(
    {
        "mode": st.sampled_from(["job", "session", "batch", "no wait"]),
        "faults": st.lists(FAULTS, max_size=3),
        "pause": st.sampled_from([0, 30, 4000, 10**5]),
        "weather": st.fixed_dictionaries(
            {
                "job_seconds": st.sampled_from([12, 3, 7.5, 100]),
                "queue_seconds": st.sampled_from([1, 20, 300]),
                "billing_lag": st.sampled_from([100, 0, 10**4]),
                "search_lag": st.sampled_from([3600, 0, 40]),
                "ending": st.sampled_from([{"status": "Completed"}] * 3 + [ibm.FAILED]),
            }
        ),
    }
)


@settings(suppress_health_check=list(HealthCheck))
@given(st.floats(4, 70), st.sampled_from(["", "a run"]), st.lists(ATTEMPTS, min_size=3, max_size=5))
def test_no_sequence_of_faults_and_reruns_spends_past_the_budget(
    tmp_path_factory, budget, label, attempts
):
    with ibm.installed(tmp_path_factory.mktemp("home")) as cloud, pytest.MonkeyPatch.context() as p:
        p.setenv("QISKIT_IBM_INSTANCE", ibm.PAID)
        for attempt in attempts:
            vars(cloud).update(attempt["weather"])
            cloud.faults.clear()
            for point, fault, passing, failing in attempt["faults"]:
                cloud.faults[point] = [None] * passing + [ibm.possible(point, fault)] * failing
            mode = {"wait": False} if attempt["mode"] == "no wait" else {"mode": attempt["mode"]}
            hardware = Hardware(
                "ibm:manila", confirm=True, max_qpu_seconds=budget, label=label, **mode
            )
            with suppress(Killed):  # a killed client closes nothing
                with suppress(JobError, ValueError, KeyboardInterrupt):
                    toss(hardware, steps=30)  # more than any of these budgets can buy
                hardware.__exit__()
            assert cloud.billed <= budget + 1e-6  # the clock's rounding
            cloud.clock.sleep(attempt["pause"])
        event(f"billed over half the budget: {cloud.billed > budget / 2}")
