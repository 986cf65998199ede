import io
import re
from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, qpy, transpile
from qiskit.quantum_info import Statevector

from benchmarks.phase_oracle import VARIABLES, measure_error
from qcircuits import (
    CircuitOracle,
    FixedPoint,
    Limits,
    amplitude_amplification,
    amplitude_estimation,
    count_queries,
    linear_amplification,
    mean_phase_oracle,
    probability_to_phase,
)
from qcircuits.circuits.even_grover import EvenGrover
from qcircuits.estimators.phase_oracle import MeanPhase
from qcircuits.estimators.sources import rarest_outcome
from qcircuits.execution import aer, blocks
from qcircuits.oracles.random_variable import RandomVariable
from tests.circuits import unmeasured

SPIKE = {"weights": [400, 1], "sigma": 1, "t": 0.3, "error": 0.1, "seed": 0}  # for [0, 15]


def distance(circuit, phase):
    state = blocks.final_state(circuit)
    state[0] -= np.exp(1j * phase)
    return np.linalg.norm(state)


@pytest.mark.parametrize("variable", ["signed", "skewed", "constant", "rare"])
@pytest.mark.parametrize(
    ("t", "error", "way"), [(1, 0.05, "always"), (1, 0.01, "auto"), (5, 0.05, "reflection")]
)
def test_the_error_holds_for_every_shift_within_three_sigma(variable, t, error, way):
    measured = measure_error(variable, t, error, way)
    assert measured["worst_within_3_sigma"] <= error
    assert measured["share_within"] >= 8 / 9
    assert measured["amplified_bands"] or way != "always"


@pytest.mark.parametrize("amplify", ["auto", "always"])
@pytest.mark.parametrize("spike", [16.01, 32.01, 70, 107, 206])
def test_the_error_holds_with_all_the_variance_in_one_band(amplify, spike):
    """The worst case of the bounds: a shift 3σ below the mean, and a spike at a band's edge."""
    weight = 1 / (1 + (spike - 3) ** 2)
    values, weights = np.array([3 - 1 / (spike - 3), spike]), np.array([1 - weight, weight])
    variable = RandomVariable.from_table([*values, 0], [*weights, 1e-15])
    circuit = MeanPhase(5, 1, 0.05, amplify=amplify).circuit(variable, np.zeros(1))
    assert distance(circuit, 5 * 3) <= 0.05


def test_a_dropped_band_shows():
    variable, shift = VARIABLES["signed"], VARIABLES["signed"].values[3]
    oracle, phase = MeanPhase(1, 1, 0.01).oracle(variable, shift), -0.4
    assert distance(oracle.circuit(shift), phase) <= 0.01
    dropped = replace(oracle, bands=oracle.bands[:2] + oracle.bands[3:])  # without +[1, 2)
    assert distance(dropped.circuit(shift), phase) > 0.1


@pytest.mark.parametrize("method", ["truncated-quantile", "reflection"])
@pytest.mark.parametrize("t", [-2, 0, 2])
def test_each_grid_state_takes_the_phase_of_its_column(method, t):
    table = np.array([[0.0, 5, -1], [1, 4, 2], [2, 7, 0.5]])
    oracle = mean_phase_oracle(table, t=t, sigma=1.3, error=0.02, method=method, seed=0)
    circuit = oracle.copy_empty_like()
    circuit.h(oracle.qregs[-1])
    state = blocks.final_state(circuit.compose(oracle)).reshape(4, -1)
    state[:, 0] -= np.exp(1j * t * np.append(table.mean(axis=0), 0)) / 2
    assert np.linalg.norm(state) <= 0.02
    assert oracle.metadata["shift"] in table.tolist()


def test_no_variance_needs_no_query():
    circuit = mean_phase_oracle([2, 2], t=1, sigma=0, error=0.01)
    assert (count_queries(circuit), distance(circuit, 2)) == (0, pytest.approx(0))


def test_the_circuits_shape_ignores_the_values():
    circuits = [mean_phase_oracle(values, **SPIKE) for values in ([0, 15], [1, 1])]
    assert len({(count_queries(circuit), circuit.num_qubits) for circuit in circuits}) == 1


@pytest.mark.parametrize("amplify", ["auto", "always", "never"])
def test_the_planner_counts_what_is_built(amplify):
    variable, phase = VARIABLES["rare"], MeanPhase(5, 1, 0.05, amplify=amplify)
    circuit, rarest = phase.circuit(variable, variable.values[0]), rarest_outcome(variable)
    assert phase.size(2, rarest) == (circuit.num_qubits, count_queries(circuit))


