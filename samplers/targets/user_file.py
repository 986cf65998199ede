"""A target from a user's Python file, which is run as it is."""

import runpy
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from inspect import isfunction, signature
from pathlib import Path
from traceback import extract_tb
from typing import Any

from samplers.targets.nonsmooth import Nonsmooth
from samplers.targets.target import Target


def load_user_file(reference: str) -> tuple[dict[str, Any], str, Path]:
    """The namespace of the file in `file.py:name`, the name, and the file's path."""
    file, _, name = reference.rpartition(":")
    if not file or not name.isidentifier():
        raise ValueError(f"write your own code as file.py:name, not {reference!r}")
    path = Path(file).expanduser()
    if not path.is_file():
        raise ValueError(f"there is no file {file}; check the path before the colon")
    # Its neighbours stay importable, here and in worker processes, as for any script.
    sys.path.append(str(path.parent.resolve()))
    with user_code(path):
        namespace = runpy.run_path(str(path), run_name="qlangevin_target")
    return namespace, name, path


def load_user_target(reference: str) -> Target | Nonsmooth:
    """The target that `file.py:name` holds, or returns when called without arguments."""
    namespace, name, path = load_user_file(reference)
    if name not in namespace:
        found = [key for key, value in namespace.items() if isinstance(value, Target | Nonsmooth)]
        targets = ", ".join(found) or "none"
        raise ValueError(f"{path} defines no {name!r}; its targets are: {targets}")
    if isfunction(namespace[name]) and _needs_arguments(namespace[name]):
        raise ValueError(
            f"{reference} takes arguments; if it is a log density, add target = "
            f"qlangevin.from_log_density({name}, start) to the file, and give {path}:target"
        )
    with user_code(path):
        target = namespace[name]() if callable(namespace[name]) else namespace[name]
    if not isinstance(target, Target | Nonsmooth):
        raise ValueError(
            f"{reference} gives a {type(target).__name__}; wrap it in samplers.FiniteSum, "
            "NoisyEvaluations, Nonsmooth or Target, or give a log density to from_log_density"
        )
    return target


def _needs_arguments(function: Callable[..., object]) -> bool:
    try:
        signature(function).bind()
    except TypeError:
        return True
    return False


@contextmanager
def user_code(path: Path) -> Iterator[None]:
    """Keep its printing off stdout, which may hold JSON, and turn its failure into one line."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (Exception, SystemExit) as error:
        lines = [at.lineno for at in extract_tb(error.__traceback__) if at.filename == str(path)]
        place = f"{path}, line {lines[-1]}" if lines else path
        raise ValueError(f"{place}: {type(error).__name__}: {error}") from error
