"""Each method by name, in one shape: a cost from declared bounds, and a plan over an oracle."""

import math
from dataclasses import dataclass

from qcircuits.arrays import Array
from qcircuits.errors import check_choice
from qcircuits.estimators.amplitude import amplitude_cost, amplitude_mean
from qcircuits.estimators.coherent import coherent_gradient, plan_coherent
from qcircuits.estimators.cost import Cost, reflection_cost
from qcircuits.estimators.differences import (
    difference_step,
    reflection_gradient,
    reflection_gradient_cost,
)
from qcircuits.estimators.jordan import Step
from qcircuits.estimators.phase_oracle import rarest_outcome
from qcircuits.estimators.quantile import plan_quantile, quantile_gradient, quantile_mean
from qcircuits.estimators.readout import clip_norm
from qcircuits.estimators.reflection import reflection_mean
from qcircuits.estimators.shallow.mean import shallow_cost, shallow_gradient, shallow_mean
from qcircuits.estimators.sources import TableSource
from qcircuits.execution.driver import Context, Plan
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.lookup import qubits_for
from qcircuits.oracles.noisy_function import NoisyFunction
from qcircuits.oracles.random_variable import Variable

MEAN_METHODS = ("reflection", "truncated-quantile", "amplitude", "shallow")
NOISY_METHODS = {
    "reflection": reflection_gradient,
    "truncated-quantile": quantile_gradient,
    "coherent": coherent_gradient,
    "shallow": shallow_gradient,
}
CLIP_MARGIN = 5  # rmse past the bound; clipping at the bound itself would bias gradients near it


@dataclass(frozen=True)
class MeanMethod:
    """A way to estimate the mean of `size` vectors with variance at most sigma²."""

    name: str
    dim: int
    size: int
    sigma: float
    bounds: tuple[float, float] | None = None
    rarest: float | None = None
    """The least weight of an outcome, if they are not equally likely."""

    def __post_init__(self) -> None:
        check_choice("method", self.name, MEAN_METHODS)
        if self.name == "amplitude" and self.bounds is None:
            raise ValueError(
                '`method="amplitude"` needs `bounds`, low and high, around every value'
            )

    def cost(self, rmse: float, budget: int) -> Cost:
        index_qubits = max(1, qubits_for(self.size))
        if self.name == "amplitude" and self.bounds:
            return amplitude_cost(self.dim, index_qubits, self.bounds, rmse)
        rarest = self.rarest or 1 / self.size
        if self.name == "shallow":
            return shallow_cost(self.dim, self.size, rarest, self.sigma, rmse)
        if self.name == "truncated-quantile":
            plan = plan_quantile(self.dim, index_qubits, rarest, self.sigma, rmse, budget)
            return plan.cost(index_qubits, call_queries=1, sample_queries=1)
        return reflection_cost(
            self.dim, index_qubits, self.sigma, rmse, budget, step_queries=2, sample_queries=1
        )

    def __call__(self, variable: Variable, rmse: float, context: Context) -> Plan[Array]:
        if self.name == "amplitude" and self.bounds:
            return amplitude_mean(variable, self.bounds, rmse, context)
        if self.name == "shallow":
            return shallow_mean(variable, self.sigma, rmse, context)
        source = TableSource(variable)
        if self.name == "truncated-quantile":
            return quantile_mean(source, rarest_outcome(variable), self.sigma, rmse, context)
        return reflection_mean(source, self.sigma, rmse, context)


@dataclass(frozen=True)
class NoisyMethod:
    """A way to estimate ∇f from evaluations whose gradients have variance at most sigma²."""

    name: str
    dim: int
    num_seeds: int
    sigma: float
    bound: float
    """On |∇f(x)|."""
    smoothness: float

    def __post_init__(self) -> None:
        check_choice("method for noisy evaluations", self.name, NOISY_METHODS)

    def cost(self, rmse: float, budget: int) -> Cost:
        if self.name == "coherent":
            return plan_coherent(self.dim, self.num_seeds, self.sigma, rmse, budget).cost(budget)
        index_qubits, rarest = max(1, qubits_for(self.num_seeds)), 1 / self.num_seeds
        if self.name == "shallow":
            sigma = max(self.sigma, rmse)
            return shallow_cost(self.dim, self.num_seeds, rarest, sigma, rmse, call_queries=2)
        if self.name == "truncated-quantile":
            plan = plan_quantile(self.dim, index_qubits, rarest, self.sigma, rmse, budget)
            return plan.cost(index_qubits, call_queries=2, sample_queries=self.dim + 1)
        return reflection_gradient_cost(self.dim, index_qubits, self.sigma, rmse, budget)

    def step(self, rmse: float, budget: int, encoding: FixedPoint | None) -> Step:
        if self.name == "coherent":
            plan = plan_coherent(self.dim, self.num_seeds, self.sigma, rmse, budget)
            return plan.step(self.smoothness, self.num_seeds, encoding)
        return difference_step(self.dim, self.smoothness, rmse)

    def __call__(
        self, function: NoisyFunction, x: Array, rmse: float, context: Context
    ) -> Plan[Array]:
        gradient = yield from NOISY_METHODS[self.name](
            function, x, sigma=self.sigma, smoothness=self.smoothness, rmse=rmse, context=context
        )
        norm, limit = math.hypot(*gradient), self.bound + CLIP_MARGIN * rmse
        if norm > limit and "noise" not in context.alarms:
            context.warn(
                "gradient_bound",
                f"a gradient was read with norm {norm:.3g}, past gradient_bound={self.bound:.3g}, "
                f"and was cut back to {limit:.3g}; declare a larger `gradient_bound`",
            )
        return clip_norm(gradient, limit)
