"""The two lemmas that turn a cold sample into a minimiser. Both targets have min f = 0."""

from dataclasses import replace

import numpy as np

from qcircuits.arrays import Array
from samplers.chains.configure import configure
from samplers.chains.sampler import Sampler
from samplers.chains.tuning import Tuning
from samplers.verify.checks import Measurement
from samplers.verify.lab import Lab, follow
from samplers.verify.problems import noisy_bowl, on_chains, uneven_wells
from samplers.verify.statistics import mean_of, share_interval

ACCURACY, STEPS = 0.2, 150


def _values(lab: Lab, sampler: Sampler, beta: float, chains: int) -> Array:
    """f over the last two thirds of chains that start at 0.3, where f is far above ε."""
    paths = follow(lab, sampler, np.full(lab.trials(chains), 0.3), STEPS).positions[:, STEPS // 3 :]
    return sampler.target.exact_values(paths.reshape(-1, 1)).reshape(paths.shape) / beta


@on_chains("cold-finite-sum", "lem:optimizerbeta1", "E[f - min f] ≤ ε at β = d/ε")
def finite_sum(lab: Lab) -> list[Measurement]:
    beta = 1 / ACCURACY
    values = _values(lab, configure(uneven_wells().tempered(beta), "qsvrg-lmc"), beta, 16)
    return [mean_of(values.mean(axis=1), ACCURACY)]


@on_chains("cold-nonsmooth", "lem:optimizerbeta", "Pr[f - min f > ε] ≤ 0.1 at β = 4d/ε")
def nonsmooth(lab: Lab) -> list[Measurement]:
    bowl, beta = noisy_bowl(), 4 / ACCURACY
    smoothed = bowl.smoothed(ACCURACY / (2 * bowl.lipschitz)).tempered(beta)
    # The usual step shrinks with the noise, until it averages that out with any estimator.
    values = _values(lab, configure(smoothed, "qz-lmc", Tuning(step_size=0.05 / beta)), beta, 8)
    misses = mean_of((values > ACCURACY).mean(axis=1), 0.1)
    if misses.found.high == 0:  # no miss at all is not certainty
        misses = replace(misses, found=share_interval(0, len(values)))
    return [misses]


EXPERIMENTS = finite_sum, nonsmooth
