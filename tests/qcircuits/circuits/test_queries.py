import io
import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator

from qcircuits import (
    AccuracyWarning,
    amplitude_amplification,
    amplitude_estimation,
    count_queries,
    mean_phase_oracle,
)
from qcircuits.oracles.user_circuit import as_circuit


def coin():
    circuit = QuantumCircuit(2)
    circuit.ry(0.3, 0)
    circuit.cx(0, 1)
    return circuit


def three_calls():
    return amplitude_amplification(coin(), iterations=1)


def through_qpy(circuit):
    file = io.BytesIO()
    qpy.dump(circuit, file)
    return qpy.load(io.BytesIO(file.getvalue()))[0]


def basic(circuit):
    return transpile(circuit, basis_gates=["u", "cx"])


STEPS = {  # each with the factor by which it multiplies the calls
    "decompose": (lambda c: c.decompose(), 1),
    "decompose all": (lambda c: c.decompose(reps=6), 1),
    "inverse": (lambda c: c.inverse(), 1),
    "qpy": (through_qpy, 1),
    "qasm2": (lambda c: QuantumCircuit.from_qasm_str(qasm2.dumps(c)), 1),
    "qasm3": (lambda c: qasm3.loads(qasm3.dumps(c)), 1),
    "to_gate": (lambda c: as_circuit(c.to_gate()), 1),
    "into another": (lambda c: QuantumCircuit(c.num_qubits).compose(c), 1),
    "power": (lambda c: c.power(2), 2),
    "there and back": (lambda c: c.compose(c.decompose(reps=2).inverse()), 2),
    "amplify": (lambda c: amplitude_amplification(c, iterations=1), 3),
}


def quiet_count(circuit):
    with warnings.catch_warnings(action="error"):
        return count_queries(circuit)


@given(st.lists(st.sampled_from(list(STEPS)), min_size=1, max_size=3))
def test_the_count_outlives_any_chain_of_steps(names):
    circuit, expected = three_calls(), 3
    for name in names:
        step, factor = STEPS[name]
        circuit, expected = step(circuit), expected * factor
    with warnings.catch_warnings(action="ignore"):
        assert count_queries(circuit) == expected


@pytest.mark.parametrize("name", STEPS)
def test_one_step_keeps_the_count_of_fused_gates_and_raises_no_doubt(name):
    circuit = mean_phase_oracle([0, 1], t=0.2, sigma=0.5, error=0.3, method="reflection", seed=0)
    step, factor = STEPS[name]
    assert quiet_count(step(circuit)) == factor * count_queries(circuit) > 0


@pytest.mark.parametrize("reps", range(5))
def test_a_measured_circuit_keeps_its_count_at_each_level(reps):
    assert quiet_count(amplitude_estimation(coin(), bits=2).decompose(reps=reps)) == 3


@pytest.mark.parametrize("annotated", [False, True])
def test_controls_and_whole_powers_are_counted(annotated):
    gate = three_calls().to_gate()
    controlled = as_circuit(gate.control(1, annotated=annotated))
    assert quiet_count(controlled) == 3
    assert quiet_count(amplitude_amplification(controlled, iterations=1)) == 9
    assert quiet_count(gate.power(-2, annotated=True)) == 6


def test_a_loop_counts_only_if_its_length_is_known():
    def looped(leaves):
        circuit = QuantumCircuit(2, 1)
        with circuit.for_loop(range(4)):
            circuit.append(three_calls().to_gate(), [0, 1])
            if leaves:
                with circuit.if_test((0, 1)):
                    circuit.break_loop()
        return circuit

    assert quiet_count(looped(False)) == 12
    with pytest.raises(ValueError, match="for_loop"):
        count_queries(looped(True))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (basic, "built with 3 oracle calls, but shows 0: transpiling"),
        (lambda c: transpile(c.decompose(reps=2)), "built with 3"),
        (lambda c: c.to_gate().power(0.5, annotated=True), "no whole number"),
    ],
)
def test_a_known_loss_is_an_error(change, message):
    with pytest.raises(ValueError, match=message):
        count_queries(change(three_calls()))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda c: basic(c.inverse()), "no oracle call"),
        (lambda c: c.power(2, matrix_power=True), "no oracle call"),
        (lambda c: c.compose(c.to_gate().power(2)), "as a matrix"),
        (lambda c: c.compose(basic(c)), "basis gates"),
        (lambda c: basic(c).compose(c), "basis gates"),
        (lambda c: c.compose(basic(c).to_gate()), "basis gates"),
        (lambda c: c.compose(basic(c)).inverse(), "basis gates"),
    ],
)
def test_a_likely_loss_is_a_warning(change, message):
    with pytest.warns(AccuracyWarning, match=message):
        count_queries(change(three_calls()))


@pytest.mark.filterwarnings("error")
def test_a_circuit_that_was_built_with_no_call_raises_no_doubt():
    constant = mean_phase_oracle([2, 2], t=1, sigma=0, error=0.1, seed=0)
    assert (bool(constant.data), count_queries(constant)) == (True, 0)


@pytest.mark.parametrize("label", ["load [2q]", "O [7q]", "phase [2q]", "e^iH"])
def test_a_users_label_is_no_count(label):
    for gate in coin().to_gate(label=label), UnitaryGate(Operator(coin()), label=label):
        assert quiet_count(amplitude_amplification(gate, iterations=2).decompose(reps=3)) == 5
