"""Jordan's readout: a grid in superposition, a linear phase, inverse Fourier transforms."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction
from qiskit.circuit.library import CPhaseGate, HGate, PhaseGate, RZGate

from qcircuits.arithmetic.block import Part, assemble
from qcircuits.arrays import Array, IntArray
from qcircuits.circuits.gates import Composite, DiagonalBlock, reusable
from qcircuits.circuits.states import preparation_parts

# A window is a power of the sine. Higher powers trade a wider peak for lighter tails.
WINDOWS = {"uniform": 0, "sine": 1, "hann": 2}
MAX_TABLED_BITS = 10  # past this, a transform is cheaper than one rotation for each amplitude
MAX_KEPT_QUBITS = 12  # the widest grid of a chain, which asks for its points at each step


@dataclass(frozen=True)
class Grid:
    """`dim` registers of `bits` qubits, each holding a coordinate u in (-1/2, 1/2).

    The phase exp(2πi·<u, k>) reads out as k, modulo `size`. The unit of k is a cell.
    """

    dim: int
    bits: int
    window: str = "sine"

    @property
    def size(self) -> int:
        return 1 << self.bits

    @property
    def num_qubits(self) -> int:
        return self.dim * self.bits

    @property
    def axis(self) -> Array:
        return np.arange((1 - self.size) / 2, self.size / 2, dtype=np.float64) / self.size

    @property
    def amplitudes(self) -> Array:
        """The window of one register."""
        window: Array = np.cos(np.pi * self.axis) ** WINDOWS[self.window]
        return window / float(np.linalg.norm(window))

    def points(self) -> Array:
        """The point u of each basis state, (size**dim, dim). It cannot be written to."""
        is_small = self.num_qubits <= MAX_KEPT_QUBITS
        return (_kept_points if is_small else _points)(self.dim, self.bits)

    def around(self, x: Array, side: float, coordinates: slice = slice(None)) -> Array:
        """The points x + side·u, where u moves `coordinates` only."""
        points = x[None].repeat(1 << self.num_qubits, axis=0)
        points[:, coordinates] += side * self.points()
        return points

    def cells(self, outcomes: IntArray) -> IntArray:
        """Each register's reading in measured outcomes, (shots, dim). Higher bits are ignored."""
        return outcomes[:, None] >> self.bits * np.arange(self.dim) & self.size - 1

    def signed(self, cells: Array | IntArray) -> Array:
        """Cells wrapped into [-size/2, size/2)."""
        return (cells + self.size / 2) % self.size - self.size / 2

    def registers(self, first_qubit: int = 0) -> list[range]:
        starts = range(first_qubit, first_qubit + self.num_qubits, self.bits)
        return [range(start, start + self.bits) for start in starts]

    def open(self, first_qubit: int = 0, dither: Array | None = None) -> Iterator[Part]:
        """Prepare the windows. A `dither` shifts each reading down by that many cells."""
        for coordinate, register in enumerate(self.registers(first_qubit)):
            yield window_gate(self.bits, self.window), register
            if dither is not None and self.bits > MAX_TABLED_BITS:
                turns = _ramp(self.bits, -dither[coordinate])
                yield Composite("dither", self.bits, turns), register
            elif dither is not None:
                ramp = np.exp(-2j * np.pi * dither[coordinate] * self.axis)
                yield DiagonalBlock(ramp, "dither"), register

    def close(self, first_qubit: int = 0) -> Iterator[Part]:
        """Inverse Fourier transforms. They have no swaps, so each register ends bit-reversed."""
        return ((inverse_fourier(self.bits), qubits) for qubits in self.registers(first_qubit))


def _points(dim: int, bits: int) -> Array:
    axis, points = Grid(1, bits).axis, np.empty((1 << bits,) * dim + (dim,))
    for coordinate in range(dim):
        points[..., coordinate] = axis.reshape(-1, *(1,) * coordinate)
    points.flags.writeable = False
    return points.reshape(-1, dim)


_kept_points = cache(_points)


@cache
def window_gate(bits: int, window: str) -> Composite:
    if bits <= MAX_TABLED_BITS:
        return reusable("window", bits, preparation_parts(Grid(1, bits, window).amplitudes))
    if not (power := WINDOWS[window]):
        return Composite("window", bits, [(HGate(), [qubit]) for qubit in range(bits)])
    # cos^p is a binomial sum of p + 1 frequencies, so it is the transform of a state of two qubits.
    weights = np.array([math.comb(power, frequency) for frequency in range(4)], dtype=np.float64)
    lowest, turn = [bits - 1, bits - 2], np.pi * (0.5**bits - 1)
    parts: list[Part] = [
        (Composite("frequencies", 2, preparation_parts(weights / math.hypot(*weights))), lowest),
        *((PhaseGate(turn * 2**place), [qubit]) for place, qubit in enumerate(lowest)),
        (inverse_fourier(bits).inverse(), range(bits)),
    ]
    return Composite("window", bits, [*parts, *_ramp(bits, -power / 2)])


def _ramp(bits: int, cells: float) -> list[Part]:
    """The phase exp(2πi·cells·u)."""
    return [(RZGate(2 * np.pi * cells * 2.0 ** (qubit - bits)), [qubit]) for qubit in range(bits)]


@cache
def inverse_fourier(bits: int) -> Composite:
    parts: list[Part] = []
    for target in reversed(range(bits)):
        for control in range(target + 1, bits):
            parts.append((CPhaseGate(-np.pi / 2 ** (control - target)), [control, target]))
        parts.append((HGate(), [target]))
    gate = reusable("iqft", bits, parts)
    gate.label = "inverse QFT"
    return gate


def readout_circuit(
    grid: Grid, phase: Iterable[Part], *, herald_qubits: int = 0, dither: Array | None = None
) -> QuantumCircuit:
    """Open the grid, apply `phase`, close the grid, measure.

    The herald qubits come first in the circuit, and `phase` should return them to zero. In an
    outcome they come last: it is below 2**grid.num_qubits exactly when the herald holds.
    """
    blank, ending = _frame(grid, herald_qubits)
    circuit = assemble(blank.copy_empty_like(), [*grid.open(herald_qubits, dither), *phase])
    for instruction in ending:
        circuit._append(instruction)
    return circuit


@lru_cache(maxsize=32)
def _frame(grid: Grid, herald_qubits: int) -> tuple[QuantumCircuit, list[CircuitInstruction]]:
    """The registers and the last instructions, which a chain's thousands of circuits share."""
    registers = [QuantumRegister(grid.bits, f"grid{j}") for j in range(grid.dim)]
    herald = [QuantumRegister(herald_qubits, "index")] if herald_qubits else []
    read = [qubit for register in registers for qubit in register[::-1]]
    read += [qubit for register in herald for qubit in register]
    outcome = ClassicalRegister(len(read), "outcome")
    circuit = assemble(QuantumCircuit(*herald, *registers, outcome), grid.close(herald_qubits))
    circuit.measure(read, outcome)
    return circuit, list(circuit.data)
