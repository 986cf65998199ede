"""The reflection operator under one readout qubit, in place of a grid."""

from functools import cache

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.library import HGate, RZGate

from qcircuits.arithmetic.block import Part, assemble
from qcircuits.circuits.deviations import Projected
from qcircuits.circuits.fused import OraclePhase
from qcircuits.circuits.gates import Composite
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.responses import Arctan, Shaped
from qcircuits.circuits.states import index_reflection
from qcircuits.oracles.random_variable import Variable


class Shallow(Composite):
    """All of a shallow circuit over a uniform index, which a device can then write its own way."""

    phase: OraclePhase | None = None
    """One whole turn of the readout qubit. None in an inverse."""
    steps: int
    angle: float
    shift: int


def shallow_circuit(
    variable: Variable, *, centre: float, scale: float, steps: int, angle: float, shift: int = 0
) -> QuantumCircuit:
    """Turn the readout qubit by about steps·scale·(EX - centre), and measure it along `angle`.

    The circuit is (√D·R·√D)^steps, where R reflects the index about its first state and D is
    RZ(4·arctan(scale·(X_i - centre)/4)) on the readout qubit. That is bit 0 of an outcome. The
    index is in the bits above it, and a shot counts only if they are all 0. A device holds row i
    at index i XOR `shift`, which changes nothing but the rows that its errors favour.

    >>> from qcircuits.circuits.queries import count_queries
    >>> from qcircuits.oracles.random_variable import RandomVariable
    >>> table = RandomVariable.from_table([1, 2, 3, 6])
    >>> circuit = shallow_circuit(table, centre=2.9, scale=0.5, steps=4, angle=0)
    >>> circuit.num_qubits, count_queries(circuit)
    (3, 10)
    """
    width = variable.index_qubits

    reflection = index_reflection(width, variable.size, variable.weights)
    deviation = Projected(reflection, np.array([centre]), Grid(1, 1))  # ±(X - centre)/4

    def turn(is_half: bool) -> OraclePhase:
        return OraclePhase(variable.oracle, width, 1, Shaped(deviation, Arctan(2 * scale, is_half)))

    index, readout, every = range(width), [width], range(width + 1)
    whole, half, reflect = turn(is_half=False), (turn(is_half=True), every), (reflection, index)
    body: list[Part] = [(reflection.prepare, index), (HGate(), readout), half, reflect]
    if steps > 1:
        body.append((Composite("G", width + 1, [(whole, every), reflect], steps - 1), every))
    body += [half, (reflection.unprepare, index), (RZGate(-angle), readout), (HGate(), readout)]
    if variable.weights is None and variable.size == 2**width:
        gate = Shallow("shallow", width + 1, body)
        gate.phase, gate.steps, gate.angle, gate.shift = whole, steps, angle, shift
        body = [(gate, every)]
    return measured(assemble(blank(width).copy_empty_like(), body))


@cache
def blank(index_qubits: int) -> QuantumCircuit:
    """The registers, which a chain's thousands of circuits share."""
    index, readout = QuantumRegister(index_qubits, "index"), QuantumRegister(1, "readout")
    return QuantumCircuit(index, readout, ClassicalRegister(index_qubits + 1, "outcome"))


def measured(circuit: QuantumCircuit) -> QuantumCircuit:
    *index, readout = circuit.qubits
    circuit.measure([readout, *index], circuit.clbits)
    return circuit
