"""Targets that the command knows by name."""

import numpy as np

from samplers.targets.finite_sum import FiniteSum
from samplers.targets.regression import linear_regression


def line() -> FiniteSum:
    """A straight line through 16 made-up points, with intercept 1 and slope 2."""
    x = np.linspace(-1, 2, 16)
    return linear_regression(x, 1 + 2 * x + 0.7 * np.sin(7.3 * np.arange(16)), names=["slope"])


def find_target(name: str) -> FiniteSum:
    return {"line": line}[name]()
