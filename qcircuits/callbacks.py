"""Calling a user's function, and saying what is wrong with it if it fails."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qcircuits.arrays import Array, has_mask, real_array
from qcircuits.errors import NonFiniteError
from qcircuits.frames import note_user_line, user_failure
from qcircuits.validation import check_array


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
        result = f(*map(np.ndarray.copy, arguments))
    except Exception as error:
        if note_user_line(error) and _takes_one_item(f, arguments, batched):
            problem = f"{name} could not be computed ({user_failure(error)})"
            raise ValueError(f"{problem}. {_batch_advice(arguments, shape, batched)}") from error
        raise
    if getattr(result, "shape", None) == shape:
        return result
    found = real_array(name, result).shape
    if found == shape:
        return result
    if shape[0] == 1 and found == shape[1:]:  # SciPy's densities drop the axis of a single point
        return np.ma.asarray(result)[None] if has_mask(result) else np.asarray(result)[None]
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
