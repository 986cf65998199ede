"""Bad input raises ValueError; a run that fails on good input raises RunError."""

import sys
import sysconfig
import warnings
from collections.abc import Callable, Collection, Iterable
from datetime import date, timedelta
from numbers import Integral, Real
from traceback import StackSummary, walk_stack, walk_tb
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qcircuits.arrays import Array

PACKAGES = ("qcircuits", "samplers", "qlangevin")
LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
MAX_SCALE = 1e150
USER_NOTE = "in your function: "
# pandas holds durations in seconds or less, whatever they were given in. These a user has chosen.
CHOSEN_UNITS = {
    "Y": "years",
    "M": "months",
    "W": "weeks",
    "D": "days",
    "h": "hours",
    "m": "minutes",
}


class RunError(RuntimeError):
    """A run could not finish: the herald kept failing, a chain diverged, a job was lost."""


class ReadoutError(RunError):
    """No reading could be had. A caller may know a truer remedy for the finding."""

    def __init__(self, finding: str, remedy: str) -> None:
        super().__init__(finding, remedy)
        self.finding = finding

    def __str__(self) -> str:
        return "; ".join(self.args)


class SpreadError(ReadoutError):
    """Samples or shots scatter more than a declared bound allows."""


class AccuracyWarning(UserWarning):
    """A check found that a result may be wrong. The result lists the message in `.warnings`."""


class NonFiniteError(ValueError):
    """An input, or a value that a user's function returned, is NaN or infinite."""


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
    if not np.isfinite(array).all():
        place = np.argwhere(~np.isfinite(np.atleast_1d(array)))[0].tolist()
        is_masked = np.atleast_1d(masked_entries(name, values)[1])[tuple(place)]
        kind = "masked" if is_masked else "NaN, infinite or missing"
        raise NonFiniteError(f"{name} must be finite, but entry {place} is {kind}")
    return array


def real_array(name: str, values: ArrayLike) -> Array:
    """`values` as floats, with NaN for each missing or masked entry."""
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
    if _has_mask(values):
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
    if _has_mask(values):
        return array, np.ma.getmaskarray(np.ma.asarray(values))
    return array, np.zeros(array.shape, dtype=np.bool_)


def _has_mask(values: object) -> bool:
    rows = values if isinstance(values, list | tuple) else [values]
    return any(issubclass(kind, np.ma.MaskedArray) for kind in set(map(type, rows)))


def checked_values(
    name: str, f: Callable[..., ArrayLike], *arguments: NDArray[Any], shape: tuple[int, ...]
) -> Array:
    """The finite values, in double precision, of a user's function of a batch of points."""
    result = call_user(name, f, *arguments, shape=shape)
    if (dtype := str(getattr(result, "dtype", ""))).endswith(("float32", "float16")):
        raise ValueError(f"{name} is {dtype}, too coarse for its differences; compute in float64")
    try:
        return check_array(name, result, shape)
    except NonFiniteError as error:
        point = arguments[0][np.argwhere(~np.isfinite(real_array(name, result)))[0, 0]]
        error.add_note(  # and not in the message, which a chain goes on with in its own terms
            f"That is at the point {point}. A gradient takes values all round x: keep away from "
            "the edge of f's domain, or declare a larger smoothness, which keeps them closer."
        )
        raise


def call_user(
    name: str,
    f: Callable[..., ArrayLike],
    *arguments: NDArray[Any],
    shape: tuple[int, ...],
    batched: int = 0,
) -> Any:
    """What a user's function returns, of this shape. It gets copies, in case it writes to them.

    Argument number `batched` holds one item for each row of the result. The function's own
    exception goes on with a note of the user's line, which `user_failure` reads.
    """
    try:
        result = f(*(argument.copy() for argument in arguments))
    except Exception as error:
        if _note_user_line(error) and _takes_one_item(f, arguments, batched):
            problem = f"{name} could not be computed ({user_failure(error)})"
            raise ValueError(f"{problem}. {_batch_advice(arguments, shape, batched)}") from error
        raise
    if getattr(result, "shape", None) == shape:
        return result
    found = real_array(name, result).shape
    if found == shape:
        return result
    if shape[0] == 1 and found == shape[1:]:  # SciPy's densities drop the axis of a single point
        return np.ma.asarray(result)[None] if _has_mask(result) else np.asarray(result)[None]
    advice = _batch_advice(arguments, shape, batched)
    raise ValueError(f"{name} must have shape {shape}, not {found}. {advice}")


def _batch_advice(arguments: tuple[NDArray[Any], ...], shape: tuple[int, ...], batched: int) -> str:
    batch = arguments[batched]
    if batch.ndim == 1:
        return f"The function gets a batch of {len(batch)} indices, not one: return a row for each"
    advice = f"The function gets a batch of points, one a row, here of shape {batch.shape}"
    if len(arguments) == 1:
        return (
            f"{advice}, and returns one value for each. Write points[:, 0] for x[0] and sum with "
            "axis=1, or pass lambda points: [f(x) for x in points]"
        )
    return (
        f"{advice}, and a batch of seeds, and returns a row for each point with a column for each "
        "seed. Pass lambda points, seeds: [[f(x, seed) for seed in seeds] for x in points]"
    )


def _takes_one_item(f: Callable[..., object], arguments: tuple[Any, ...], batched: int) -> bool:
    """Whether f takes the first item of its batches, but not a batch of copies of that item."""

    def accepts(change: Callable[[NDArray[Any]], object]) -> bool:
        try:
            f(*arguments[:batched], *(change(batch.copy()) for batch in arguments[batched:]))
        except Exception:
            return False
        return True

    return accepts(lambda batch: batch[0]) and not accepts(lambda batch: batch[[0] * len(batch)])


def _note_user_line(error: Exception) -> bool:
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