@pytest.mark.parametrize("error", [0.05, 0.01])
def test_queries_grow_linearly_only_with_amplification(error):
    times = [5, 10, 20, 40, 80]
    auto, always, never = (
        np.array([MeanPhase(t, 1, error, amplify=amplify).size(1)[1] for t in times])
        for amplify in ("auto", "always", "never")
    )
    slopes = np.polyfit(np.log(times), np.log([auto, always, never]).T, 1)[0]
    assert max(slopes[:2]) <= 1.25 < slopes[2]
    assert np.all(auto < np.minimum(always, never))
    assert isinstance(MeanPhase(20, 1, error).plan().bands[-1].amplification, EvenGrover)


@pytest.mark.parametrize(
    "keywords", [{"amplify": "always"}, {"amplify": "never"}, {"method": "reflection"}]
)
def test_the_explicit_form_acts_as_the_fused_one(keywords):
    keywords = SPIKE | keywords | {"encoding": FixedPoint(3, 5.0), "error": 0.004, "t": 0.2}
    fused, explicit = (
        mean_phase_oracle([0, 15], form=form, **keywords) for form in ("fused", "explicit")
    )
    expected = blocks.final_state(fused)
    np.testing.assert_allclose(aer.final_state(explicit)[: len(expected)], expected, atol=1e-9)
    assert explicit.count_ops()["oracle"] == count_queries(fused)


def test_an_oracle_may_be_a_circuit():
    copy = QuantumCircuit(5)
    copy.cx([0, 1], [2, 3])
    oracle = CircuitOracle(copy, address_qubits=2, encoding=FixedPoint(3))
    assert distance(mean_phase_oracle(oracle, t=1, sigma=1.2, error=0.05, seed=0), 1.5) <= 0.05


def _tilted():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.crx(0.4, 0, 1)
    return circuit


def _prepared():
    circuit = QuantumCircuit(2)
    circuit.prepare_state(np.sqrt([0.5, 0.4, 0.06, 0.04]))
    return circuit


BUILDERS = {
    "prepared": lambda: amplitude_amplification(_prepared(), iterations=1),
    "grover": lambda: amplitude_amplification(_tilted(), iterations=2),
    "linear": lambda: linear_amplification(_tilted(), gain=2, error=0.01),
    "estimation": lambda: unmeasured(amplitude_estimation(_tilted(), bits=3)),
    "conversion": lambda: probability_to_phase(_tilted(), t=2, error=0.01),
    "bands": lambda: mean_phase_oracle([[0, 1], [3, 2]], t=0.3, sigma=1.5, error=0.2, seed=0),
    "reflection": lambda: mean_phase_oracle([0, 15], method="reflection", **SPIKE),
}


@pytest.mark.parametrize("builder", BUILDERS)
def test_a_circuit_draws_inverts_transpiles_and_exports(builder):
    circuit = BUILDERS[builder]()
    state, queries = aer.final_state(circuit), count_queries(circuit)
    assert circuit.qregs[0].name in str(circuit.draw("text"))
    there_and_back = circuit.compose(circuit.inverse())
    assert (distance(there_and_back, 0), count_queries(there_and_back)) == pytest.approx(
        (0, 2 * queries), abs=1e-9
    )
    basic = transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
    np.testing.assert_allclose(Statevector(basic).data, state, atol=1e-9)
    file = io.BytesIO()
    qpy.dump(circuit, file)
    (loaded,) = qpy.load(io.BytesIO(file.getvalue()))
    np.testing.assert_allclose(aer.final_state(loaded), state, atol=1e-9)
    assert count_queries(loaded) == queries
    assert abs(np.vdot(aer.final_state(qasm3.loads(qasm3.dumps(circuit))), state)) > 1 - 1e-9


def test_a_circuit_too_deep_is_refused_with_a_time_that_fits():
    keywords = {"sigma": 1, "error": 0.05, "limits": Limits(max_depth=500)}
    with pytest.raises(ValueError, match=r"depth of [\d,]+") as refusal:
        mean_phase_oracle([0, 1], t=1e6, **keywords)
    t = float(re.search(r"t=(\S+) would fit", str(refusal.value))[1])
    assert 300 < count_queries(mean_phase_oracle([0, 1], t=t, **keywords)) <= 500


@pytest.mark.parametrize(
    "bad",
    [
        {"t": np.inf},
        {"t": 1e300},
        {"sigma": -1},
        {"error": 0},
        {"error": 2},
        {"amplify": True},
        {"method": "amplitude"},
        {"form": "wide"},
    ],
)
def test_bad_input_is_refused_by_name(bad):
    with pytest.raises(ValueError, match=rf"\b{next(iter(bad))}\b"):
        mean_phase_oracle([0, 1], **{"t": 1, "sigma": 1, "error": 0.1} | bad)
