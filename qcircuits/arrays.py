"""The array types that both packages pass around, and a user's numbers as one of them."""

import math
from datetime import date, timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qcircuits.frames import issue_warnings

Array = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IntArray = NDArray[np.int64]
SHORT = 32  # entries, up to which Python is quicker than a call of NumPy
# pandas holds durations in seconds or less, whatever they were given in. These a user has chosen.
CHOSEN_UNITS = {
    "Y": "years",
    "M": "months",
    "W": "weeks",
    "D": "days",
    "h": "hours",
    "m": "minutes",
}


def empty() -> Array:
    """The default of a field that is not read before it is set."""
    return np.empty(0)


def length(vector: Array) -> float:
    """As `np.linalg.norm`, in a tenth of the time on the short vectors of a chain's step."""
    return math.hypot(*vector.tolist()) if len(vector) <= SHORT else float(np.linalg.norm(vector))


def largest(vector: Array) -> float:
    """The greatest size of an entry, or NaN if there is one. It is as quick on short vectors."""
    if len(vector) > SHORT:
        return float(np.abs(vector).max())
    sizes: list[float] = [*map(abs, vector.tolist())]
    return math.nan if math.isnan(sum(sizes)) else max(sizes)


def real_array(name: str, values: ArrayLike) -> Array:
    """`values` as floats, with NaN for each missing or masked entry."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    try:
        return _floats(name, values)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be a rectangular array of real numbers: {error}") from None


def _floats(name: str, values: Any) -> Array:
    """NumPy's own cast would turn a time into its ticks, and NaT into -9e18."""
    if isinstance(values, np.ma.MaskedArray):
        filled, present = np.full(values.shape, np.nan), ~np.ma.getmaskarray(values)
        filled[present] = _floats(name, values.data[present])
        return filled
    if has_mask(values):
        return np.array([_floats(name, row) for row in values])
    array = np.asarray(values)
    kind = array.dtype.kind
    if kind in "biuf":
        return array.astype(np.float64, copy=False)
    if kind == "c":
        raise TypeError("split complex values into their two parts")
    if isinstance(values, list | tuple) and kind != "m":  # together, items lose their own types
        return np.array([np.nan if is_absent(row) else _floats(name, row) for row in values])
    if array.dtype.names and len(array.dtype.names) == 1:
        return _floats(name, array[array.dtype.names[0]])
    if kind == "m" and (unit := np.datetime_data(array.dtype))[0] in CHOSEN_UNITS:
        issue_warnings([f"{name} holds timedelta64 durations, read in {CHOSEN_UNITS[unit[0]]}"])
        return np.where(np.isnat(array), np.nan, array.astype(np.float64) * unit[1])
    if kind == "O":
        array = np.where(np.vectorize(is_absent, otypes=[bool])(array), np.nan, array)
    types = set(map(type, array.flat)) if kind == "O" else {array.dtype.type}
    if any(issubclass(each, timedelta | np.timedelta64) for each in types):
        raise TypeError(
            "it holds durations (timedelta); choose their unit, as in "
            "values / np.timedelta64(1, 'D') for days"
        )
    if any(issubclass(each, date | np.datetime64) for each in types):
        raise TypeError(
            "it holds dates (datetime); choose their origin and unit, as in "
            "(values - values.min()) / np.timedelta64(1, 'D') for days"
        )
    if any(issubclass(each, complex | np.complexfloating) for each in types):
        raise TypeError("split complex values into their two parts")
    return array.astype(np.float64)


def is_absent(item: object) -> bool:
    """Whether this is None, NaN, NaT, pandas' NA or a masked entry."""
    if isinstance(item, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(item != item)
    return item is None or item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType")


def masked_entries(name: str, values: ArrayLike) -> tuple[Array, NDArray[np.bool_]]:
    """`values` as floats, and which of them are masked."""
    array = real_array(name, values)
    if has_mask(values):
        return array, np.ma.getmaskarray(np.ma.asarray(values))
    return array, np.zeros(array.shape, dtype=np.bool_)


def has_mask(values: object) -> bool:
    rows = values if isinstance(values, list | tuple) else [values]
    return any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, rows)))
