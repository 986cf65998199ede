"""The amplitude and truncated-quantile estimators."""

import re
from functools import partial

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler

from qcircuits import (
    CircuitOracle,
    FixedPoint,
    Limits,
    RunError,
    count_queries,
    estimate_gradient,
    estimate_mean,
)
from qcircuits.estimators.declared import DeclaredTable
from qcircuits.estimators.estimator import Goal
from qcircuits.estimators.problem import choose_estimator
from qcircuits.execution.driver import Context
from qcircuits.hardware.backends import SIMULATORS
from tests.circuits import Recorder, deepest_circuit, wavy
from tests.components import mean_cost, mean_task, noisy_cost
from tests.support import assert_rmse_within, assert_unbiased

METHODS = pytest.mark.parametrize("method", ["amplitude", "truncated-quantile"])
TABLES = {
    "skewed": ([0.1, 0.2, 0.3, 0.5, 0.9, 3.0], None),
    "weighted": ([-1.0, 0.5, 6.0], [20, 19, 1]),
    "vector": ([[1.0, 0], [-1, 0.5], [0, 2]], None),
}
BUDGET = Limits().budget


def moments(values, weights):
    mean = np.average(values, axis=0, weights=weights)
    squares = np.reshape((values - mean) ** 2, (len(values), -1)).sum(axis=1)
    return mean, np.sqrt(np.average(squares, weights=weights))


def trials(estimator, count, **keywords):
    estimates = [estimator(backend="blocks", seed=seed, **keywords) for seed in range(count)]
    return np.array([e.value for e in estimates]), np.mean([e.queries for e in estimates])


@METHODS
@pytest.mark.parametrize("table", TABLES)
def test_a_mean_meets_its_rmse_at_the_planned_cost(method, table):
    values, weights = TABLES[table]
    mean, sigma = moments(np.array(values), weights)
    bounds, rmse = (np.min(values), np.max(values)), sigma / 3
    estimator = partial(estimate_mean, values, weights=weights, method=method, bounds=bounds)
    estimates, queries = trials(estimator, 40, sigma=sigma, rmse=rmse)
    assert estimates.shape == (40, *mean.shape)
    assert_rmse_within(estimates - mean, rmse)
    assert_unbiased(estimates - mean)
    planned = mean_cost(method, values, sigma, rmse, bounds, weights, qubits=BUDGET)
    assert queries == pytest.approx(planned.queries, rel=0.1)


def exact_error(estimator, source, goal, mean):
    """The bias and the mean square error of a one-shot estimate, from outcome probabilities."""

    def start(seed):
        plan = estimator.estimate(source, goal, Context(np.random.default_rng(seed)))
        return plan, next(plan).circuit

    totals = np.zeros(3)
    for seed in range(12):
        circuit = start(seed)[1]
        probabilities = SIMULATORS["blocks"].probabilities(circuit)
        for outcome in range(2 ** circuit.qregs[-1].size):  # those that pass the herald
            with pytest.raises(StopIteration) as end:
                start(seed)[0].send(iter([outcome]))
            totals += probabilities[outcome] * (end.value.value.value[0] - mean) ** np.arange(3)
    return totals[1:] / totals[0]


@METHODS
@pytest.mark.parametrize("values", [[0, 1], [0, 0, 0, 0, 0, 0, 0, 1]])
def test_the_exact_error_is_within_the_target_and_nearly_unbiased(method, values):
    rmse = np.pi / 32  # the most that 4 bits of amplitude estimation promise
    task = mean_task(method, values, np.std(values), rmse, (0, 1))
    bias, square = exact_error(*task, np.mean(values))
    assert square <= rmse**2 * (1 + 1e-9)
    assert abs(bias) <= 0.05 * rmse


