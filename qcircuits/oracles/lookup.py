"""The binary oracle |a>|0> -> |a>|X_a>, which defines what one query is."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from qcircuits.arithmetic.block import assemble
from qcircuits.arithmetic.lookup import MAX_BUILT_BITS, UnaryLookup
from qcircuits.arrays import Array
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.tally import tallied


class OracleCall(Gate):  # type: ignore[misc]
    """One call of a binary oracle, worth `queries`. The inverse is a call too."""

    def __init__(self, body: QuantumCircuit, queries: int, inverted: bool = False) -> None:
        label = query_label("O†" if inverted else "O", queries)
        super().__init__("oracle", body.num_qubits, [], label=label)
        self.definition = tallied(body, queries)
        self.queries, self.inverted = queries, inverted
        self.images: dict[bytes, tuple[Any, complex]] = {}
        """What a simulator has found the gates to do, by basis state."""

    def inverse(self, annotated: bool = False) -> "OracleCall":
        return self._inverse

    @cached_property
    def _inverse(self) -> "OracleCall":
        return OracleCall(self.definition.inverse(), self.queries, not self.inverted)


def query_label(symbol: str, queries: int) -> str:
    """A gate label that shows its cost in drawings, and keeps it through QPY."""
    return f"{symbol} [{queries}q]"


class Oracle(Protocol):
    """What a circuit builder may know of an oracle."""

    @property
    def address_qubits(self) -> int: ...

    @property
    def dim(self) -> int:
        """How many value registers it writes."""

    @property
    def encoding(self) -> FixedPoint | None:
        """The format of each value register; None stands for double precision."""

    @property
    def cost(self) -> int:
        """Queries a call: 2 where each value is a difference of two evaluations."""

    @property
    def table(self) -> Array:
        """The value at every address, (2**address_qubits, dim). Only fused gates read it."""

    @property
    def call(self) -> OracleCall:
        """The gate, on the address, then the value registers, then any work qubits."""


def qubits_for(size: int) -> int:
    """The qubits that address `size` items."""
    return (size - 1).bit_length()


class PlannedFixedPoint(FixedPoint):
    """A format that an error budget chose, and whose range was checked. It may have any width."""

    def __post_init__(self) -> None:
        pass


class Table:
    """An oracle that is a lookup, and so can be given any format."""

    address_qubits: int
    encoding: FixedPoint | None
    cost: int

    def holding(self, encoding: FixedPoint, change: Callable[[Array], Array]) -> "Oracle":
        """The oracle that writes change(values) in `encoding`."""
        raise NotImplementedError

    def _call(self, rows: int, dim: int, values: Array | None) -> OracleCall:
        if self.encoding is None:
            raise ValueError(
                "the explicit form needs value registers; pass encoding=FixedPoint(bits, step), "
                'or form="arithmetic", which chooses its own'
            )
        bits, table = self.encoding.bits, None
        if values is not None:
            if rows * dim * bits > MAX_BUILT_BITS:
                raise ValueError(
                    f"the lookup would hold {rows * dim * bits:,} bits and the limit for writing "
                    f"one out is {MAX_BUILT_BITS:,}; use fewer rows or the fused form"
                )
            if not isinstance(self.encoding, PlannedFixedPoint):
                self.encoding.encode(values)  # refuses a value out of range
            multiples = np.rint(values / self.encoding.step)[:, :, None]
            table = (np.floor(np.ldexp(multiples, -np.arange(bits))) % 2 == 1).reshape(rows, -1)
        lookup = UnaryLookup(self.address_qubits, rows, dim * bits, table)
        body = assemble(QuantumCircuit(lookup.num_qubits), [lookup.on(range(lookup.num_qubits))])
        return OracleCall(body, self.cost)


@dataclass(eq=False)
class Lookup(Table):
    """An oracle that reads row a of `values` (n, dim). Addresses from n up hold zero."""

    values: Array
    address_qubits: int
    encoding: FixedPoint | None = None
    cost: int = 1

    @property
    def dim(self) -> int:
        return int(self.values.shape[1])

    @property
    def table(self) -> Array:
        rows = self.encoding.round(self.values) if self.encoding else self.values
        if len(rows) == 1 << self.address_qubits:
            return rows
        table = np.zeros((1 << self.address_qubits, rows.shape[1]))
        table[: len(rows)] = rows
        return table

    @cached_property
    def call(self) -> OracleCall:
        return self._call(len(self.values), self.dim, self.values)

    def holding(self, encoding: FixedPoint, change: Callable[[Array], Array]) -> "Lookup":
        return replace(self, values=change(self.values), encoding=encoding)


@dataclass(frozen=True, eq=False)
class DeclaredLookup(Table):
    """A lookup's shape without its data, for costing circuits too large to hold."""

    rows: int
    address_qubits: int
    dim: int
    encoding: FixedPoint | None = None
    cost: int = 1

    @property
    def table(self) -> Array:
        raise ValueError("this lookup has a shape and no data, so it can only be costed")

    @cached_property
    def call(self) -> OracleCall:
        return self._call(self.rows, self.dim, None)

    def holding(self, encoding: FixedPoint, change: Callable[[Array], Array]) -> "DeclaredLookup":
        return replace(self, encoding=encoding)
