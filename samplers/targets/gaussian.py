"""A Gaussian written as a finite sum, for tests and demonstrations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from qcircuits.arrays import Array
from qcircuits.validation import check_array
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.synthetic import split_potential

DENSE_DIM = 100  # below this, a dense identity is the quicker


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
    quadratic = _Quadratic(centre, precision)
    return split_potential(
        quadratic.potential,
        quadratic.gradient,
        size=size,
        dim=len(centre),
        smoothness=high,
        convexity=low,
        start=centre,
        start_gradient=0,
    )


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
