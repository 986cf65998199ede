"""One command on a noisy backend: preflight, confirmation, the run, and how to go on with it."""

import io
import json
import logging
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stderr, redirect_stdout, suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import typer

from qcircuits import Hardware, JobPendingError, RunError
from qcircuits.execution.executor import Executor
from qcircuits.hardware.errors import JobError
from qcircuits.hardware.ibm.journal import Journal
from qcircuits.hardware.preflight import Preflight
from qlangevin.cli.hardware_identity import Arguments, run_identity
from qlangevin.cli.options import Command
from qlangevin.cli.output import note, plain, print_json, print_table, warn, worded
from samplers.tables.text import MAX_BYTES

FAILED_CHECK = 1  # the exit code of a run that ended but fell short; an interrupt's is higher
OUTPUTS = ("out", "plot", "circuit", "report", "chip")


def run_on_hardware(name: str, command: Command, arguments: Arguments, given: Arguments) -> None:
    dry_run, confirm, no_wait = (given.pop(key, False) for key in ("dry_run", "yes", "no_wait"))
    _as_keywords(given)
    # `_clear` asks before the command gets this executor.
    hardware = Hardware(arguments["backend"], confirm=True, wait=not no_wait, **given)
    identity = run_identity(name, command, arguments, hardware)
    keeps_seed = hardware.is_real and arguments.get("seed", 0) is None
    if keeps_seed:
        journal = Journal(hardware.journal)
        arguments["seed"] = journal.seed(identity)
        if arguments["seed"] is None and not (dry_run or arguments.get("resume")):
            arguments["seed"] = journal.new_seed(identity)  # a checkpoint would bring its own
    hardware = replace(hardware, label=f"{identity} seed {arguments.get('seed')}")

    def forget_seed() -> None:
        if keeps_seed:
            journal.forget_seed(identity)

    with _job_news():
        hardware.connect()
        if dry_run or not hardware.name.startswith("noisy:"):
            preflight = hardware.preflight(lambda ideal: rehearse(command, arguments, ideal))
            if dry_run:
                return _report(preflight, arguments.get("as_json", False))
            _clear(preflight, hardware, confirm)
        try:
            with hardware:  # closing it settles the bill
                command(**arguments | {"backend": hardware})
        except JobPendingError as pending:
            return _report_pending(pending, arguments)
        except (JobError, KeyboardInterrupt):
            _say_how_to_go_on(hardware, arguments)
            raise
        except (typer.Exit, RunError) as stop:
            if getattr(stop, "exit_code", FAILED_CHECK) > FAILED_CHECK:  # interrupted
                _say_how_to_go_on(hardware, arguments)
            else:
                forget_seed()
            raise
        finally:
            _report_usage(hardware)
        if hardware.stops:  # what was paid for has been shown, but it is not what was asked for
            _say_how_to_go_on(hardware, arguments)
            raise typer.Exit(FAILED_CHECK)
        return forget_seed()


def _as_keywords(given: Arguments) -> None:
    """Turn the options that are typed as text into what `Hardware` takes."""
    if sequence := given.pop("decoupling_sequence", None):
        given["decoupling"] = sequence
    if text := given.get("initial_layout"):
        if not re.fullmatch(r" *\d+( *, *\d+)* *", text):
            raise ValueError(f"--initial-layout must list qubits, as in 4,5,6, not {text!r}")
        given["initial_layout"] = [int(qubit) for qubit in text.split(",")]
    for entry in given.pop("sampler_option", ()):
        name, is_set, text = entry.partition("=")
        if not is_set:
            raise ValueError(f"--sampler-option must be NAME=VALUE, not {entry!r}")
        *groups, last = name.split(".")
        place = given.setdefault("sampler_options", {})
        for group in groups:
            if not isinstance(place := place.setdefault(group, {}), dict):
                raise ValueError(f"--sampler-option gives {group!r} both a value and parts")
        place[last] = text
        with suppress(ValueError):
            place[last] = json.loads(text)


def _report(preflight: Preflight, as_json: bool) -> None:
    if as_json:
        print_json(preflight)
        return
    print_table(["", ""], preflight.rows(), text_columns=2)
    budget = preflight.max_qpu_seconds
    if preflight.refusal:
        print(f"The run would be refused, and the totals end there: {worded(preflight.refusal)}.")
    elif budget is not None and preflight.qpu_seconds > budget:
        share = budget / preflight.qpu_seconds
        print(f"The budget covers {share:.0%} of the run, which will stop there.")
    elif budget is not None and preflight.high_qpu_seconds > budget:
        print("The budget is below the high cost, so the run may stop short of its end.")
    if preflight.quota_seconds is not None and preflight.qpu_seconds > preflight.quota_seconds:
        print("The instance's quota is less than the whole run takes; it stops when that is spent.")


