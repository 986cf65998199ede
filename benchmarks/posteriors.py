"""Samplers on Aer with their defaults, against quadrature."""

import time

import numpy as np

from benchmarks.harness import parse_arguments, sweep
from samplers import NoisyEvaluations, sample
from samplers.targets.builtin import find_target

CELLS = [
    {"target": "gaussian", "algorithm": "qz-lmc"},
    {"target": "gaussian", "algorithm": "qz-hmc"},
    {"target": "double-well", "algorithm": "qz-lmc"},
    {"target": "double-well", "algorithm": "qsvrg-lmc"},
    {"target": "mixture", "algorithm": "qsvrg-lmc"},
    {"target": "rippled-bowl", "algorithm": "qz-lmc"},
    {"target": "simulator", "algorithm": "qz-hmc", "estimator": "coherent"},
    # A short step puts the schedule's bias below the Monte Carlo error.
    {"target": "two seeds", "algorithm": "qz-lmc", "estimator": "truncated-quantile"}
    | {"step_size": 0.04, "gradient_rmse": 1.0, "draws": 3000},
]
BINS = 20  # of equal mass, for each coordinate


def two_seeds():
    """N(1, 1), with a tilt of ±1.5 as its noise."""
    return NoisyEvaluations(
        lambda x, seeds: (x - 1) ** 2 / 2 + 1.5 * x * (-1.0) ** seeds,
        num_seeds=2,
        sigma=1.5,
        dim=1,
        smoothness=1,
        potential=lambda x: (x[:, 0] - 1) ** 2 / 2,
    )


def marginals(target):
    axis = np.linspace(-8, 8, 16001 if target.dim == 1 else 1201)
    points = np.stack(np.meshgrid(*[axis] * target.dim, indexing="ij"), axis=-1)
    density = np.exp(-target.potential(points.reshape(-1, target.dim))).reshape(points.shape[:-1])
    others = [tuple(k for k in range(target.dim) if k != j) for j in range(target.dim)]
    return axis, [density.sum(axis=axes) / density.sum() for axes in others]


def measure(target, algorithm, **settings):
    began = time.process_time()
    problem = two_seeds() if target == "two seeds" else find_target(target)
    run = sample(problem, algorithm, seed=0, **settings)
    seconds = time.process_time() - began
    axis, masses = marginals(problem)
    errors = []
    for row, mass, draws in zip(run.summary(), masses, np.moveaxis(run.draws, -1, 0), strict=True):
        mean = mass @ axis
        sd = np.sqrt(mass @ (axis - mean) ** 2)
        edges = np.interp(np.arange(1, BINS) / BINS, np.cumsum(mass) - mass / 2, axis)
        shares = np.bincount(np.searchsorted(edges, draws.ravel()), minlength=BINS) / draws.size
        errors.append(
            [(row.mean - mean) / sd, row.sd / sd - 1, np.abs(shares - 1 / BINS).sum() / 2]
        )
    mean_error, sd_error, tv = np.abs(errors).max(axis=0).round(3).tolist()
    return {
        "mean_error_in_sds": mean_error,
        "sd_error": sd_error,
        "tv": tv,
        "least_ess": round(min(row.ess for row in run.summary())),
        "queries": run.queries,
        "classical_queries": run.classical_queries,
        "cpu_seconds": round(seconds),
    }


if __name__ == "__main__":
    sweep("posteriors", measure, CELLS, parse_arguments(__doc__))
