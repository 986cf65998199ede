"""The gradients of a noisy function's seeds as a source, through differences of its values."""

import math
from abc import abstractmethod
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.checks.step import Step, check_resolution, flat_side, widest_side
from qcircuits.circuits.deviations import Directional
from qcircuits.circuits.encoded import Encoded
from qcircuits.circuits.evaluations import EncodedDifferences
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.phase_oracle import Loader
from qcircuits.circuits.states import Reflection, index_reflection
from qcircuits.estimators.sources import Source
from qcircuits.execution.driver import Context, Plan, immediately
from qcircuits.execution.sharing import shared_values
from qcircuits.oracles.lookup import Oracle, qubits_for
from qcircuits.oracles.noisy_function import NoisyFunction
from qcircuits.oracles.random_variable import RandomVariable

STRETCH = 2  # rounded values may widen a step this much, which doubles its slight bias


def difference_step(dim: int, smoothness: float, rmse: float) -> Step:
    cell = rmse / math.sqrt(dim)
    return Step(cell, flat_side(cell, dim, smoothness), widest_side(cell, dim, smoothness, STRETCH))


class Differences(Source):
    """Under a grid, one quotient along u stands for <u, X>, at any number of coordinates."""

    call_queries = 2

    @abstractmethod
    def quotients(self, grid: Grid) -> Oracle:
        """|ξ>|u> -> (f(x + side·u; ξ) - f(x; ξ))/side."""

    @abstractmethod
    def values(self, grid: Grid) -> Oracle:
        """|ξ>|u> -> f(x + side·u; ξ)."""

    @property
    def index_qubits(self) -> int:
        return max(1, qubits_for(self.size))

    @property
    def rarest(self) -> float:
        return 1 / self.size

    @property
    def sample_queries(self) -> int:
        return self.dim + 1

    @property
    def index(self) -> Reflection:
        return index_reflection(self.index_qubits, self.size, None)

    @cached_property
    def encoded(self) -> Encoded:
        return EncodedDifferences(self.index, self.quotients)

    def loader(self, grid: Grid, centre: Array, unit: float) -> Loader:
        deviation = Directional(self.index, centre, grid)
        return Loader(self.quotients(grid), deviation, grid.num_qubits, unit)


@dataclass(frozen=True, eq=False)
class DifferenceSource(Differences):
    """∇f(x; ξ) as seen over a step of `side`, in the given coordinates."""

    function: NoisyFunction
    x: Array
    smoothness: float
    side: float
    cell: float
    """The finest change in the gradient that must show."""
    coordinates: slice = field(default_factory=lambda: slice(None))

    @classmethod
    def resolving(
        cls, function: NoisyFunction, x: Array, smoothness: float, rmse: float
    ) -> "DifferenceSource":
        """Every coordinate, over a step short enough for an error of `rmse`."""
        step = difference_step(len(x), smoothness, rmse)
        return cls(function, x, smoothness, step.side_for(function.spacing), step.cell)

    @property
    def dim(self) -> int:
        return len(self.x[self.coordinates])

    @property
    def size(self) -> int:
        return self.function.num_seeds

    @cached_property
    def variable(self) -> RandomVariable:
        """Central differences along each axis. Tabulating them simulates the oracle."""
        function, moves = self.function, self.side / 2 * np.eye(len(self.x))[self.coordinates]
        values = function.evaluate(self.x + np.vstack([moves, -moves]), np.arange(self.size))
        ahead, behind = np.split(values, 2)
        table = RandomVariable.from_table((ahead - behind).T / self.side, None, function.encoding)
        return replace(table, cost=self.call_queries)

    def quotients(self, grid: Grid) -> Oracle:
        return self.function.differences(self._points(grid), self.side)

    def encoded_on(self, grid: Grid) -> Plan[Encoded]:
        function, points = self.function, self._points(grid)
        values = yield from shared_values(function.f, points, function.num_seeds)
        oracle = function.differences(points, self.side, values)
        return EncodedDifferences(self.index, lambda _: oracle)

    def _points(self, grid: Grid) -> Array:
        return np.concatenate([self.x[None], grid.around(self.x, self.side, self.coordinates)])

    def values(self, grid: Grid) -> Oracle:
        return self.function.at(grid.around(self.x, self.side, self.coordinates))

    def sample(self, count: int, context: Context) -> Plan[Array]:
        context.ledger.classical += count * self.sample_queries
        return immediately(self.gradients(context.rng.integers(self.size, size=count)))

    def gradients(self, seeds: IntArray) -> Array:
        """Forward differences with shared seeds, at dim + 1 evaluations each."""
        steps = self.side * np.eye(len(self.x))[self.coordinates]
        values = self.function.evaluate(np.vstack([self.x, self.x + steps]), seeds)
        gradients: Array = (values[1:] - values[0]).T / self.side
        magnitude = np.abs(values).max() + np.abs(gradients).max() * np.abs(self.x).max()
        check_resolution(np.spacing(magnitude), self.side, self.cell)
        return gradients

    def restrict(self, coordinates: slice) -> "DifferenceSource":
        kept = range(len(self.x))[self.coordinates][coordinates]
        return replace(self, coordinates=slice(kept.start, kept.stop))

    def fitted(self, sigma: float, rmse: float, context: Context) -> tuple[Source, float]:
        return self.resolving(self.function, self.x, self.smoothness, rmse), max(sigma, rmse)
