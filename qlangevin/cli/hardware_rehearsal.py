"""Running a command on the ideal simulator, unseen, and away from the user's files."""

import io
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import typer

from qcircuits.execution.driver import Executor
from qlangevin.cli.hardware_identity import Arguments
from qlangevin.cli.output import note
from samplers.tables.text import MAX_BYTES

FAILED_CHECK = 1
OUTPUTS = ("out", "plot", "circuit", "report", "chip")


def rehearse(command: Callable[..., None], arguments: Arguments, ideal: Executor) -> None:
    note("Rehearsing the run on the ideal simulator...")
    unseen = io.StringIO()
    with (
        TemporaryDirectory() as scratch,
        _keeping_the_pipe(arguments.get("data") == Path("-")),
        redirect_stdout(unseen),
        redirect_stderr(unseen),
    ):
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
def _keeping_the_pipe(is_piped: bool) -> Iterator[None]:
    """A pipe can be read only once, and the run itself comes second."""
    if not is_piped:
        yield
        return
    content = sys.stdin.buffer.read(MAX_BYTES + 1)
    sys.stdin = io.TextIOWrapper(io.BytesIO(content))
    try:
        yield
    finally:
        sys.stdin = io.TextIOWrapper(io.BytesIO(content))
