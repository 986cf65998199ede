"""A regression's negative log posterior, and what set-up learns of its shape."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy.special import expit

from qcircuits.arrays import Array, IntArray, length
from samplers.targets.design import Design
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.target import Affine

MAX_NEWTON_STEPS = 100  # only a backstop: near its goal, each step doubles the digits
STIFFENING = 3  # the growth in curvature, out to f = min f + 1, that the usual step copes with
PROBED_ROWS = 4  # those of most leverage; each costs several passes over the data
RADII = (1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 11, 16, math.inf)  # sds; each has its variance bound


class GaussianLoss:
    def __init__(self, variance: float) -> None:
        self.variance = variance
        self.max_curvature = self.min_curvature = 1 / variance

    def loss(self, z: Array, y: Array) -> Array:
        return (z - y) ** 2 / (2 * self.variance)

    def slope(self, z: Array, y: Array) -> Array:
        return (z - y) / self.variance

    def curvature(self, z: Array) -> Array:
        return np.full_like(z, 1 / self.variance)


class LogisticLoss:
    max_curvature, min_curvature = 0.25, 0

    def loss(self, z: Array, y: Array) -> Array:
        return np.logaddexp(0, z) - y * z

    def slope(self, z: Array, y: Array) -> Array:
        return expit(z) - y

    def curvature(self, z: Array) -> Array:
        return expit(z) * expit(-z)


Likelihood = GaussianLoss | LogisticLoss
"""A row's loss, by its linear predictor z and its response y. It is most curved at z = 0, and its
curvature falls or stays level on both sides."""


@dataclass(frozen=True, eq=False)
class Objective:
    """f(x) = Σ loss(offsets + rows·x, y) + |prior_offsets + prior_rows·x|²/2."""

    likelihood: Likelihood
    y: Array
    rows: Array
    offsets: Array
    prior_rows: Array
    prior_offsets: Array

    def __call__(self, x: Array) -> float:
        losses = self.likelihood.loss(self.offsets + self.rows @ x, self.y)
        return float(losses.sum() + np.sum((self.prior_offsets + self.prior_rows @ x) ** 2) / 2)

    def gradient(self, x: Array) -> Array:
        slopes = self.likelihood.slope(self.offsets + self.rows @ x, self.y)
        return slopes @ self.rows + (self.prior_offsets + self.prior_rows @ x) @ self.prior_rows

    def potential(self, points: Array) -> Array:
        return np.array([self(point) for point in points])

    @cached_property
    def _prior(self) -> tuple[Array, Array]:
        return self.prior_rows.T @ self.prior_rows, self.prior_offsets @ self.prior_rows

    @cached_property
    def _has_prior(self) -> bool:
        return bool(self.prior_rows.any())

    def term_gradients(self, x: Array, indices: IntArray) -> Array:
        """Those of the terms n·loss + prior."""
        chosen, (hessian, pull) = self.rows.take(indices, axis=0), self._prior
        slopes = self.likelihood.slope(self.offsets[indices] + chosen.dot(x), self.y[indices])
        slopes *= float(len(self.y))
        terms: Array = chosen * slopes[:, None]
        return terms + (pull + hessian.dot(x)) if self._has_prior else terms

    def term_values(self, points: Array, indices: IntArray) -> Array:
        z = self.offsets[indices] + points @ self.rows[indices].T
        prior = np.sum((self.prior_offsets + points @ self.prior_rows.T) ** 2, axis=1) / 2
        terms: Array = len(self.y) * self.likelihood.loss(z, self.y[indices]) + prior[:, None]
        return terms

    def term_smoothness(self, radius: float) -> float:
        """The mean-square smoothness of the terms n·loss + prior, within `radius` of 0."""
        lengths = np.linalg.norm(self.rows, axis=1)
        nearest_zero = (np.abs(self.offsets) - radius * lengths).clip(min=0)
        scaled = self.rows * (lengths * self.likelihood.curvature(nearest_zero))[:, None]
        losses = np.sqrt(len(scaled) * np.linalg.norm(scaled.T @ scaled, 2))
        return float(losses + np.linalg.norm(self.prior_rows, 2) ** 2)

    def curvatures(self, weights: Array | float) -> Array:
        """The Hessian's eigenvalues, rising, where the rows' losses have these curvatures."""
        hessian = (self.rows.T * weights) @ self.rows + self.prior_rows.T @ self.prior_rows
        return np.linalg.eigvalsh(hessian).astype(np.float64)

    def substituted(self, origin: Array, matrix: Array) -> "Objective":
        """x -> f(origin + matrix·x)."""
        losses = self.rows @ matrix, self.offsets + self.rows @ origin
        prior = self.prior_rows @ matrix, self.prior_offsets + self.prior_rows @ origin
        return Objective(self.likelihood, self.y, *losses, *prior)


def laplace(f: Objective) -> tuple[Array, Array, int]:
    """The mode, a root of the inverse Hessian there, and the passes over the data it took."""
    mode, passes = np.zeros(f.rows.shape[1]), 0
    for _ in range(MAX_NEWTON_STEPS):
        weighted = f.rows * np.sqrt(f.likelihood.curvature(f.offsets + f.rows @ mode))[:, None]
        whitening = np.linalg.inv(np.linalg.qr(np.vstack([weighted, f.prior_rows]), mode="r"))
        gradient, passes = whitening.T @ f.gradient(mode), passes + 1
        if np.linalg.norm(gradient) < 1e-4:
            break
        step, current = whitening @ gradient, f(mode)
        while f(mode - step) > current:
            step, passes = step / 2, passes + 1
        mode, passes = mode - step, passes + 1
    return mode, whitening.astype(np.float64), passes


def typical_curvature(f: Objective, inward: Array) -> tuple[tuple[float, float], int]:
    """The curvatures to size steps by, for a whitened f, and the passes it took to find them.

    Nearly separable data put a steep wall close to the mode, `inward` of it or across a row of high
    leverage. A step sized for the mode would hit that wall and be thrown far into the tail.
    """
    curvature, lengths = f.likelihood.curvature, np.linalg.norm(f.rows, axis=1)
    # Where f stiffens it rises by 1 within √2 of the mode, so this bounds what probes could find.
    nearest = np.maximum(np.abs(f.offsets) - np.sqrt(2) * lengths, 0)
    if f.curvatures(curvature(nearest))[-1] <= STIFFENING:
        return (1.0, 1.0), 0
    lines = [line for line in (inward, *f.rows[np.argsort(-lengths)[:PROBED_ROWS]]) if line.any()]
    probes = [_contour(f, sign * line / np.linalg.norm(line)) for line in lines for sign in (1, -1)]
    stiffest = max(f.curvatures(curvature(f.offsets + f.rows @ x))[-1] for x, _ in probes)
    passes = sum(spent + 1 for _, spent in probes)
    if stiffest <= STIFFENING:
        return (1.0, 1.0), passes
    flattest = min(2 / (x @ x) for x, _ in probes)
    return (min(1.0, float(flattest)), float(stiffest) / STIFFENING), passes


def _contour(f: Objective, direction: Array) -> tuple[Array, int]:
    """Where f has risen by about 1 along a ray, by Newton's method, and the passes it took."""
    level, x, passes = f(0 * direction) + 1, np.sqrt(2) * direction, 1
    while abs(excess := f(x) - level) > 0.05 and passes < MAX_NEWTON_STEPS:
        x, passes = x - direction * excess / (f.gradient(x) @ direction), passes + 1
    return x, passes