def _clear(preflight: Preflight, hardware: Hardware, confirmed: bool) -> None:
    """Show the preflight, and return only if the run may go ahead."""
    if preflight.refusal:
        raise ValueError(preflight.refusal)
    if not preflight.jobs:
        return
    with redirect_stdout(sys.stderr):
        _report(preflight, as_json=False)
    if (usage := hardware.usage).jobs:
        note(f"The journal holds {usage.jobs:,} jobs of this run ({usage.qpu_seconds:.1f} s).")
    if confirmed or not hardware.is_real:
        return
    if not sys.stdin.isatty():
        raise ValueError("nothing was submitted: a real device needs confirmation, so add --yes")
    question = f"Spend up to {preflight.max_qpu_seconds:g} QPU seconds on {hardware.name}?"
    with redirect_stdout(sys.stderr):
        if not typer.confirm(plain(f"This is paid by {preflight.plan}. {question}")):
            raise RunError("nothing was submitted")


def _report_pending(pending: JobPendingError, arguments: Arguments) -> None:
    if arguments.get("as_json"):
        print_json({"pending": pending.job_ids, "seed": arguments.get("seed")})
    else:
        print(f"Job {', '.join(pending.job_ids)} is not finished. {_going_on(arguments)}")


def _say_how_to_go_on(hardware: Hardware, arguments: Arguments) -> None:
    if hardware.is_real and hardware.usage.jobs:
        note(f"{_going_on(arguments)} `qlangevin jobs list` shows its jobs; none was cancelled.")


def _going_on(arguments: Arguments) -> str:
    resume = " with --resume" if "resume" in arguments and arguments.get("out") else ""
    return f"Repeat the command{resume} to go on with this run."


def _report_usage(hardware: Hardware) -> None:
    usage = hardware.usage
    if hardware.is_real and usage.jobs:
        note(
            f"Jobs on {hardware.name}: {usage.jobs:,}, of which {usage.replayed_jobs:,} came from "
            f"the journal. QPU seconds in all: {usage.qpu_seconds:,.1f}."
        )
    if usage.held_seconds > 0:
        note(f"IBM's bill is not final. It may reach {usage.most_seconds:,.1f} QPU seconds.")
    if usage.approximated_circuits:
        warn(
            f"{usage.approximated_circuits:,} circuits were too large or too noisy to simulate "
            "gate by gate; their shots are ideal ones mixed with uniform noise"
        )


class _Notes(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        (warn if record.levelno >= logging.WARNING else note)(record.getMessage())


@contextmanager
def _job_news() -> Iterator[None]:
    logger, handler = logging.getLogger("qcircuits"), _Notes()
    level = logger.level
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


def rehearse(command: Command, arguments: Arguments, ideal: Executor) -> None:
    """Run a command on the ideal simulator, unseen, and away from the user's files."""
    note("Rehearsing the run on the ideal simulator...")
    unseen = io.StringIO()
    pipe = _keeping_the_pipe() if arguments.get("data") == Path("-") else nullcontext()
    with TemporaryDirectory() as scratch, pipe, redirect_stdout(unseen), redirect_stderr(unseen):
        changes: Arguments = {
            key: _scratch_file(Path(scratch, key), value, is_output=key in OUTPUTS)
            for key, value in arguments.items()
            if isinstance(value, Path) and key != "data"
        }
        try:
            command(**arguments | changes | {"backend": ideal})
        except typer.Exit as stop:
            if stop.exit_code > FAILED_CHECK:
                raise


def _scratch_file(folder: Path, path: Path, is_output: bool) -> Path:
    """A file that is not known to be an output is copied, so it can be both read and written."""
    folder.mkdir()
    if not is_output and path.is_file():
        shutil.copy(path, folder)
    return folder / path.name


@contextmanager
def _keeping_the_pipe() -> Iterator[None]:
    """A pipe can be read only once, and the run itself comes second."""
    content = sys.stdin.buffer.read(MAX_BYTES + 1)
    sys.stdin = io.TextIOWrapper(io.BytesIO(content))
    try:
        yield
    finally:
        sys.stdin = io.TextIOWrapper(io.BytesIO(content))