@pytest.mark.parametrize(("weight", "bands"), [(0.3, 1), (1 / 64, 2), (1 / 256, 2), (1e-4, 3)])
def test_the_truncated_quantile_constant_is_at_most_80(weight, bands):
    """At σ/rmse = 30. The rarest spike lies past the cap, where the error is largest."""
    spike = 1 / np.sqrt(weight * (1 - weight))
    weights, totals = [1 - weight, weight], np.zeros(3)
    chosen, *problem = mean_task("truncated-quantile", [0, spike], 1, 1 / 30, weights=weights)
    for seed in range(8):
        context = Context(np.random.default_rng(seed))
        circuit = next(chosen.estimate(*problem, context)).circuit
        assert circuit.count_ops()["band"] == 2 * bands
        about, size = circuit.metadata, 2 ** circuit.metadata["bits"]
        cells = (np.arange(size) + about["dither"][0] + size / 2) % size - size / 2
        errors = about["centre"][0] + about["cell"] * cells - weight * spike
        law = SIMULATORS["blocks"].probabilities(circuit)[:size]
        queries = context.ledger.classical + count_queries(circuit) / law.sum()
        totals += np.array([law @ errors / law.sum(), law @ errors**2 / law.sum(), queries]) / 8
    bias, square, queries = totals
    assert abs(bias) <= 0.11 / 30
    assert square <= (1 / 30) ** 2
    assert queries * np.sqrt(square) <= 80
    assert queries == pytest.approx(chosen.cost(*problem, BUDGET).queries, rel=0.03)


def test_stages_recentre_where_one_grid_would_be_too_wide():
    narrow = Limits(block_qubits=7)
    estimator = partial(estimate_mean, [-1, 1], method="truncated-quantile", limits=narrow)
    estimates, queries = trials(estimator, 25, sigma=1, rmse=0.008)
    cost = mean_cost("truncated-quantile", [-1, 1], 1, 0.008, qubits=narrow.budget)
    assert cost.circuits > 1
    assert_rmse_within(estimates, 0.008)
    assert queries == pytest.approx(cost.queries, rel=0.1)


def test_coordinates_are_split_into_blocks_past_the_qubit_budget():
    table, limits = [[1, 0, 2], [0, 1, 3]], Limits(block_qubits=12)
    estimator = partial(estimate_mean, table, method="truncated-quantile", limits=limits)
    assert estimator(sigma=0.9, rmse=0.4, seed=0).blocks == 2
    assert_rmse_within(trials(estimator, 25, sigma=0.9, rmse=0.4)[0] - [0.5, 0.5, 2.5], 0.4)


@pytest.mark.parametrize("dim", [1, 2])
@pytest.mark.parametrize("noise", ["additive", "multiplicative"])
def test_a_noisy_gradient_meets_its_rmse_at_the_planned_cost(dim, noise):
    x, signs = np.array([0.3, -0.9][:dim]), np.array([-1.5, -0.5, 0.7, 1.3])
    signs /= signs.std()
    gradient = np.cos(x) + x**3

    def f(points, seeds):
        mean = (np.sin(points) + points**4 / 4).sum(axis=1, keepdims=True)
        return mean + signs[seeds] * (mean if noise == "multiplicative" else points[:, :1] + 5)

    sigma = np.linalg.norm(gradient) if noise == "multiplicative" else 1
    bounds = {"sigma": sigma, "rmse": sigma / 2, "gradient_bound": 2, "smoothness": 4}
    estimator = partial(estimate_gradient, f, x, num_seeds=4, method="truncated-quantile")
    estimates, queries = trials(estimator, 40, **bounds)
    assert_rmse_within(estimates - gradient, sigma / 2)
    assert_unbiased(estimates - gradient)
    cost = noisy_cost("truncated-quantile", 4, dim, sigma, sigma / 2, BUDGET)
    assert queries == pytest.approx(cost.queries, rel=0.1)


@METHODS
def test_mlmc_runs_over_a_mean(method):
    estimator = partial(estimate_mean, [0, 1], method=method, bounds=(0, 1), debias="mlmc")
    estimates, _ = trials(estimator, 12, sigma=0.5, rmse=0.5, max_level=2)
    assert_rmse_within(estimates - 0.5, 0.5 / 2)  # its levels are ten times finer than asked


def test_mlmc_runs_over_a_noisy_gradient():
    estimator = partial(estimate_gradient, wavy, [0.0], method="truncated-quantile", debias="mlmc")
    bounds = {"num_seeds": 2, "sigma": 1, "gradient_bound": 1, "smoothness": 1}
    assert_rmse_within(trials(estimator, 12, rmse=1, max_level=2, **bounds)[0] - 1, 1 / 2)


def pairs_oracle():
    """(a, a mod 2) for a from 0 to 3."""
    circuit = QuantumCircuit(8)
    circuit.cx([0, 1, 0], [2, 3, 5])
    return CircuitOracle(circuit, address_qubits=2, encoding=FixedPoint(3), dim=2)


