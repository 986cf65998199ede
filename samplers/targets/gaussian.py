"""A Gaussian written as a finite sum, for tests and demonstrations."""

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array
from qcircuits.errors import check_array
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.synthetic import split_potential


def gaussian_precision(mean: ArrayLike, covariance: ArrayLike | None) -> tuple[Array, Array]:
    """The checked mean, and the inverse of the covariance, which is the identity by default."""
    centre = np.atleast_1d(check_array("mean", mean))
    if centre.ndim != 1 or centre.size == 0:
        raise ValueError(f"mean must have shape (d,), d ≥ 1, not {centre.shape}")
    dim = len(centre)
    matrix = np.eye(dim) if covariance is None else np.atleast_2d(covariance)
    matrix = check_array("covariance", matrix, (dim, dim))
    if not np.allclose(matrix, matrix.T) or np.linalg.eigvalsh(matrix)[0] <= 0:
        raise ValueError("covariance must be symmetric and positive definite")
    return centre, np.linalg.inv(matrix).astype(np.float64)


def gaussian(mean: ArrayLike, covariance: ArrayLike | None = None, *, size: int = 16) -> FiniteSum:
    """N(mean, covariance) as `size` quadratics that differ in both curvature and centre.

    >>> target = gaussian([1.0, -2.0], [[1.0, 0.5], [0.5, 2.0]])
    >>> bool(np.allclose(target.full_gradient(np.array([1.0, -2.0])), 0))
    True
    """
    centre, precision = gaussian_precision(mean, covariance)
    low, high = np.linalg.eigvalsh(precision)[[0, -1]]

    def potential(points: Array) -> Array:
        values: Array = np.sum((points - centre) @ precision * (points - centre), axis=1) / 2
        return values

    return split_potential(
        potential,
        lambda x: precision @ (x - centre),
        size=size,
        dim=len(centre),
        smoothness=high,
        convexity=low,
        start=centre,
        start_gradient=0,
    )
