"""Distances between Gaussians."""

import math

import numpy as np

from qcircuits.arrays import Array


def whitened_kl(mean: Array, covariance: Array) -> float:
    """KL(N(mean, covariance) ‖ N(0, I)). No law with these moments is nearer.

    >>> whitened_kl(np.array([3.0]), np.eye(1))
    4.5
    """
    variances = np.linalg.eigvalsh(covariance)
    if variances[0] <= 0:
        return math.inf
    return float(mean @ mean + np.sum(variances - 1 - np.log(variances))) / 2


def gaussian_w2(offset: Array, covariance: Array, root: Array) -> float:
    """W2 from N(offset, covariance) to N(0, root·rootᵀ). No laws with these moments are nearer.

    >>> gaussian_w2(np.array([3.0]), np.array([[25.0]]), np.eye(1))
    5.0
    """
    overlap = np.sqrt(np.linalg.eigvalsh(root.T @ covariance @ root).clip(min=0)).sum()
    return math.sqrt(offset @ offset + max(0, covariance.trace() + np.sum(root**2) - 2 * overlap))
