"""What a mean estimator is. Each owns its plan, its run, its cost and its circuits."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import mul
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from qcircuits.arrays import Array
from qcircuits.checks.step import Step
from qcircuits.errors import UnpricedError
from qcircuits.estimators.declared import Sketch
from qcircuits.estimators.differences import DifferenceSource, difference_step
from qcircuits.estimators.margin import Margin
from qcircuits.estimators.sources import Source
from qcircuits.execution.driver import Context, Plan
from qcircuits.execution.executor import Capabilities
from qcircuits.execution.limits import Limits, Size
from qcircuits.validation import MAX_SCALE

S = TypeVar("S")
NO_BUDGET = 10**9  # qubits, for a machine on which nothing is split into blocks
MAX_GAIN = 1e15  # sigma/rmse; past it, double precision cannot hold a reading


class Goal(NamedTuple):
    """E|estimate - EX|² ≤ rmse², given that E|X - EX|² ≤ sigma²."""

    sigma: float
    rmse: float
    bounds: tuple[float, float] | None = None
    """Of every value, where they are known."""

    def check_gain(self, most: float = MAX_GAIN) -> None:
        if self.sigma > most * self.rmse:
            raise ValueError(f"sigma/rmse must be at most {most:g}; ask for a larger rmse")


@dataclass(frozen=True, eq=False)
class Reading:
    """An estimate, and what is known of its noise."""

    value: Array
    """One number for each coordinate."""
    variance: Array | float = 0.0
    """Of each coordinate, where their errors are independent. An array, if it was measured."""
    deviations: Array | None = None
    """A batch gives these instead: rows D such that DᵀD estimates the covariance."""

    @classmethod
    def of_batch(cls, samples: Array, population: float = math.inf) -> "Reading":
        """The mean of `samples`, which were drawn from a population without replacement."""
        count, mean = len(samples), samples.mean(axis=0)
        weight = math.sqrt((1 - count / population) / (count * max(count - 1, 1)))
        return cls(mean, deviations=weight * (samples - mean))

    def plus(self, known: Array) -> "Reading":
        return Reading(known + self.value, self.variance, self.deviations)

    @property
    def standard_error(self) -> Array | None:
        return np.sqrt(self.variance) if isinstance(self.variance, np.ndarray) else None

    def assuming(self, variance: float) -> "Reading":
        """With this variance in each coordinate, unless its own was measured."""
        return self if isinstance(self.variance, np.ndarray) else Reading(self.value, variance)

    @property
    def total_variance(self) -> float:
        if self.deviations is not None:
            return float(np.vdot(self.deviations, self.deviations))
        if isinstance(self.variance, float):
            return self.variance * len(self.value)
        return math.fsum(self.variance.flat)


def any_margin(reading: Reading, rmse: float) -> Margin:
    """It assumes only the mean square error: the one that was measured, or else the promise."""
    return Margin(other=_error(reading, rmse))


def readout_margin(reading: Reading, rmse: float) -> Margin:
    """Each coordinate has a readout of its own, with an equal share of the promise."""
    return Margin.of_readout(_error(reading, rmse / math.sqrt(len(reading.value))))


def _error(reading: Reading, promised: float) -> Array | float:
    """In extreme units a measured variance has overflowed or vanished."""
    measured = reading.standard_error
    return promised if measured is None or not 1 / MAX_SCALE < promised < MAX_SCALE else measured


@dataclass(frozen=True)
class Cost:
    """What an estimate is expected to take, from declared bounds alone."""

    size: Size
    """The qubits and the oracle calls of the largest circuit."""
    queries: float
    """Quantum and classical."""
    circuits: float = 0
    shots: float = 0
    blocks: int = 1
    """The groups of coordinates that are estimated apart."""

    @classmethod
    def classical(cls, queries: float) -> "Cost":
        return cls((0, 0), queries)

    @classmethod
    def total(cls, costs: Sequence["Cost"], times: Sequence[float]) -> "Cost":
        """Of estimates that are each expected so many times."""
        totals = zip(*((cost.queries, cost.circuits, cost.shots) for cost in costs), strict=True)
        queries, circuits, shots = (sum(map(mul, times, each)) for each in totals)
        size, blocks = max(cost.size for cost in costs), max(cost.blocks for cost in costs)
        return cls(size, queries, circuits, shots, blocks)

    @classmethod
    def of_each(cls, costs: Sequence["Cost"], times: float) -> "Cost":
        """Of `times` estimates, each as likely to take any of these."""
        return cls.total(costs, [times / len(costs)] * len(costs))

    def plus(self, queries: float) -> "Cost":
        return replace(self, queries=self.queries + queries)


class MeanEstimator(ABC):
    """`qubits` is the width to aim for. Only `estimate` may read a source's oracle."""

    name: str
    needs_bounds: ClassVar[bool] = False
    """Whether it rests on the goal's bounds, in place of its sigma."""
    merges_rows: ClassVar[bool] = False
    """Whether its circuits need only one index for each distinct row of a table."""
    samples_by_circuit: ClassVar[bool] = False
    """Whether even its first samples are read by circuits, which noise and curvature upset."""
    warm_start: ClassVar["type[WarmStart[Any]] | None"] = None
    budget_share: ClassVar[float] = 0.85
    """Of a budget of queries, for its plan. The rest is for shots that must be taken again."""
    note: ClassVar[str] = ""
    """What a report of its resources must say."""

    @abstractmethod
    def estimate(self, source: Source, goal: Goal, context: Context) -> Plan[Reading]: ...

    def margin(self, reading: Reading, rmse: float) -> Margin:
        """What is known of a reading's error."""
        return any_margin(reading, rmse)

    def cost(self, source: Source, goal: Goal, qubits: int) -> Cost:
        raise UnpricedError(f"The estimator {self.name} has no cost method, so it is unpriced.")

    def circuits(self, source: Source, goal: Goal, qubits: int) -> Iterator[Sketch]:
        raise UnpricedError(f"The gates of the estimator {self.name} are not known before it runs.")

    def step(self, source: DifferenceSource, goal: Goal, qubits: int) -> Step:
        """The distance over which it compares the values of a noisy function."""
        return difference_step(source.dim, source.smoothness, goal.rmse)

    def check_size(self, source: Source, goal: Goal, limits: Limits) -> None:
        cost = partial(self.cost, source, qubits=limits.budget)
        limits.check_accuracy(lambda rmse: cost(goal._replace(rmse=rmse)).size, goal.rmse)