@METHODS
def test_an_oracle_may_be_a_circuit(method):
    oracle = pairs_oracle().restrict(slice(0, 1)) if method != "amplitude" else pairs_oracle()
    estimate = estimate_mean(oracle, sigma=1.3, rmse=0.3, method=method, bounds=(0, 3), seed=0)
    assert np.linalg.norm(estimate.value - np.array([1.5, 0.5][: oracle.dim])) < 4 * 0.3
    assert estimate.ledger.classical == 0  # even its samples come from circuits


@METHODS
def test_both_forms_and_both_engines_give_one_estimate(method):
    keywords = {"sigma": 1, "rmse": 0.5, "bounds": (-1, 1), "encoding": FixedPoint(2), "seed": 0}
    estimates = [
        estimate_mean([-1, 1, 0], method=method, form=form, backend=backend, **keywords)
        for form, backend in [("fused", "aer"), ("fused", "blocks"), ("explicit", "aer")]
    ]
    assert len({(round(estimate.value, 9), estimate.queries) for estimate in estimates}) == 1


@METHODS
def test_a_stock_sampler_runs_them(method):
    keywords = {"sigma": 0.5, "rmse": 0.2, "bounds": (0, 1), "method": method, "seed": 0}
    assert abs(estimate_mean([0, 1], backend=StatevectorSampler(), **keywords).value - 0.5) < 0.8


class RandomCells(Recorder):
    """Passes every herald, and ignores the gates."""

    def run(self, tasks):
        (task,) = tasks
        cells = 2 ** task.circuit.qregs[-1].size
        return [np.random.default_rng(task.seed).integers(cells, size=task.shots)]


@METHODS
def test_the_estimate_comes_from_shots(method):
    estimator = partial(estimate_mean, [0, 1], sigma=0.5, rmse=0.05, bounds=(0, 1), method=method)
    errors = [estimator(backend=RandomCells(), seed=seed).value - 0.5 for seed in range(8)]
    assert np.sqrt(np.mean(np.square(errors))) > 3 * 0.05


def test_each_name_runs_its_own_circuit():
    keywords = {"sigma": 0.5, "rmse": 0.2, "bounds": (0, 1)}
    for method, gate in [("amplitude", "grover"), ("truncated-quantile", "band")]:
        assert gate in deepest_circuit(estimate_mean, [0, 1], method=method, **keywords).count_ops()


@METHODS
def test_a_request_too_large_is_refused_with_an_accuracy_that_fits(method):
    estimator = partial(
        estimate_mean, [0, 1], sigma=0.5, bounds=(0, 1), method=method, limits=Limits(max_depth=400)
    )
    with pytest.raises(ValueError, match=r"needs .*\d.* would fit") as refusal:
        estimator(rmse=1e-9)
    assert estimator(rmse=float(re.search(r"rmse=(\S+) would", str(refusal.value))[1])).circuits


@METHODS
def test_planners_are_arithmetic_and_grow_with_the_inverse_error(method):
    source, goals = DeclaredTable(10**9, 1000), (Goal(1, 2**-k, (-5, 5)) for k in (10, 14))
    coarse, fine = (choose_estimator(method).cost(source, goal, 10**9).queries for goal in goals)
    assert 12 < fine / coarse < 32


@pytest.mark.parametrize(
    ("values", "keywords", "message"),
    [
        ([0, 2], {"bounds": (0, 1)}, "outside"),
        (pairs_oracle(), {"bounds": (-1, 0.5)}, "outside"),
        ([0, 1], {"bounds": (1, 0)}, "low below high"),
        ([0, 1], {"bounds": (0, np.inf)}, "finite"),
        ([0, 1], {}, "needs `bounds`"),
        ([0, 1], {"method": "truncated-quantile"}, "sigma"),
    ],
)
def test_bad_bounds_are_refused(values, keywords, message):
    with pytest.raises(ValueError, match=message):
        estimate_mean(values, **{"method": "amplitude", "rmse": 0.3, "seed": 0} | keywords)


def test_samples_refute_a_sigma_far_too_small():
    with pytest.raises(RunError, match="larger sigma"):
        estimate_mean(np.arange(64) * 1e3, sigma=1, rmse=0.5, method="truncated-quantile", seed=0)
