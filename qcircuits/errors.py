"""Bad input raises ValueError; a run that fails on good input raises RunError."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array


class RunError(RuntimeError):
    """A run could not finish: the herald kept failing, a chain diverged, a job was lost."""


class NonFiniteError(ValueError):
    """An input, or a value that a user's function returned, is NaN or infinite."""


def check_positive(name: str, value: float) -> float:
    if not isinstance(value, Real) or not 0 < value < math.inf:
        raise ValueError(f"{name} must be a finite number above 0, not {value!r}")
    return float(value)


def check_non_negative(name: str, value: float) -> float:
    if not isinstance(value, Real) or not 0 <= value < math.inf:
        raise ValueError(f"{name} must be a finite number, 0 or above, not {value!r}")
    return float(value)


def check_count(name: str, value: int, least: int = 1) -> int:
    if not isinstance(value, Integral) or value < least:
        raise ValueError(f"{name} must be a whole number, {least} or above, not {value!r}")
    return int(value)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if value not in tuple(choices):
        raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")


def check_array(name: str, values: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    """`values` as finite floats, of the given shape if there is one."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("split complex values into their two parts")
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of real numbers: {error}") from None
    if shape is not None and array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}")
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        raise NonFiniteError(f"{name} must be finite, but entry {place} is NaN or infinite")
    return array
