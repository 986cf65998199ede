import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

from examples.arithmetic_oracle import quadratic_oracle
from qcircuits import CircuitOracle, FixedPoint, estimate_gradient, estimate_mean
from tests.support import assert_rmse_within


def copy_and_flip():
    """X_a = (a, 1 - a mod 2), for a from 0 to 3."""
    circuit = QuantumCircuit(8)
    circuit.cx([0, 1, 0], [2, 3, 5])
    circuit.x(5)
    return CircuitOracle(circuit, address_qubits=2, encoding=FixedPoint(3), dim=2)


def test_the_mean_of_a_circuit_comes_from_shots_alone():
    settings = {"sigma": 1.2, "rmse": 0.3, "weights": [1, 1, 2], "backend": "blocks"}
    estimates = [estimate_mean(copy_and_flip(), seed=seed, **settings) for seed in range(20)]
    assert_rmse_within([estimate.value - [1.25, 0.75] for estimate in estimates], 0.3)
    assert all(estimate.ledger.classical == 0 for estimate in estimates)


def test_jordan_finds_the_gradient_of_a_quadratic_computed_by_arithmetic():
    oracle = quadratic_oracle(x=0.75)
    settings = {"rmse": 0.2, "gradient_bound": 2, "smoothness": 2, "backend": "blocks"}
    values = [estimate_gradient(oracle, [0.75], seed=seed, **settings).value for seed in range(5)]
    assert_rmse_within(np.array(values) - 1.5, 0.2)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda circuit: circuit.measure_all(),
        lambda circuit: circuit.reset(0),
        lambda circuit: circuit.rx(Parameter("t"), 0),
    ],
)
def test_a_circuit_that_is_not_a_fixed_unitary_is_refused(spoil):
    circuit = QuantumCircuit(3)
    spoil(circuit)
    with pytest.raises(ValueError, match="unitary"):
        CircuitOracle(circuit, address_qubits=1, encoding=FixedPoint(2))


def test_a_circuit_without_room_for_its_registers_is_refused():
    with pytest.raises(ValueError, match="take 5 qubits"):
        CircuitOracle(QuantumCircuit(3), address_qubits=2, encoding=FixedPoint(3))
