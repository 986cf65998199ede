import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate, HGate, MCXGate, RZZGate, UGate
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

from qcircuits import estimate_mean
from qcircuits.circuits.gates import Composite, DiagonalBlock, Multiplexer
from qcircuits.circuits.grid import inverse_fourier
from qcircuits.circuits.states import Reflection
from qcircuits.execution import aer, blocks
from qcircuits.execution.primitive import stock_form
from tests.circuits import deepest_circuit, unmeasured


def random_gate(rng, width):
    amplitudes = rng.random(2**width) * (rng.random(2**width) < 0.7)
    amplitudes[-1] = 1
    turn = UGate(*rng.uniform(0, 6, 3))
    gates = [
        DiagonalBlock(np.exp(6j * rng.random(2**width))),
        Multiplexer(rng.uniform(-7, 7, 2 ** (width - 1))),
        Reflection(amplitudes / np.linalg.norm(amplitudes)),
        inverse_fourier(width),
        Composite("loop", width, [(turn, [width - 1]), (HGate(), [0])], times=3),
        MCXGate(width - 1) if width > 1 else turn,
        CXGate(ctrl_state=0),
        RZZGate(rng.random()),
    ]
    gate = gates[rng.integers(len(gates))]
    return gate.inverse() if rng.random() < 0.3 else gate


def random_circuit(seed, qubits):
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(qubits, global_phase=rng.random())
    circuit.h(circuit.qubits)
    for _ in range(8):
        gate = random_gate(rng, int(rng.integers(1, min(qubits, 6) + 1)))
        first = int(rng.integers(qubits - gate.num_qubits + 1))
        wires = rng.permutation(qubits).tolist() if rng.random() < 0.5 else range(first, qubits)
        circuit.append(gate, list(wires)[: gate.num_qubits])
    return circuit


def stock_aer_state(circuit):
    stock = stock_form(unmeasured(circuit))
    stock.save_statevector()
    simulator = AerSimulator(method="statevector", fusion_enable=False)
    return simulator.run(stock).result().get_statevector().data


@given(st.integers(0, 2**32), st.integers(2, 7))
def test_both_engines_agree_with_the_definitions(seed, qubits):
    circuit = random_circuit(seed, qubits)
    expected = Statevector(circuit).data
    np.testing.assert_allclose(aer.final_state(circuit), expected, atol=1e-10)
    np.testing.assert_allclose(blocks.final_state(circuit), expected, atol=1e-10)


@given(st.integers(0, 2**32), st.integers(8, 14))
def test_blocks_agrees_with_aer(seed, qubits):
    circuit = random_circuit(seed, qubits)
    np.testing.assert_allclose(blocks.final_state(circuit), aer.final_state(circuit), atol=1e-10)


@pytest.mark.parametrize("qubits", [9, 16])
def test_the_fast_path_agrees_with_stock_qiskit(qubits):
    settings = {"sigma": 1.5, "rmse": 1}
    grid_qubits = deepest_circuit(estimate_mean, np.eye(2), **settings).num_qubits - 1
    table = np.random.default_rng(0).standard_normal((2 ** (qubits - grid_qubits) - 1, 2))
    circuit = deepest_circuit(estimate_mean, table, **settings)
    assert circuit.num_qubits == qubits
    fast = aer.final_state(circuit)
    np.testing.assert_allclose(fast, stock_aer_state(circuit), atol=1e-10)
    np.testing.assert_allclose(fast, blocks.final_state(circuit), atol=1e-10)
    # Statevector would take minutes to decompose that circuit's wide diagonals.
    narrow = random_circuit(0, qubits).compose(random_circuit(1, qubits))
    np.testing.assert_allclose(aer.final_state(narrow), Statevector(narrow).data, atol=1e-10)


@pytest.mark.parametrize("wires", [range(7), [8, 1, 5, 2, 0, 7]])
def test_a_wide_uniform_reflection(wires):
    circuit = random_circuit(0, 9)
    circuit.append(Reflection(np.full(2 ** len(wires), 2 ** (-len(wires) / 2))), wires)
    np.testing.assert_allclose(aer.final_state(circuit), Statevector(circuit).data, atol=1e-10)


def test_the_circuit_that_aers_gate_fusion_gets_wrong():
    circuit = QuantumCircuit(16)
    circuit.h(0)
    circuit.cx(1, 0)
    circuit.x(0)
    circuit.s(0)
    circuit.x(0)
    circuit.h(range(2, 16))
    np.testing.assert_allclose(aer.final_state(circuit), Statevector(circuit).data, atol=1e-10)


def test_controlled_rotations_keep_their_angles_and_swaps_their_order():
    circuit = QuantumCircuit(3)
    circuit.h([0, 1])
    circuit.cp(0.3, 0, 1)
    circuit.cry(0.5, 1, 2)
    circuit.crz(0.7, 2, 0)
    circuit.mcp(0.9, [0, 1], 2)
    circuit.swap(0, 2)
    np.testing.assert_allclose(aer.final_state(circuit), Statevector(circuit).data, atol=1e-10)
    np.testing.assert_allclose(stock_aer_state(circuit), Statevector(circuit).data, atol=1e-10)
