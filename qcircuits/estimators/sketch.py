"""Circuits that are drawn up around an oracle with no data, for their gates to be counted."""

from collections.abc import Iterator
from dataclasses import dataclass

from qiskit import QuantumCircuit

from qcircuits.arithmetic.block import Part
from qcircuits.arrays import Array
from qcircuits.circuits.gates import Composite
from qcircuits.circuits.grid import Grid

MAX_BLOCK = 10**4  # coordinates; the time to draw a circuit up grows with them
DITHER = 0.3141  # any that is not special takes the same gates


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
