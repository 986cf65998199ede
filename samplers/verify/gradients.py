"""Claims about gradients from noisy evaluations, and about MLMC debiasing."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from qcircuits import estimate_gradient
from qcircuits.arrays import Array, IntArray
from qcircuits.estimators.estimator import Goal, Reading
from qcircuits.estimators.mlmc import Mlmc
from qcircuits.estimators.problem import choose_estimator
from qcircuits.estimators.reflection.mean import ReflectionMean
from qcircuits.estimators.sources import TableSource
from qcircuits.execution.driver import Context, Plan
from qcircuits.oracles.random_variable import RandomVariable
from samplers.verify import bounds
from samplers.verify.checks import STATED, Claim, Measurement
from samplers.verify.faults import COARSE, HALF_CELL, SAMPLED, Fault, overriding
from samplers.verify.lab import Experiment, Lab, experiment
from samplers.verify.means import LINEAR_COST, WITHIN, accuracy, accuracy_claims
from samplers.verify.statistics import bias_of, exponent_of, mean_of

X = np.array([0.4])
FACTORS = np.array([-0.4, 0.8, 1.4, 2.2])  # mean 1, variance 0.9
LEVEL_BIAS, LEVEL_NOISE = 0.7, 0.7  # of a level's error; their squares add up to under 1

OUTER_HALF_CELL = HALF_CELL._replace(
    spoil=lambda sound: replace(sound, outer=HALF_CELL.spoil(sound.outer))
)
UNCORRECTED = Fault(
    "The correction between levels is left out",
    overriding("__call__", lambda _, biased, rmse, context: biased(rmse / 10, context)),
)
NO_TENTH = Fault(
    "Level 0 is asked for σ̂, and not σ̂/10",
    overriding("accuracy", lambda sound, rmse, level: sound(10 * rmse, level)),
)
TWO_TENTHS = Fault(
    "Level 0 is asked for σ̂/100, and not σ̂/10",
    overriding("accuracy", lambda sound, rmse, level: sound(rmse / 10, level)),
)


def noisy_sine(points: Array, seeds: IntArray) -> Array:
    """Not quadratic, with noise that both multiplies and adds."""
    values: Array = np.sin(points) * FACTORS[seeds] + seeds
    return values


def _method(
    method: str, place: str, rmse: float, trials: int, gains: list[float], skewed: Fault = HALF_CELL
) -> Experiment:
    estimate = partial(estimate_gradient, noisy_sine, X, num_seeds=4, sigma=1, smoothness=2.2)

    def measure(lab: Lab) -> list[Measurement]:
        estimator = partial(estimate, gradient_bound=1, method=lab.tested(choose_estimator(method)))
        found = accuracy(lab, estimator, np.cos(X), rmse, lab.trials(trials))
        runs = 8 if lab.effort > 1 else 2
        queries = [lab.repeat(partial(estimator, rmse=1 / gain), runs)[1] for gain in gains]
        return [*found, exponent_of("σ/σ̂", gains, queries, 1)]

    prefix = f"gradient-{method.removeprefix('truncated-')}"
    cost = Claim(f"{prefix}-cost", place, LINEAR_COST, SAMPLED)
    return Experiment((*accuracy_claims(prefix, place, skewed, COARSE), cost), measure)


@experiment(
    Claim(
        "mlmc-bias",
        "lem:mlmc",
        "A bias of 0.07σ̂ at level 0 falls to what the cap leaves",
        UNCORRECTED,
    ),
    Claim("mlmc-variance", "lem:mlmc", WITHIN, NO_TENTH, STATED),
    Claim("mlmc-cost", "lem:mlmc", "Mean queries/those of one biased estimate ≤ 94", TWO_TENTHS),
)
def debiasing(lab: Lab) -> list[Measurement]:
    mlmc, coin, rmse = Mlmc(), TableSource(RandomVariable.from_table([-1, 1])), 1.0

    def lopsided(error: float, context: Context) -> Plan[Reading]:
        """A real estimate of 0, spoilt so that much of its error is bias."""
        estimate = yield from ReflectionMean().estimate(coin, Goal(1, LEVEL_NOISE * error), context)
        return Reading(estimate.value + LEVEL_BIAS * error)

    trials, tested = lab.trials(500), lab.tested(mlmc)
    runs = [lab.run(partial(tested, lopsided, rmse)) for _ in range(trials)]
    errors, queries = map(np.array, zip(*runs, strict=True))
    single = np.mean([lab.run(partial(lopsided, rmse))[1] for _ in range(lab.trials(20))])
    resolution = 3 * 0.16 * rmse / math.sqrt(trials)  # its sd is near 0.16 of the rmse
    bias = bias_of(errors, rmse, allowed=mlmc.bias_bound(rmse) + resolution)
    return [
        replace(bias, ceiling=LEVEL_BIAS * mlmc.accuracy(rmse, 0)),
        mean_of(errors[:, 0] ** 2 / rmse**2, 1),
        mean_of(queries / single, bounds.mlmc_cost_factor()),
    ]


EXPERIMENTS = (
    _method("reflection", "thm:smooth-gradient", 0.1, 900, [10, 30, 100, 300]),
    _method("truncated-quantile", "thm:zeroth-order-gradient1", 0.3, 400, [10, 30, 100]),
    _method("coherent", "thm:smooth-gradient", 0.2, 400, [10, 30, 100], OUTER_HALF_CELL),
    debiasing,
)
