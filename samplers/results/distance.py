"""How far a run's draws are from a target whose density can be computed."""

import math

import numpy as np

from qcircuits.arrays import Array
from qcircuits.validation import check_choice
from samplers.chains.configure import as_target
from samplers.diagnostics.distances import gaussian_w2, whitened_kl
from samplers.results.truth import MAX_GAUSSIAN_DIM, true_gaussian, true_marginals
from samplers.targets.nonsmooth import Nonsmooth
from samplers.targets.target import Target

DIAGONALS = np.array([[1.0, 1.0], [1.0, -1.0]]) / math.sqrt(2)  # these see a wrong correlation


def distance(draws: Array, target: Target | Nonsmooth, metric: str) -> float:
    check_choice("metric", metric, ["w2", "kl"])
    as_target(target)  # refuses anything else
    points = draws.reshape(-1, dim := draws.shape[-1])
    if len(points) <= dim:
        raise ValueError(f"a distance takes more than {dim} draws, and the run has {len(points)}")
    gaussian = true_gaussian(target, dim)
    if metric == "kl":
        if gaussian is None:
            raise ValueError('KL is computed for a Gaussian target only; use `metric="w2"`')
        white = gaussian.invert(points)
        return whitened_kl(white.mean(axis=0), _covariance(white))
    frames = [np.eye(dim), *[DIAGONALS] * (dim == 2)]
    bounds = [_along(frame, points, target) for frame in frames]
    if gaussian is not None:
        offset = points.mean(axis=0) - gaussian.offset
        bounds.append(gaussian_w2(offset, _covariance(points), gaussian.matrix))
    return max(bounds)


def _along(axes: Array, points: Array, target: Target | Nonsmooth) -> float:
    """A coupling of the whole couples each marginal, so their squared distances add up to less."""
    if (marginals := true_marginals(target, points, axes)) is None:
        raise ValueError(
            "the target's density cannot be computed: that takes its `potential`, and either a "
            f"Gaussian of up to {MAX_GAUSSIAN_DIM} coordinates or light tails in one or two"
        )
    # On the line, the best coupling pairs equal ranks.
    ranks = (np.arange(len(points)) + 0.5) / len(points)
    gaps = np.sort(axes @ points.T) - [marginal.quantiles(ranks) for marginal in marginals]
    return float(np.linalg.norm(gaps)) / math.sqrt(len(points))


def _covariance(points: Array) -> Array:
    return np.atleast_2d(np.cov(points.T))
