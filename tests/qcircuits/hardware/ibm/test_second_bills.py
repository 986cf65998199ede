"""Ways in which IBM's service could charge twice, or past the budget."""

import json
from collections import Counter
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit, transpile
from qiskit_ibm_runtime import QiskitRuntimeService, SamplerOptions, Session
from qiskit_ibm_runtime.utils.default_session import get_cm_session

from qcircuits import AccuracyWarning, Hardware, JobPendingError, estimate_mean
from qcircuits.hardware.errors import JobError
from qcircuits.hardware.ibm.journal import Journal
from samplers import gaussian, sample
from tests import ibm
from tests.ibm import Killed, offline, reset, stall
from tests.ibm.runs import STEPS, coin, run, toss
from tests.support import Z


def device(backend="ibm:manila", **options):
    return Hardware(backend, **{"confirm": True} | options)


def mean(hardware, seed=0):
    return estimate_mean([1, 1, 3, 4], sigma=1.3, rmse=0.04, backend=hardware, seed=seed)


def sent_options(job):
    return job.request["params"]["quantum_program"]["passthrough_data"]["post_processor"]["options"]


def test_jobs_stay_out_of_the_users_own_session(cloud, monkeypatch):
    monkeypatch.setenv("QISKIT_IBM_INSTANCE", ibm.PAID)
    cloud.queue_seconds = 30
    backend = QiskitRuntimeService().backend("ibm_manila")
    with Session(backend) as session, pytest.warns(UserWarning, match="do not join"):  # noqa: PT031
        with device(backend, max_qpu_seconds=40) as hardware:
            toss(hardware, steps=8)
        assert get_cm_session() is session
    assert cloud.billed == hardware.usage.qpu_seconds == 8 * ibm.BILLED


@pytest.mark.parametrize("fault", [None, 429])
def test_a_live_job_of_another_instance_is_not_given_up(cloud, monkeypatch, cli, unbroken, fault):
    cloud.queue_seconds = 100
    with pytest.raises(JobPendingError):
        run(wait=False)
    cloud.clock.sleep(200)
    monkeypatch.setenv("QISKIT_IBM_INSTANCE", ibm.PAID)
    cloud.faults["job"] = [fault]
    assert json.loads(cli("jobs", "cancel", "job0", "--json")[1])["state"] == "done"
    assert (run(), len(cloud.jobs)) == (unbroken, STEPS)


def test_least_busy_never_moves_to_a_plan_that_charges(cloud, monkeypatch):
    monkeypatch.delenv("QISKIT_IBM_INSTANCE")
    cloud.devices[ibm.PAID] = ["ibm_dear"]
    cloud.queues = {"ibm_dear": 0, "ibm_manila": 900, "ibm_other": 500}
    run("ibm:least-busy", steps=1)
    assert [(job.request["backend"], job.instance) for job in cloud.jobs.values()] == [
        ("ibm_other", ibm.OPEN)
    ]
    assert "open plan, which is free" in device("ibm:least-busy").preflight(toss).plan
    with pytest.raises(ValueError, match="paid plan, which is NOT free"):
        run("ibm:dear", confirm=False)


@pytest.mark.filterwarnings("ignore::qcircuits.AccuracyWarning")
@pytest.mark.parametrize("label", ["", "chain"])
def test_a_raised_budget_finishes_the_chains_that_were_begun(cloud, label):
    def chains(budget):
        hardware = device(max_qpu_seconds=budget, label=label)
        return sample(gaussian([1.0]), "jordan-ulmc", backend=hardware, seed=0)

    short = chains(46)  # it is sized for jobs of 2.1 s, which are billed as 3
    assert not short.complete
    assert f"only {short.draws.shape[1]} of its 12 draws" in short.warnings[0]
    with pytest.warns(UserWarning, match="began with a budget of 46"):
        whole = chains(300)
    assert np.array_equal(whole.draws[:, : short.draws.shape[1]], short.draws)
    assert len(cloud.jobs) == whole.schedule.warmup + 12


