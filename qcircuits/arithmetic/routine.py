"""What the arithmetic blocks share: named registers, a cost by formula, and a lazy gate."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import accumulate, chain, pairwise
from typing import ClassVar

from qiskit import QuantumCircuit, QuantumRegister

from qcircuits.arithmetic.block import Block, Part, Wires, assemble, undone


@dataclass(frozen=True)
class GateCost:
    """Gates other than one-qubit Cliffords."""

    toffolis: int = 0
    erasures: int = 0
    """The Toffolis that only return an AND to zero, which a measurement can do instead."""
    cnots: int = 0
    """CX and CZ gates, outside the Toffolis."""
    rotations: int = 0

    def __add__(self, other: "GateCost") -> "GateCost":
        return GateCost(
            self.toffolis + other.toffolis,
            self.erasures + other.erasures,
            self.cnots + other.cnots,
            self.rotations + other.rotations,
        )

    def __rmul__(self, times: int) -> "GateCost":
        return GateCost(
            times * self.toffolis, times * self.erasures, times * self.cnots, times * self.rotations
        )


AND = GateCost(toffolis=2, erasures=1)  # computed into a qubit at zero, and erased again
TOFFOLI, CNOT, ROTATION = GateCost(toffolis=1), GateCost(cnots=1), GateCost(rotations=1)


class Routine(ABC):
    """A frozen description of a circuit. Its size and cost take no building.

    Registers hold their lowest bit first, and signed ones are two's complement. One named
    `garbage` starts at zero and is cleared by the inverse. One named `scratch` comes last, and
    starts and ends at zero. A block is exact unless it has an `error`.
    """

    name: ClassVar[str]
    part: ClassVar[str] = "arithmetic"
    """Its line in a table of costs."""
    recurs: ClassVar[bool] = True
    """Whether later circuits are likely to hold an equal one."""

    @property
    @abstractmethod
    def registers(self) -> dict[str, int]:
        """The qubits of each register, in order."""

    @property
    @abstractmethod
    def cost(self) -> GateCost: ...

    @abstractmethod
    def parts(self) -> Iterable[Part]: ...

    @cached_property
    def wires(self) -> dict[str, range]:
        ends = pairwise(accumulate(self.registers.values(), initial=0))
        return {name: range(*span) for name, span in zip(self.registers, ends, strict=True)}

    @cached_property
    def num_qubits(self) -> int:
        return sum(self.registers.values())

    @property
    def scratch(self) -> int:
        return self.registers.get("scratch", 0)

    @property
    def gate(self) -> "RoutineGate":
        """One object for equal routines, so that a simulator compiles it once."""
        return _shared_gate(self) if self.recurs else RoutineGate(self)

    def on(self, *registers: Wires, scratch: Wires = ()) -> Part:
        """The gate on these registers, and on as much of `scratch` as it needs."""
        wires = [*chain.from_iterable(registers), *scratch[: self.scratch]]
        assert len(wires) == self.num_qubits, f"{self.name} takes {self.registers}"
        return self.gate, wires

    def circuit(self) -> QuantumCircuit:
        """The block, opened one level, on named registers."""
        registers = (QuantumRegister(size, name) for name, size in self.registers.items() if size)
        return assemble(QuantumCircuit(*registers), self.parts())


class RoutineGate(Block):
    queries = 0

    def __init__(self, routine: Routine, forward: "RoutineGate | None" = None) -> None:
        name = f"{routine.name}_dg" if forward else routine.name
        super().__init__(name, routine.num_qubits, f"{routine.name}†" if forward else None)
        self.routine, self.inverted, self._inverse = routine, forward is not None, forward
        self.compiled: object = None
        """A simulator's own form of the parts."""

    def parts(self) -> Iterable[Part]:
        return undone(self.routine.parts()) if self.inverted else self.routine.parts()

    def inverse(self, annotated: bool = False) -> "RoutineGate":
        if self._inverse is None:
            self._inverse = RoutineGate(self.routine, self)
        return self._inverse


_shared_gate = lru_cache(maxsize=1024)(RoutineGate)  # bounded, as each keeps its compiled parts


def signed_bits(largest: int) -> int:
    """The bits of a signed register that holds ±largest."""
    return largest.bit_length() + 1
