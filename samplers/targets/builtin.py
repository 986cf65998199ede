"""Targets that the command knows by name."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, ndtri, softmax

from qcircuits.arrays import Array, IntArray
from qcircuits.validation import check_choice, check_count
from samplers.targets.finite_sum import FiniteSum, check_table
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.nonsmooth import Nonsmooth
from samplers.targets.regression import linear_regression
from samplers.targets.synthetic import gaussian, split
from samplers.targets.target import Target
from samplers.targets.user_file import load_user_target

TERMS = 8  # three index qubits, so that their circuits are quick to simulate


def line() -> FiniteSum:
    """A straight line through 16 made-up points, with intercept 1 and slope 2."""
    x = np.linspace(-1, 2, 16)
    return linear_regression(x, 1 + 2 * x + 0.7 * np.sin(7.3 * np.arange(16)), names=["slope"])


def tilted_gaussian() -> FiniteSum:
    return gaussian([1.0, -0.5], [[1.0, 0.2], [0.2, 1.0]])


def double_well(dim: int = 1) -> FiniteSum:
    """f = Σ (x² - 1)²/(1 + x²): wells at ±1, a barrier of height 1, and Gaussian tails.

    >>> double_well().potential(np.array([[0.0], [1.0]])).tolist()
    [1.0, 0.0]
    """
    check_table(TERMS, dim)
    return split(
        _Wells(),
        np.zeros(dim),
        size=TERMS,
        smoothness=6,
        # Each coordinate is x² plus a term that varies by 4 (Holley-Stroock).
        log_sobolev=2 * np.exp(-4),
        curvature=(0.8, 4),
        start_gradient=0,
    )


class _Wells:
    def potential(self, points: Array) -> Array:
        values: Array = np.sum((points**2 - 1) ** 2 / (1 + points**2), axis=1)
        return values

    def gradient(self, x: Array) -> Array:
        return 2 * x - 8 * x / (1 + x**2) ** 2


def mixture(dim: int = 1) -> FiniteSum:
    """Unit Gaussians of weights 0.3 and 0.7, at -1.5 and 1.5 on the first axis.

    >>> mixture(dim=2).dim
    2
    """
    check_table(TERMS, dim)
    f, start = _Mixture(np.outer([-1.5, 1.5], np.eye(1, dim))), np.zeros(dim)
    return split(f, start, size=TERMS, smoothness=1.25, curvature=(0.3, 1), start_gradient=0.6)


@dataclass(frozen=True, eq=False)
class _Mixture:
    centres: Array

    def log_terms(self, points: Array) -> Array:
        squares: Array = np.sum((points[..., None, :] - self.centres) ** 2, -1)
        return np.log([0.3, 0.7]) - squares / 2

    def potential(self, points: Array) -> Array:
        return -np.asarray(logsumexp(self.log_terms(points), axis=1))

    def gradient(self, x: Array) -> Array:
        return x - softmax(self.log_terms(x)) @ self.centres


def simulator(dim: int = 1, num_seeds: int = 8) -> NoisyEvaluations:
    """A noisy model to calibrate: its output θ + noise, against an observation of 1.

    The loss is |θ + noise - 1|²/2 with noise of sd 2, and the prior is Σ √(1 + θ²).

    >>> simulator().values(np.zeros((1, 1)), np.arange(8)).shape
    (1, 8)
    """
    check_table(check_count("num_seeds", num_seeds, least=2), dim)
    levels = ndtri((np.arange(num_seeds) + 0.5) / num_seeds)
    shuffle = np.random.default_rng(0).permutation
    noise = np.column_stack([shuffle(levels) for _ in range(dim)])
    model = _Model(noise * (2 / levels.std()))
    return NoisyEvaluations(
        model.values,
        num_seeds=num_seeds,
        sigma=2 * np.sqrt(dim),
        dim=dim,
        smoothness=2,
        convexity=1,
        curvature=(1.5, 1.8),
        start_gradient=np.sqrt(dim),
        potential=model.potential,
    )


@dataclass(frozen=True, eq=False)
class _Model:
    noise: Array

    def values(self, points: Array, seeds: IntArray) -> Array:
        misfit = np.sum((points[:, None] + self.noise[seeds] - 1) ** 2, axis=2) / 2
        total: Array = misfit + np.sum(np.sqrt(1 + points**2), axis=1, keepdims=True)
        return total

    def potential(self, points: Array) -> Array:
        mean: Array = self.values(points, np.arange(len(self.noise))).mean(axis=1)
        return mean


def rippled_bowl(dim: int = 1) -> Nonsmooth:
    """f = Σ z²/2 + |z|/4 + 0.02·|sin(40z)| for z = x - 1: a kink at the minimum, and local minima.

    >>> rippled_bowl(dim=2).f(np.ones((1, 2))).tolist()
    [0.0]
    """
    lipschitz = 3.05 * np.sqrt(check_count("dim", dim))  # while every |z| is below 2
    return Nonsmooth(_ripples, dim=dim, lipschitz=lipschitz, convexity=1)


def _ripples(points: Array) -> Array:
    z = points - 1
    values: Array = np.sum(z**2 / 2 + np.abs(z) / 4 + 0.02 * np.abs(np.sin(40 * z)), axis=1)
    return values


BUILT_INS: dict[str, Callable[[], Target | Nonsmooth]] = {
    "line": line,
    "gaussian": tilted_gaussian,
    "double-well": double_well,
    "double-well-2d": lambda: double_well(2),
    "mixture": mixture,
    "mixture-2d": lambda: mixture(2),
    "simulator": simulator,
    "simulator-2d": lambda: simulator(2),
    "rippled-bowl": rippled_bowl,
    "rippled-bowl-2d": lambda: rippled_bowl(2),
}


def find_target(name: str) -> Target | Nonsmooth:
    """A built-in target, or a user's own as file.py:name."""
    if ":" in name or name.endswith(".py"):
        return load_user_target(name)
    check_choice("target", name, [*BUILT_INS, "file.py:name"])
    return BUILT_INS[name]()
