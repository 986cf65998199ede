"""Other simulators as backends, to time ours against."""

from itertools import chain, repeat

import numpy as np
import pennylane as qml
from pennylane_lightning.lightning_qubit_ops import StateVectorC128
from qiskit.circuit.library import DiagonalGate, UnitaryGate
from qiskit_aer import AerSimulator
from scipy import sparse

from qcircuits.circuits.gates import Dense, DiagonalBlock
from qcircuits.circuits.template import Slot
from qcircuits.circuits.walk import circuit_parts, flatten, measured_qubits
from qcircuits.execution.batch import Program
from qcircuits.execution.natives import is_native
from qcircuits.execution.simulator import SPARE_SHOTS, Simulator

MINUS_X = np.array([[0, -1], [-1, 0]], dtype=np.complex128)  # 1 - 2|+><+|


def converted_gates(circuit, convert):
    """The circuit's small matrices and diagonals in order, each converted only once."""
    known = {}
    for gate, qubits in flatten(
        circuit_parts(circuit), lambda g: isinstance(g, Dense | DiagonalBlock)
    ):
        key = id(gate), *qubits
        if key not in known:
            known[key] = gate, convert(gate, qubits)
        yield known[key][1], qubits


class Stock:
    """DiagonalGate, QuantumCircuit.append and AerSimulator.run, with no transpiling."""

    name, draws_spares, min_shots = "stock", True, 1

    def __init__(self):
        self.simulator = AerSimulator(fusion_enable=False, max_parallel_threads=1)

    def run(self, tasks):
        return [self.sample(task) for task in tasks]

    def sample(self, task):
        def convert(gate, qubits):
            if isinstance(gate, Dense):
                return UnitaryGate(gate.matrix, check_input=False)
            return DiagonalGate(gate.entries.tolist())

        circuit = task.circuit.copy_empty_like()
        for gate, qubits in converted_gates(task.circuit, convert):
            circuit.append(gate, qubits)
        for clbit, qubit in measured_qubits(task.circuit).items():
            circuit.measure(qubit, clbit)
        settings = {"shots": task.shots + SPARE_SHOTS, "seed_simulator": task.seed, "memory": True}
        result = self.simulator.run(circuit, **settings).result()
        return np.array([int(word, 2) for word in result.get_memory()])


def lightning_state(circuit):
    """A wide diagonal goes in as a sparse matrix: DiagonalQubitUnitary would be made dense."""

    def convert(gate, qubits):
        wires = [circuit.num_qubits - 1 - qubit for qubit in reversed(qubits)]
        if isinstance(gate, Dense):
            return qml.QubitUnitary(gate.matrix, wires)
        if len(qubits) <= 4:
            return qml.DiagonalQubitUnitary(gate.entries, wires)
        return qml.QubitUnitary(sparse.csr_matrix(sparse.diags(gate.entries)), wires)

    operations = [operation for operation, _ in converted_gates(circuit, convert)]
    device = qml.device("lightning.qubit", wires=circuit.num_qubits)
    return device.execute(qml.tape.QuantumScript(operations, [qml.state()]))


class LightningProgram(Program):
    """Lightning's C++ kernels without PennyLane, under the templates that `blocks` uses.

    The index must be uniform over all of its states.
    """

    final_state, slab = lightning_state, 2**15

    def __init__(self, template):
        super().__init__(template)
        self.last_gates = list(flatten(self.closing, is_native))

    def run_body(self, states, tables, powers):
        for at, (state, power) in enumerate(zip(states, powers, strict=True)):
            native, wires = _loaded(state)
            places = np.arange(state.size + 1, dtype=np.uint64)
            index, (before, step, after) = wires[-self.index_qubits :], self.body
            for gate in chain(before, *repeat(step, power), after):
                if isinstance(gate, Slot):
                    entries = tables[gate.name][at].ravel()
                    native.applySparseMatrix(places, places[:-1], entries, wires, False)
                else:
                    _reflect(native, index)
            native.getState(state.reshape(-1))

    def close(self, states, tables):
        for state in states:
            native, wires = _loaded(state)
            for gate, qubits in self.last_gates:
                own = [wires[-1 - qubit] for qubit in reversed(qubits)]
                native.applyMatrix(gate.matrix, own, False)
            native.getState(state.reshape(-1))
        return states


def _loaded(state):
    native = StateVectorC128(qubits := state.size.bit_length() - 1)
    native.updateData(state.reshape(-1))
    return native, list(range(qubits))


def _reflect(native, wires):
    """Each turn is controlled by those before it, which halves its work."""
    turns = [(wires[:at], [True] * at, [wire]) for at, wire in enumerate(wires[:-1])]
    for turn in turns:
        native.RY(*turn, False, [np.pi / 2])
    native.applyControlledMatrix(MINUS_X, wires[:-1], [True] * len(turns), wires[-1:], False)
    for turn in reversed(turns):
        native.RY(*turn, True, [np.pi / 2])


ENGINES = {
    "stock": Stock,
    "lightning": lambda: Simulator("lightning", lightning_state),
    "lightning bound": lambda: Simulator("lightning", lightning_state, program=LightningProgram),
}
