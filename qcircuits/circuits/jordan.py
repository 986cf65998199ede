"""Jordan's gradient circuit (the paper's QuantumGradient)."""

from collections.abc import Callable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from qiskit import QuantumCircuit

from qcircuits.arrays import Array
from qcircuits.callbacks import checked_values
from qcircuits.circuits.fused import OraclePhase
from qcircuits.circuits.grid import Grid, readout_circuit
from qcircuits.circuits.responses import Linear, linear_turns
from qcircuits.circuits.template import Bound, Slot, Tables
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.lookup import Lookup, Oracle

Function = Callable[[Array], ArrayLike]


def tabulate(
    f: Function,
    x: ArrayLike,
    grid: Grid,
    side: float,
    coordinates: slice = slice(None),
    encoding: FixedPoint | None = None,
) -> Lookup:
    """The oracle |u>|0> -> |u>|f(x + side·u)>, where u moves `coordinates` only."""
    points = grid.around(np.asarray(x, dtype=np.float64), side, coordinates)
    values = checked_values("the result of f(points)", f, points, shape=(len(points),))
    return Lookup(values[:, None], grid.num_qubits, encoding)


def jordan_circuit(
    oracle: Oracle,
    grid: Grid,
    *,
    side: float,
    cell: float,
    centre: Array | None = None,
    dither: Array | None = None,
) -> QuantumCircuit:
    """Read (∇f - centre)/cell - dither from the phase 2π·(f(x + side·u)/side - <u, centre>)/cell.

    The paper subtracts f(x), which changes only the global phase and would cost more queries.
    """
    phase = OraclePhase(oracle, 0, grid.num_qubits, Linear(grid, side, cell, centre))
    return readout_circuit(grid, [(phase, range(grid.num_qubits))], dither=dither)


class BoundJordan(Bound):
    """The same circuit with no dither, whose work the centre can do."""

    def __init__(self, oracle: Oracle, grid: Grid, side: float, cell: float, centre: Array) -> None:
        self.oracle, self.grid, self.side, self.cell, self.centre = oracle, grid, side, cell, centre
        super().__init__(grid.num_qubits, 0, _template, grid, oracle.cost)

    def build(self) -> QuantumCircuit:
        side, cell = self.side, self.cell
        return jordan_circuit(self.oracle, self.grid, side=side, cell=cell, centre=self.centre)

    @classmethod
    def tables(cls, batch: Sequence[Self], height: int, width: int) -> Tables:
        sides, cells = np.array([(each.side, each.cell) for each in batch]).T[..., None, None]
        values = np.array([each.oracle.table for each in batch])
        centres = np.array([each.centre for each in batch])
        return {"phase": linear_turns(values, batch[0].grid, sides, cells, centres)}


def _template(grid: Grid, cost: int) -> QuantumCircuit:
    """The oracle's `cost` only tells shapes apart."""
    return readout_circuit(grid, [(Slot("phase", grid.num_qubits), range(grid.num_qubits))])
