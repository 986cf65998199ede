"""Checks of a caller's arguments. Each returns the value in its plain form."""

import math
import sys
from collections.abc import Callable, Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array, masked_entries, real_array
from qcircuits.errors import NonFiniteError

MAX_SCALE = 1e150  # its square is still a double


def check_positive(name: str, value: float) -> float:
    if not isinstance(value, Real) or not 0 < value <= sys.float_info.max:
        raise ValueError(f"{name} must be a finite number above 0, not {value!r}")
    return float(value)


def check_non_negative(name: str, value: float) -> float:
    if not isinstance(value, Real) or not 0 <= value <= sys.float_info.max:
        raise ValueError(f"{name} must be a finite number, 0 or above, not {value!r}")
    return float(value)


def check_scale(name: str, value: float, most: float = MAX_SCALE) -> float:
    """A length whose square, and that of its inverse, double precision can hold."""
    if not 1 / MAX_SCALE < check_positive(name, value) < most:
        raise ValueError(f"{name} must lie between {1 / MAX_SCALE:g} and {most:g}; rescale")
    return float(value)


def check_count(name: str, value: int, least: int = 1) -> int:
    if not isinstance(value, Integral) or value < least:
        raise ValueError(f"{name} must be a whole number, {least} or above, not {value!r}")
    return int(value)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if value not in tuple(choices):
        raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(choices)}")


def check_array(name: str, values: ArrayLike, shape: tuple[int, ...] | None = None) -> Array:
    """`values` as finite floats, of the given shape if there is one. A masked entry is refused."""
    array = real_array(name, values)
    if shape is not None and array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}")
    if np.count_nonzero(np.isfinite(array)) < array.size:  # twice as quick as `all`
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        is_masked = np.atleast_1d(masked_entries(name, values)[1])[tuple(place)]
        kind = "masked" if is_masked else "NaN, infinite or missing"
        error = NonFiniteError(f"{name} must be finite, but entry {place} is {kind}")
        error.value = float(np.atleast_1d(array)[tuple(place)])
        raise error
    return array


def fitting(value: float, fits: Callable[[float], bool], factor: float = 1.25) -> float | None:
    """The first of value·factor, value·factor², ... that fits once it is rounded to two digits.

    >>> fitting(0.01, lambda rmse: rmse > 0.1)
    0.12
    """
    rungs = range(1, int(100 / abs(math.log10(factor))))  # over a hundred orders of magnitude
    return next(filter(fits, (float(f"{value * factor**rung:.2g}") for rung in rungs)), None)
