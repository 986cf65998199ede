"""Lipschitz functions near a convex one, and their smoothing over a ball."""

import math
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array, IntArray
from qcircuits.callbacks import checked_values
from qcircuits.oracles.noisy_function import NoisyFunction
from qcircuits.validation import check_count, check_positive
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.target import check_entries

MIN_OFFSETS = 8


class Smoothed(NoisyEvaluations):
    """A mean of f over finitely many shifts. Each kink of f becomes as many smaller ones.

    So `smoothness` is that of the mean over the whole ball. Here it holds between points that are
    2·radius/√dim apart or more, and serves to size steps and differences.
    """

    declares_potential = False

    @property
    def value_queries(self) -> int:
        """Its `potential` is f itself, with no shifts."""
        return self.num_seeds // len(ball_points(self.dim))


@dataclass(frozen=True, eq=False)
class Nonsmooth:
    """An f with slope at most `lipschitz`, close to a function of strong convexity `convexity`.

    `f` maps points (m, dim) to (m,). With `num_seeds` it maps points and seeds (s,) to (m, s), and
    the objective is the mean over seeds. The slope need only be bounded between `start` and a
    little past the minimum.

    >>> kink = Nonsmooth(lambda x: (x**2 + abs(x))[:, 0], dim=1, lipschitz=5, convexity=2)
    >>> kink.smoothed(radius=0.1).smoothness
    50.0
    """

    f: Callable[..., ArrayLike]
    _: KW_ONLY
    dim: int
    lipschitz: float
    convexity: float
    num_seeds: int | None = None
    start: ArrayLike | None = None
    names: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if not callable(self.f):
            raise ValueError(f"f must be a function of points, not {self.f!r}")
        check_count("dim", self.dim)
        check_positive("lipschitz", self.lipschitz)
        check_positive("convexity", self.convexity)
        if self.num_seeds is not None:
            check_count("num_seeds", self.num_seeds)

    def values(self, points: Array, seeds: IntArray) -> Array:
        if self.num_seeds is not None:
            return NoisyFunction(self.f, self.num_seeds).evaluate(points, seeds)
        exact = checked_values("the result of f(points)", self.f, points, shape=(len(points),))
        return np.repeat(exact[:, None], len(seeds), axis=1)

    def potential(self, points: Array) -> Array:
        mean: Array = self.values(points, np.arange(self.num_seeds or 1)).mean(axis=1)
        return mean

    @property
    def exact_function(self) -> Callable[[Array], Array]:
        return self.potential

    def smoothed(self, radius: float) -> NoisyEvaluations:
        """The mean of f(x + radius·u) over points u of the unit ball, each of which is a seed.

        It is within radius·lipschitz of f. `potential` stays that of f itself. The points are
        few, so `smoothness` holds only over distances like the radius.
        """
        offsets = check_positive("radius", radius) * ball_points(self.dim)
        return Smoothed(
            partial(self._shifted_values, offsets),
            num_seeds=len(offsets) * (self.num_seeds or 1),
            sigma=self.lipschitz,
            dim=self.dim,
            smoothness=self.lipschitz * math.sqrt(self.dim) / radius,
            # With a bounded slope, a step is safe while its drift stays within the radius.
            curvature=(self.convexity, max(self.convexity, self.lipschitz / (4 * radius))),
            start=self.start,
            start_gradient=self.lipschitz,
            names=self.names,
            potential=self.potential,
        )

    def _shifted_values(self, offsets: Array, points: Array, seeds: IntArray) -> Array:
        own, offset = np.divmod(seeds, len(offsets))
        table = np.empty((len(points), len(seeds)))
        for chosen in np.unique(offset):
            columns = offset == chosen
            table[:, columns] = self.values(points + offsets[chosen], own[columns])
        return table


def ball_points(dim: int) -> Array:
    """Opposite pairs that fill the unit ball evenly in volume, and span every direction."""
    pairs = max(MIN_OFFSETS // 2, dim)
    check_entries(pairs * dim, f"the points that smooth {dim:,} coordinates", "use fewer")
    frame = np.linalg.qr(np.random.default_rng(0).standard_normal((pairs, dim)))[0]
    radii = ((np.arange(pairs) + 0.5) / pairs) ** (1 / dim)
    half = frame * (radii / np.linalg.norm(frame, axis=1))[:, None]
    return np.vstack([half, -half])
