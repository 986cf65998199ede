"""Targets with known laws, whose terms differ so much that the gradient's estimator matters."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from qcircuits.arrays import Array, IntArray
from samplers.targets.builtin import double_well, rippled_bowl
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.nonsmooth import Nonsmooth
from samplers.verify.checks import OURS, Claim
from samplers.verify.faults import ONE_SAMPLE
from samplers.verify.lab import Experiment, experiment

SKEWED = np.array([-1.0, -0.8, 0.4, 1.4]) / math.sqrt(0.94)  # mean 0, variance 1
SMOOTHNESS = math.sqrt(2)  # of `UNIT.as_sum()`, as the root mean square over its terms


def on_chains(name: str, place: str, text: str, basis: str = OURS) -> Callable[..., Experiment]:
    """A claim about chains on these targets, which must fail with one sample for each mean."""
    return experiment(Claim(name, place, text, ONE_SAMPLE, basis), runs_chains=True)


@dataclass(frozen=True, eq=False)
class Bowl:
    """A strongly convex f: a quadratic, and a `bend` in its first coordinate that skews it."""

    precision: Array
    mode: Array
    bend: float = 0.0
    """The most curvature that this adds, one unit above the mode."""

    @classmethod
    def tilted(cls, most: float) -> "Bowl":
        """A correlated Gaussian off the origin, with curvatures of 1 and `most`."""
        axes = np.array([[0.8, -0.6], [0.6, 0.8]])
        return cls(axes * [1, most] @ axes.T, np.array([1.0, -2.0]))

    @property
    def dim(self) -> int:
        return len(self.mode)

    @property
    def constants(self) -> dict[str, Any]:
        low, high = np.linalg.eigvalsh(self.precision)[[0, -1]].tolist()
        return {"dim": self.dim, "convexity": low, "smoothness": high + self.bend}

    def potential(self, points: Array) -> Array:
        y = points - self.mode
        values: Array = np.vecdot(y @ self.precision, y) / 2 + self._bent(y[..., 0])
        return values

    def gradient(self, points: Array) -> Array:
        slopes: Array = (y := points - self.mode) @ self.precision
        if self.bend:
            slopes[..., 0] += self.bend * (expit(4 * y[..., 0] - 4) - expit(-4))
        return slopes

    def whitened(self, points: Array) -> Array:
        """With no bend, the target's points become N(0, I), along the axes of its curvature."""
        curvatures, axes = np.linalg.eigh(self.precision)
        return np.asarray((points - self.mode) @ axes * np.sqrt(curvatures))

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Exact draws, by rejection from the quadratic's Gaussian. Over half are kept."""
        covariance, tries = np.linalg.inv(self.precision), 4 * count + 100
        y = rng.multivariate_normal(0 * self.mode, covariance, tries)
        return self.mode + y[rng.exponential(size=tries) >= self._bent(y[:, 0])][:count]

    def as_sum(self, size: int = 4, spread: float = 1, start: ArrayLike = 0) -> FiniteSum:
        """Each term adds a curvature with this root mean square. `start` is from the mode."""
        extra, constants = spread * np.resize(SKEWED, size), self.constants

        def values(points: Array, indices: IntArray) -> Array:
            squares = np.sum((points - self.mode) ** 2, axis=1)
            return np.asarray(
                self.potential(points)[:, None] + np.outer(squares / 2, extra[indices])
            )

        return FiniteSum(
            lambda x, indices: self.gradient(x) + extra[indices, None] * (x - self.mode),
            values=values,
            potential=self.potential,
            size=size,
            component_smoothness=math.hypot(constants["smoothness"], spread),
            start=self.mode + np.asarray(start),
            spread=spread * float(np.linalg.norm(np.broadcast_to(start, self.dim))),
            **constants,
        )

    def as_noisy(self, sigma: float) -> NoisyEvaluations:
        """Each seed adds a slope along the diagonal, with this root mean square."""

        def values(points: Array, seeds: IntArray) -> Array:
            along = sigma * points.sum(axis=1) / math.sqrt(self.dim)
            return np.asarray(self.potential(points)[:, None] + along[:, None] * SKEWED[seeds])

        declared = {"start": self.mode, "potential": self.potential, **self.constants}
        declared["start_gradient"] = 3 * sigma  # so loose that no seed's gradient is cut back to it
        return NoisyEvaluations(values, num_seeds=len(SKEWED), sigma=sigma, **declared)

    def _bent(self, y: Array) -> Array:
        """Convex, and least at 0."""
        ramp = (np.logaddexp(0, 4 * y - 4) - np.logaddexp(0, -4)) / 4
        return np.asarray(self.bend * (ramp - expit(-4) * y))


UNIT = Bowl(np.eye(1), np.zeros(1))


def uneven_wells(spread: float = 8) -> FiniteSum:
    """The double well, where each term adds a curvature with this root mean square."""
    wells = double_well()
    curvatures = spread * wells.typical_curvature[1] * np.resize(SKEWED, wells.size)
    return replace(
        wells,
        gradients=lambda x, indices: wells.full_gradient(x) + np.outer(curvatures[indices], x),
        values=None,
        component_smoothness=math.hypot(wells.smoothness, curvatures.std()),
    )


def noisy_bowl(sigma: float = 6) -> Nonsmooth:
    """The rippled bowl, where each of two seeds adds a slope."""
    bowl = rippled_bowl()
    return replace(
        bowl,
        f=lambda points, seeds: bowl.potential(points)[:, None] + sigma * points * (-1.0) ** seeds,
        num_seeds=2,
        lipschitz=math.hypot(bowl.lipschitz, sigma),
    )
