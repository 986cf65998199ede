"""Potentials that are known only through noisy values f(x; ξ)."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array, IntArray
from qcircuits.oracles.noisy_function import NoisyFunction
from qcircuits.validation import check_count, check_non_negative
from samplers.targets.target import Target

START_SEEDS, START_ERRORS = 256, 3  # a loose bound serves, since only its logarithm costs steps


@dataclass(frozen=True, eq=False)
class NoisyEvaluations(Target):
    """`values(points (m, dim), seeds (s,))` returns f(x; ξ) as (m, s), and f is their mean.

    Seeds run from 0 to `num_seeds` - 1, and one seed must always give the same function. The root
    mean square of ∇f(x; ξ) - ∇f(x) must be at most sigma + sigma_slope·|x - start|.

    >>> tilts = np.array([-1.0, 1.0])
    >>> target = NoisyEvaluations(
    ...     lambda points, seeds: points**2 / 2 + points * tilts[seeds],
    ...     num_seeds=2, sigma=1, dim=1, smoothness=1,
    ... )
    >>> target.sigma_at(np.zeros(1))
    1.0
    """

    values: Callable[[Array, IntArray], ArrayLike]
    _: KW_ONLY
    num_seeds: int
    sigma: float
    sigma_slope: float = 0.0
    """Above 0 for multiplicative noise, which grows with the gradient."""
    component_smoothness: float | None = None
    """Bounds the root mean square of the seeds' own L. Control variates over seeds need it."""

    linear_in_f = (*Target.linear_in_f, "values", "sigma", "sigma_slope")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_functions("values")
        self._set("num_seeds", check_count("num_seeds", self.num_seeds))
        check_non_negative("sigma", self.sigma)
        check_non_negative("sigma_slope", self.sigma_slope)
        check_non_negative("component_smoothness", self.component_smoothness or 0)

    def tempered(self, beta: float) -> Self:
        # It is not in `linear_in_f`, since stored runs hold a fingerprint of that list.
        own = self.component_smoothness
        return replace(super().tempered(beta), component_smoothness=own and beta * own)

    @property
    def function(self) -> NoisyFunction:
        return NoisyFunction(self.values, self.num_seeds)

    def _measure_start_slope(self) -> tuple[float, int]:
        count = min(self.num_seeds, START_SEEDS)
        seeds = np.random.default_rng(0).choice(self.num_seeds, count, replace=False)
        slope = self._slope_of(lambda points: self.function.evaluate(points, seeds).mean(axis=1))
        unseen = self.sigma * math.sqrt(1 / count - 1 / self.num_seeds)
        return slope + START_ERRORS * unseen, count * (self.dim + 1)

    def sigma_at(self, x: Array) -> float:
        return self.sigma + self.sigma_slope * float(np.linalg.norm(x - self.origin))
