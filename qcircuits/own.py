"""What holds for any object that a user passes in place of a name."""

import hashlib
import re
from collections.abc import Callable, Collection, Generator
from functools import cached_property
from inspect import isgeneratorfunction
from typing import Any

import numpy as np

from qcircuits.arrays import Array, real_array
from qcircuits.validation import check_array

NAME = re.compile(r"[\w.+-]{1,40}")
DEPTH = 4  # of the attributes that tell two objects apart


def own_name(own: object, role: str, method: str, taken: Collection[str]) -> str:
    """Its name in results, once it is known to have its essential method."""
    if isinstance(own, type):
        raise ValueError(f"the {role} is a class; pass an object, as in {own.__name__}()")
    if not callable(getattr(own, method, None)):
        raise ValueError(
            f"the {role} must be one of {', '.join(taken)}, or an object with a method `{method}`, "
            f"not {own!r}"
        )
    name = getattr(own, "name", type(own).__name__)
    if not isinstance(name, str) or not NAME.fullmatch(name) or name in taken:
        raise ValueError(
            f"the {role} cannot be called {name!r}; give it a `name` that no built-in one has, of "
            "up to 40 letters, digits, dots and dashes"
        )
    return name


def own_plan(method: Callable[..., Any], *arguments: Any) -> Generator[Any, Any, Any]:
    """A user's method need be a generator only if it waits for something."""
    try:
        result = method(*arguments)
        return (yield from result) if isinstance(result, Generator) else result
    except (TypeError, AttributeError, IndexError) as error:
        if not isgeneratorfunction(method) or re.search("'(generator|Request)'", str(error)):
            error.add_note(
                "Is `yield from` missing before sample, run, gradient, value or measure?"
            )
        raise


def own_vector(name: str, value: Any, dim: int) -> Array:
    """A copy, since its owner may go on to change it."""
    if isinstance(value, Generator):
        raise ValueError(f"{name} is a generator; write `yield from` before the call that made it")
    if value is None:
        raise ValueError(f"{name} is None; check what the method returns, and in what order")
    return check_array(name, np.array(real_array(name, value), ndmin=1), (dim,))


def description(own: Any, depth: int = DEPTH) -> str:
    """Its class and its public attributes, which a resumed run must share.

    >>> from types import SimpleNamespace
    >>> description(SimpleNamespace(step=0.5, scales=[1, 2], _cache={}))
    'SimpleNamespace(scales=[1, 2], step=0.5)'
    """
    if isinstance(own, np.ndarray) and own.size > 8 and own.dtype != object:
        return f"array {hashlib.sha256(own.tobytes()).hexdigest()[:12]}"
    if isinstance(own, np.ndarray | np.generic):
        own = own.tolist()
    if own is None or isinstance(own, str | int | float | complex):
        return repr(own)
    if callable(own) and hasattr(own, "__qualname__"):
        return str(own.__qualname__)
    if not depth:
        return type(own).__name__
    if isinstance(own, list | tuple):
        return f"[{', '.join(description(item, depth - 1) for item in own)}]"
    held = own if isinstance(own, dict) else _attributes(own)
    parts = (f"{key}={description(value, depth - 1)}" for key, value in held.items())
    return f"{type(own).__name__}({', '.join(parts)})"


def _attributes(own: object) -> dict[str, Any]:
    """Those of its class too, but no method or property."""
    kinds = {name: getattr(type(own), name, None) for name in dir(own) if name[0] != "_"}
    return {
        name: getattr(own, name, None)
        for name, kind in kinds.items()
        if not (callable(kind) or isinstance(kind, property | cached_property))
    }
