"""The gradient of a noisy function, as a random vector for mean estimation."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from qiskit.circuit import Gate

from qcircuits.arithmetic.block import Block, Part
from qcircuits.arithmetic.vectors import Inlier
from qcircuits.arrays import Array, ComplexArray, IntArray
from qcircuits.circuits.deviations import Directional, Projected
from qcircuits.circuits.encoded import Encoded, Queried
from qcircuits.circuits.fused import OraclePhase
from qcircuits.circuits.gates import Composite, DiagonalBlock
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.responses import Linear, Shape
from qcircuits.circuits.states import AboutZero, Reflection, index_reflection
from qcircuits.circuits.workspace import Scoped, Workspace
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.lookup import Oracle


@dataclass(frozen=True, eq=False)
class EncodedDifferences(Queried):
    """Seeds, with (f(x + side·u; ξ) - f(x; ξ))/side in place of <u, X>."""

    reflect: Reflection
    """About the superposition of seeds."""
    differences_on: Callable[[Grid], Oracle]
    _oracles: dict[tuple[int, int], Oracle] = field(default_factory=dict)
    deviation = Directional

    def oracle_on(self, grid: Grid) -> Oracle:
        shape = grid.dim, grid.bits
        if shape not in self._oracles:  # stages share their points
            self._oracles[shape] = self.differences_on(grid)
        return self._oracles[shape]


@dataclass(frozen=True, eq=False)
class EncodedJordan(Encoded):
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

    @property
    def limit(self) -> int:
        """The largest sum of squared cells that is no outlier."""
        return math.floor(round((self.radius / self.cell) ** 2, 6))

    def values(self, cells: IntArray) -> Array:
        offsets = self.grid.signed(cells)
        inliers = (offsets**2).sum(axis=1, keepdims=True) <= self.limit
        values: Array = self.centre + self.cell * offsets * inliers
        return values

    @cached_property
    def jordan_phase(self) -> list[Part]:
        """What goes between opening and closing the grid."""
        response = Linear(self.grid, self.side, self.cell, self.centre)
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
        gates = self.unprepare, AboutZero(self.index_qubits), self.prepare
        qubits = range(self.index_qubits)
        return Composite("reflect", len(qubits), [(gate, qubits) for gate in gates])

    def phase(self, grid: Grid, centre: Array, turn: Shape) -> Gate:
        """No query: the value is already in a register."""
        width = self.index_qubits + grid.num_qubits
        phases = ValuePhase(self, grid, centre, turn)
        return Composite("value", width, [(phases, range(self.seeds.num_qubits, width))])


class ValuePhase(DiagonalBlock):
    """turn(<u, value - centre>), on Jordan's grid, which holds the value, and then on u."""

    def __init__(self, source: EncodedJordan, grid: Grid, centre: Array, turn: Shape) -> None:
        Block.__init__(self, "phase", source.grid.num_qubits + grid.num_qubits)
        self.source, self.grid, self.centre, self.turn = source, grid, centre, turn

    @cached_property
    def entries(self) -> ComplexArray:  # type: ignore[override]
        held = self.source.grid
        reversed_cell = np.array([int(f"{k:0{held.bits}b}"[::-1], 2) for k in range(held.size)])
        values = self.source.values(reversed_cell[held.cells(np.arange(2**held.num_qubits))])
        return self.turn(self.grid.points() @ (values - self.centre).T).ravel()

    def written(self, error: float) -> Scoped:
        source, held, space = self.source, self.source.grid, Workspace(self.num_qubits)
        cells = [register[::-1] for register in held.registers()]
        offsets = space.fresh(held.num_qubits)
        space.compute(Inlier(held.dim, held.bits, source.limit), *cells, offsets)
        index = index_reflection(held.num_qubits, 2**held.num_qubits, None)
        deviation = Projected(index, self.centre - source.centre, self.grid)
        compute = partial(deviation.subtract, space, offsets, FixedPoint(held.bits, source.cell))
        return self.turn.written(space, compute, error)
