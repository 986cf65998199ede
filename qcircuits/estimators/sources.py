"""A random vector as an estimator sees it: gates, and classical samples at a price."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

from qcircuits.arrays import Array
from qcircuits.circuits.encoded import Encoded, EncodedTable
from qcircuits.execution.driver import Context, Plan, ShotStream
from qcircuits.oracles.random_variable import CircuitVariable, RandomVariable, Variable


class Source(Protocol):
    @property
    def dim(self) -> int: ...

    @property
    def index_qubits(self) -> int:
        """The most that `encoded` may take; plans rest on this, not on the data."""

    @property
    def step_queries(self) -> int:
        """Oracle calls in one phase and one reflection."""

    @property
    def encoded(self) -> Encoded: ...

    def sample(self, count: int, context: Context) -> Plan[Array]:
        """Independent draws of the vector, (count, dim), charged to the ledger."""

    def restrict(self, coordinates: slice) -> "Source": ...


@dataclass(frozen=True, eq=False)
class TableSource:
    """A table. With `merge`, its circuits run on one index for each distinct row."""

    variable: Variable
    merge: bool = False

    @property
    def dim(self) -> int:
        return self.variable.dim

    @property
    def index_qubits(self) -> int:
        return self.variable.index_qubits

    @property
    def step_queries(self) -> int:
        return 2 * self.variable.cost

    @cached_property
    def encoded(self) -> EncodedTable:
        if self.merge and isinstance(self.variable, RandomVariable):
            return EncodedTable(self.variable.merged())
        return EncodedTable(self.variable)

    def sample(self, count: int, context: Context) -> Plan[Array]:
        if isinstance(self.variable, CircuitVariable):
            encoding = self.variable.encoding
            outcomes = yield from ShotStream(self.encoded.sampling_circuit()).take(count)
            return encoding.unpack(outcomes, self.dim)
        context.ledger.classical += count * self.variable.cost
        return self.variable.draw(count, context.rng)

    def restrict(self, coordinates: slice) -> "TableSource":
        return replace(self, variable=self.variable.restrict(coordinates))