def test_a_mean_that_reaches_its_budget_returns_what_was_paid_for(cloud):
    with pytest.warns(AccuracyWarning, match="stopped at the budget of 4"):
        short = mean(device(max_qpu_seconds=4))
    assert (len(cloud.jobs), short.circuits) == (1, 4)
    whole = mean(device())
    assert len(cloud.jobs) == whole.circuits / 4
    assert short.standard_error > 0.04 > whole.standard_error
    assert abs(short.value - 2.25) < Z * short.standard_error
    with pytest.raises(JobError, match="stopped at the budget"):
        mean(device(max_qpu_seconds=1), seed=1)


@pytest.mark.parametrize("is_asked", [False, True])
def test_a_shot_is_priced_at_the_devices_rep_delay(cloud, is_asked):
    cloud.configuration["rep_delay_range"] = [0, 4000]
    cloud.configuration["default_rep_delay"] = 250 if is_asked else 4000
    hardware = device(sampler_options={"execution": {"rep_delay": 0.004}} if is_asked else None)
    preflight = hardware.preflight(coin(1.0), shots=10_000)
    assert sum(hardware.counts(coin(1.0), shots=10_000).values()) == 10_000
    assert 42 < cloud.billed <= preflight.high_qpu_seconds < 1.05 * cloud.billed


@pytest.mark.parametrize("mode", ["job", "session"])
def test_bills_settle_in_resource_units_alone(cloud, monkeypatch, mode):
    monkeypatch.setenv("QISKIT_IBM_INSTANCE", ibm.PAID if mode == "session" else ibm.OPEN)
    cloud.says_seconds = False
    with device(mode=mode) as hardware:
        toss(hardware, steps=5)
    assert hardware.usage.most_seconds == hardware.usage.qpu_seconds == pytest.approx(cloud.billed)


@pytest.mark.parametrize("mode", ["batch", "session"])
@pytest.mark.parametrize("point", ["submitted", "result"])
def test_a_session_that_the_user_cancels_stays_cancelled(cloud, monkeypatch, unbroken, mode, point):
    monkeypatch.setenv("QISKIT_IBM_INSTANCE", ibm.PAID)
    cloud.faults[point] = [None, lambda: cloud.sessions["session0"].cancel(cloud.clock.now)]
    with pytest.raises(JobError, match="cancelled or closed at IBM"):
        run(mode=mode)
    assert (len(cloud.sessions), len(cloud.jobs)) == (1, 2)
    assert run(mode=mode) == unbroken


def test_an_allocation_is_no_limit(cloud, monkeypatch, assert_recovers):
    monkeypatch.setenv("QISKIT_IBM_INSTANCE", ibm.PAID)
    cloud.allocation = 4
    assert_recovers()


@pytest.mark.parametrize("label", ["", "mean"])
def test_a_paid_run_replays_once_its_device_is_retired(cloud, label):
    first, paid = mean(device(label=label)), len(cloud.jobs)
    cloud.devices = {ibm.OPEN: ["ibm_other"], ibm.PAID: []}
    assert "nobody" in device(label=label).preflight(mean).plan
    assert mean(device(label=label)).value == first.value
    with pytest.raises(ValueError, match=r"does not hold this run whole.*no device 'ibm_manila'"):
        toss(device(label=label))
    assert len(cloud.jobs) == paid


@pytest.mark.parametrize("point", ["backends", "job", "result", "bill", "submitted"])
def test_a_read_that_stalls_is_given_up_and_tried_again(cloud, assert_recovers, point):
    cloud.faults[point] = [stall]
    assert_recovers()


def test_a_result_that_comes_late_is_fetched_by_the_jobs_command(cloud, cli):
    cloud.fail("result", 204, seconds=1000)
    with pytest.raises(JobError, match="holds no result"):
        run()
    cloud.clock.sleep(2000)
    assert len(json.loads(cli("jobs", "result", "job0", "--json")[1])["counts"]) == 2


def test_counts_without_a_seed_are_taken_up_until_they_have_come(cloud):
    cloud.faults["result"] = [Killed()]
    with pytest.raises(Killed):
        device().counts(coin(1.0))
    for paid in 1, 2:
        assert sum(device().counts(coin(1.0)).values()) == 1000
        assert len(cloud.jobs) == paid


