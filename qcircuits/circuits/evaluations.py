"""The gradient of a noisy function, as a random vector for mean estimation."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from qiskit.circuit import Gate

from qcircuits.arrays import Array, ComplexArray, IntArray
from qcircuits.circuits.fused import OraclePhase
from qcircuits.circuits.gates import Composite, DiagonalBlock, Part
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.states import Reflection, about_zero
from qcircuits.oracles.lookup import Oracle


@dataclass(frozen=True, eq=False)
class EncodedDifferences:
    """Seeds, with (f(x + side·u; ξ) - f(x; ξ))/side in place of <u, X>."""

    reflect: Reflection
    """About the superposition of seeds."""
    differences_on: Callable[[Grid], Oracle]
    _oracles: dict[tuple[int, int], Oracle] = field(default_factory=dict)

    @property
    def index_qubits(self) -> int:
        return int(self.reflect.num_qubits)

    @property
    def prepare(self) -> Gate:
        return self.reflect.prepare

    @property
    def unprepare(self) -> Gate:
        return self.reflect.unprepare

    def phase(self, grid: Grid, centre: Array, turn: Callable[[Array], ComplexArray]) -> Gate:
        def response(values: Array) -> ComplexArray:
            return turn(values[..., 0] - (grid.points() @ centre)[:, None])

        shape = grid.dim, grid.bits
        if shape not in self._oracles:  # stages share their points
            self._oracles[shape] = self.differences_on(grid)
        return OraclePhase(self._oracles[shape], self.index_qubits, grid.num_qubits, response)


@dataclass(frozen=True, eq=False)
class EncodedJordan:
    """Jordan's circuit over all seeds, unmeasured (A in the paper's QuantumStochasticGradient).

    The index is the seed and Jordan's grid. The value is the gradient that the grid holds, or
    `centre` where that lies more than `radius` from it.
    """

    seeds: Reflection
    oracle: Oracle
    """|ξ>|u> -> f(x + side·u; ξ)."""
    grid: Grid
    side: float
    cell: float
    centre: Array
    radius: float

    @property
    def index_qubits(self) -> int:
        return int(self.seeds.num_qubits) + self.grid.num_qubits

    def values(self, cells: IntArray) -> Array:
        offsets = self.cell * self.grid.signed(cells)
        inliers = np.linalg.norm(offsets, axis=1, keepdims=True) <= self.radius
        values: Array = self.centre + offsets * inliers
        return values

    @cached_property
    def jordan_phase(self) -> list[Part]:
        """What goes between opening and closing the grid."""

        def response(values: Array) -> ComplexArray:
            tilt = self.grid.points() @ self.centre
            turns = (values[..., 0] / self.side - tilt[:, None]) / self.cell
            entries: ComplexArray = np.exp(2j * np.pi * (turns % 1))
            return entries

        seed_qubits = self.seeds.num_qubits
        phase = OraclePhase(self.oracle, seed_qubits, self.grid.num_qubits, response)
        return [(self.seeds.prepare, range(seed_qubits)), (phase, range(self.index_qubits))]

    @cached_property
    def prepare(self) -> Gate:
        first = self.seeds.num_qubits
        body = [*self.grid.open(first), *self.jordan_phase, *self.grid.close(first)]
        return Composite("jordan", self.index_qubits, body)

    @cached_property
    def unprepare(self) -> Gate:
        return self.prepare.inverse()

    @cached_property
    def reflect(self) -> Gate:
        gates = self.unprepare, about_zero(self.index_qubits), self.prepare
        qubits = range(self.index_qubits)
        return Composite("reflect", len(qubits), [(gate, qubits) for gate in gates])

    def phase(self, grid: Grid, centre: Array, turn: Callable[[Array], ComplexArray]) -> Gate:
        """No query: the value is already in a register."""
        bits = self.grid.bits
        reversed_cell = np.array([int(f"{cell:0{bits}b}"[::-1], 2) for cell in range(2**bits)])
        cells = reversed_cell[self.grid.cells(np.arange(2**self.grid.num_qubits))]
        phases = DiagonalBlock(
            turn(grid.points() @ (self.values(cells) - centre).T).ravel(), "phase"
        )
        width = self.index_qubits + grid.num_qubits
        return Composite("value", width, [(phases, range(self.seeds.num_qubits, width))])
