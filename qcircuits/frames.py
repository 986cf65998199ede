"""Finding the user's own line on the stack, for a warning or for a failure of their function."""

import sys
import sysconfig
import warnings
from collections.abc import Iterable
from traceback import StackSummary, walk_stack, walk_tb
from types import FrameType

from qcircuits.errors import AccuracyWarning

PACKAGES = ("qcircuits", "samplers", "qlangevin")
LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
USER_NOTE = "in your function: "


def note_user_line(error: Exception) -> bool:
    """Note the last line of the user's own that the error passed, unless that has been done."""
    frames = [(frame, line) for frame, line in walk_tb(error.__traceback__) if not _is_ours(frame)]
    if not frames or user_failure(error):
        return False
    own = [at for at in frames if not at[0].f_code.co_filename.startswith(LIBRARIES)]
    place = StackSummary.extract(iter(own[-1:] or frames[:1]))[0]
    source = f": {place.line}" if place.line else ""
    error.add_note(f"{USER_NOTE}{place.filename}, line {place.lineno}{source}")
    return True


def user_failure(error: BaseException) -> str | None:
    """One line with the type, message and place of an exception from a user's function."""
    notes = [note for note in getattr(error, "__notes__", ()) if note.startswith(USER_NOTE)]
    return f"{type(error).__name__}: {error}, {notes[0]}" if notes else None


def issue_warnings(messages: Iterable[str]) -> tuple[str, ...]:
    """Issue each as an AccuracyWarning, from the line that called the library."""
    issued = tuple(messages)
    for message in issued:
        frames = enumerate(walk_stack(sys._getframe()), start=1)
        level = next((level for level, (frame, _) in frames if not _is_ours(frame)), 1)
        warnings.warn(message, AccuracyWarning, stacklevel=level)
    return issued


def _is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).partition(".")[0] in PACKAGES
