"""What a kernel is."""

import math
from abc import ABC, abstractmethod
from collections.abc import Generator, Mapping, Sequence
from typing import Any, ClassVar, Generic, Protocol, TypeVar, cast

import numpy as np

from qcircuits.arrays import Array
from qcircuits.estimators.estimator import Reading
from samplers.gradients.gradient import Units

S = TypeVar("S")
Stats = Mapping[str, float]
"""What was measured in one step, by ArviZ's names where it has them."""

Stepping = Generator[Any, Any, tuple[S, Array, Stats]]
"""The next state and position. It may wait for something, which kernels pass on untouched."""


class Queries(Protocol):
    """The chain loop's f, which counts and checks all that a kernel asks of it."""

    @property
    def is_warming_up(self) -> bool: ...

    def gradient(
        self, x: Array, excess: float = 0.0, units: Units | None = None
    ) -> Generator[Any, Any, Reading]: ...

    def value(self, x: Array) -> Generator[Any, Any, float]: ...


class Kernel(ABC, Generic[S]):
    pays_for_noise: ClassVar[bool] = False
    """Whether it takes each gradient's variance out of the noise that it injects."""
    may_reject: ClassVar[bool] = False
    """Whether it may have a Metropolis correction, which needs a gradient with no history."""
    has_own_units: ClassVar[bool] = False
    queries_draws: ClassVar[bool] = True
    """Whether each point at which it asks for a gradient follows the target, as a draw does."""
    virial_range: ClassVar[tuple[float, float]] = 0.9, 1.1
    """Outside it, sds are off by more than 5%, or than the kernel's usual step explains."""

    def init(self, x: Array, rng: np.random.Generator) -> S:
        return cast(S, None)

    @abstractmethod
    def step(self, state: S, x: Array, f: Queries, rng: np.random.Generator) -> Stepping[S]: ...

    def cost(self) -> tuple[float, float]:
        """The gradients and the values in one step."""
        return 1, 0

    def step_bias(self, curvature: float) -> float | None:
        """How much too wide it makes a Gaussian's sd, if that is known. Infinite if unstable."""
        return None

    def thermal_move(self, dim: int) -> float:
        """How far a step usually goes at equilibrium, if that is known."""
        return math.inf

    def trouble(self, states: Sequence[S]) -> int:
        """The steps that met too great a curvature, if they are enough to spoil the draws."""
        return 0


def widening(stiffness: float) -> float:
    """The bias of an sd under a step that turns unstable where `stiffness` reaches 1."""
    return math.inf if stiffness >= 1 else float((1 - stiffness) ** -0.5 - 1)
