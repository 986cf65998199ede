import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import MCXGate, UnitaryGate
from qiskit.quantum_info import Operator, Statevector, random_unitary

from qcircuits.circuits.encoded import EncodedTable
from qcircuits.circuits.gates import Composite, DiagonalBlock
from qcircuits.circuits.grid import WINDOWS, Grid, window_gate
from qcircuits.circuits.reflection import reflection_circuit
from qcircuits.hardware.synthesis.gates import Synthesis, cheap_window, truncated_terms
from qcircuits.oracles.random_variable import RandomVariable


def state(circuit):
    return Statevector(circuit.remove_final_measurements(inplace=False)).data


def reflection(steps):
    table = EncodedTable(RandomVariable.from_table([0.3, -1.0, 0.9], [0.2, 0.3, 0.5], None))
    return reflection_circuit(
        table, Grid(1, 3), centre=np.zeros(1), scale=2.0, steps=steps, dither=np.array([0.3])
    )


@pytest.mark.parametrize("allowance", [0, 0.05, 0.5])
def test_the_state_moves_by_no_more_than_the_stated_error(allowance):
    circuit = reflection(steps=3)
    synthesis = Synthesis(circuit, allowance)
    distance = np.linalg.norm(state(synthesis.unrolled) - state(circuit))
    assert distance <= synthesis.truncation_error + 1e-7 <= allowance + 2e-7
    assert synthesis.two_qubit_gates == synthesis.unrolled.count_ops()["cx"]
    assert (synthesis.two_qubit_gates < Synthesis(circuit, 0).two_qubit_gates) == (allowance > 0)


@given(st.integers(1, 4), st.integers(0, 2**32), st.floats(0, 2))
def test_any_diagonal_is_within_its_stated_error(qubits, seed, allowance):
    entries = np.exp(1j * np.random.default_rng(seed).uniform(-4, 4, 2**qubits))
    circuit = QuantumCircuit(qubits)
    circuit.append(DiagonalBlock(entries), range(qubits))
    synthesis = Synthesis(circuit, allowance)
    error = np.abs(Operator(synthesis.unrolled).data - np.diag(entries)).max()
    assert error <= synthesis.truncation_error + 1e-9 <= allowance + 1e-8


def test_a_steep_smooth_phase_keeps_only_its_own_terms():
    x = np.arange(64)
    terms, _ = truncated_terms(np.exp(1j * (17.3 * x + 0.001 * x**2)), allowance=0)
    assert np.count_nonzero(terms) == 1 + 6 + 15  # a constant, six bits, their pairs


@pytest.mark.parametrize("name", WINDOWS)
@pytest.mark.parametrize("bits", range(1, 7))
def test_cheap_windows_prepare_the_same_state(bits, name):
    circuit = QuantumCircuit(bits)
    circuit.append(window_gate(bits, name), range(bits))
    synthesis = Synthesis(circuit, 0)
    assert np.allclose(state(synthesis.unrolled), Grid(1, bits, name).amplitudes)
    if name == "sine":
        assert synthesis.two_qubit_gates == max(0, 2 * bits - 3)


def test_a_window_on_used_qubits_is_left_as_it_is():
    circuit = QuantumCircuit(3)
    circuit.h(range(3))
    circuit.append(window_gate(3, "sine"), range(3))
    assert not np.allclose(Operator(cheap_window(3, "sine")), Operator(window_gate(3, "sine")))
    assert np.allclose(state(Synthesis(circuit, 0).unrolled), state(circuit))


def test_a_users_own_gates_are_opened_and_counted():
    circuit = QuantumCircuit(4)
    circuit.h(range(4))
    circuit.append(MCXGate(3, ctrl_state=5), range(4))
    circuit.cx(0, 1, ctrl_state=0)
    circuit.append(UnitaryGate(random_unitary(4, seed=0)), [3, 1])
    circuit.append(UnitaryGate(random_unitary(2, seed=0)), [2])
    circuit.swap(0, 2)
    synthesis = Synthesis(circuit, 0)
    assert Operator(synthesis.unrolled) == Operator(circuit)
    assert synthesis.two_qubit_gates == synthesis.unrolled.num_nonlocal_gates()


def test_repeats_are_counted_by_arithmetic():
    once = QuantumCircuit(2)
    once.swap(0, 1)
    circuit = QuantumCircuit(2)
    circuit.append(Composite("many", 2, [(once.to_gate(), [0, 1])], times=10**17 + 1), [0, 1])
    assert Synthesis(circuit, 0).two_qubit_gates == 3 * (10**17 + 1)


def test_rounding_does_not_choose_between_equally_cheap_phases():
    """Wrapping adds a turn to the upper half of these, which changes no costly term."""
    phases = np.array([1.0, 1.3, 1.8, 2.2, 3.3, 3.6, 4.1, 4.6])
    noise = np.random.default_rng(0).normal(0, 1e-15, (50, 8))
    found = np.array([truncated_terms(np.exp(1j * row), 0.2)[0] for row in phases + noise])
    assert np.ptp(found, axis=0).max() < 1e-12
