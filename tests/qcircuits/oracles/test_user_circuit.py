import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, qasm2, qasm3, qpy, transpile
from qiskit.circuit import (
    AnnotatedOperation,
    ControlModifier,
    Gate,
    InverseModifier,
    PowerModifier,
    library,
)
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, Statevector, random_clifford, random_unitary
from qiskit.transpiler import CouplingMap

import qcircuits as qc
from qcircuits.execution import aer, blocks
from qcircuits.execution.primitive import stock_form
from qcircuits.oracles.user_circuit import as_circuit, plain_circuit

seeds = st.integers(0, 2**31)


def assert_acts_as(circuit, matrix):
    """With any added qubits at zero, which they must return to."""
    plain = plain_circuit(as_circuit(circuit))
    state = np.random.default_rng(0).normal(size=len(matrix))
    state /= np.linalg.norm(state)
    padded = np.pad(state, (0, 2**plain.num_qubits - len(state)))
    result = Statevector(padded).evolve(plain).data
    np.testing.assert_allclose(result[: len(state)], matrix @ state, atol=1e-6)


def through_qpy(circuit):
    file = io.BytesIO()
    qpy.dump(circuit, file)
    return qpy.load(io.BytesIO(file.getvalue()))[0]


def on_device(circuit, seed, level=1, **options):
    return transpile(
        circuit,
        coupling_map=CouplingMap.from_grid(6, 10),
        basis_gates=["rz", "sx", "x", "cz"],
        optimization_level=level,
        seed_transpiler=seed,
        **options,
    )


@given(seeds, st.integers(0, 3))
def test_a_layout_on_a_wide_device_is_undone(seed, level):
    circuit = random_circuit(4, 3, max_operands=3, seed=seed)
    circuit.swap(0, 3)
    places = np.random.default_rng(seed).choice([11, 12, 13, 21, 22, 23, 33], 4, replace=False)
    routed = on_device(circuit, seed, level, initial_layout=places.tolist())
    assert_acts_as(through_qpy(routed), Operator(circuit).data)


@given(st.permutations(range(4)))
def test_elided_swaps_are_put_back(pattern):
    circuit = random_circuit(4, 2, seed=0).compose(library.PermutationGate(pattern))
    assert_acts_as(transpile(circuit, basis_gates=["u", "cx"]), Operator(circuit).data)


modifiers = st.one_of(
    st.just(InverseModifier()),
    st.integers(-2, 2).map(PowerModifier),
    st.sampled_from([ControlModifier(1), ControlModifier(1, 0), ControlModifier(2, 1)]),
)


@given(seeds, st.lists(modifiers, min_size=1, max_size=2))
def test_annotations_are_applied(seed, chain):
    base = random_circuit(2, 2, seed=seed)
    base.global_phase = 0.7
    gate = AnnotatedOperation(base.to_gate(), chain)
    assert_acts_as(gate, Operator(gate).data)


def named(name):
    circuit = QuantumCircuit(2, name=name)
    circuit.ry(0.3, 0)
    circuit.cx(0, 1)
    return circuit.to_gate()


OPERATIONS = [
    random_clifford(3, seed=1),
    library.UnitaryGate(random_unitary(4, seed=1)),
    library.UnitaryGate(random_unitary(2, seed=1)).control(2, annotated=False),
    library.QFTGate(3).inverse(annotated=True),
    library.PermutationGate([2, 0, 1]),
    library.LinearFunction([[1, 1], [0, 1]]),
    library.ModularAdderGate(2),
    library.HalfAdderGate(2).control(1, annotated=False),
    library.MCXGate(3, ctrl_state=5),
    library.C3XGate(),
    library.CCXGate(ctrl_state=1),
    library.CHGate(ctrl_state=0),
    library.CUGate(0.1, 0.2, 0.3, 0.4),
    library.MCMTGate(library.XGate(), 2, 2),
    library.MCPhaseGate(0.4, 2),
    library.RYGate(0.4).control(2, annotated=False),
    library.DiagonalGate([1, 1j, -1, 1]),
    library.StatePreparation([0.6, 0, 0, 0.8]),
    library.BitFlipOracleGate("a ^ b"),
    library.SwapGate().power(0.5, annotated=True),
    named("mine").control(2, ctrl_state=2, annotated=False),
    *map(named, ["qft", "cx", "measure", "barrier", "global_phase", "u"]),
]


