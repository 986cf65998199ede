"""What a gradient estimator is."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar, cast

from qcircuits.arrays import Array
from qcircuits.estimators.declared import OracleCost, Sketch
from qcircuits.estimators.estimator import Cost, Landscape, MeanEstimator, Reading
from qcircuits.execution.driver import Context, Plan
from qcircuits.execution.executor import Capabilities
from samplers.schedules.schedule import Schedule
from samplers.targets.finite_sum import FiniteSum
from samplers.targets.target import Target, check_entries

T = TypeVar("T", bound=Target)
S = TypeVar("S")


class StrayedError(Exception):
    """A position is so far out that no gradient is worth estimating there."""


class UnservedError(Exception):
    """The target lacks what a gradient needs. The message follows the sampler's name."""

    def __init__(self, needs: str, remedy: str = "use {usual}") -> None:
        super().__init__(f"needs {needs}; {remedy}")


class Units(NamedTuple):
    """Those of a kernel that moves in z, where x = metric·z, and what it has measured in them."""

    metric: Array
    inverse: Array
    rmse: float
    curvature: float


class Query(NamedTuple):
    x: Array
    excess: float = 0.0
    """The variance that earlier gradients brought beyond what the kernel could take out."""
    units: Units | None = None

    def affordable(self, rmse: float) -> float:
        """The error to ask of this gradient: less while there is an excess."""
        return rmse / math.sqrt(1 + self.excess)


class Wander(NamedTuple):
    """How a chain on a finite sum usually moves, which decides the gain that it needs."""

    unit: float
    """The gain for terms whose two points differ by 1 in each coordinate."""
    variance: float
    diffusion: float
    """Half the square of a coordinate's move between two gradients."""
    epoch: int
    rmse: float


@dataclass(frozen=True)
class Gradient(ABC, Generic[T, S]):
    """The class says what a schedule must know. An instance serves one target and schedule."""

    target: T
    rmse: float
    gain: float = 1.0
    epoch: int = 1
    estimator: MeanEstimator | None = None
    """None where sampling or differences stand in place of a mean's circuits."""
    is_paid: bool = False
    """Whether the kernel takes each reading's variance out of the noise that it injects."""
    is_frozen: bool = False
    """Whether the law of a reading should depend on x alone, as a Metropolis correction needs."""

    estimator_uses: ClassVar[tuple[str, ...]] = ()
    """What a mean estimator must serve, if one can be used."""
    needs_mode: ClassVar[bool] = False
    """Whether its error grows with the distance from the target's start."""
    rests_on_spread: ClassVar[bool] = True
    """Whether it trusts the declared spread of terms or seeds, so that this must be checked."""
    has_history: ClassVar[bool] = False
    """Whether the law of a reading depends on earlier ones, even if it is frozen."""
    has_lasting_errors: ClassVar[bool] = False
    """Whether an error is kept for good, so that no shorter step averages it out."""
    reports_variance: ClassVar[bool] = True
    has_least_cost: ClassVar[bool] = False
    """Whether `cost` is only a lower bound."""

    @classmethod
    @abstractmethod
    def view(cls, target: Target, is_paid: bool) -> Target:
        """The target as this gradient queries it, or an `UnservedError`."""

    @classmethod
    def usual_epoch(cls, size: int) -> int:
        return max(2, round(size ** (2 / 3)))

    @classmethod
    def gain_for(cls, target: FiniteSum, chain: Wander) -> float:
        """The gain at which its error has a root mean square of `chain.rmse`."""
        return chain.unit * math.sqrt(chain.variance)

    @property
    def settings(self) -> set[str]:
        """Those of epoch, gain and gradient_rmse that have an effect."""
        sets_rmse = self.is_paid and isinstance(self.target, FiniteSum)
        return {"gradient_rmse", "gain"} if sets_rmse else {"gradient_rmse"}

    @property
    def variance_bound(self) -> float:
        """On the mean square error of a reading."""
        return self.rmse**2

    def init(self) -> S:
        """A chain's state. It takes no query and no random number."""
        return cast(S, None)

    @abstractmethod
    def estimate(self, state: S, query: Query, context: Context) -> Plan[Reading]:
        """An estimate of ∇f(x), paid for in the context's ledger. It updates `state`."""

    def remembers(self, state: S) -> bool:
        """Whether this chain's readings have come to depend on its past."""
        return self.has_history

    @abstractmethod
    def cost(self, schedule: Schedule, calls: int, qubits: int) -> Cost:
        """Of one chain's gradients."""

    def circuits(
        self, schedule: Schedule, calls: int, qubits: int, oracle: OracleCost | None
    ) -> list[Sketch]:
        """The circuits behind that cost, with their shots."""
        return []

    def device_step(self, backend: Capabilities, qubits: int) -> tuple[float, float, int] | None:
        """A gradient's jobs and circuits on a device and the shots of each, if these are fixed."""
        return None

    def undeclared(self) -> "Gradient[Any, S]":
        """The same for a target whose curvature is only measured."""
        return self


def landscape(target: Target) -> Landscape:
    least = -target.smoothness if target.convexity is None else target.convexity
    typical = target.typical_curvature
    return Landscape(least, target.smoothness, typical, target.origin, target.start_gradient)


def check_matrices(target: Target) -> None:
    matrices = f"the {target.dim:,} by {target.dim:,} matrices of this sampler"
    check_entries(target.dim**2, matrices, "use fewer coordinates, or a sum and svrg-lmc")


def with_shots(sketches: Iterable[Sketch], shots: float) -> list[Sketch]:
    """The same circuits in the same shares, with this many shots in all."""
    listed = list(sketches)
    return [each.times(shots / sum(sketch.shots for sketch in listed)) for each in listed]