@dataclass(frozen=True, eq=False)
class Landscape:
    """What is declared of a function whose gradient is read again and again along a chain."""

    least: float
    most: float
    """With `least`, the range of its curvature."""
    typical: tuple[float, float]
    """The same where the chain usually is."""
    start: Array
    start_gradient: float | None

    @cached_property
    def middle(self) -> float:
        return (self.most + self.least) / 2

    @cached_property
    def leeway(self) -> float:
        """The furthest that the curvature lies from `middle`."""
        return max(self.most - self.least, 0) / 2


@dataclass(frozen=True, eq=False)
class WarmStart(ABC, Generic[S]):
    """An estimator along a chain, where the last reading says how far off the next can be.

    It must measure its own variance, since the kernel takes that out of the noise that it injects.
    """

    cold: MeanEstimator
    landscape: Landscape
    declared: Source
    """The shape of each source that it will read."""
    usual: Goal

    @abstractmethod
    def init(self) -> S: ...

    @abstractmethod
    def estimate(
        self, state: S, x: Array, known: Array, source: Source, goal: Goal, context: Context
    ) -> Plan[Reading]:
        """∇f(x) = known + the mean of `source`. It updates `state`."""

    @abstractmethod
    def cost(self, source: Source, sigma: float, move: float, qubits: int) -> Cost:
        """Of a reading after the chain has moved this far."""

    @abstractmethod
    def circuits(
        self, source: Source, steps: Iterable[tuple[float, float]], qubits: int
    ) -> Iterator[Sketch]:
        """Of one reading for each (sigma, move)."""

    def device_round(self, backend: Capabilities) -> tuple[int, int] | None:
        """The circuits of a reading and the shots of each, if a device runs them as one job."""
        return None