@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda operation: operation.name)
def test_every_engine_amplifies_any_unitary_operation(operation):
    matrix = Operator(operation).data
    assert_acts_as(operation, matrix)
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.ry(1.0, circuit.qubits)
    p = Statevector(circuit).evolve(Operator(matrix)).probabilities([0])[1]
    circuit.append(operation, circuit.qubits)
    amplified = qc.amplitude_amplification(circuit, iterations=1, flag=0)
    for state in aer.final_state(amplified), blocks.final_state(amplified), stock_form(amplified):
        found = Statevector(state).probabilities([0])[1]
        assert found == pytest.approx(np.sin(3 * np.arcsin(p**0.5)) ** 2)


def test_a_library_gate_gets_the_scratch_that_it_needs():
    weights = [3, 1, 2]
    plain = plain_circuit(as_circuit(library.WeightedSumGate(3, weights).control(annotated=True)))
    for address in range(8):
        total = sum(weight for bit, weight in enumerate(weights) if address >> bit & 1)
        state = Statevector.from_int(1 | address << 1, 2**plain.num_qubits).evolve(plain)
        assert abs(state[1 | address << 1 | total << 4]) == pytest.approx(1)


def test_idle_instructions_loops_and_unused_bits_are_taken():
    inner = QuantumCircuit(2, 2)
    inner.cx(0, 1), inner.barrier(), inner.delay(40, 0)
    circuit = QuantumCircuit(2, 3)
    circuit.append(inner.to_instruction(), [1, 0], [0, 1])
    with circuit.for_loop([1, 2]) as angle:
        circuit.ry(angle, 1)
    with circuit.box():
        circuit.t(1)
    expected = QuantumCircuit(2)
    expected.cx(1, 0), expected.ry(3, 1), expected.t(1)
    assert_acts_as(circuit, Operator(expected).data)


@pytest.mark.parametrize("qasm", [qasm2, qasm3])
def test_openqasm_is_taken(qasm):
    circuit = QuantumCircuit(3, 1)
    circuit.append(named("mine"), [2, 0])
    circuit.ccx(0, 2, 1)
    assert_acts_as(qasm.loads(qasm.dumps(circuit)), Operator(circuit).data)


@pytest.mark.parametrize(
    ("build", "keywords"),
    [
        (qc.amplitude_amplification, {"iterations": 2}),
        (qc.linear_amplification, {"gain": 1.2, "error": 0.01}),
        (qc.amplitude_estimation, {"bits": 2}),
        (qc.probability_to_phase, {"t": 2, "error": 0.1}),
    ],
)
def test_builders_treat_a_routed_circuit_or_a_gate_as_its_source(build, keywords):
    source = QuantumCircuit(3)
    source.ry(0.9, 0), source.ry(0.5, 1), source.cx(0, 1), source.cx(1, 2), source.cx(0, 2)

    def state(circuit):
        """Where routing's own qubits, which follow the first three, are zero."""
        built = build(circuit, **keywords)
        amplitudes = blocks.final_state(built).reshape(-1, 2 ** built.qregs[0].size)
        return amplitudes[:, :8], qc.count_queries(built)

    expected, queries = state(source)
    for given_as in on_device(source, 0, initial_layout=[14, 2, 11]), source.to_gate():
        found, counted = state(given_as)
        np.testing.assert_allclose(found, expected, atol=1e-8)
        assert counted == queries


def nested(spoil):
    inner = QuantumCircuit(1, 1)
    spoil(inner)
    return inner.to_instruction()


@pytest.mark.parametrize(
    ("given_as", "message"),
    [
        (Gate("secret", 2, []), "'secret' is opaque"),
        (nested(lambda circuit: circuit.measure(0, 0)), "holds 'measure'"),
        (nested(lambda circuit: circuit.initialize([0, 1])), "prepare_state"),
        (library.QFTGate(11).power(0.5, annotated=True), "too wide"),
        ("OPENQASM 2.0;", "qiskit.qasm2"),
        (np.eye(2), "QuantumCircuit or a Gate"),
    ],
)
def test_what_cannot_run_is_refused_by_name(given_as, message):
    with pytest.raises(ValueError, match=message):
        qc.amplitude_amplification(given_as, iterations=1)
