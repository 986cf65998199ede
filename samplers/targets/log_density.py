"""A user's log density and its bounds, as a potential on all of R^d."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array, IntArray, real_array
from qcircuits.callbacks import call_user
from qcircuits.execution.sharing import Shared, shared_values
from samplers.targets.bounds import Bounded
from samplers.targets.target import Affine

NAME = "the result of logp"
NUDGE = 1e-3  # of the interval, at most: a start on a bound gets a finite logit, and stays near

Bounds = Sequence[Sequence[float | None] | float | None]


@dataclass(frozen=True, eq=False)
class LogDensity:
    logp: Callable[..., ArrayLike]
    to_user: Bounded
    vectorized: bool
    scalar: bool
    """Whether a point is a plain number, as the start was."""
    beta: float = 1.0
    """Multiplies logp, and not the Jacobian of the bounds."""

    def __call__(self, points: Array, seeds: IntArray | None = None) -> Array:
        """f at each point, with a column for each seed if there are any. It may not be finite."""
        with np.errstate(all="ignore"):
            user, jacobian = self.to_user.with_jacobian(points)
            values: Array = -(self.logs(user, seeds).T + jacobian).T
        return values

    def shared_values(self, points: Array, num_seeds: int | None) -> Shared:
        """Each chain has its own coordinates, so chains meet in the user's."""
        if not self.vectorized:
            return None
        with np.errstate(all="ignore"):
            user, jacobian = self.to_user.with_jacobian(points)
        logs = yield from shared_values(self.logp, user[:, 0] if self.scalar else user, num_seeds)
        return None if logs is None else -(self.beta * logs.T + jacobian).T

    def logs(self, points: Array, seeds: IntArray | None = None) -> Array:
        """The log density at points in the user's units."""
        user = points[:, 0] if self.scalar else points
        evaluate = self._together if self.vectorized else self._each
        with np.errstate(all="ignore"):
            return self.beta * evaluate(user, seeds)

    def anchored(self, point: Array | None) -> "LogDensity":
        """The same with each parameter measured from this point, or with None from its bounds."""
        dim = len(self.to_user.low)
        unit = Affine(np.zeros(dim), np.eye(dim))
        return replace(self, to_user=replace(self.to_user, inner=unit, anchor=point))

    def moved(self, offset: Array, matrix: Array) -> "LogDensity":
        """The same in coordinates z, where the present ones are offset + matrix·z."""
        inner = self.to_user.inner
        moved = Affine(inner(offset), inner.matrix @ matrix)
        return replace(self, to_user=replace(self.to_user, inner=moved))

    def _together(self, points: Array, seeds: IntArray | None) -> Array:
        if points.shape == (len(points),) * 2 and len(points) > 1:  # rows could pass for columns
            return self._together(np.vstack([points, points[:1]]), seeds)[:-1]
        arguments = (points,) if seeds is None else (points, seeds)
        shape = tuple(map(len, arguments))

        def logp(*batches: Array) -> ArrayLike:
            result = self.logp(*batches)
            if isinstance(result, Mapping) or (
                isinstance(result, tuple) and any(np.ndim(item) >= len(shape) for item in result)
            ):
                raise _bundle_error(result)
            return result

        return real_array(NAME, call_user(NAME, logp, *arguments, shape=shape))

    def _each(self, points: Array, seeds: IntArray | None) -> Array:
        def table() -> Array:
            if seeds is None:
                return _numbers([self.logp(point) for point in points.copy()])
            rows = [self.logp(point.copy(), seed) for point in points for seed in seeds.tolist()]
            return _numbers(rows).reshape(shape)

        shape = (len(points),) if seeds is None else (len(points), len(seeds))
        values: Array = call_user(NAME, table, shape=shape)
        return values


def _numbers(results: list[Any]) -> Array:
    if all(isinstance(result, float) for result in results):
        return np.array(results)
    if any(result is None for result in results):
        raise ValueError("logp returned None; it must return the log density")
    for result in results:
        if isinstance(result, Mapping) or (isinstance(result, tuple | list) and len(result) > 1):
            raise _bundle_error(result)
    numbers = [real_array(NAME, result) for result in results]
    if shapes := [number.shape for number in numbers if number.size != 1]:
        raise ValueError(
            f"logp gets one point and must return one number, not an array of shape {shapes[0]}; "
            "add up its terms with .sum()"
        )
    return np.array([number.item() for number in numbers])


def _bundle_error(result: Mapping[Any, Any] | Sequence[Any]) -> ValueError:
    kind, key = "list" if isinstance(result, list) else "tuple", "0"
    if isinstance(result, Mapping):
        kind, key = "dict", "key"
    return ValueError(
        f"logp returned a {kind}, and must return the log density alone. If it also holds "
        f"blobs or a gradient, pass lambda *args: logp(*args)[{key}], and compute "
        "any blobs from the draws; if it holds the terms of a sum, add them up"
    )


def check_bounds(bounds: Bounds | None, dim: int) -> Bounded:
    """The map from free coordinates. One coordinate may give its pair alone."""
    try:
        pairs: list[Any] = [None] * dim if bounds is None else list(bounds)
        if dim == 1 and len(pairs) == 2 and np.ndim(pairs[0]) == 0:
            pairs = [pairs]
        ends = [(None, None) if pair is None else pair for pair in pairs]
        low = np.array([-np.inf if end is None else float(end) for end, _ in ends])
        high = np.array([np.inf if end is None else float(end) for _, end in ends])
    except (TypeError, ValueError):
        low = high = np.empty(0)
    if len(low) != dim or not np.all(low < high):
        raise ValueError(
            f"bounds must be a (low, high) for each of the {dim} coordinates, with low below high "
            f"and None for an open end, not {bounds!r}"
        )
    return Bounded(Affine(np.zeros(dim), np.eye(dim)), low, high)


def inner_start(start: Array, to_user: Bounded, names: Sequence[str]) -> Array:
    """The start, moved just inside any bound that it lies on."""
    low, high = to_user.low, to_user.high
    for name, value, least, most in zip(names, start, low, high, strict=True):
        if not least <= value <= most:
            raise ValueError(
                f"start has {name} = {value:g}, outside its bounds {least:g}, {most:g}"
            )
    nudge = NUDGE * np.minimum(high - low, np.maximum(np.abs(start), 1))
    inside: Array = start + nudge * (start == low) - nudge * (start == high)
    return inside
