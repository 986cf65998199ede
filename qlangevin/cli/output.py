"""Printing. Users' text is never read as markup or as terminal control codes."""

import codecs
import io
import json
import math
import re
import sys
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, redirect_stdout
from dataclasses import fields, is_dataclass
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn
from rich.table import Column, Table
from rich.text import Text

OTHER_NAMES = {"num_seeds": "seeds", "confirm": "yes"}
KEYWORD = re.compile(
    r"""
    (?<!\w)'[^']*'(?!\w)                                # a user's text, which stays as it is
    | `(?P<marked>\w+)(?:=(?P<value>[^`]+))?`           # `overwrite=True`
    | ^(?P<checked>\w+)(?=\ must\ )                     # step_size must be above 0
    | (?<![^ (])(?P<given>sigma|rmse|smoothness|gradient_bound)
      =(?P<number>\d[\d.e+-]*)                          # sigma=2 is too small
    """,
    re.VERBOSE,
)
UNLIMITED_WIDTH = 10_000  # wider than any row, so that piped tables are never folded
RESPELL = "qlangevin.respell"
IN_ASCII = (
    dict.fromkeys(range(0x2500, 0x2580), "+")  # box drawing
    | dict.fromkeys(range(0x2580, 0x25A1), "#")  # blocks
    | str.maketrans("─━═│┃║┤├░−†×·«»", "--=|||||:-+x*<>")
    | {ord(letter): unicodedata.name(letter).split()[-1].lower() for letter in "αβγεηθκμπσφ"}
    | str.maketrans({"≤": "<=", "≥": ">=", "√": "sqrt", "∇": "grad ", "²": "^2", "±": "+-"})
)

_warned: list[str] = []
_flags: dict[str, str] = {}


def flags_of(command: Any, arguments: Sequence[str]) -> dict[str, str]:
    """The flag of each keyword, in the subcommand that `arguments` call."""
    for word in arguments:
        command = getattr(command, "commands", {}).get(word, command)
    flags = {each.name: each.opts[0] for each in command.params if each.opts[0].startswith("--")}
    return flags | {name: flags[own] for name, own in OTHER_NAMES.items() if own in flags}


def with_flags(message: str, flags: Mapping[str, str]) -> str:
    """The library's messages name Python's keywords. The command shows its flags in their place.

    >>> with_flags("raise `max_steps`, or pass `form='fused'`", {"max_steps": "--max-steps"})
    "raise --max-steps, or pass `form='fused'`"
    """

    def reword(found: re.Match[str]) -> str:
        flag = flags.get(found["marked"] or found["checked"] or found["given"])
        if flag is None:
            return found[0]
        value = (found["value"] or found["number"] or "True").strip("\"'")
        return flag if value == "True" else f"{flag} {value}"

    return KEYWORD.sub(reword, message)


def begin_output(flags: Mapping[str, str]) -> None:
    """Start a command. What a stream's encoding lacks is respelt, rather than fail at the end."""
    _warned.clear()
    _flags.clear()
    _flags.update(flags)
    codecs.register_error(RESPELL, _respell)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper) and stream.errors != RESPELL:
            stream.reconfigure(errors=RESPELL)


def _respell(error: UnicodeError) -> tuple[str, int]:
    """Drawings keep their shape in ASCII, as on Windows when output is redirected."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(IN_ASCII)
    return text.encode("ascii", "backslashreplace").decode(), error.end


def plain(text: str) -> str:
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def worded(message: str) -> str:
    """A message of the library's, with this command's flags in place of keywords."""
    return with_flags(message, _flags)


def warn(message: str) -> None:
    """Print a warning, unless this command already has."""
    if (message := worded(message)) not in _warned:
        _warned.append(message)
        note(f"warning: {message}")


def warnings_so_far() -> list[str]:
    """Every warning that this command has printed, the library's included, for --json."""
    return list(_warned)


def note(message: str) -> None:
    print(plain(message), file=sys.stderr)


def printing_aside() -> AbstractContextManager[object]:
    """Send stdout to stderr. A user's target may print, and stdout may be meant for JSON."""
    return redirect_stdout(sys.stderr)


@contextmanager
def own_warnings() -> Iterator[None]:
    """Forget a command's warnings at its end. An unseen rehearsal must not silence the real run."""
    earlier = len(_warned)
    try:
        yield
    finally:
        del _warned[earlier:]


@contextmanager
def printed_warnings() -> Iterator[None]:
    """Send the library's warnings to `warn`. Every command runs inside this."""
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *place: Any, **rest: Any) -> None:
        if issubclass(category, UserWarning | RuntimeWarning):
            warn(str(message))
        else:
            usual(message, category, *place, **rest)

    with warnings.catch_warnings():
        warnings.filterwarnings("always", category=UserWarning)
        warnings.showwarning = show
        yield


def print_json(value: object) -> None:
    """Dataclasses become objects, arrays become lists, and what is not finite becomes null."""
    print(json.dumps(_for_json(value), allow_nan=False))


def attributes(holder: object, names: str) -> dict[str, Any]:
    """Those that are named, with spaces between, for `print_json`."""
    return {name: getattr(holder, name) for name in names.split()}


def _for_json(value: Any) -> Any:
    if is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, dict):
        return {key: _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    if hasattr(value, "tolist"):
        return _for_json(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1
) -> None:
    """A table whose first `text_columns` columns are left-aligned, and the rest right-aligned."""
    columns = [
        Column(Text(title), justify="left" if column < text_columns else "right", overflow="fold")
        for column, title in enumerate(header)
    ]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_header=any(header), show_edge=False)
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else UNLIMITED_WIDTH).print(table)
    print()


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[int, int], None]]:
    """A function of (done, total) that draws a bar on stderr, if that is a terminal."""
    console = Console(stderr=True)
    if not console.is_terminal:  # some versions of Rich end even a disabled bar with a new line
        yield lambda done, total: None
        return
    columns = *Progress.get_default_columns(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
