import shutil
import sqlite3
from contextlib import closing
from dataclasses import astuple
from pathlib import Path

import pytest
from qiskit import QuantumCircuit

from qcircuits import Hardware, estimate_mean
from qcircuits.execution.executor import Task
from qcircuits.hardware.errors import JobError
from qcircuits.hardware.ibm.journal import STEPS, Journal
from samplers import gaussian, sample
from tests import ibm
from tests.ibm.runs import coin, run, toss
from tests.ibm.workloads import DONE, Job, Session

RELEASED = Path(ibm.__file__).with_name("journal-v1.sqlite")


def rows(path, table):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(f"SELECT * FROM {table} ORDER BY rowid").fetchall()


@pytest.fixture
def released(cloud):
    """Release 0.1 wrote it. Of the run "coins", job2 is done but unbilled, and job3 is queued."""
    return Path(shutil.copy(RELEASED, Journal().path))


def test_a_journal_of_format_1_opens_whole(released):
    before = {table: rows(released, table) for table in ("jobs", "circuits", "seeds")}
    journal = Journal()
    assert [astuple(job)[:11] for job in journal.jobs()] == before["jobs"]
    assert [job.state for job in journal.jobs()] == ["done", "done", "done", "queued"]
    assert rows(released, "circuits") == before["circuits"]
    assert [len(entry.outcomes) for entry in journal.entries(journal.job("job0"))] == [128, 128]
    ((command, seed),) = before["seeds"]
    assert journal.seed(command) == seed


def test_a_migration_that_fails_leaves_the_file_as_it_was(released, monkeypatch):
    faulty = STEPS[0], (*STEPS[1], "not a statement")
    monkeypatch.setattr("qcircuits.hardware.ibm.journal.STEPS", faulty)
    with pytest.raises(ValueError, match="as a journal"):
        Journal().jobs()
    assert released.read_bytes() == RELEASED.read_bytes()


@pytest.mark.parametrize(("session", "spent"), [(None, 24), ("session0", 84)])
def test_its_estimates_give_way_to_ibms_bill(cloud, released, session, spent):
    cloud.sessions["session0"] = Session("session0", "dedicated", life=84)
    for name, start in ("job2", cloud.clock.now), ("job3", cloud.clock.now + 12):
        request = {"backend": "ibm_manila", "program_id": "executor", "session_id": session}
        ending = DONE if name == "job2" else ibm.FAILED
        cloud.jobs[name] = Job(name, ibm.OPEN, request, "", 0, start, start + 12, ending, 0, 0)
        cloud.sessions["session0"].jobs.append(cloud.jobs[name])
    cloud.clock.sleep(1000)
    hardware = Hardware("ibm:manila", confirm=True, label="coins", max_qpu_seconds=25)
    first = QuantumCircuit(1, 1)
    first.ry(1.0, 0)
    first.measure(0, 0)
    assert len(hardware.run([Task(first, 1, seed=0)])[0]) == 128
    with pytest.raises(JobError, match=rf"{spent}\.0 are spent"):
        hardware.run([Task(coin(3.0), 1, seed=2)])
    assert len(cloud.jobs) == 2


@pytest.fixture
def second_release(cloud):
    """It holds four finished runs, with decoupling, a label, a budget and a command among them."""
    cloud.clock.sleep(400)
    for gate in cloud.properties["gates"]:
        gate["parameters"][0]["value"] *= 1 + 1.5 * (gate["gate"] == "cx")
    return Path(shutil.copy(RELEASED.with_name("journal-v2.sqlite"), Journal().path))


def test_a_journal_of_format_2_opens_whole(second_release):
    tables = "jobs", "circuits", "seeds", "sessions", "calibrations"
    before = [rows(second_release, table) for table in tables]
    assert len(Journal().jobs()) == 27
    assert [rows(second_release, table) for table in tables] == before


def test_its_runs_replay_with_that_releases_results_and_buy_nothing(cloud, second_release, cli):
    def device(**options):
        return Hardware("ibm:manila", confirm=True, **options)

    assert toss(device(label="coins", decoupling=True))[-2:] == [0.4375, 0.46875]
    mean = estimate_mean([1, 1, 3, 4], sigma=1.3, rmse=0.04, backend=device(), seed=0)
    assert mean.value == pytest.approx(2.2420679384243924)
    cloud.configuration["default_rep_delay"] = 500  # which that release did not size chains by
    chain = device(label="chain", max_qpu_seconds=48)
    draws = sample(gaussian([1.0]), "jordan-ulmc", backend=chain, seed=0).draws
    assert (draws.shape, draws.sum()) == ((16, 12, 1), pytest.approx(188.68582317302335))
    line = "demo jordan --bits 2 --backend ibm:manila --seed 0 --yes"
    assert "1 came from the journal" in cli(*line.split())[2]
    assert not cloud.jobs


@pytest.mark.parametrize(
    ("damage", "message"),
    [("PRAGMA user_version = 4", "journal format 4"), ("PRAGMA application_id = 0", "not a qlang")],
)
def test_a_journal_that_is_not_ours_to_read_stops_the_run(cloud, damage, message):
    Journal().new_seed("any")
    with closing(sqlite3.connect(Journal().path)) as database:
        database.execute(damage)
    with pytest.raises(ValueError, match=message):
        run()
    assert not cloud.jobs


def test_a_file_that_is_no_database_is_left_as_it_is(cloud, tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("my notes\n" * 50)
    with pytest.raises(ValueError, match="as a journal"):
        run(journal=path)
    assert path.read_text() == "my notes\n" * 50
    assert not cloud.jobs
