"""Predicted gates, against those of circuits that really ran, decomposed by Qiskit."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.synthesis import gridsynth_rz

from qcircuits import CircuitOracle, FixedPoint, Limits, estimate_gradient, estimate_mean
from qcircuits.circuits.forms import arithmetic_form
from qcircuits.circuits.gate_costs import gate_costs
from qcircuits.estimators.shallow.mean import SAMPLES
from qcircuits.oracles.tally import tally
from samplers import OracleCost, estimate_resources, gaussian, run_resources, sample, simulator
from samplers.costs.gate_counts import t_gates_a_rotation
from tests.circuits import Recorder

STANDARD = get_standard_gate_name_mapping()
ROTATIONS = {"p": 1, "rx": 1, "ry": 1, "rz": 1, "t": 1, "tdg": 1, "cp": 3, "u": 3}
CLIFFORDS = {"x", "y", "z", "h", "s", "sdg", "cx", "cz", "measure"}


def decomposed(circuit, known):
    """The standard gates in Qiskit's own definitions, with no use of any formula."""
    names = Counter()
    for step in circuit.data:
        gate = step.operation
        if gate.name in STANDARD:
            names[gate.name] += not tally(gate)
            continue
        if id(gate) not in known:
            known[id(gate)] = gate, decomposed(gate.definition, known)
        names += known[id(gate)][1]
    return +names


def assert_counted(circuits, predicted):
    """Every circuit that ran is of a predicted kind, and every kind ran."""
    kinds = {(kind.qubits, kind.total.toffolis): kind for kind in predicted.circuit_costs}
    seen, known = set(), {}
    for circuit in circuits:
        names = decomposed(circuit, known)
        assert set(names) <= {"ccx", *ROTATIONS, *CLIFFORDS}
        seen.add(key := (circuit.num_qubits, names["ccx"]))
        assert key in kinds
        total, parts = kinds[key].total, gate_costs(circuit)
        assert total.rotations == sum(count * names[name] for name, count in ROTATIONS.items())
        for name, part in kinds[key].parts.items():
            assert (part.toffolis, part.erasures) == (parts[name].toffolis, parts[name].erasures)
        # Only the lookup's CNOTs depend on the data.
        cnots = names["cx"] + names["cz"] + 2 * names["cp"] - parts["oracle"].cnots
        assert total.cnots - kinds[key].parts["oracle"].cnots == cnots
    assert seen == set(kinds)


RUN = {"form": "arithmetic", "backend": "blocks", "seed": 0, "keep_circuits": True}


@pytest.mark.parametrize(
    ("method", "dim", "rmse", "more"),
    [
        ("reflection", 2, 0.02, {}),
        ("reflection", 3, 0.1, {"limits": Limits(block_qubits=9)}),
        ("reflection", 1, 0.1, {"encoding": FixedPoint(16, 2**-14)}),
        ("truncated-quantile", 1, 0.2, {}),
        ("amplitude", 2, 0.1, {"bounds": (0, 1)}),
    ],
)
def test_a_mean_takes_the_predicted_gates(method, dim, rmse, more):
    settings = {"sigma": 0.6, "rmse": rmse, "method": method, **more}
    predicted = estimate_resources(size=6, dim=dim, **settings)
    real = estimate_mean(np.random.default_rng(0).random((6, dim)), **settings, **RUN)
    assert_counted([run.circuit for run in real.executions], predicted)


@pytest.mark.parametrize("method", ["reflection", "truncated-quantile", "coherent"])
def test_a_noisy_gradient_takes_the_predicted_gates(method):
    settings = {"sigma": 1, "rmse": 0.4, "method": method}
    predicted = estimate_resources(size=3, dim=1, gradient=True, **settings)
    real = estimate_gradient(
        lambda points, seeds: points * (seeds - 0.7),
        [0.3],
        num_seeds=3,
        gradient_bound=1,
        smoothness=1,
        **settings,
        **RUN,
    )
    assert_counted([run.circuit for run in real.executions], predicted)


@pytest.mark.parametrize("size", [1, 2, 5, 64, 100])
def test_a_table_of_any_size_takes_the_predicted_gates(size):
    settings = {"sigma": 0.5, "rmse": 0.1}
    real = estimate_mean(np.linspace(0, 1, size), **settings, **RUN)
    predicted = estimate_resources(size=size, dim=1, **settings)
    assert_counted([run.circuit for run in real.executions], predicted)


def test_a_shallow_mean_starts_with_the_predicted_circuit():
    """The depth of each later round follows from the readings before it."""
    settings = {"sigma": 0.5, "rmse": 0.02, "method": "shallow"}
    predicted = estimate_resources(size=5, dim=1, **settings)
    ran = estimate_mean(np.linspace(0, 1, 5), **settings, **RUN).executions
    assert_counted([ran[0].circuit], replace(predicted, circuit_costs=predicted.circuit_costs[:1]))
    assert sum(kind.shots * kind.queries for kind in predicted.circuit_costs) == (
        predicted.queries - SAMPLES
    )


def test_a_users_oracle_takes_the_gates_that_its_cost_predicts():
    circuit, encoding = QuantumCircuit(3 + 16 + 2), FixedPoint(16, 2**-8)
    circuit.ccx(0, 1, 19)
    circuit.ccx(2, 19, 11)
    circuit.cx([0, 1], [9, 10])
    circuit.ccx(0, 1, 19)
    settings = {"sigma": 0.6, "rmse": 0.1}
    oracle = CircuitOracle(circuit, address_qubits=3, encoding=encoding)
    real = estimate_mean(oracle, **settings, **RUN)
    own = OracleCost(toffolis=3, cnots=2, work_qubits=2)
    predicted = estimate_resources(size=8, dim=1, encoding=encoding, oracle=own, **settings)
    # The first circuits only sample the oracle.
    assert_counted([run.circuit for run in real.executions[-predicted.circuits :]], predicted)


@pytest.mark.parametrize(
    ("target", "algorithm", "estimator"),
    [
        (gaussian([0.0], size=12), None, None),
        (gaussian([0.0], size=12), "qsg-lmc", None),
        (gaussian([0.0], size=4), None, "shallow"),
        (gaussian([0.0, 1.0]), "jordan-ulmc", None),
        (simulator(), None, None),
    ],
)
def test_a_chain_takes_about_the_predicted_toffolis(target, algorithm, estimator):
    """Its circuits follow its path, so only their expected total can be predicted."""
    settings = {"draws": 6 if estimator else 20, "chains": 1, "estimator": estimator}
    predicted, recorder = run_resources(target, algorithm, **settings), Recorder()
    sample(target, algorithm, backend=recorder, seed=0, **settings)
    ran, known = [(task.shots, arithmetic_form(task.circuit)) for task in recorder.tasks], {}
    toffolis = sum(shots * decomposed(circuit, known)["ccx"] for shots, circuit in ran)
    widest = max(circuit.num_qubits for _, circuit in ran)
    assert predicted.toffolis == pytest.approx(toffolis, rel=0.15)
    assert predicted.logical_qubits == pytest.approx(widest, rel=0.15)


@pytest.mark.parametrize("error", [1e-4, 1e-7, 1e-10])
def test_a_rotation_takes_the_t_gates_of_qiskits_synthesis(error):
    angles = np.random.default_rng(0).uniform(0, 6, 12)
    counts = [gridsynth_rz(angle, error).count_ops() for angle in angles]
    mean = np.mean([count.get("t", 0) + count.get("tdg", 0) for count in counts])
    assert t_gates_a_rotation(error) == pytest.approx(mean, rel=0.1)
