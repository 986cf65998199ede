"""One-dimensional targets whose terms differ so much that the gradient's estimator matters."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from samplers.targets.builtin import double_well, rippled_bowl
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.nonsmooth import Nonsmooth
from samplers.verify.checks import OURS, Claim
from samplers.verify.faults import ONE_SAMPLE
from samplers.verify.lab import Experiment, experiment

SKEWED = np.array([-1.0, -0.8, 0.4, 1.4]) / math.sqrt(0.94)  # mean 0, variance 1
SMOOTHNESS = math.sqrt(2)  # of `unit_sum`, as the root mean square over its terms


def on_chains(name: str, place: str, text: str, basis: str = OURS) -> Callable[..., Experiment]:
    """A claim about chains on these targets, which must fail with one sample for each mean."""
    return experiment(Claim(name, place, text, ONE_SAMPLE, basis), runs_chains=True)


def unit_sum(size: int = 4, start: float = 0) -> FiniteSum:
    """N(0, 1), as quadratics whose curvatures have mean 1 and variance 1."""
    curvatures = 1 + np.resize(SKEWED, size)
    return FiniteSum(
        lambda x, indices: np.outer(curvatures[indices], x),
        size=size,
        dim=1,
        smoothness=1,
        convexity=1,
        component_smoothness=SMOOTHNESS,
        start=[start],
    )


def unit_noisy(sigma: float) -> NoisyEvaluations:
    """N(0, 1), where each seed adds a slope."""
    return NoisyEvaluations(
        lambda points, seeds: points**2 / 2 + sigma * points * SKEWED[seeds],
        num_seeds=len(SKEWED),
        sigma=sigma,
        dim=1,
        smoothness=1,
        convexity=1,
    )


def uneven_wells(spread: float = 8) -> FiniteSum:
    """The double well, where each term adds a curvature with this root mean square."""
    wells = double_well()
    curvatures = spread * wells.typical_curvature[1] * np.resize(SKEWED, wells.size)
    return replace(
        wells,
        gradients=lambda x, indices: wells.full_gradient(x) + np.outer(curvatures[indices], x),
        values=None,
        component_smoothness=math.hypot(wells.smoothness, curvatures.std()),
    )


def noisy_bowl(sigma: float = 6) -> Nonsmooth:
    """The rippled bowl, where each of two seeds adds a slope."""
    bowl = rippled_bowl()
    return replace(
        bowl,
        f=lambda points, seeds: bowl.potential(points)[:, None] + sigma * points * (-1.0) ** seeds,
        num_seeds=2,
        lipschitz=math.hypot(bowl.lipschitz, sigma),
    )
