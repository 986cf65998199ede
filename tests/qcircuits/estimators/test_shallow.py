import numpy as np
import pytest
from qiskit.circuit.library import CXGate

from qcircuits import (
    AccuracyWarning,
    FixedPoint,
    Hardware,
    Limits,
    estimate_gradient,
    estimate_mean,
)
from qcircuits.circuits.shallow import shallow_circuit
from qcircuits.estimators.shallow.design import phase_bias
from qcircuits.execution.executor import Calibration, Task
from qcircuits.hardware.devices import Compiled
from qcircuits.hardware.noise.density import program
from qcircuits.hardware.noise.models import IDEAL, fake_device
from qcircuits.hardware.synthesis.line import LineSynthesis
from qcircuits.oracles.random_variable import RandomVariable
from tests.support import Z, assert_rmse_within, assert_unbiased

SPIKE = np.array([0.0, 0, 0, 1])


def trials(values, gain, backend, count, weights=None):
    """The errors and standard errors, in units of the rmse, and the mean queries."""
    mean = np.average(values, axis=0, weights=weights)
    sigma = np.sqrt(np.average((values - mean) ** 2, axis=0, weights=weights).sum())
    rmse = sigma / gain
    options = {"sigma": sigma, "rmse": rmse, "weights": weights, "backend": backend}
    runs = [estimate_mean(values, method="shallow", seed=seed, **options) for seed in range(count)]
    errors = np.array([run.value - mean for run in runs]) / rmse
    stated = np.array([run.standard_error for run in runs]) / rmse
    return errors, stated, np.mean([run.queries for run in runs])


def assert_calibrated(errors, stated):
    """Standard errors that are right give squared ratios with a mean of 1 and a variance of 2."""
    assert abs(np.mean((errors / stated) ** 2) - 1) <= Z * np.sqrt(2 / errors.size)


def test_the_readout_turns_as_the_reflection_operator_says():
    values, weights = np.array([0.3, -1.2, 2.5]), np.array([0.5, 0.3, 0.2])
    root, half = np.sqrt(weights), np.exp(1j * np.arctan(0.8 * (values - 0.1) / 4))
    step = half[:, None] * (2 * np.outer(root, root) - np.eye(3)) * half
    amplitude = root @ np.linalg.matrix_power(step, 5) @ root
    lean = np.cos(2 * np.angle(amplitude) - 0.4)
    table = RandomVariable.from_table(values, weights)
    circuit = shallow_circuit(table, centre=0.1, scale=0.8, steps=5, angle=0.4)
    expected = abs(amplitude) ** 2 * np.array([1 + lean, 1 - lean]) / 2
    assert np.allclose(IDEAL.probabilities(circuit)[:2], expected)


@pytest.mark.parametrize("width", [1, 2, 3, 4])
@pytest.mark.parametrize("steps", [1, 4, 7])
def test_the_line_keeps_the_heralded_probabilities_and_joins_only_neighbours(width, steps):
    table = RandomVariable.from_table(np.random.default_rng(width).lognormal(size=2**width))
    circuit = shallow_circuit(table, centre=1, scale=-0.7, steps=steps, angle=0.4, shift=width - 1)
    line = LineSynthesis.of(circuit)
    assert np.allclose(IDEAL.probabilities(line.unrolled)[:2], IDEAL.probabilities(circuit)[:2])
    native = Compiled(Task(circuit, 1, 0), fake_device("kingston"), 0).native
    assert native.count_ops().get("cz", 0) == line.two_qubit_gates  # so routing added none


def test_a_circuit_that_was_added_to_is_not_taken_for_a_shallow_one():
    table = RandomVariable.from_table(SPIKE)
    circuit = shallow_circuit(table, centre=0, scale=1, steps=2, angle=0)
    circuit.data.insert(1, circuit.data[0].replace(operation=CXGate(), qubits=circuit.qubits[:2]))
    assert LineSynthesis.of(circuit) is None


def test_on_a_device_it_meets_its_rmse_with_a_third_of_the_classical_queries():
    errors, stated, queries = trials(SPIKE, 100, Hardware("fake:kingston", drift=0.002), 80)
    assert_rmse_within(errors, 1)
    assert_unbiased(errors)
    assert_calibrated(errors, stated)
    assert queries < 100**2 / 3


def test_a_drift_hardly_turns_the_readout():
    table, device = RandomVariable.from_table([-1, -1, 1, 1]), fake_device("kingston")
    circuit = shallow_circuit(table, centre=0, scale=2, steps=40, angle=np.pi / 2)
    compiled = Compiled(Task(circuit, 1, 0), device, 0)
    exact = program(device, compiled.template, 0.01)
    zero, one, *_ = exact.probabilities(compiled.synthesis.shape.angles[None])[0]
    assert abs(zero - one) / (zero + one) < 0.04  # without the echo it would turn by 0.4