def test_a_circuit_on_other_qubits_is_not_given_these_shots(cloud):
    hardware, circuit = device(), QuantumCircuit(2)
    circuit.cx(0, 1)
    circuit.measure_all()
    placed = transpile(
        circuit, hardware.device.backend, initial_layout=[0, 1], optimization_level=0
    )
    for each in circuit, placed, placed:
        hardware.counts(each, seed=0)
    assert len(cloud.jobs) == 2


def test_mitigation_is_billed_once_whatever_the_layout_becomes(cloud):
    hardware = device()
    first = hardware.counts(coin(1.0), shots=2000, mitigate=True, seed=0)
    preflight = hardware.preflight(coin(1.0), shots=2000, mitigate=True)
    assert (hardware.usage.shots, preflight.shots, preflight.jobs) == (6000, 6000, 1)
    assert cloud.billed == 4 <= preflight.high_qpu_seconds
    cloud.properties["qubits"].reverse()
    assert device().compile(coin(1.0)) != hardware.compile(coin(1.0))
    assert device().counts(coin(1.0), shots=2000, mitigate=True, seed=0) == first
    assert len(cloud.jobs) == 1


def test_options_reach_the_service_and_each_is_a_purchase_of_its_own(cloud):
    tags = {"environment": {"job_tags": ["mine"]}}
    run(steps=1, decoupling="XY4", sampler_options=tags)
    sent = sent_options(cloud.jobs["job0"])["dynamical_decoupling"]
    assert (sent["enable"], sent["sequence_type"]) == (True, "XY4")
    assert "mine" in cloud.jobs["job0"].request["tags"]
    same = SamplerOptions(dynamical_decoupling={"enable": True, "sequence_type": "XY4"})
    run(steps=1, sampler_options=same)
    assert len(cloud.jobs) == 1
    others = [
        {"decoupling": True},
        {"initial_layout": [3]},
        {"initial_layout": [4]},
        {"optimization_level": 0},
        {"sampler_options": {"twirling": {"enable_measure": True}}},
        {"sampler_options": {"execution": {"rep_delay": 1e-4}}},
    ]
    for options in others * 2:
        run(steps=1, **options)
    assert len(cloud.jobs) == 1 + len(others)


ATTEMPTS = st.fixed_dictionaries(
    {
        "instance": st.sampled_from([ibm.OPEN, ibm.PAID]),
        "raise": st.sampled_from([0, 4, 9]),
        "point": st.sampled_from(["submitted", "job", "result", "bill", "search", "backends"]),
        "fault": st.sampled_from([Killed(), 429, 504, reset, offline, stall, None]),
        "passing": st.integers(0, 2),
        "failing": st.sampled_from([1, 1, 60]),
        "says_seconds": st.booleans(),
        "recalibrated": st.booleans(),
    }
)


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(suppress_health_check=list(HealthCheck), max_examples=15, phases=[Phase.generate])
@given(st.sampled_from(["", "a run"]), st.lists(ATTEMPTS, min_size=2, max_size=4))
def test_no_job_is_bought_twice_through_faults_other_instances_and_raised_budgets(
    tmp_path_factory, label, attempts
):
    with ibm.installed(tmp_path_factory.mktemp("home")) as cloud, pytest.MonkeyPatch.context() as p:
        budget = 4
        for attempt in attempts:
            p.setenv("QISKIT_IBM_INSTANCE", attempt["instance"])
            budget, cloud.says_seconds = budget + attempt["raise"], attempt["says_seconds"]
            fault = ibm.possible(attempt["point"], attempt["fault"])
            faults = [None] * attempt["passing"] + [fault] * attempt["failing"]
            cloud.faults[attempt["point"]] = faults
            for gate in cloud.properties["gates"] * attempt["recalibrated"]:
                gate["parameters"][0]["value"] *= 1.2
            with (
                suppress(Killed, JobError),
                device(max_qpu_seconds=budget, label=label) as hardware,
            ):
                mean(hardware)
            assert cloud.billed <= budget
            cloud.faults.clear()
            cloud.clock.sleep(3000)
        estimate = mean(device(label=label))
        assert len(cloud.jobs) == estimate.circuits / 4
        journal = Journal()
        keys = Counter(e.key for job in journal.jobs() if job.id for e in journal.entries(job))
        assert set(keys.values()) == {1}
