"""The least error that a budget of queries can be expected to reach."""

import math

from qcircuits.estimators.estimator import Cost, Goal, MeanEstimator
from qcircuits.estimators.settings import Settings
from qcircuits.estimators.sources import Source
from qcircuits.execution.executor import Capabilities
from qcircuits.validation import check_scale

MAX_QUERIES = 10**12  # no circuit or sample of that size ends
TOLERANCE = 1e-6  # of the rmse; sampling then uses a budget of up to half a million in full
UNPLANNED = "so no budget can be planned; give `rmse` in place of `queries`"


def affordable_goal(
    estimator: MeanEstimator, source: Source, goal: Goal, queries: int, settings: Settings
) -> Goal:
    """By bisection on the planned cost. The driver then holds the run itself to the budget."""
    if queries > MAX_QUERIES:
        raise ValueError(f"queries must be at most {MAX_QUERIES:,}, not {queries:,}")
    if settings.mlmc:
        raise ValueError(f"MLMC draws its depth at random, {UNPLANNED}")
    if not goal.sigma:
        raise ValueError(f"with sigma=0 one sample is the mean, {UNPLANNED}")
    check_scale("sigma", goal.sigma)

    def cost(rmse: float) -> Cost:
        return estimator.cost(source, goal._replace(rmse=rmse), settings.limits.budget)

    def needed(rmse: float) -> float:
        return cost(rmse).queries / estimator.budget_share

    if Capabilities.of(settings.executor).is_noisy and cost(goal.sigma).circuits:
        raise ValueError(f"a backend's noise decides its shots, {UNPLANNED}")
    fine, coarse = goal.sigma / queries / 10, goal.sigma  # none gains tenfold from each query
    if (least := needed(coarse)) > queries:
        raise ValueError(
            f"{estimator.name} needs a budget of {math.ceil(least):,} queries or more; raise "
            '`queries`, or use `method="classical"`'
        )
    while coarse > fine * (1 + TOLERANCE):
        middle = fine * math.sqrt(coarse / fine)
        fine, coarse = (middle, coarse) if needed(middle) > queries else (fine, middle)
    return goal._replace(rmse=coarse)
