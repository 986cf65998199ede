"""The least error that a budget of queries can be expected to reach."""

import math

from qcircuits.estimators.estimator import Goal, MeanEstimator
from qcircuits.estimators.settings import Settings
from qcircuits.estimators.sources import Source
from qcircuits.execution.executor import Capabilities

MAX_QUERIES = 10**12  # no circuit or sample of that size ends
TOLERANCE = 1e-6  # of the rmse; sampling then uses a budget of up to half a million in full


def affordable_goal(
    estimator: MeanEstimator, source: Source, goal: Goal, queries: int, settings: Settings
) -> Goal:
    """By bisection on the planned cost. The driver then holds the run itself to the budget."""
    if queries > MAX_QUERIES:
        raise ValueError(f"queries must be at most {MAX_QUERIES:,}, not {queries:,}")
    for is_unplanned, cause in [
        (not goal.sigma, "with sigma=0 one sample is the mean"),
        (settings.mlmc, "MLMC draws its depth at random"),
        (Capabilities.of(settings.executor).is_noisy, "a backend's noise decides its shots"),
    ]:
        if is_unplanned:
            raise ValueError(f"{cause}, so no budget can be planned; give `rmse`, not `queries`")

    def needed(rmse: float) -> float:
        cost = estimator.cost(source, goal._replace(rmse=rmse), settings.limits.budget)
        return cost.queries / estimator.budget_share

    fine, coarse = (
        goal.sigma / queries / 10,
        goal.sigma,
    )  # no estimator gains more than a query each
    if (least := needed(coarse)) > queries:
        raise ValueError(
            f"{estimator.name} needs a budget of {math.ceil(least):,} queries or more; raise "
            '`queries`, or use `method="classical"`'
        )
    while coarse > fine * (1 + TOLERANCE):
        middle = fine * math.sqrt(coarse / fine)
        fine, coarse = (middle, coarse) if needed(middle) > queries else (fine, middle)
    return goal._replace(rmse=coarse)
