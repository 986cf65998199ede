"""A random vector as the gates that mean estimation needs."""

from abc import ABC, abstractmethod

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate

from qcircuits.arrays import Array
from qcircuits.circuits.deviations import Projected
from qcircuits.circuits.fused import OraclePhase
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.responses import Shape, Shaped
from qcircuits.circuits.states import index_reflection
from qcircuits.oracles.random_variable import Variable


class Encoded(ABC):
    """A random vector X, drawn by measuring an index register in the state |p>."""

    reflect: Gate
    """2|p><p| - 1."""

    @property
    def index_qubits(self) -> int:
        return int(self.reflect.num_qubits)

    @property
    def prepare(self) -> Gate:
        """|0> -> |p>."""
        return self.reflect.prepare

    @property
    def unprepare(self) -> Gate:
        return self.reflect.unprepare

    @abstractmethod
    def phase(self, grid: Grid, centre: Array, turn: Shape) -> Gate:
        """|i>|u> -> turn(<u, X_i - centre>)·|i>|u>, on the index and then the grid."""


class EncodedTable(Encoded):
    def __init__(self, variable: Variable) -> None:
        self.variable = variable
        self.reflect = index_reflection(variable.index_qubits, variable.size, variable.weights)

    def phase(self, grid: Grid, centre: Array, turn: Shape) -> Gate:
        response = Shaped(Projected(self.reflect, centre, grid), turn)
        return OraclePhase(self.variable.oracle, self.index_qubits, grid.num_qubits, response)

    def sampling_circuit(self) -> QuantumCircuit:
        """One draw of X a shot: prepare the index, call the oracle, measure the values."""
        oracle, first = self.variable.oracle, self.index_qubits
        call = oracle.call
        assert oracle.encoding is not None
        circuit = QuantumCircuit(
            QuantumRegister(first, "index"),
            QuantumRegister(call.num_qubits - first, "value"),
            ClassicalRegister(oracle.dim * oracle.encoding.bits, "c"),
        )
        circuit.append(self.prepare, range(first))
        circuit.append(call, circuit.qubits)
        circuit.measure(range(first, first + circuit.num_clbits), circuit.clbits)
        return circuit
