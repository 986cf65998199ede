"""Multilevel Monte Carlo debiasing (the paper's UnbiasedStochasticGradient), with a level cap."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from qcircuits.estimators.estimator import Cost, Reading
from qcircuits.execution.driver import Context, Plan
from qcircuits.validation import check_count

Biased = Callable[[float, Context], Plan[Reading]]
"""An estimator whose mean square error is at most the square of its first argument."""

MAX_LEVEL = 60  # its error is 3e-15 of the rmse, the last that double precision can hold


@dataclass(frozen=True)
class Mlmc:
    """g₀ + (g_j - g_{j-1})/P(j), where g_j errs by at most 2^(-3j/4)·rmse/10.

    P(j) = 2^-j, and the last level takes what the paper gives to all deeper ones. The mean is
    then that of the last level, and the mean square error at most rmse².
    """

    max_level: int = 3

    def __post_init__(self) -> None:
        if check_count("max_level", self.max_level) > MAX_LEVEL:
            raise ValueError(f"max_level must be at most {MAX_LEVEL}, not {self.max_level}")

    def accuracy(self, rmse: float, level: int) -> float:
        return float(2 ** (-0.75 * level) * rmse / 10)

    def probability(self, level: int) -> float:
        return 0.5 ** min(level, self.max_level - 1)

    def bias_bound(self, rmse: float) -> float:
        return self.accuracy(rmse, self.max_level)

    def __call__(self, biased: Biased, rmse: float, context: Context) -> Plan[Reading]:
        level = min(int(context.rng.geometric(0.5)), self.max_level)
        base = yield from biased(self.accuracy(rmse, 0), context)
        fine = yield from biased(self.accuracy(rmse, level), context)
        coarse = yield from biased(self.accuracy(rmse, level - 1), context)
        return Reading(base.value + (fine.value - coarse.value) / self.probability(level))

    def cost(self, cost_at: Callable[[float], Cost], rmse: float) -> Cost:
        """The expected totals, and the size of the deepest level."""
        costs = [cost_at(self.accuracy(rmse, level)) for level in range(self.max_level + 1)]
        uses = [1.0] + [0.0] * self.max_level
        for level in range(1, self.max_level + 1):
            uses[level] += self.probability(level)
            uses[level - 1] += self.probability(level)
        size = max(cost.size[0] for cost in costs), max(cost.size[1] for cost in costs)
        return replace(Cost.total(costs, uses), size=size)
