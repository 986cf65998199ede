"""Gradients from noisy values: by circuits, by Gaussian smoothing, by finite differences."""

import math
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from qcircuits.arrays import Array
from qcircuits.checks.step import resolving_side
from qcircuits.estimators.declared import DeclaredDifferences, OracleCost
from qcircuits.estimators.differences import DifferenceSource
from qcircuits.estimators.estimator import Cost, Goal, Reading
from qcircuits.estimators.noisy import NoisyGradient, noisy_goal
from qcircuits.estimators.reflection.warm import STAGED_VARIANCE
from qcircuits.estimators.sources import Source
from qcircuits.execution.driver import Context, Plan, immediately
from qcircuits.oracles.noisy_function import NoisyFunction
from samplers.gradients.gradient import Gradient, Query, StrayedError, UnservedError, check_matrices
from samplers.gradients.means import OverMean, batch_size, measured_batch_size, usual_distances
from samplers.schedules.schedule import Schedule
from samplers.targets.finite_sum import UNMADE, FiniteSum
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.target import Target, check_entries

S = TypeVar("S")
CURVATURE_BIAS = 0.01  # of the target error, and so never felt
STRAY_FACTOR = 100  # times the usual sigma, which no chain that holds to its target meets
COARSER = f"ask for a larger `gradient_rmse`; {UNMADE}"


class ZerothOrder(Gradient[NoisyEvaluations, S]):
    """What the three share: each estimates ∇f(x) with a root-mean-square error of `rmse`."""

    @classmethod
    def view(cls, target: Target, is_paid: bool) -> Target:
        check_matrices(target)
        if isinstance(target, FiniteSum):
            return target.as_noisy()
        if not isinstance(target, NoisyEvaluations):
            raise UnservedError("noisy evaluations, which this target lacks")
        return target

    def function(self, context: Context) -> NoisyFunction:
        """With the spacing of its values, which the chain's first check has measured."""
        return replace(self.target.function, spacing=context.spacing)

    def step(self, function: NoisyFunction) -> float:
        """A distance over which curvature hardly biases a difference, nor rounding blurs it."""
        dim = self.target.dim
        short = CURVATURE_BIAS * self.rmse / self.target.smoothness / math.sqrt(dim**3)
        return resolving_side(short, self.rmse / math.sqrt(dim), function.spacing)

    @property
    def usual_sigma(self) -> float:
        far = math.sqrt(self.target.dim / self.target.typical_curvature[0])
        return self.target.sigma + self.target.sigma_slope * far

    def usual_sigmas(self, schedule: Schedule) -> list[float]:
        target = self.target
        return [target.sigma + target.sigma_slope * far for far in usual_distances(target)]

    def sigma_at(self, x: Array) -> float:
        """The declared sigma. Costs grow with it, so a diverging chain is stopped early."""
        if (sigma := self.target.sigma_at(x)) > STRAY_FACTOR * max(self.usual_sigma, self.rmse):
            raise StrayedError(f"so far from start, the declared sigma is {STRAY_FACTOR}-fold")
        return sigma


class QuantumZerothOrder(ZerothOrder[Any], OverMean[NoisyEvaluations, Any]):
    """The gradient of QZ-LMC and QZ-HMC: a mean estimator over the seeds' differences."""

    estimator_uses = ("functions",)

    def init(self) -> Any:
        return self.mean_state()

    def estimate(self, state: Any, query: Query, context: Context) -> Plan[Reading]:
        assert self.estimator is not None
        target, x = self.target, query.x
        function, sigma = self.function(context), self.sigma_at(x)
        if warm := self.warm:
            source = DifferenceSource.resolving(function, x, target.smoothness, self.rmse)
            goal = Goal(sigma, query.affordable(self.rmse))
            return (yield from warm.estimate(state, x, np.zeros(len(x)), source, goal, context))
        bound = target.gradient_bound(x)
        gradient = NoisyGradient(self.estimator, function, x, sigma, bound, target.smoothness)
        reading = yield from gradient(self.rmse, context)
        return reading.assuming(STAGED_VARIANCE * self.rmse**2 / len(x))

    def declared(self, oracle: OracleCost | None = None) -> Source:
        return DeclaredDifferences(self.target.num_seeds, self.target.dim, own=oracle)

    def usual_goals(self, schedule: Schedule) -> list[Goal]:
        return [noisy_goal(sigma, self.rmse) for sigma in self.usual_sigmas(schedule)]


class FiniteDifferences(ZerothOrder[None]):
    """Forward differences with shared seeds, drawn without replacement, so all of them at most."""

    def batch(self, sigma: float) -> int:
        if self.is_paid:  # the batch must then show its own variance
            return measured_batch_size(self.target.num_seeds, sigma, self.rmse)
        return batch_size(self.target.num_seeds, sigma / self.rmse)

    def estimate(self, state: None, query: Query, context: Context) -> Plan[Reading]:
        x = query.x
        target, count = self.target, self.batch(self.sigma_at(x) / query.affordable(1))
        check_entries(count * len(x), f"the {count:,} seeds of one gradient", COARSER)
        seeds = context.rng.choice(target.num_seeds, count, replace=False)
        function = self.function(context)
        step = self.step(function)
        moves = step * np.eye(len(x))
        # Over a step that rounding has widened, only a central difference is unbiased.
        behind = x - moves if step > self.step(target.function) else x[None]
        values = function.evaluate(np.vstack([behind, x + moves]), seeds)
        context.ledger.classical += values.size
        slopes = (values[len(behind) :] - values[: len(behind)]).T / np.diag(x + moves - behind)
        return immediately(Reading.of_batch(slopes, target.num_seeds))

    def cost(self, schedule: Schedule, calls: int, qubits: int) -> Cost:
        batches = map(self.batch, self.usual_sigmas(schedule))
        return Cost.of_each([Cost.classical((self.target.dim + 1) * n) for n in batches], calls)


class GaussianSmoothing(ZerothOrder[None]):
    """The mean of (f(x + ν·u; ξ) - f(x; ξ))·u/ν over u ~ N(0, I) (Section 3.3, eq:gradest).

    One term has a variance below (d + 2)·(|∇f|² + σ²), and |∇f|² averages at most L·d under the
    target. Terms that draw the same seed share f(x; ξ).
    """

    def batch(self, sigma: float) -> int:
        dim, high = self.target.dim, self.target.typical_curvature[1]
        return math.ceil((dim + 2) * (high * dim + sigma**2) / self.rmse**2)

    def estimate(self, state: None, query: Query, context: Context) -> Plan[Reading]:
        x = query.x
        function = self.function(context)
        step = self.step(function)
        batch = math.ceil(self.batch(self.sigma_at(x)) / query.affordable(1) ** 2)
        check_entries(batch * len(x), f"the {batch:,} directions of one gradient", COARSER)
        drawn = context.rng.integers(function.num_seeds, size=batch)
        terms = []
        for seed, count in zip(*np.unique(drawn, return_counts=True), strict=True):
            directions = context.rng.standard_normal((count, len(x)))
            values = function.evaluate(np.vstack([x, x + step * directions]), np.array([seed]))
            context.ledger.classical += values.size
            terms.append((values[1:] - values[0]) * directions / step)
        return immediately(Reading.of_batch(np.vstack(terms)))

    def cost(self, schedule: Schedule, calls: int, qubits: int) -> Cost:
        seeds, batches = self.target.num_seeds, map(self.batch, self.usual_sigmas(schedule))
        costs = [Cost.classical(n - seeds * math.expm1(-n / seeds)) for n in batches]
        return Cost.of_each(costs, calls)
