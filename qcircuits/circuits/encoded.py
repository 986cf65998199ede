"""A random vector as the gates that mean estimation needs."""

from abc import ABC, abstractmethod
from typing import ClassVar

from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate

from qcircuits.arrays import Array
from qcircuits.circuits.deviations import Projected
from qcircuits.circuits.fused import OraclePhase
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.responses import Shape, Shaped
from qcircuits.circuits.states import Reflection, index_reflection
from qcircuits.oracles.lookup import Oracle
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


class Queried(Encoded):
    """Each phase calls an oracle and its inverse, and the index state is known."""

    reflect: Reflection
    deviation: ClassVar[type[Projected]]

    @abstractmethod
    def oracle_on(self, grid: Grid) -> Oracle: ...

    def phase(self, grid: Grid, centre: Array, turn: Shape) -> Gate:
        response = Shaped(self.deviation(self.reflect, centre, grid), turn)
        return OraclePhase(self.oracle_on(grid), self.index_qubits, grid.num_qubits, response)


class EncodedTable(Queried):
    deviation = Projected

    def __init__(self, variable: Variable) -> None:
        self.variable, self.oracle = variable, variable.oracle
        self.reflect = index_reflection(self.oracle.address_qubits, variable.size, variable.weights)

    def oracle_on(self, grid: Grid) -> Oracle:
        return self.oracle

    def sampling_circuit(self) -> QuantumCircuit:
        """One draw of X a shot: prepare the index, call the oracle, measure the values."""
        oracle, first = self.oracle, self.index_qubits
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
