"""Claims about gradients from noisy evaluations, and about MLMC debiasing."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qcircuits import estimate_gradient
from qcircuits.arrays import Array, IntArray
from qcircuits.estimators.methods import MeanMethod
from qcircuits.estimators.mlmc import Mlmc
from qcircuits.execution.driver import Context, Plan
from qcircuits.oracles.random_variable import RandomVariable
from samplers.verify import bounds
from samplers.verify.checks import Claim, Measurement
from samplers.verify.lab import Experiment, Lab, experiment
from samplers.verify.means import WITHIN, accuracy, accuracy_claims
from samplers.verify.statistics import bias_of, exponent_of, mean_of

X = np.array([0.4])
FACTORS = np.array([-0.4, 0.8, 1.4, 2.2])  # mean 1, variance 0.9


def noisy_sine(points: Array, seeds: IntArray) -> Array:
    """Not quadratic, with noise that both multiplies and adds."""
    values: Array = np.sin(points) * FACTORS[seeds] + seeds
    return values


def _method(method: str, place: str, rmse: float, trials: int, gains: list[float]) -> Experiment:
    constants: dict[str, Any] = {"gradient_bound": 1, "smoothness": 2.2, "sigma": 1}
    estimator = partial(estimate_gradient, noisy_sine, X, num_seeds=4, method=method, **constants)

    def measure(lab: Lab) -> list[Measurement]:
        found = accuracy(lab, estimator, np.cos(X), rmse, lab.trials(trials))
        runs = 8 if lab.effort > 1 else 2
        queries = [lab.repeat(partial(estimator, rmse=1 / gain), runs)[1] for gain in gains]
        return [*found, exponent_of("σ/σ̂", gains, queries, 1)]

    prefix = f"gradient-{method.removeprefix('truncated-')}"
    cost = Claim(f"{prefix}-cost", place, "Queries are Õ(σ/σ̂): the fitted exponent is near 1")
    return Experiment((*accuracy_claims(prefix, place), cost), measure)


@experiment(
    Claim("mlmc-bias", "lem:mlmc", "A bias of 0.09σ̂ at level 0 falls to what the cap leaves"),
    Claim("mlmc-variance", "lem:mlmc", WITHIN),
    Claim("mlmc-cost", "lem:mlmc", "Mean queries/those of one biased estimate ≤ 94"),
)
def debiasing(lab: Lab) -> list[Measurement]:
    mlmc, coin, rmse = Mlmc(), RandomVariable.from_table([-1, 1]), 2.0

    def lopsided(error: float, context: Context) -> Plan[Array]:
        """A real estimate of 0, spoilt so that nearly all its error is bias."""
        estimate = yield from MeanMethod("reflection", 1, 2, 1)(coin, 0.3 * error, context)
        return estimate + 0.9 * error

    trials = lab.trials(500)
    values, queries = zip(
        *(lab.run(partial(mlmc, lopsided, rmse)) for _ in range(trials)), strict=True
    )
    single = np.mean([lab.run(partial(lopsided, rmse))[1] for _ in range(lab.trials(20))])
    errors = np.array(values)
    resolution = 3 * 0.1 * rmse / math.sqrt(trials)  # its sd is near a tenth of the rmse
    bias = bias_of(errors, rmse, allowed=mlmc.bias_bound(rmse) + resolution)
    return [
        replace(bias, ceiling=0.9 * mlmc.accuracy(rmse, 0)),
        mean_of(errors[:, 0] ** 2 / rmse**2, 1),
        mean_of(np.array(queries) / single, bounds.mlmc_cost_factor()),
    ]


EXPERIMENTS = (
    _method("reflection", "thm:smooth-gradient", 0.1, 900, [10, 30, 100, 300]),
    _method("truncated-quantile", "thm:zeroth-order-gradient1", 0.3, 100, [10, 30, 100]),
    _method("coherent", "thm:smooth-gradient", 0.2, 150, [10, 30, 100]),
    debiasing,
)
