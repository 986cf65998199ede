"""qlangevin jobs"""

from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Typer

from qlangevin.cli.hardware import JournalOption
from qlangevin.cli.options import JsonOption
from qlangevin.cli.output import plain, print_json, print_table

if TYPE_CHECKING:
    from qcircuits.hardware.ibm.journal import Journal
    from qcircuits.hardware.ibm.records import Job
    from qcircuits.hardware.ibm.tracker import Tracker

command = Typer(help="The IBM jobs in the journal.", no_args_is_help=True)

JobArgument = Annotated[str, Argument(metavar="JOB", help="A job's id, or its tag.")]
SHOWN_OUTCOMES = 8  # all those of three bits, and few enough for a job of many circuits


@command.command("list")
def list_jobs(journal: JournalOption = None, as_json: JsonOption = False) -> None:
    """Every job, as last seen. This needs no network."""
    from qcircuits.hardware.ibm.journal import Journal
    from qcircuits.hardware.ibm.records import billed

    record = Journal(journal)
    jobs, sessions = record.jobs(), record.sessions()
    if as_json:
        rows = [_fields(job) for job in jobs]
        print_json({"journal": str(record.path), "jobs": rows, "sessions": sessions})
        return
    if jobs:
        _print_jobs(jobs)
    seconds = sum(item.qpu_seconds for item in billed(jobs, sessions))
    print(plain(f"Jobs in {record.path}: {len(jobs):,}. QPU seconds: {seconds:,.1f}."))
    if sessions:
        print(
            f"Sessions: {len(sessions):,}. Their time on the clock counts in place of their jobs."
        )


@command.command()
def status(name: JobArgument, journal: JournalOption = None, as_json: JsonOption = False) -> None:
    """Ask IBM about a job, and store its shots and its bill if it has finished."""
    job, record = _up_to_date(name, journal)
    if not job.is_settled:
        with suppress(Exception):  # the state is worth showing without the bill
            from qcircuits.hardware.ibm.billing import settle_job

            job = settle_job(_tracker(record), job)
    _report(job, as_json)


@command.command()
def result(name: JobArgument, journal: JournalOption = None, as_json: JsonOption = False) -> None:
    """The counts of each circuit of a finished job."""
    from qcircuits import RunError

    job, record = _up_to_date(name, journal)
    if job.state != "done":
        reason = f" ({job.message})" if job.message else ""
        advice = "repeat its run to submit it again" if job.is_final else "try again later"
        raise RunError(f"job {job.name} has no result: its state is {job.state}{reason}; {advice}")
    counts = [
        dict(Counter(f"{outcome:0{entry.bits}b}" for outcome in entry.outcomes).most_common())
        for entry in record.entries(job)
        if entry.outcomes is not None
    ]
    if as_json:
        print_json(_fields(job) | {"counts": counts})
        return
    _print_jobs([job])
    rows = [
        [str(position), word, f"{count:,}"]
        for position, seen in enumerate(counts)
        for word, count in list(seen.items())[:SHOWN_OUTCOMES]
    ]
    print_table(["circuit", "outcome", "shots"], rows, text_columns=2)
    if any(len(seen) > SHOWN_OUTCOMES for seen in counts):
        print(f"These are the {SHOWN_OUTCOMES} commonest outcomes of each circuit; --json has all.")


@command.command()
def cancel(name: JobArgument, journal: JournalOption = None, as_json: JsonOption = False) -> None:
    """Cancel a job. One that has already finished keeps its shots."""
    from qcircuits.hardware.ibm.journal import Journal

    record = Journal(journal)
    job = record.job(name)
    _report(job if job.is_final else _tracker(record).cancel(job), as_json)


def _up_to_date(name: str, journal: JournalOption) -> tuple["Job", "Journal"]:
    from qcircuits.hardware.ibm.journal import Journal

    record = Journal(journal)
    job = record.job(name)
    if job.state == "empty":  # a result can come late
        return _tracker(record).look_again(job), record
    return job if job.is_final else _tracker(record).refresh(job), record


def _tracker(journal: "Journal") -> "Tracker":
    from qcircuits.hardware.errors import require_extra

    require_extra()
    from qcircuits.hardware.ibm.service import Service
    from qcircuits.hardware.ibm.tracker import Tracker

    return Tracker(journal, Service())


def _report(job: "Job", as_json: bool) -> None:
    if as_json:
        print_json(_fields(job))
        return
    _print_jobs([job])
    if job.message:
        print(plain(job.message))


def _fields(job: "Job") -> dict[str, Any]:
    created = datetime.fromtimestamp(job.created, UTC).isoformat(timespec="seconds")
    return asdict(job) | {"created": created}


def _print_jobs(jobs: list["Job"]) -> None:
    header = ["job", "state", "device", "submitted", "run", "circuits", "shots", "QPU seconds"]
    rows = [
        [
            *(job.name, job.state, job.device),
            f"{datetime.fromtimestamp(job.created):%Y-%m-%d %H:%M}",
            *(job.label, f"{job.circuits:,}", f"{job.shots:,}"),
            f"{'' if job.is_settled else 'about '}{job.qpu_seconds:.1f}",
        ]
        for job in jobs
    ]
    print_table(header, rows, text_columns=5)
