"""The classical values that set-up pays for, and what they say of a simulator's noise."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.errors import NonFiniteError
from qcircuits.frames import user_failure
from samplers.targets.log_density import LogDensity
from samplers.targets.survey import Bulk
from samplers.targets.target import describe_point

# Few seeds are cheap and often place the mode. 128 give the noise's sd to about 6%. The last bounds
# what a density that must be refused can cost.
FIRST_SEEDS, NOISE_SEEDS, MOST_DOUBTED_SEEDS = 16, 128, 4096
STEP = 1e-3  # widths; far above rounding, and short enough to give each seed's gradient
RADII = (1.5, 3, 4.5)  # widths; a Gaussian's f has risen by 10 at the last, just within REACHABLE
REACHABLE = 12  # a rise of f, past which chains do not go
MARGIN = 1.25  # four standard errors of an sd from NOISE_SEEDS, if the noise is Gaussian


@dataclass(eq=False)
class Pilot:
    """f, or its mean over some of the seeds. Where logp fails or is not finite, it is +inf."""

    source: LogDensity
    num_seeds: int | None
    queries: int = 0
    failure: str | None = field(default=None, init=False)
    """What logp raised at the last point that had no value, if it raised."""
    _used: int = field(default=FIRST_SEEDS, init=False)

    def __call__(self, points: Array) -> Array:
        return self.mean(points, self.seeds(self._used))

    def loss(self, points: Array) -> Array:
        """-logp at points in the user's units, with no Jacobian. It is +inf outside the bounds."""
        to_user, values = self.source.to_user, np.full(len(points), np.inf)
        if (inside := np.all((to_user.low <= points) & (points <= to_user.high), axis=1)).any():
            values[inside] = self.mean(points[inside], self.seeds(self._used), is_free=False)
        return values

    def describe(self, x: Array, names: Sequence[str]) -> str:
        return describe_point(names, self.source.to_user(x))

    def seeds(self, count: int) -> IntArray:
        """Always the same ones, so that f stays one function."""
        return self._order[:count]

    def mean(self, points: Array, seeds: IntArray, is_free: bool = True) -> Array:
        try:
            values = self._table(points, seeds, is_free).mean(axis=1)
        except Exception as error:
            # Set-up tries points far from the mass, where math.log or a solver may well refuse.
            if not (failure := user_failure(error)):
                raise
            if len(points) > 1:
                return np.concatenate([self.mean(x[None], seeds, is_free) for x in points])
            self.failure = failure
            return np.full(1, np.inf)
        if not np.isfinite(values).all():
            self.failure = None
        return np.where(np.isfinite(values), values, np.inf)

    def check_start(self, x: Array, place: str) -> None:
        """Here any failure of logp is the user's to see."""
        try:
            first, again = (self._table(np.array([x, x]), self.seeds(self._used)) for _ in range(2))
        except (TypeError, IndexError) as error:
            if not self.source.vectorized:
                call = "logp(x)" if self.num_seeds is None else "logp(x, seed)"
                form = "a plain number" if self.source.scalar else f"an array of length {len(x)}"
                error.add_note(f"it is called as {call}, where x is {form}, like the start")
            if "integer" in str(error):
                error.add_note("x holds floats: a discrete parameter must be summed out of logp")
            raise
        if not np.isfinite(first).all():
            raise NonFiniteError(
                f"logp is NaN or infinite at the start, {place}; start where the density is above 0"
            )
        if not np.allclose(first - again, 0, atol=1e-6):
            raise ValueError(
                "logp gave one point two values; draw its random numbers from a seed, as in "
                "logp(x, seed) with np.random.default_rng(seed), and give num_seeds"
            )

    def doubts_seeds(self) -> bool:
        """Take more seeds, if there are any: the mean of a few need not be a density at all."""
        if self.num_seeds is None or self._used >= min(self.num_seeds, MOST_DOUBTED_SEEDS):
            return False
        self._used *= 4
        return True

    def needs_more_seeds(self, bulk: Bulk) -> bool:
        """Take more seeds, if those so far may miss the mode, or its width, by a width."""
        if self.num_seeds is None or self._used >= self.num_seeds:
            return False
        points = bulk.centre + np.outer([0, 1, -1], bulk.root.sum(axis=1))
        spreads = [self._spread(point, bulk.root) for point in points[self(points) < math.inf]]
        enough = max(spreads, default=0) ** 2 / len(bulk.centre)
        if not enough > self._used:
            return False
        self._used = math.ceil(min(2 * enough, self.num_seeds))
        return True

    def noise(self, bulk: Bulk) -> dict[str, Any]:
        """A sigma and a sigma_slope that cover the noise along each axis, in widths."""
        sigma, slope = self._spread(bulk.centre, bulk.root), 0.0
        for radius in RADII:
            points = bulk.centre + radius * np.vstack([bulk.root.T, -bulk.root.T])
            for point in points[self(points) < bulk.value + REACHABLE]:
                slope = max(slope, (self._spread(point, bulk.root) - sigma) / radius)
        return {"num_seeds": self.num_seeds, "sigma": MARGIN * sigma, "sigma_slope": MARGIN * slope}

    def _spread(self, x: Array, root: Array) -> float:
        """The root mean square of a seed's gradient about the mean one."""
        seeds = self.seeds(max(self._used, NOISE_SEEDS))
        values = self._table(np.vstack([x, x + STEP * root.T]), seeds)
        return math.sqrt(((values[1:] - values[0]) / STEP).var(axis=1).sum())

    @cached_property
    def _order(self) -> IntArray:
        return np.random.default_rng(0).permutation(self.num_seeds or 1)

    def _table(self, points: Array, seeds: IntArray, is_free: bool = True) -> Array:
        self.queries += len(points) * len(seeds)
        given = None if self.num_seeds is None else seeds
        values = self.source(points, given) if is_free else -self.source.logs(points, given)
        return values.reshape(len(points), -1)
