"""A known potential written as a finite sum, for tests and demonstrations."""

from collections.abc import Callable
from typing import Any

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.errors import check_count
from samplers.targets.finite_sum import FiniteSum


def split_potential(
    potential: Callable[[Array], Array],
    gradient: Callable[[Array], Array],
    *,
    size: int,
    dim: int,
    smoothness: float,
    **declared: Any,
) -> FiniteSum:
    """f_i(x) = stiffness_i·f(x) + <pull_i, x>, where the stiffnesses average 1 and the pulls 0."""
    angles = 2 * np.pi * np.arange(check_count("size", size)) / size
    stiffness = 1 + 0.8 * (np.sin(angles) - np.sin(angles).mean())
    pulls = np.sqrt(smoothness) * np.cos(angles[:, None] + np.arange(dim))
    pulls -= pulls.mean(axis=0)

    def gradients(x: Array, indices: IntArray) -> Array:
        terms: Array = np.outer(stiffness[indices], gradient(x)) + pulls[indices]
        return terms

    def values(points: Array, indices: IntArray) -> Array:
        terms: Array = np.outer(potential(points), stiffness[indices]) + points @ pulls[indices].T
        return terms

    return FiniteSum(
        gradients,
        values=values,
        potential=potential,
        size=size,
        dim=dim,
        smoothness=smoothness,
        component_smoothness=smoothness * np.sqrt(np.mean(stiffness**2)),
        **declared,
    )
