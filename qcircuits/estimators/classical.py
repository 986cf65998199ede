"""Plain sampling, the baseline of every quantum mean, on the same ledger."""

import math
from dataclasses import replace

import numpy as np

from qcircuits.checks.step import Step
from qcircuits.estimators.differences import DifferenceSource
from qcircuits.estimators.estimator import Cost, Goal, MeanEstimator, Reading
from qcircuits.estimators.margin import Margin
from qcircuits.estimators.sources import Source
from qcircuits.execution.driver import Context, Plan
from qcircuits.execution.limits import Limits
from qcircuits.validation import check_scale

MAX_NUMBERS = 10**10  # in all the samples, which take minutes to draw
BATCH_NUMBERS = 2**18  # held at once: 2 MB
WEIGHED = 64  # samples that test sigma, about as many as the other estimators begin with
# Over the widest usual step a forward difference errs by 0.4 rmse, so steps are shortened.
SHORTENING, STEP_BIAS = 10, 0.04


class ClassicalMean(MeanEstimator):
    """The mean of (sigma/rmse)² independent draws, with replacement.

    Over a noisy function, a draw is one seed's forward differences.
    """

    name, budget_share = "classical", 1.0

    def samples(self, goal: Goal) -> int:
        goal.check_gain()
        return max(1, math.ceil(float(f"{goal.sigma / goal.rmse:.12g}") ** 2))

    def estimate(self, source: Source, goal: Goal, context: Context) -> Plan[Reading]:
        self.check_size(source, goal, context.limits)
        if isinstance(source, DifferenceSource):
            step = self.step(source, goal, context.limits.budget)
            source = replace(source, side=step.side_for(source.function.spacing))
        count, batch = self.samples(goal), max(1, BATCH_NUMBERS // source.dim)
        sums, unit = np.zeros((2, source.dim)), goal.rmse
        for done in range(0, count, batch):
            samples = yield from source.sample(min(batch, count - done), context)
            if not done:
                context.sigma.admit(samples[:WEIGHED], max(goal.sigma, goal.rmse))
                origin = samples[0]  # sums about it keep their digits
            offsets = (samples - origin) / unit
            sums += offsets.sum(axis=0), np.square(offsets).sum(axis=0)
        mean, square = sums / count
        variance = (square - mean**2).clip(min=0) / (count - 1) * unit**2 if count > 1 else 0.0
        return Reading(origin + unit * mean, variance)

    def margin(self, reading: Reading, rmse: float) -> Margin:
        """What the samples have not shown of the declared variance may lie in rare, far values."""
        unseen = math.sqrt(max(0, rmse**2 - reading.total_variance))
        return Margin(np.sqrt(reading.variance), unseen, STEP_BIAS * rmse)

    def step(self, source: DifferenceSource, goal: Goal, qubits: int) -> Step:
        usual = super().step(source, goal, qubits)
        return replace(usual, side=usual.side / SHORTENING, widest=usual.widest / SHORTENING)

    def cost(self, source: Source, goal: Goal, qubits: int) -> Cost:
        return Cost.classical(self.samples(goal) * source.sample_queries)

    def check_size(self, source: Source, goal: Goal, limits: Limits) -> None:
        check_scale("rmse", goal.rmse)
        if (count := self.samples(goal)) * source.dim > MAX_NUMBERS:
            fitting = 1.1 * goal.sigma * math.sqrt(source.dim / MAX_NUMBERS)
            raise ValueError(
                f"sampling would take {count:.2g} draws and the limit is "
                f"{MAX_NUMBERS / source.dim:.2g}; rmse={fitting:.2g} would fit"
            )
