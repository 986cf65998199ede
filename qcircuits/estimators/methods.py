"""Each method by name, in one shape: a cost from declared bounds, and a plan over an oracle."""

from dataclasses import dataclass

from qcircuits.arrays import Array
from qcircuits.errors import check_choice
from qcircuits.estimators.coherent import coherent_gradient, plan_coherent
from qcircuits.estimators.cost import Cost, reflection_cost
from qcircuits.estimators.differences import reflection_gradient, reflection_gradient_cost
from qcircuits.estimators.readout import clip_norm
from qcircuits.estimators.reflection import reflection_mean
from qcircuits.estimators.sources import TableSource
from qcircuits.execution.driver import Context, Plan
from qcircuits.oracles.lookup import qubits_for
from qcircuits.oracles.noisy_function import NoisyFunction
from qcircuits.oracles.random_variable import Variable

MEAN_METHODS = ("reflection", "truncated-quantile", "amplitude")
NOISY_METHODS = ("reflection", "truncated-quantile", "coherent")
CLIP_MARGIN = 5  # rmse past the bound; clipping at the bound itself would bias gradients near it


@dataclass(frozen=True)
class MeanMethod:
    """A way to estimate the mean of `size` vectors with variance at most sigma²."""

    name: str
    dim: int
    size: int
    sigma: float
    bounds: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        check_choice("method", self.name, MEAN_METHODS)
        if self.name == "amplitude" and self.bounds is None:
            raise ValueError('method="amplitude" needs bounds=(low, high) that hold every value')

    def cost(self, rmse: float, budget: int) -> Cost:
        index_qubits = max(1, qubits_for(self.size))
        return reflection_cost(
            self.dim, index_qubits, self.sigma, rmse, budget, step_queries=2, sample_queries=1
        )

    def __call__(self, variable: Variable, rmse: float, context: Context) -> Plan[Array]:
        return reflection_mean(TableSource(variable), self.sigma, rmse, context)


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
        index_qubits = max(1, qubits_for(self.num_seeds))
        return reflection_gradient_cost(self.dim, index_qubits, self.sigma, rmse, budget)

    def __call__(
        self, function: NoisyFunction, x: Array, rmse: float, context: Context
    ) -> Plan[Array]:
        estimator = coherent_gradient if self.name == "coherent" else reflection_gradient
        gradient = yield from estimator(
            function, x, sigma=self.sigma, smoothness=self.smoothness, rmse=rmse, context=context
        )
        return clip_norm(gradient, self.bound + CLIP_MARGIN * rmse)
