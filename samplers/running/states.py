"""A component's state as JSON and arrays, with nothing pickled. docs/results.md describes it."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from itertools import chain, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

Types = Mapping[str, Any]
"""Classes by name, for the records that a first state does not show."""


def packed(state: Any, arrays: list[NDArray[Any]]) -> Any:
    """The state as JSON values. Its arrays are added to the list, and named by their places."""
    if isinstance(state, np.ndarray | np.generic | complex) and np.asarray(state).dtype != object:
        arrays.append(np.asarray(state))
        return {"array" if isinstance(state, np.ndarray) else "scalar": len(arrays) - 1}
    if state is None or type(state) in (bool, int, float, str):
        return state
    if (held := _fields(state)) is not None:
        parts = {name: packed(value, arrays) for name, value in held.items()}
        return {"record": parts, "type": type(state).__name__}
    if type(state) in (list, tuple, dict):
        items = state.items() if isinstance(state, dict) else state
        return {type(state).__name__: [packed(item, arrays) for item in items]}
    raise ValueError(
        f"a chain's state holds a {type(state).__name__}, which a checkpoint cannot store; keep to "
        "numbers, text, arrays and None, in tuples, lists, dicts, dataclasses and named tuples"
    )


def unpacked(tree: Any, arrays: Sequence[NDArray[Any]], first: Any, types: Types) -> Any:
    """The inverse. A record takes its class from the `first` state, or else from `types`."""
    if not isinstance(tree, dict):
        return tree
    (kind, content), *_ = tree.items()
    if kind in ("array", "scalar"):
        return arrays[content] if kind == "array" else arrays[content][()]
    if kind != "record":
        like = first.items() if isinstance(first, dict) else first
        firsts = chain(like if type(first).__name__ == kind else (), repeat(None))
        items = (unpacked(item, arrays, next(firsts), types) for item in content)
        return {"list": list, "tuple": tuple, "dict": dict}[kind](items)
    held, record = _fields(first), type(first)
    if held is None or not content.keys() <= held.keys():
        held, record = {}, types.get(tree["type"], object)
    values = {name: unpacked(item, arrays, held.get(name), types) for name, item in content.items()}
    if not (is_dataclass(record) or hasattr(record, "_fields")):
        raise ValueError(
            f"a checkpoint cannot rebuild a {tree['type']}; define that class at the top of the "
            "file that holds your kernel or gradient, or have its `init` return one"
        )
    if issubclass(record, tuple):
        return record(**values)
    state = object.__new__(record)  # as it was, with no __post_init__ run again
    for name, value in (held | values).items():
        object.__setattr__(state, name, value)
    return state


def filled(first: Any, stored: Mapping[str, Any], owner: str = "") -> Any:
    """A built-in state from version 1, which kept the fields of all states in one dictionary."""
    if isinstance(first, dict):
        return {name: value for name, value in stored.items() if name.startswith(f"{owner[:-1]} ")}
    changes = {}
    for name, usual in (_fields(first) or {}).items():
        value = stored.get(f"{owner}_{name}", stored.get(name))
        if isinstance(usual, dict) or is_dataclass(usual):
            changes[name] = filled(usual, stored, name)
        elif value is not None:
            is_number = np.ndim(value) == 0 or isinstance(usual, int)
            changes[name] = np.asarray(value).item() if is_number else value
            changes[name] = int(changes[name]) if type(usual) is int else changes[name]
    return replace(first, **changes) if changes else first


def _fields(state: Any) -> dict[str, Any] | None:
    if is_dataclass(state) and not isinstance(state, type):
        return {each.name: getattr(state, each.name) for each in fields(state)}
    return dict(state._asdict()) if isinstance(state, tuple) and hasattr(state, "_asdict") else None
