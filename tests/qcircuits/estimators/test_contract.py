import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit, QuantumRegister, qasm2, transpile
from qiskit.circuit import library
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Statevector
from qiskit.synthesis import adder_qft_d00
from qiskit.transpiler import CouplingMap

import qcircuits as qc
from qcircuits import CircuitOracle, FixedPoint
from qcircuits.checks.oracle import check_oracle
from qcircuits.execution.driver import Context
from qcircuits.execution.sparse import sample_from
from tests.support import Z

BASIS = {"basis_gates": ["u", "cx"], "seed_transpiler": 0}


def alarms(circuit, address_qubits, bits, signed=True, **keywords):
    context = Context(np.random.default_rng(0))
    encoding = FixedPoint(bits, signed=signed)
    oracle = CircuitOracle(circuit, address_qubits=address_qubits, encoding=encoding)
    check_oracle(oracle, context, **keywords)
    return " ".join(context.alarms.values())


def half_adder(width=5):
    """X = a0 + a1."""
    circuit = QuantumCircuit(width)
    circuit.cx([0, 1], [2, 2])
    circuit.ccx(0, 1, 3)
    return circuit


def routed(circuit):
    line = CouplingMap.from_line(circuit.num_qubits + 20)
    return transpile(circuit, coupling_map=line, qubits_initially_zero=False, **BASIS)


@given(st.integers(0, 2**31))
def test_sparse_shots_follow_the_statevector(seed):
    circuit, shots = random_circuit(4, 4, max_operands=3, seed=seed), 4000
    inputs = np.array([[0, 1], [0, 0], [1, 1], [0, 1]], dtype=bool)
    outcomes = sample_from(circuit, inputs, shots, np.random.default_rng(0))
    for start, drawn in zip([4, 13], np.tensordot(1 << np.arange(4), outcomes, 1), strict=True):
        law = Statevector.from_int(start, 16).evolve(circuit).probabilities()
        error = np.abs(np.bincount(drawn, minlength=16) - shots * law)
        assert np.all(error <= (Z + 1) * np.sqrt(shots * law) + 2 * (law > 1e-12))  # 800 cells


@given(st.lists(st.tuples(st.sets(st.integers(0, 3), min_size=1), st.integers(4, 6)), max_size=5))
def test_a_sound_oracle_passes_however_it_is_routed(toffolis):
    circuit = QuantumCircuit(8)
    for controls, target in toffolis:
        circuit.mcx(sorted(controls), target)
    circuit.x(4)
    circuit.cx(3, 7)
    assert alarms(routed(circuit), 4, 4, signed=False) == ""


@pytest.mark.parametrize("level", [0, 2])
@pytest.mark.parametrize("controls", [[0, 1, 2], [4, 0, 3, 1]])
@pytest.mark.parametrize(
    "target",
    [
        {"basis_gates": ["u", "cx"]},
        {"basis_gates": ["rz", "sx", "x", "cz"], "coupling_map": CouplingMap.from_line(7)},
    ],
)
def test_an_address_qubit_is_named_only_if_it_was_taken_for_clean(level, controls, target):
    circuit = QuantumCircuit(7)
    circuit.mcx(controls, 5)
    circuit.mcx([2, 3, 4], 6)
    options = {"optimization_level": level, "seed_transpiler": 0, **target}
    assert "as scratch" in alarms(transpile(circuit, **options), 5, 2, signed=False)
    careful = transpile(circuit, qubits_initially_zero=False, **options)
    assert alarms(careful, 5, 2, signed=False) == ""


def test_a_wide_oracle_passes_and_one_misplaced_gate_does_not():
    circuit = QuantumCircuit(130)
    circuit.append(library.MultiplierGate(20), range(80))
    circuit.append(library.ModularAdderGate(20), [*range(40, 60), *range(100, 120)])
    assert alarms(circuit, 40, 40, signed=False) == ""
    circuit.ccx(50, 51, 7)
    with pytest.raises(ValueError, match="came back as"):
        alarms(circuit, 40, 40, signed=False)


def test_an_adder_by_fourier_transforms_passes():
    assert alarms(adder_qft_d00(12, kind="fixed"), 12, 12, signed=False) == ""


def test_a_state_too_large_to_follow_is_reported():
    circuit = QuantumCircuit(40)
    circuit.h(circuit.qubits)
    assert "could not be checked" in alarms(circuit, 20, 20)


def spoiled(*steps):
    circuit = half_adder()
    for name, *arguments in steps:
        getattr(circuit, name)(*arguments)
    return circuit


@pytest.mark.parametrize(
    ("circuit", "message"),
    [
        (spoiled(("h", 1)), "came back as"),
        (spoiled(("swap", 0, 1)), "came back as"),
        (spoiled(("cry", 1.0, 0, 2)), "one definite value"),
    ],
)
def test_a_circuit_that_is_no_oracle_is_refused(circuit, message):
    with pytest.raises(ValueError, match=message):
        alarms(circuit, 2, 3)


