"""What a monitor is, and the simplest ones."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Generic, NamedTuple, TypeVar, cast

import numpy as np

from qcircuits.arrays import Array, empty, largest
from qcircuits.estimators.estimator import Reading
from qcircuits.execution.driver import Context
from samplers.gradients.gradient import StrayedError

S = TypeVar("S")
GROWTH = 1000  # of a gradient over the first one and the usual ones, which only divergence brings


class Sighting(NamedTuple):
    """A gradient was read."""

    step: int
    x: Array
    reading: Reading
    is_first: bool
    """In its step."""


class Move(NamedTuple):
    """A step has ended."""

    step: int
    start: Array
    end: Array


Event = Sighting | Move


class Monitor(ABC, Generic[S]):
    """Its findings must not depend on where its batches of events end."""

    name: ClassVar[str]
    """Of its state, in a chain and in a checkpoint."""

    def init(self) -> S:
        return cast(S, None)

    def start(self, x: Array, context: Context) -> None:
        """Before the chain's first step."""
        return

    @abstractmethod
    def observe(self, state: S, events: Sequence[Event], context: Context) -> None: ...


class Guard(Monitor[S]):
    """A monitor that may stop a chain. It sees each gradient at once, and no batches."""

    @abstractmethod
    def check(self, state: S, sighting: Sighting, context: Context) -> None: ...

    def observe(self, state: S, events: Sequence[Event], context: Context) -> None:
        return


def sightings(events: Sequence[Event]) -> list[Sighting]:
    return [event for event in events if isinstance(event, Sighting)]


class Recorder(Monitor[list[Array]]):
    """Keeps each point and its gradient as one row."""

    name = "record"

    def init(self) -> list[Array]:
        return []

    def observe(self, state: list[Array], events: Sequence[Event], context: Context) -> None:
        state += [np.concatenate([each.x, each.reading.value]) for each in sightings(events)]


@dataclass
class Ceiling:
    largest_gradient: float | None = None


@dataclass(frozen=True)
class Growth(Guard[Ceiling]):
    """Circuits deepen with the gradient, so a diverging chain must stop early."""

    usual: float
    name = "growth"

    def init(self) -> Ceiling:
        return Ceiling()

    def check(self, state: Ceiling, sighting: Sighting, context: Context) -> None:
        size = largest(sighting.reading.value)
        state.largest_gradient = state.largest_gradient or GROWTH * (size + self.usual)
        if size > state.largest_gradient + 10 * math.sqrt(sighting.reading.total_variance):
            raise StrayedError


@dataclass
class Visits:
    arrivals: Array = field(default_factory=empty)
    nearest_mode: Array = field(default_factory=empty)
    """1 for the mode by which the last draw lay, and 0 for the others."""


@dataclass(frozen=True, eq=False)
class Crossings(Monitor[Visits]):
    """Counts the draws that lie by another mode than the one before them."""

    modes: Array
    warmup: int
    name = "crossings"

    def init(self) -> Visits:
        return Visits()

    def observe(self, state: Visits, events: Sequence[Event], context: Context) -> None:
        for move in events:
            if isinstance(move, Move) and move.step + 1 >= self.warmup:
                distances = np.linalg.norm(self.modes - move.end, axis=1)
                nearest = np.eye(len(distances))[distances.argmin()]
                if len(state.arrivals) != len(nearest):  # or a checkpoint knew fewer
                    state.arrivals, state.nearest_mode = np.zeros(len(nearest)), nearest
                state.arrivals = state.arrivals + (nearest > state.nearest_mode)
                state.nearest_mode = nearest
