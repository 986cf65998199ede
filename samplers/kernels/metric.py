"""A chain's own units of length, from its positions and measured gradients in warm-up."""

import math

import numpy as np

from qcircuits.arrays import Array
from qcircuits.estimators.estimator import Reading

PRIOR_DRAWS = 3  # the weight of the old metric, which keeps a short window from deciding much
WINDOW_ENDS = (0.05, 0.15, 0.4, 1.0)  # shares of the warm-up


def ends_window(draw: int, warmup: int) -> bool:
    return any(draw == round(share * warmup) for share in WINDOW_ENDS)


def window_terms(z: Array, reading: Reading) -> Array:
    """The products of (1, z, gradient) with themselves, less the gradient's noise."""
    row = np.concatenate([[1.0], z, reading.value])
    terms = np.outer(row, row)
    noisy = np.arange(len(z) + 1, len(row))
    terms[noisy, noisy] -= reading.variance
    if reading.deviations is not None:
        terms[np.ix_(noisy, noisy)] -= reading.deviations.T @ reading.deviations
    return terms


def fit_metric(window: Array) -> tuple[Array, float]:
    """The change of units that gives positions and gradients one covariance, and its greatest axis.

    The gradients' covariance is the mean Hessian, so this whitens a Gaussian from few draws.
    """
    count, dim = window[0, 0], len(window) // 2
    scatter = window[1:, 1:] - np.outer(window[0, 1:], window[0, 1:]) / count
    spread, stiffness = (
        (_power(part, 1) + PRIOR_DRAWS * np.eye(dim)) / (count + PRIOR_DRAWS)
        for part in (scatter[:dim, :dim], scatter[dim:, dim:])
    )
    root = _power(spread, 0.5)
    change = _power(root @ _power(root @ stiffness @ root, -0.5) @ root, 0.5)
    shared = change @ stiffness @ change
    # A sample's greatest eigenvalue is too high by this factor (Marchenko and Pastur).
    excess = (1 + math.sqrt(dim / count)) ** 2
    return change, max(1.0, shared.diagonal().max(), np.linalg.eigvalsh(shared)[-1] / excess)


def _power(matrix: Array, exponent: float) -> Array:
    values, axes = np.linalg.eigh(matrix)
    powered: Array = axes * np.maximum(values, 1e-12) ** exponent @ axes.T
    return powered
