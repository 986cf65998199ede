import inspect
import io
import json
import shutil
import sys
from pathlib import Path

import pytest
import typer

from qcircuits import Hardware
from qcircuits.hardware.ibm.journal import Journal
from qlangevin.cli.app import build_app
from qlangevin.cli.hardware_identity import run_identity
from qlangevin.cli.hardware_run import rehearse
from tests import ibm

STEPS = 3
TARGET = "from samplers import gaussian\ntarget = gaussian([1.0])\n"


@pytest.fixture
def cloud(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bowl.py").write_text(TARGET)
    with ibm.installed(tmp_path) as cloud:
        yield cloud


@pytest.fixture
def sample(cli, cloud):
    def run(*options, backend="ibm:manila"):
        problem = "--target", "bowl.py:target", "--algorithm", "jordan-lmc", "--warmup", 0
        size = "--draws", STEPS, "--chains", 2
        return cli("sample", *problem, *size, "--backend", backend, "--json", *options)

    return run


def test_every_command_with_a_backend_has_the_guards():
    def leaves(command):
        members = getattr(command, "commands", {}).values()
        return [command, *(leaf for member in members for leaf in leaves(member))]

    options = [
        set(inspect.signature(leaf.callback).parameters)
        for leaf in leaves(typer.main.get_command(build_app()))
        if leaf.callback
    ]
    guarded = [{"dry_run", "yes", "max_qpu_seconds"} <= own for own in options if "backend" in own]
    assert guarded
    assert all(guarded)


@pytest.mark.parametrize("backend", ["ibm:manila", "fake:manila", "noisy:0.01"])
def test_a_dry_run_prices_the_whole_run_and_writes_nothing(sample, tmp_path, backend):
    code, out, _ = sample("--dry-run", "--out", "run.nc", backend=backend)
    preflight = json.loads(out)
    assert (code, preflight["backend"], preflight["jobs"]) == (0, backend, STEPS)
    assert 0.5 < preflight["fidelity"] < 1
    assert {path.name for path in tmp_path.iterdir()} <= {"bowl.py", "__pycache__"}


def test_without_a_terminal_a_submission_needs_yes(sample, cloud):
    code, out, err = sample()
    assert (code, out, cloud.jobs) == (2, "", {})
    assert "expected fidelity" in err
    assert "add --yes" in err


@pytest.mark.parametrize(("answer", "code", "jobs"), [("y\n", 0, STEPS), ("\n", 1, 0)])
def test_at_a_terminal_it_asks(sample, cloud, monkeypatch, answer, code, jobs):
    keyboard = io.StringIO(answer)
    keyboard.isatty = lambda: True
    monkeypatch.setattr(sys, "stdin", keyboard)
    result, out, err = sample()
    assert (result, len(cloud.jobs)) == (code, jobs)
    assert "Spend up to 60 QPU seconds on ibm:manila?" in err
    assert not out or json.loads(out)["circuits"] == 2 * STEPS


@pytest.mark.parametrize("files", [(), ("--out", "run.nc")])
def test_a_run_without_a_seed_goes_on_where_it_was_killed(sample, cloud, files):
    cloud.faults["submitted"] = [None, ibm.Killed()]
    with pytest.raises(ibm.Killed):
        sample("--yes", *files)
    code, _, err = sample("--yes", *files, *["--resume"] * bool(files))
    assert (code, len(cloud.jobs)) == (0, STEPS)
    assert "QPU seconds in all: 9.0" in err


def test_a_finished_run_without_a_seed_is_not_replayed(sample, cloud):
    assert sample("--yes")[1] != sample("--yes")[1]
    assert len(cloud.jobs) == 2 * STEPS


def test_ctrl_c_leaves_the_job_and_says_how_to_go_on(sample, cloud):
    cloud.faults["job"] = [KeyboardInterrupt()]
    code, _, err = sample("--yes")
    assert code == 130
    assert "Repeat the command to go on" in err
    assert (sample("--yes")[0], len(cloud.jobs)) == (0, STEPS)


def test_the_budget_covers_a_run_resumed_from_its_checkpoint(sample, cloud):
    options = "--yes", "--out", "run.nc", "--resume", "--max-qpu-seconds"
    for _ in range(2):
        code, _, err = sample(*options, 6)
        assert (code, len(cloud.jobs)) == (1, 2)
        assert "stopped at the budget of 6 QPU seconds" in err
    assert (sample(*options, 20)[0], len(cloud.jobs)) == (0, STEPS)


def test_least_busy_stays_on_its_device_when_resumed(sample, cloud):
    options = "--yes", "--out", "run.nc", "--resume"
    assert sample(*options, "--max-qpu-seconds", 3, backend="ibm:least-busy")[0] == 1
    cloud.devices[ibm.OPEN].reverse()
    assert sample(*options, backend="ibm:least-busy")[0] == 0
    assert [job.request["backend"] for job in cloud.jobs.values()] == ["ibm_manila"] * STEPS


def test_a_job_can_be_followed_from_submission_to_result(sample, cli, cloud):
    cloud.queue_seconds = 1000
    code, out, _ = sample("--yes", "--no-wait")
    assert (code, json.loads(out)["pending"]) == (0, ["job0"])
    assert [job["state"] for job in json.loads(cli("jobs", "list", "--json")[1])["jobs"]] == [
        "queued"
    ]
    code, _, err = cli("jobs", "result", "job0")
    assert code == 1
    assert "try again later" in err
    cloud.clock.sleep(2000)
    job = json.loads(cli("jobs", "status", "job0", "--json")[1])
    assert (job["state"], job["qpu_seconds"], job["is_settled"]) == ("done", ibm.BILLED, True)
    cloud.jobs.clear()  # the journal alone holds the shots now
    counts = json.loads(cli("jobs", "result", "job0", "--json")[1])["counts"]
    assert [sum(seen.values()) for seen in counts] == [128, 128]
    assert next(iter(counts[0])) in cli("jobs", "result", "job0")[1]


@pytest.mark.parametrize(
    ("seconds", "result", "state"),
    [(0, None, "cancelled"), (9, None, "done"), (9, "", "empty"), (9, "{not json", "cancelled")],
)
def test_cancelling_frees_a_run_but_keeps_a_result(sample, cli, cloud, seconds, result, state):
    sample("--yes", "--no-wait")
    cloud.clock.sleep(seconds)
    if result is not None:
        cloud.jobs["job0"].result = result
    assert json.loads(cli("jobs", "cancel", "job0", "--json")[1])["state"] == state
    assert (sample("--yes")[0], len(cloud.jobs)) == (0, STEPS + (state != "done"))


def test_a_job_whose_id_never_came_back_is_found_by_its_tag(sample, cli, cloud):
    cloud.faults["submitted"] = [ibm.Killed()]
    with pytest.raises(ibm.Killed):
        sample("--yes")
    (job,) = json.loads(cli("jobs", "list", "--json")[1])["jobs"]
    assert (job["id"], job["state"]) == (None, "submitting")
    assert json.loads(cli("jobs", "status", job["tag"], "--json")[1])["id"] == "job0"


def test_an_empty_journal_is_listed_without_being_made(cli, cloud, tmp_path):
    assert cli("jobs", "list")[0] == 0
    code, _, err = cli("jobs", "status", "job7")
    assert code == 2
    assert "has no job 'job7'" in err
    assert not (tmp_path / "jobs.sqlite").exists()


def test_without_an_account_one_line_says_what_to_do(sample, cloud, monkeypatch):
    monkeypatch.delenv("QISKIT_IBM_TOKEN")
    code, out, err = sample("--yes")
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert "QISKIT_IBM_TOKEN" in err


def test_a_run_that_would_return_noise_is_refused_before_any_job(cli, cloud):
    code, _, err = cli("sample", "--algorithm", "qsvrg-lmc", "--backend", "fake:kingston")
    assert code == 2
    assert "expected fidelity" in err


@pytest.mark.parametrize(("option", "backend"), [("--dry-run", "aer"), ("--no-wait", "noisy:0")])
def test_an_option_that_would_do_nothing_is_refused(sample, option, backend):
    code, out, err = sample(option, backend=backend)
    assert (code, out) == (2, "")
    assert "ibm:" in err


@pytest.mark.parametrize(
    ("line", "digest"),  # as release 0.1 computed them
    [
        ("sample", "65f00b3c6f"),
        (
            "sample --noise 0.5 --features a,b --chains 8 --schedule theory --estimator coherent "
            "--twirling --shots 8",
            "d618fe4a29",
        ),
        ("optimize", "9f12fe9fc0"),
        ("verify", "9dc555bbe5"),
        ("verify --only jordan --full", "9877f51531"),
        ("demo jordan", "bd6b4680f3"),
        ("demo amplify", "ec13713f87"),
        ("demo phase-oracle", "af475b8cb8"),
        ("demo mean", "f47308d057"),
        ("demo mean --method amplitude --rmse 0.1", "7bb83b461c"),
        ("demo noisy-gradient", "6937860e3f"),
    ],
)
def test_a_command_keeps_the_name_that_the_first_release_journalled(cli, cloud, line, digest):
    cloud.faults["token"] = [ibm.Killed()]
    with pytest.raises(ibm.Killed):
        cli(*line.split(), "--backend", "ibm:manila")
    assert Journal().seed(f"{line.partition(' --')[0]} {digest}") is not None


def test_a_newer_option_that_is_given_makes_another_run():
    def command(seed=None, newer="usual"): ...

    def name(**arguments):
        return run_identity("sample", command, arguments, Hardware("noisy:0"))

    assert name() == name(newer="usual") != name(newer="other")


def test_a_run_that_the_first_release_began_keeps_its_seed_and_its_spending(sample, cloud):
    shutil.copy(Path(ibm.__file__).with_name("journal-v1.sqlite"), Journal().path)
    code, _, err = sample("--yes", "--max-qpu-seconds", 7)
    assert (code, "6.0 are spent" in err) == (1, True)
    code, out, err = sample("--yes")
    assert (code, json.loads(out)["seed"], "2 came from" in err) == (0, 4564423096267458, True)
    assert f"QPU seconds in all: {6 + cloud.billed:.1f}" in err


def test_a_rehearsal_reads_input_files_and_pipes_and_changes_none(tmp_path, monkeypatch):
    def command(data, table, out, backend):
        seen.append((sys.stdin.buffer.read(), table.read_text(), out.exists()))
        table.write_text("changed")

    seen, path = [], tmp_path / "table.csv"
    path.write_text("mine")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"piped")))
    rehearse(command, {"data": Path("-"), "table": path, "out": path}, None)
    assert seen == [(b"piped", "mine", False)]
    assert (sys.stdin.buffer.read(), path.read_text()) == (b"piped", "mine")
