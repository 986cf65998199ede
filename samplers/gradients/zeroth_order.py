"""Gradients from noisy values: by circuits, by Gaussian smoothing, by finite differences."""

import math
from dataclasses import dataclass, replace

import numpy as np

from qcircuits.arrays import Array
from qcircuits.estimators.differences import DifferenceSource
from qcircuits.estimators.jordan import resolving_side
from qcircuits.estimators.methods import NoisyMethod
from qcircuits.execution.driver import Context, Plan, immediately
from qcircuits.oracles.noisy_function import NoisyFunction
from samplers.gradients.aimed import STAGED_VARIANCE, aimed_gradient
from samplers.gradients.gradient import Memory, Reading, StrayedError, affordable
from samplers.gradients.means import batch_size, measured_batch_size
from samplers.targets.finite_sum import UNMADE
from samplers.targets.noisy import NoisyEvaluations
from samplers.targets.target import check_entries

CURVATURE_BIAS = 0.01  # of the target error
STRAY_FACTOR = 100
COARSER = f"ask for a larger `gradient_rmse`; {UNMADE}"


@dataclass(frozen=True)
class ZerothOrder:
    """What the three share: each estimates ∇f(x) with a root-mean-square error of `rmse`."""

    target: NoisyEvaluations
    rmse: float

    def function(self, context: Context) -> NoisyFunction:
        """With the spacing of its values, which the chain's first check has measured."""
        return replace(self.target.function, spacing=context.evidence.get("spacing", 0))

    def step(self, function: NoisyFunction) -> float:
        """A distance over which curvature hardly biases a difference, nor rounding blurs it."""
        dim = self.target.dim
        short = CURVATURE_BIAS * self.rmse / self.target.smoothness / math.sqrt(dim**3)
        return resolving_side(short, self.rmse / math.sqrt(dim), function.spacing)

    def sigma_at(self, x: Array) -> float:
        """The declared sigma. Costs grow with it, so a diverging chain is stopped early."""
        target = self.target
        usual = target.sigma + target.sigma_slope * math.sqrt(
            target.dim / target.typical_curvature[0]
        )
        if target.sigma_at(x) > STRAY_FACTOR * max(usual, self.rmse):
            raise StrayedError(f"so far from start, the declared sigma is {STRAY_FACTOR}-fold")
        return target.sigma_at(x)


@dataclass(frozen=True)
class QuantumZerothOrder(ZerothOrder):
    """The gradient of QZ-LMC and QZ-HMC."""

    estimator: str

    def method(self, sigma: float, bound: float) -> NoisyMethod:
        target = self.target
        return NoisyMethod(
            self.estimator, target.dim, target.num_seeds, sigma, bound, target.smoothness
        )

    def __call__(self, x: Array, memory: Memory, context: Context) -> Plan[Reading]:
        method = self.method(self.sigma_at(x), self.target.gradient_bound(x))
        gradient = yield from method(self.function(context), x, self.rmse, context)
        return Reading(gradient, STAGED_VARIANCE * self.rmse**2 / len(x))


@dataclass(frozen=True)
class AimedZerothOrder(ZerothOrder):
    """One reflection circuit over differences, for a kernel that pays for the noise."""

    def __call__(self, x: Array, memory: Memory, context: Context) -> Plan[Reading]:
        target, rmse = self.target, affordable(self.rmse, memory)
        source = DifferenceSource.resolving(self.function(context), x, target.smoothness, rmse)
        sigma = max(self.sigma_at(x), rmse)
        return aimed_gradient(target, x, np.zeros(len(x)), source, sigma, rmse, memory, context)


@dataclass(frozen=True)
class FiniteDifferences(ZerothOrder):
    """Forward differences with shared seeds, drawn without replacement, so all of them at most."""

    measured: bool = False
    """Whether a batch must show its own variance."""

    def batch(self, sigma: float) -> int:
        if self.measured:
            return measured_batch_size(self.target.num_seeds, sigma, self.rmse)
        return batch_size(self.target.num_seeds, sigma / self.rmse)

    def __call__(self, x: Array, memory: Memory, context: Context) -> Plan[Reading]:
        target, count = self.target, self.batch(self.sigma_at(x) / affordable(1, memory))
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


@dataclass(frozen=True)
class GaussianSmoothing(ZerothOrder):
    """The mean of (f(x + ν·u; ξ) - f(x; ξ))·u/ν over u ~ N(0, I) (Section 3.3, eq:gradest).

    One term has a variance below (d + 2)·(|∇f|² + σ²), and |∇f|² averages at most L·d under the
    target. Terms that draw the same seed share f(x; ξ).
    """

    def batch(self, sigma: float) -> int:
        dim, high = self.target.dim, self.target.typical_curvature[1]
        return math.ceil((dim + 2) * (high * dim + sigma**2) / self.rmse**2)

    def __call__(self, x: Array, memory: Memory, context: Context) -> Plan[Reading]:
        function = self.function(context)
        step = self.step(function)
        batch = math.ceil(self.batch(self.sigma_at(x)) / affordable(1, memory) ** 2)
        check_entries(batch * len(x), f"the {batch:,} directions of one gradient", COARSER)
        drawn = context.rng.integers(function.num_seeds, size=batch)
        terms = []
        for seed, count in zip(*np.unique(drawn, return_counts=True), strict=True):
            directions = context.rng.standard_normal((count, len(x)))
            values = function.evaluate(np.vstack([x, x + step * directions]), np.array([seed]))
            context.ledger.classical += values.size
            terms.append((values[1:] - values[0]) * directions / step)
        return immediately(Reading.of_batch(np.vstack(terms)))
