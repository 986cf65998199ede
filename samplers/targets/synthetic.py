"""A known potential, such as a Gaussian's, as a finite sum, for tests and demonstrations."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from qcircuits.arrays import Array, IntArray
from qcircuits.validation import check_array
from samplers.targets.finite_sum import FiniteSum, check_table

DENSE_DIM = 100  # below this, a dense identity is the quicker


class Known(Protocol):
    def potential(self, points: Array) -> Array: ...

    def gradient(self, x: Array) -> Array: ...


@dataclass(frozen=True, eq=False)
class _Terms:
    f: Known
    stiffness: Array
    pulls: Array

    def gradients(self, x: Array, indices: IntArray) -> Array:
        return np.outer(self.stiffness[indices], self.f.gradient(x)) + self.pulls[indices]

    def values(self, points: Array, indices: IntArray) -> Array:
        pulled = points @ self.pulls[indices].T
        return np.outer(self.f.potential(points), self.stiffness[indices]) + pulled


def split(f: Known, start: Array, *, size: int, smoothness: float, **declared: Any) -> FiniteSum:
    """f_i(x) = stiffness_i·f(x) + <pull_i, x>, where the stiffnesses average 1 and the pulls 0."""
    check_table(size, dim := len(start))
    angles = 2 * np.pi * np.arange(size) / size
    stiffness = 1 + 0.8 * (np.sin(angles) - np.sin(angles).mean())
    pulls = np.sqrt(smoothness) * np.cos(angles[:, None] + np.arange(dim))
    pulls -= pulls.mean(axis=0)
    terms = _Terms(f, stiffness, pulls)
    return FiniteSum(
        terms.gradients,
        values=terms.values,
        potential=f.potential,
        size=size,
        dim=dim,
        smoothness=smoothness,
        component_smoothness=smoothness * np.sqrt(np.mean(stiffness**2)),
        start=start,
        **declared,
    )


@dataclass(frozen=True, eq=False)
class _Quadratic:
    centre: Array
    precision: Any
    """A matrix, which may be sparse."""

    def potential(self, points: Array) -> Array:
        offsets = points - self.centre
        values: Array = np.sum(offsets @ self.precision * offsets, axis=1) / 2
        return values

    def gradient(self, x: Array) -> Array:
        return np.asarray(self.precision @ (x - self.centre))


def gaussian(mean: ArrayLike, covariance: ArrayLike | None = None, *, size: int = 16) -> FiniteSum:
    """N(mean, covariance) as `size` quadratics that differ in both curvature and centre.

    >>> target = gaussian([1.0, -2.0], [[1.0, 0.5], [0.5, 2.0]])
    >>> bool(np.allclose(target.full_gradient(np.array([1.0, -2.0])), 0))
    True
    """
    centre = np.atleast_1d(check_array("mean", mean))
    if centre.ndim != 1 or centre.size == 0:
        raise ValueError(f"mean must have shape (d,), d ≥ 1, not {centre.shape}")
    precision, low, high = _precision(covariance, len(centre))
    bowl = _Quadratic(centre, precision)
    return split(bowl, centre, size=size, smoothness=high, convexity=low, start_gradient=0)


def _precision(covariance: ArrayLike | None, dim: int) -> tuple[Any, float, float]:
    """The inverse of the covariance, and its least and greatest eigenvalues."""
    if covariance is None:
        return (np.eye(dim) if dim <= DENSE_DIM else sparse.eye_array(dim)), 1.0, 1.0
    matrix = check_array("covariance", np.atleast_2d(covariance), (dim, dim))
    is_symmetric = np.allclose(matrix, matrix.T, atol=1e-8 * np.abs(matrix).max())
    if not is_symmetric or np.linalg.eigvalsh(matrix)[0] <= 0:
        raise ValueError("covariance must be symmetric and positive definite")
    precision = np.linalg.inv(matrix)
    low, high = np.linalg.eigvalsh(precision)[[0, -1]]
    return precision, low, high