@pytest.mark.parametrize("backend", ["blocks", "fake:fez"])
def test_weights_and_several_coordinates(backend):
    values, weights = np.array([[1.0, 40], [2, 41], [6, 38]]), np.array([0.6, 0.3, 0.1])
    errors, stated, _ = trials(values, 25, backend, 30, weights)
    assert_rmse_within(errors, 1)
    assert_unbiased(errors)
    assert np.mean((errors / stated) ** 2) <= 1 + Z * np.sqrt(2 / errors.size)


def test_a_rare_spike_on_an_ideal_machine():
    errors, stated, _ = trials(np.array([0.0, 1]), 100, "blocks", 50, np.array([0.999, 0.001]))
    assert_rmse_within(errors, 1)
    assert_calibrated(errors, stated)


def test_queries_are_those_of_the_circuits_that_ran_and_a_round_is_one_job():
    hardware = Hardware("fake:kingston")
    estimate = estimate_mean(
        SPIKE, sigma=0.44, rmse=0.01, backend=hardware, seed=0, keep_circuits=True
    )
    assert estimate.method == "shallow"
    calls = [
        2 * (run.circuit.metadata["steps"] + 1) * len(run.outcomes) for run in estimate.executions
    ]
    assert estimate.queries == sum(calls) + 16
    assert estimate.circuits == 4 * hardware.usage.jobs


def test_the_explicit_form_and_a_depth_limit_work_too():
    options = {"sigma": 1, "rmse": 0.05, "method": "shallow", "backend": "blocks", "seed": 0}
    fused = estimate_mean([0, 1, 1, 2.5], encoding=FixedPoint(4, 0.5), **options)
    explicit = estimate_mean(
        [0, 1, 1, 2.5], encoding=FixedPoint(4, 0.5), form="explicit", **options
    )
    assert explicit.value == pytest.approx(fused.value)
    assert explicit.ledger.qubits >= fused.ledger.qubits + 4
    with pytest.raises(ValueError, match="would fit"):
        estimate_mean([0, 1, 1, 2.5], limits=Limits(max_depth=8), **options)


def test_the_arithmetic_form_gives_the_same_estimate():
    options = {"sigma": 1, "rmse": 0.2, "method": "shallow", "backend": "blocks", "seed": 0}
    fused, written = (
        estimate_mean([0, 1, 1, 2.5], encoding=FixedPoint(4, 0.5), form=form, **options)
        for form in ("fused", "arithmetic")
    )
    assert abs(written.value - fused.value) < fused.standard_error
    assert written.ledger.qubits > fused.ledger.qubits + 4


def test_noisy_evaluations_on_a_device():
    def f(points, seeds):
        return (points**2).sum(axis=1, keepdims=True) + points @ [seeds - 1.5, seeds % 2 - 0.5]

    options = {"rmse": 0.05, "gradient_bound": 4, "smoothness": 2, "num_seeds": 4, "sigma": 1.25}
    runs = [
        estimate_gradient(f, [1, -0.5], backend="fake:kingston", seed=s, **options)
        for s in range(25)
    ]
    assert {run.method for run in runs} == {"shallow"}
    assert_rmse_within([run.value - [2, -1] for run in runs], 0.05)


def test_a_device_far_worse_than_its_calibration_is_reported(monkeypatch):
    hopeful = Calibration((0.002,) * 5, (0.0,) * 5)
    monkeypatch.setattr(Hardware, "calibration", hopeful)
    with pytest.warns(AccuracyWarning, match="standard error of .* times what its calibration"):
        estimate = estimate_mean(
            SPIKE, sigma=0.44, rmse=0.004, method="shallow", backend="noisy:0.3", seed=0
        )
    assert abs(estimate.value - 0.25) < Z * estimate.standard_error


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (33, {"rmse": 0.1}, "at most 32 rows"),
        (8, {"rmse": 1e-4}, r"about \d+ steps on 8 rows.* rmse=0.00\d+ would fit"),
        (4, {"rmse": 0.1, "form": "explicit", "encoding": FixedPoint(3, 1)}, "fused form"),
    ],
)
def test_what_a_device_cannot_do_is_refused_before_any_job(rows, options, message):
    hardware = Hardware("fake:kingston")
    with pytest.raises(ValueError, match=message):
        estimate_mean(np.arange(rows) % 2, sigma=1, method="shallow", backend=hardware, **options)
    assert hardware.usage.jobs == 0


@pytest.mark.parametrize(("scale", "rarest"), [(2, 0.25), (0.6, 0.5), (1.3, 1 / 32)])
def test_the_phase_bias_is_twice_a_spikes_weight_on_the_other_eigenvector(scale, rarest):
    amplitudes = np.sqrt([1 - rarest, rarest])
    values = np.array([-1, 1]) * amplitudes[::-1] / amplitudes  # mean 0, and variance 1
    half = np.diag(np.exp(1j * np.arctan(scale * values / 4)))
    step = half @ (2 * np.outer(amplitudes, amplitudes) - np.eye(2)) @ half
    weights = np.abs(amplitudes @ np.linalg.eig(step).eigenvectors) ** 2
    assert phase_bias(scale, rarest) == pytest.approx(2 * weights.min(), abs=1e-12)
