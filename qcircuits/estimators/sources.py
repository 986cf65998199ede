"""A random vector as an estimator sees it: gates, and classical samples at a price."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qcircuits.arrays import Array
from qcircuits.circuits.deviations import Projected, Shifted
from qcircuits.circuits.encoded import Encoded, EncodedTable
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.marked import Marked
from qcircuits.circuits.phase_oracle import Loader
from qcircuits.circuits.states import Reflection, index_reflection
from qcircuits.execution.driver import Context, Plan, ShotStream, immediately
from qcircuits.oracles.random_variable import CircuitVariable, RandomVariable, Variable

MERGE_ABOVE = 64  # rows; smaller tables are simulated index by index
ROUNDING_ERROR = 0.2  # of the target error, so that rounding takes 4% of its square
ROUNDING_VARIANCE = 0.05  # of sigma², which adds 2.5% to the queries


class Source(ABC):
    """X_i, for an index i < size. Plans rest on its shape alone, never on its values."""

    @property
    @abstractmethod
    def variable(self) -> Variable:
        """The oracle of its values."""

    @property
    def dim(self) -> int:
        return self.variable.dim

    @property
    def size(self) -> int:
        return self.variable.size

    @property
    def index_qubits(self) -> int:
        return self.variable.index_qubits

    @property
    def rarest(self) -> float:
        """The least probability of an index."""
        return rarest_outcome(self.variable)

    @property
    def call_queries(self) -> int:
        """In one call of the oracle. A phase takes two calls."""
        return self.variable.cost

    @property
    def sample_queries(self) -> int:
        return self.variable.cost

    @property
    def index(self) -> Reflection:
        return index_reflection(self.index_qubits, self.size, self.variable.weights)

    @cached_property
    def encoded(self) -> Encoded:
        return EncodedTable(self.variable)

    def encoded_on(self, grid: Grid) -> Plan[Encoded]:
        """For circuits on this grid alone, so that chains can share the call that tabulates it."""
        return immediately(self.encoded)

    def loader(self, grid: Grid, centre: Array, unit: float) -> Loader:
        """Y = <u, X - centre>/unit."""
        deviation = Projected(self.index, centre, grid)
        return Loader(self.variable.oracle, deviation, grid.num_qubits, unit)

    def marked(self, coordinate: int, low: float, high: float) -> Marked:
        """A flag that reads 1 with probability E(X - low)/(high - low), with X cut to range."""
        oracle = self.variable.restrict(slice(coordinate, coordinate + 1)).oracle
        return Loader(oracle, Shifted(self.index, np.array([low])), 0, high - low).load()

    @abstractmethod
    def sample(self, count: int, context: Context) -> Plan[Array]:
        """Independent draws of the vector, (count, dim), charged to the ledger."""

    @abstractmethod
    def restrict(self, coordinates: slice) -> "Source": ...

    def fitted(self, sigma: float, rmse: float, context: Context) -> tuple["Source", float]:
        """The source made just fine enough for this error, and the sigma that it then has."""
        return self, sigma


@dataclass(eq=False)
class TableSource(Source):
    """A table. With `merge`, its circuits run on one index for each distinct row."""

    table: Variable
    merge: bool = False

    @property
    def variable(self) -> Variable:
        return self.table

    @cached_property
    def encoded(self) -> EncodedTable:
        if self.merge and isinstance(self.table, RandomVariable):
            return EncodedTable(self.table.merged())
        return EncodedTable(self.table)

    def sample(self, count: int, context: Context) -> Plan[Array]:
        if isinstance(self.table, CircuitVariable):
            outcomes = yield from ShotStream(self.encoded.sampling_circuit()).take(count)
            return self.table.encoding.unpack(outcomes, self.dim)
        context.afford(count * self.table.cost)
        context.ledger.classical += count * self.table.cost
        return self.table.draw(count, context.rng)

    def restrict(self, coordinates: slice) -> "TableSource":
        return TableSource(self.table.restrict(coordinates), self.merge)

    def fitted(self, sigma: float, rmse: float, context: Context) -> tuple[Source, float]:
        if self.table.size <= MERGE_ABOVE:
            return self, sigma
        # A kernel is not told of the rounding, so that is held to half its usual share.
        rounded = self.rounded(sigma, max(1, 2 * sigma / rmse), context)
        return rounded, rounded_accuracy(self.size, 1)[0] * sigma

    def rounded(self, sigma: float, gain: float, context: Context) -> "TableSource":
        """What an oracle with a short value register holds: few distinct rows, and no bias.

        Each entry gains a variance of at most step²/4, which the mean divides by n.
        """
        # Merged rows put the data into the index state, which the arithmetic form must not know.
        if context.form != "fused" or self.size <= MERGE_ABOVE or not sigma:
            return self
        assert isinstance(self.table, RandomVariable)
        room = min(ROUNDING_VARIANCE, self.size * (ROUNDING_ERROR / gain) ** 2)
        step, values = 2 * sigma * math.sqrt(room / self.dim), self.table.values
        values = step * np.floor(values / step + context.rng.random(values.shape))
        return TableSource(replace(self.table, values=values), merge=True)


def rounded_accuracy(size: int, gain: float) -> tuple[float, float]:
    """The sigma of a rounded table and the rmse left for its circuits, over its first sigma."""
    if size <= MERGE_ABOVE:
        return 1, 1 / gain
    return math.sqrt(1 + ROUNDING_VARIANCE), math.sqrt(1 - ROUNDING_ERROR**2) / gain


def rarest_outcome(variable: Variable) -> float:
    """The least probability of an index. It comes from the weights, not from the oracle."""
    weights = variable.weights
    return 1 / variable.size if weights is None else float(weights[weights > 0].min())
