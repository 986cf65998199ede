"""Sources with a shape and no data, and the circuits drawn up on them to count gates."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from types import SimpleNamespace
from typing import Self, cast

from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from qcircuits.arithmetic.block import Part
from qcircuits.arithmetic.lookup import UnaryLookup
from qcircuits.arithmetic.routine import GateCost, Routine
from qcircuits.arrays import Array
from qcircuits.circuits.gates import Composite
from qcircuits.circuits.grid import Grid
from qcircuits.estimators.differences import Differences
from qcircuits.estimators.sources import Source
from qcircuits.execution.driver import Context, Plan
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.lookup import DeclaredLookup, Oracle, qubits_for
from qcircuits.oracles.random_variable import Variable
from qcircuits.validation import check_count

MAX_WORK_QUBITS = 10**6  # Qiskit takes minutes to hold a wider gate
MAX_BLOCK = 10**4  # coordinates; the time to draw a circuit up grows with them
DITHER = 0.3141  # any that is not special takes the same gates


@dataclass(frozen=True, kw_only=True)
class OracleCost:
    """What one query of the user's own oracle takes, in place of a lookup."""

    toffolis: int
    rotations: int = 0
    cnots: int = 0
    work_qubits: int = 0
    """Beside the address and the values."""

    def __post_init__(self) -> None:
        for field in fields(self):
            count = check_count(f"the oracle's {field.name}", getattr(self, field.name), least=0)
            object.__setattr__(self, field.name, count)  # NumPy's integers would overflow
        if self.work_qubits > MAX_WORK_QUBITS:
            raise ValueError(f"the oracle's work_qubits must be at most {MAX_WORK_QUBITS:,}")


@dataclass(frozen=True)
class DeclaredTable(Source):
    """Equally likely rows."""

    rows: int
    columns: int
    cost: int = 1
    encoding: FixedPoint | None = None
    own: OracleCost | None = None

    @cached_property
    def variable(self) -> Variable:
        """As much of a random variable as a circuit's builder reads."""
        qubits = max(1, qubits_for(self.rows))
        oracle = _Priced(self.rows, qubits, self.columns, self.encoding, self.cost, self.own)
        shape = {"index_qubits": qubits, "size": self.rows, "dim": self.columns, "cost": self.cost}
        part = SimpleNamespace(oracle=oracle, weights=None, **shape)
        part.restrict = lambda coordinates: self.restrict(coordinates).variable
        return cast(Variable, part)

    def sample(self, count: int, context: Context) -> Plan[Array]:
        raise ValueError("this source has a shape and no data, so it can only be costed")

    def restrict(self, coordinates: slice) -> Self:
        return replace(self, columns=coordinates.stop - coordinates.start)

    def function(self, address_qubits: int, cost: int) -> Oracle:
        """One number at each address."""
        return _Priced(2**address_qubits, address_qubits, 1, self.encoding, cost, self.own)


@dataclass(frozen=True)
class DeclaredDifferences(DeclaredTable, Differences):
    cost: int = 2

    def quotients(self, grid: Grid) -> Oracle:
        return self.function(self.index_qubits + grid.num_qubits, 2)

    def values(self, grid: Grid) -> Oracle:
        return self.function(self.index_qubits + grid.num_qubits, 1)


@dataclass(frozen=True, eq=False)
class _Priced(DeclaredLookup):
    own: OracleCost | None = None

    @cached_property
    def call(self) -> Gate:
        """A bare box, since Qiskit is slow to make a circuit of tens of thousands of qubits."""
        assert self.encoding is not None
        bits, own = self.dim * self.encoding.bits, self.own
        if own is None:
            lookup = UnaryLookup(self.address_qubits, self.rows, bits)
            return _Box(lookup.num_qubits, lookup.cost).gate
        price = self.cost * GateCost(own.toffolis, 0, own.cnots, own.rotations)
        return _Box(self.address_qubits + bits + own.work_qubits, price).gate


@dataclass(frozen=True)
class _Box(Routine):
    qubits: int
    price: GateCost
    name, part, recurs = "oracle", "oracle", False

    @property
    def registers(self) -> dict[str, int]:
        return {"all": self.qubits}

    @property
    def cost(self) -> GateCost:
        return self.price

    def parts(self) -> Iterable[Part]:
        raise ValueError("this oracle has a cost and no gates")


class NotCountedError(ValueError):
    """The job has no circuits in the arithmetic form that can be drawn up."""


@dataclass(frozen=True)
class Sketch:
    """A fused circuit, and the shots expected of it and of all that have its shape."""

    circuit: QuantumCircuit
    shots: float

    def times(self, factor: float) -> "Sketch":
        return Sketch(self.circuit, factor * self.shots)


class _Grid(Grid):
    """Its registers all take the same gates, so one's are repeated in place of the others'."""

    def open(self, first_qubit: int = 0, dither: Array | None = None) -> Iterator[Part]:
        parts = Grid(1, self.bits, self.window).open(0, dither)
        yield Composite("open", self.bits, parts, self.dim), self.registers(first_qubit)[0]

    def close(self, first_qubit: int = 0) -> Iterator[Part]:
        parts = Grid(1, self.bits, self.window).close()
        yield Composite("close", self.bits, parts, self.dim), self.registers(first_qubit)[0]


def sketch_grids(dim: int, block: int, bits: int, window: str) -> list[tuple[Grid, int]]:
    """The grids of the blocks of coordinates, each with the number of its kind."""
    if block > MAX_BLOCK:
        raise NotCountedError(f"Gates are counted for up to {MAX_BLOCK:,} coordinates a circuit.")
    whole, rest = divmod(dim, block)
    sizes = [(block, whole)] + [(rest, 1)] * (rest > 0)
    return [(_Grid(size, bits, window), copies) for size, copies in sizes]
