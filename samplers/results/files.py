"""Writing a file so that it is either whole or as it was."""

import glob
import json
import os
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

PathName: TypeAlias = str | os.PathLike[str]

MAX_NAME_BYTES = 220  # file systems allow 255, and a checkpoint's draft has a longer name


def check_output(name: PathName, suffixes: Sequence[str], overwrite: bool) -> Path:
    """The path of a file that can be written, and that is new unless `overwrite` is given."""
    path = Path(name).expanduser()
    if "\0" in str(path):
        raise ValueError(f"the name {str(path)!r} holds a NUL character; choose another")
    if len(os.fsencode(path.name)) > MAX_NAME_BYTES:
        raise ValueError(f"the name of {name} is too long; choose a shorter one")
    if path.is_dir():
        raise ValueError(f"{name} is a folder; name a file in it")
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"the name {name} must end in {' or '.join(suffixes)}")
    if path.exists() and not overwrite:
        raise ValueError(f"{name} exists; choose another name, or replace it with `overwrite=True`")
    if path.exists() and not (path.is_file() and os.access(path, os.W_OK)):
        raise ValueError(f"{name} is not a writable file; choose another name")
    try:
        (trial := _draft_of(path.resolve())).touch()  # on Windows, tempfile would retry for ever
        trial.unlink(missing_ok=True)
    except OSError as error:
        raise ValueError(
            f"cannot write {name} ({error.strerror}); choose a folder that exists and is writable"
        ) from None
    return path


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` in one step once it is on the disk."""
    path = path.resolve()
    draft = _draft_of(path)
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if path.exists():
            draft.chmod(path.stat().st_mode)
        draft.replace(path)
    except OSError as error:
        raise OSError(f"cannot write {path} ({error.strerror or error})") from error
    finally:
        draft.unlink(missing_ok=True)


def _draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(4)}.draft")


@contextmanager
def claimed(path: Path) -> Iterator[None]:
    """Keep other runs from `path`. The system lifts the lock if this process is killed."""
    from filelock import FileLock, Timeout

    real = path.resolve()
    lock = FileLock(real.with_name(f".{real.name}.lock"), blocking=False)
    try:
        lock.acquire()
    except Timeout:
        raise ValueError(
            f"another run is writing {path}; wait for it, or choose another `out`"
        ) from None
    try:
        yield
    finally:
        with suppress(OSError):  # Windows removes it on release
            Path(lock.lock_file).unlink()
        lock.release()


def remove_drafts(path: Path) -> None:
    """Clear away what a process that was killed while writing `path` left."""
    path = path.resolve()
    for draft in path.parent.glob(f".{glob.escape(path.name)}.????????.draft"):
        draft.unlink(missing_ok=True)


def to_json(value: Any) -> str:
    return json.dumps(value, default=lambda array: array.tolist())