def _local_smoothness(ladder: list[float], x: Array, y: Array) -> float:
    return ladder[bisect_left(RADII, max(length(x), length(y)))]


def whitened_posterior(
    likelihood: Likelihood, design: Design, prior_sd: float | None, passes: int
) -> FiniteSum:
    """f_i = n·loss_i + prior, in coordinates where the mode is 0 and its Hessian the identity."""
    (size, dim), scaling, y = design.matrix.shape, design.scaling, design.response
    prior_root = design.prior_root(prior_sd)
    scaled = Objective(likelihood, y, design.matrix, np.zeros(size), prior_root, np.zeros(dim))
    mode, whitening, newton_passes = laplace(scaled)
    f = scaled.substituted(mode, whitening)
    inward = np.linalg.solve(whitening, -mode).astype(np.float64)  # towards zero coefficients
    curvature, probe_passes = typical_curvature(f, inward)
    is_quadratic = likelihood.min_curvature == likelihood.max_curvature
    ladder = [f.term_smoothness(radius) for radius in RADII] if not is_quadratic else []
    convexity = f.curvatures(likelihood.min_curvature)[0]
    return FiniteSum(
        f.term_gradients,
        values=f.term_values,
        potential=f.potential,
        size=size,
        dim=dim,
        smoothness=f.curvatures(likelihood.max_curvature)[-1],
        convexity=convexity if convexity > 1e-12 else None,
        curvature=curvature,
        component_smoothness=f.term_smoothness(math.inf),
        local_smoothness=None if is_quadratic else partial(_local_smoothness, ladder),
        start=np.zeros(dim),
        start_gradient=float(np.linalg.norm(f.gradient(np.zeros(dim)))),
        names=design.names,
        to_user=Affine(scaling @ mode, scaling @ whitening),
        setup_queries=(passes + newton_passes + probe_passes + len(ladder) + 1) * size,
    )
