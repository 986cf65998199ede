"""Bounded parameters as functions of unbounded ones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, log_expit

from qcircuits.arrays import Array
from samplers.targets.target import Affine


@dataclass(frozen=True, eq=False)
class Bounded:
    """`inner`, then low + exp(y), high - exp(y) or a logistic curve where there are bounds.

    >>> unit = Affine(np.zeros(2), np.eye(2))
    >>> Bounded(unit, np.array([0, -np.inf]), np.full(2, np.inf))(np.zeros(2)).tolist()
    [1.0, 0.0]
    """

    inner: Affine
    low: Array
    """-inf for an open end."""
    high: Array
    anchor: Array | None = None
    """A point to measure from, where the bounds are so distant that measuring from them would
    lose digits. The curves are the same, but `inner` gives 0 there, in about the user's units."""

    def __call__(self, points: Array) -> Array:
        if self.anchor is None:
            return self._bound(self.inner(points))
        origin, unit = self._frame
        turn, over, under = self.inner(points) / abs(unit), *self._gaps
        with np.errstate(all="ignore"):
            near = self.anchor + np.expm1(turn) / (1 / over + np.exp(turn) / under)
        far = self._bound(origin + turn * np.sign(unit))
        return np.where((np.abs(turn) < 1) & self.is_bounded, near, far)

    def invert(self, points: Array) -> Array:
        if self.anchor is None:
            return self.inner.invert(self._free(points))
        (origin, unit), (over, under), offset = self._frame, self._gaps, points - self.anchor
        turn = (self._free(points) - origin) * np.sign(unit)
        with np.errstate(all="ignore"):
            near = np.log1p(offset / over) - np.log1p(-offset / under)
        turn = np.where((np.abs(turn) < 1) & self.is_bounded, near, turn)
        return self.inner.invert(turn * abs(unit))

    def logits(self, points: Array) -> Array:
        """The y of each curve."""
        if self.anchor is None:
            return self.inner(points)
        origin, unit = self._frame
        return origin + self.inner(points) / unit

    def log_jacobian(self, points: Array) -> Array:
        """The log of the volume that the bounds give a unit of `points`, up to a constant."""
        return self._log_jacobian(self.logits(points))

    def with_jacobian(self, points: Array) -> tuple[Array, Array]:
        """The user's points and that log, in one pass."""
        if self.anchor is not None:
            return self(points), self.log_jacobian(points)
        jacobian = self._log_jacobian(free := self.inner(points))
        return self._bound(free), jacobian

    def _log_jacobian(self, free: Array) -> Array:
        above, below, between = self._kinds
        total = np.zeros(free.shape[:-1])
        for open_ended in filter(len, (above, below)):
            total += free.take(open_ended, axis=-1).sum(axis=-1)
        if len(between):
            total += np.sum(log_expit(free[..., between]) + log_expit(-free[..., between]), axis=-1)
        return total

    def grain(self, point: Array) -> Array:
        """The steps in which measuring from the bounds moves each coordinate of a user's point."""
        gaps = np.where(self.is_bounded, np.minimum(point - self.low, self.high - point), 0)
        return gaps * np.spacing(np.maximum(np.abs(self._free(point)), 1))

    @cached_property
    def is_bounded(self) -> NDArray[np.bool_]:
        return np.isfinite(self.low) | np.isfinite(self.high)

    @cached_property
    def _gaps(self) -> tuple[Array, Array]:
        assert self.anchor is not None
        return self.anchor - self.low, self.high - self.anchor

    @cached_property
    def _frame(self) -> tuple[Array, Array]:
        """y at the anchor, and the distance over which it grows by 1."""
        assert self.anchor is not None
        unit = np.where(self.is_bounded, np.maximum(np.minimum(*self._gaps), 1), 1)
        unit[self._kinds[1]] *= -1
        return self._free(self.anchor), unit

    def _bound(self, mapped: Array) -> Array:
        above, below, between = self._kinds
        if len(above):
            mapped[..., above] = self.low[above] + np.exp(mapped[..., above])
        if len(below):
            mapped[..., below] = self.high[below] - np.exp(mapped[..., below])
        if len(between):
            low, high, free = self.low[between], self.high[between], mapped[..., between]
            gap = (high - low) * expit(-np.abs(free))  # from the nearer end, to keep its digits
            mapped[..., between] = np.where(free < 0, low + gap, high - gap)
        return mapped

    def _free(self, points: Array) -> Array:
        above, below, between = self._kinds
        free, over, under = points.astype(float), points - self.low, self.high - points
        free[..., above] = np.log(over[..., above])
        free[..., below] = np.log(under[..., below])
        free[..., between] = np.log(over[..., between] / under[..., between])
        return free

    @cached_property
    def _kinds(self) -> list[NDArray[np.intp]]:
        """The coordinates with a lower bound alone, an upper bound alone, and both."""
        lower, upper = np.isfinite(self.low), np.isfinite(self.high)
        return [np.flatnonzero(kind) for kind in (lower & ~upper, upper & ~lower, lower & upper)]
