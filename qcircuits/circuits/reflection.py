"""The reflection operator of Kothari and O'Donnell under Jordan's readout."""

import numpy as np
from qiskit import QuantumCircuit

from qcircuits.arrays import Array, ComplexArray
from qcircuits.circuits.encoded import Encoded
from qcircuits.circuits.gates import Composite
from qcircuits.circuits.grid import Grid, readout_circuit


def reflection_circuit(
    encoded: Encoded, grid: Grid, *, centre: Array, scale: float, steps: int, dither: Array
) -> QuantumCircuit:
    """Read steps·scale·(EX - centre)/2π - dither from G^steps.

    G = (2|p><p| - 1)·diag exp(2i·arctan(scale·<u, X_i - centre>/2)).
    """

    def turn(projection: Array) -> ComplexArray:
        half_turn = np.asarray(1 + 0.5j * scale * projection, dtype=np.complex128)
        return half_turn / half_turn.conj()

    index, width = range(encoded.index_qubits), encoded.index_qubits + grid.num_qubits
    step = [(encoded.phase(grid, centre, turn), range(width)), (encoded.reflect, index)]
    phase = [
        (encoded.prepare, index),
        (Composite("G", width, step, steps), range(width)),
        (encoded.unprepare, index),
    ]
    return readout_circuit(grid, phase, herald_qubits=len(index), dither=dither)