@pytest.mark.parametrize("places", [range(10, 15), [0, 1, 2, 6, 4], [2, 3, 0, 1, 4]])
def test_a_layout_lost_in_openqasm_is_named(places):
    line = CouplingMap.from_line(20)
    placed = transpile(half_adder(), coupling_map=line, initial_layout=list(places), **BASIS)
    try:
        message = alarms(QuantumCircuit.from_qasm_str(qasm2.dumps(placed)), 2, 3)
    except ValueError as error:
        message = str(error)
    assert "layout" in message


def test_an_address_of_no_weight_may_do_anything():
    assert alarms(spoiled(("ch", 1, 2)), 2, 3, weights=np.array([0.5, 0.5, 0, 0])) == ""


@pytest.mark.parametrize("qubits", [3, 20])
def test_a_phase_oracle_is_named(qubits):
    circuit = QuantumCircuit(qubits + 2)
    circuit.x(qubits), circuit.h(qubits), circuit.ccx(0, 1, qubits)  # by phase kickback
    circuit.h(qubits), circuit.x(qubits)
    assert "phase oracle" in alarms(circuit, qubits, 2)


def test_a_rare_value_is_not_taken_for_a_phase_oracle():
    needle = QuantumCircuit(16)
    needle.mcx(list(range(14)), 14)
    assert alarms(needle, 14, 2) == ""


def test_values_on_the_wrong_qubits_are_named():
    circuit = QuantumCircuit(6)
    circuit.cx(0, 5)
    assert "changed qubit 5" in alarms(circuit, 2, 3)


@pytest.mark.parametrize("change", [lambda circuit: circuit, routed])
def test_too_few_value_bits_are_named(change):
    circuit = QuantumCircuit(QuantumRegister(3, "a"), QuantumRegister(3, "total"))
    circuit.cx([0, 1, 2], [3, 4, 5])
    assert "last 1 of the 3 qubits of 'total'" in alarms(change(circuit), 3, 2, signed=False)


def test_unsigned_arithmetic_read_as_signed_is_named():
    product = QuantumCircuit(8)
    product.append(library.MultiplierGate(2), product.qubits)
    assert "MultiplierGate" in alarms(product.to_gate(), 4, 4)
    assert alarms(product, 4, 4, signed=False) == ""
    product.x(7)  # takes 8 away
    assert alarms(product, 4, 4) == ""
    assert "one bit" in alarms(library.BitFlipOracleGate("a | b"), 2, 1)


@pytest.mark.parametrize(("signed", "top"), [(True, "cx"), (False, "x")])
def test_a_sign_that_breaks_the_declared_spread_is_named(signed, top):
    circuit = QuantumCircuit(4)  # 011 or 100, which are neighbours unsigned; or 111 or 000
    circuit.cx(0, [1, 2, 3])
    if top == "cx":
        circuit.x([1, 2])
    assert f"signed={not signed}" in alarms(circuit, 1, 3, signed, sd=0.5)
    assert alarms(circuit, 1, 3, not signed, sd=0.5) == ""
    assert alarms(circuit, 1, 3, signed, sd=3.5) == ""


def estimate(circuit, **keywords):
    oracle = CircuitOracle(circuit, address_qubits=2, encoding=FixedPoint(2, signed=False))
    return qc.estimate_mean(oracle, **{"sigma": 0.8, "rmse": 0.05, "seed": 0, **keywords})


@pytest.mark.parametrize("method", ["reflection", "amplitude"])
def test_phases_and_dirty_work_qubits_do_no_harm(method):
    messy = spoiled(("t", 0), ("cz", 0, 1), ("cx", 0, 4), ("ch", 1, 4))
    keywords = {"method": method, "bounds": (0, 2), "backend": "blocks"}
    result = estimate(routed(messy), **keywords)
    assert abs(result.value - 1) < Z * 0.05
    assert not result.warnings
    assert result.ledger.checks >= 4 * 8


def test_noise_on_the_backend_does_not_trip_the_check():
    result = estimate(half_adder(4), rmse=0.8, backend="noisy:0.0005")
    assert not any("oracle" in message for message in result.warnings)
    assert result.ledger.checks >= 4 * 8


@pytest.mark.parametrize(
    "use",
    [
        lambda oracle: qc.estimate_mean(oracle, sigma=1, rmse=0.1, debias="mlmc"),
        lambda oracle: qc.estimate_gradient(oracle, [0], rmse=1, gradient_bound=1, smoothness=0),
        lambda oracle: qc.mean_phase_oracle(oracle, t=1, sigma=1, error=0.1),
    ],
)
def test_every_user_of_an_oracle_checks_it(use):
    circuit = QuantumCircuit(6)
    circuit.x(0)
    with pytest.raises(ValueError, match="not an oracle"):
        use(CircuitOracle(circuit, address_qubits=4, encoding=FixedPoint(2)))
