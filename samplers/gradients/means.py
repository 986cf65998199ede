"""A gradient as a known part plus a mean: by any estimator's circuits, or by a sampled batch."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from itertools import product
from typing import Any, TypeVar

import numpy as np
from scipy.special import gammaincinv

from qcircuits.arrays import Array
from qcircuits.estimators.declared import OracleCost, Sketch
from qcircuits.estimators.estimator import Cost, Goal, WarmStart
from qcircuits.estimators.sources import Source
from qcircuits.execution.executor import Capabilities
from samplers.gradients.gradient import Gradient, landscape, with_shots
from samplers.schedules.schedule import Schedule
from samplers.targets.target import Target

T = TypeVar("T", bound=Target)
S = TypeVar("S")
QUANTILES = (np.arange(8) + 0.5) / 8  # enough for a mean cost to a few per cent


def batch_size(size: int, gain: float) -> int:
    """The fewest terms, drawn without replacement, whose mean errs by at most sigma/gain."""
    return max(1, min(size, math.ceil(size * gain**2 / max(size - 1 + gain**2, 1) - 1e-9)))


def measured_batch_size(size: int, sigma: float, rmse: float) -> int:
    """A batch that errs by at most `rmse`, and that shows its own variance."""
    return min(size, max(2, batch_size(size, sigma / rmse)))


class OverMean(Gradient[T, S]):
    """Under a kernel that pays for the noise, an estimator that can is started warm."""

    @abstractmethod
    def declared(self, oracle: OracleCost | None = None) -> Source:
        """The shape of what it takes the mean of."""

    @property
    @abstractmethod
    def usual_sigma(self) -> float: ...

    @abstractmethod
    def usual_sigmas(self, schedule: Schedule) -> list[float]:
        """Quantiles of the declared spread along a chain."""

    @abstractmethod
    def usual_goals(self, schedule: Schedule) -> list[Goal]:
        """Those of estimates from a cold start, in order of cost."""

    @cached_property
    def warm(self) -> WarmStart[Any] | None:
        if not (self.is_paid and self.estimator and (kind := self.estimator.warm_start)):
            return None
        usual = Goal(self.usual_sigma, self.rmse)
        return kind(self.estimator, landscape(self.target), self.declared(), usual)

    def mean_state(self) -> Any:
        return self.warm.init() if self.warm else None

    def cost(self, schedule: Schedule, calls: int, qubits: int) -> Cost:
        assert self.estimator is not None
        source, cold = self.declared(), self.estimator
        if self.warm:
            costs = [self.warm.cost(source, *step, qubits) for step in self.usual_steps(schedule)]
        else:
            costs = [cold.cost(source, goal, qubits) for goal in self.usual_goals(schedule)]
        return Cost.of_each(costs, calls)

    def circuits(
        self, schedule: Schedule, calls: int, qubits: int, oracle: OracleCost | None
    ) -> list[Sketch]:
        assert self.estimator is not None
        source, total = self.declared(oracle), OverMean.cost(self, schedule, calls, qubits)
        if self.warm:
            sketches = self.warm.circuits(source, self.usual_steps(schedule), qubits)
            return with_shots(sketches, total.shots)
        goal = self.usual_goals(schedule)[-1]  # the largest circuits stand for the others
        times = total.queries / self.estimator.cost(source, goal, qubits).queries
        return [sketch.times(times) for sketch in self.estimator.circuits(source, goal, qubits)]

    def device_step(self, backend: Capabilities, qubits: int) -> tuple[float, float, int] | None:
        found = self.warm.device_round(backend) if self.warm else None
        return (1, *found) if found else None

    def usual_steps(self, schedule: Schedule) -> Iterator[tuple[float, float]]:
        return product(self.usual_sigmas(schedule), usual_moves(self.target, schedule))


def usual_distances(target: Target) -> list[float]:
    """Quantiles of |x - start|, were the target a Gaussian with the declared curvatures."""
    return _lengths(target.dim, float(np.mean(1 / _curvatures(target))))


def _curvatures(target: Target) -> Array:
    return np.geomspace(*target.typical_curvature, min(target.dim, 100))


def from_snapshot(target: Target, schedule: Schedule) -> float:
    """The distance from an SVRG snapshot, over that from the start.

    The snapshot is an earlier position, which each direction forgets as a damped oscillator does.
    """
    times = schedule.step_size * np.linspace(1, max(1.0, schedule.epoch - 1.0), 16)[:, None]
    curvatures, damping = _curvatures(target), schedule.friction / 2
    rate = np.sqrt(damping**2 - curvatures * (1 + 1e-9j))  # never 0
    slow, fast = np.exp((rate - damping) * times), np.exp(-(rate + damping) * times)
    recall = ((slow + fast + damping / rate * (slow - fast)) / 2).real.mean(axis=0)
    return math.sqrt(2 * np.average((1 - recall).clip(min=0), weights=1 / curvatures))


def usual_moves(target: Target, schedule: Schedule) -> list[float]:
    """Quantiles of the length of an underdamped step."""
    step, friction = schedule.step_size, schedule.friction
    return _lengths(target.dim, step**2 * (1 + math.exp(-friction * step)) / 2)


def _lengths(dim: int, variance: float) -> list[float]:
    return [float(far) for far in np.sqrt(2 * variance * gammaincinv(dim / 2, QUANTILES))]
