"""A known potential written as a finite sum, for tests and demonstrations."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qcircuits.arrays import Array, IntArray
from samplers.targets.finite_sum import FiniteSum, check_table


@dataclass(frozen=True, eq=False)
class _Terms:
    potential: Callable[[Array], Array]
    gradient: Callable[[Array], Array]
    stiffness: Array
    pulls: Array

    def gradients(self, x: Array, indices: IntArray) -> Array:
        terms: Array = np.outer(self.stiffness[indices], self.gradient(x)) + self.pulls[indices]
        return terms

    def values(self, points: Array, indices: IntArray) -> Array:
        pulled = points @ self.pulls[indices].T
        terms: Array = np.outer(self.potential(points), self.stiffness[indices]) + pulled
        return terms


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
    check_table(size, dim)
    angles = 2 * np.pi * np.arange(size) / size
    stiffness = 1 + 0.8 * (np.sin(angles) - np.sin(angles).mean())
    pulls = np.sqrt(smoothness) * np.cos(angles[:, None] + np.arange(dim))
    pulls -= pulls.mean(axis=0)
    terms = _Terms(potential, gradient, stiffness, pulls)
    return FiniteSum(
        terms.gradients,
        values=terms.values,
        potential=potential,
        size=size,
        dim=dim,
        smoothness=smoothness,
        component_smoothness=smoothness * np.sqrt(np.mean(stiffness**2)),
        **declared,
    )
