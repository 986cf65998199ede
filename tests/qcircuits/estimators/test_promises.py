"""What every method promises beside its rmse. A method can meet that while it breaks these."""

import re

import numpy as np
import pytest
from scipy.stats import kstest

from qcircuits import FixedPoint, Limits, estimate_gradient, estimate_mean
from qcircuits.circuits.bands import AMPLIFY, plan_bands
from qcircuits.estimators.shallow.design import CIRCUITS
from tests.circuits import Recorder
from tests.components import MEAN_METHODS, NOISY_METHODS, mean_cost, noisy_cost

pytestmark = pytest.mark.filterwarnings("error::qcircuits.AccuracyWarning")

TABLE = np.array([[-1.2, 0.1], [-0.3, -0.4], [0.4, 0.5], [1.3, -0.1]])
RMSE, BUDGET = 0.15, 10
METHODS = pytest.mark.parametrize(
    "method", [*MEAN_METHODS, "jordan", *(f"noisy {name}" for name in NOISY_METHODS)]
)


def estimate(method, unit=1.0, rmse=RMSE, **settings):
    """Of two coordinates, with values that are measured in `unit`."""
    shared = {"method": method.split()[-1], "rmse": rmse * unit, "limits": Limits(BUDGET)}
    settings = {"backend": "blocks", "seed": 0} | shared | settings
    if method in MEAN_METHODS:
        return estimate_mean(unit * TABLE, sigma=unit, bounds=(-2 * unit, 2 * unit), **settings)

    def f(points, seeds=None):
        waves = np.sin(points).sum(axis=1)
        return unit * (waves if seeds is None else waves[:, None] + points @ TABLE[seeds].T)

    settings |= {} if method == "jordan" else {"num_seeds": len(TABLE), "sigma": unit}
    return estimate_gradient(f, [0.4, -2], gradient_bound=2 * unit, smoothness=unit, **settings)


@METHODS
def test_units_change_no_shot_and_no_query(method):
    small, large = estimate(method, 2.0**-9), estimate(method, 2.0**9)
    np.testing.assert_allclose(small.value * 2**18, large.value, rtol=1e-9)
    assert small.ledger == large.ledger


@pytest.mark.parametrize("method", [*MEAN_METHODS, *(f"noisy {name}" for name in NOISY_METHODS)])
def test_the_planned_cost_is_the_ledgers(method):
    if method in MEAN_METHODS:
        planned = mean_cost(method, TABLE, 1, RMSE, (-2, 2), qubits=BUDGET)
    else:
        planned = noisy_cost(method.split()[-1], len(TABLE), 2, 1, RMSE, BUDGET)
    ledgers = [estimate(method, seed=seed).ledger for seed in range(8)]
    assert {ledger.qubits for ledger in ledgers} == {planned.size[0]}
    assert "shallow" in method or {ledger.circuits for ledger in ledgers} == {planned.circuits}
    for total in ("queries", "circuits", "shots"):  # plans are good to a quarter, not to an sd
        spent = np.mean([getattr(ledger, total) for ledger in ledgers])
        last_round = 2 * CIRCUITS * ("shallow" in method)  # which the shots so far may call for
        assert spent == pytest.approx(getattr(planned, total), rel=0.25, abs=last_round), total


@pytest.mark.parametrize("method", ["reflection", "truncated-quantile", "amplitude", "jordan"])
def test_dithers_are_uniform_over_one_cell(method):
    recorder = Recorder()
    for seed in range(16):
        estimate(method, rmse=0.5, backend=recorder, seed=seed)
    dithers = np.concatenate([task.circuit.metadata["dither"] for task in recorder.tasks])
    assert kstest(dithers + 0.5, "uniform").pvalue > 1e-4


def test_shallow_circuits_hold_a_row_at_every_index_in_turn():
    estimate("shallow", rmse=0.02, backend=(recorder := Recorder()))
    assert len(recorder.tasks) >= 32  # so that one of four is missed with a chance of 1 in 2,500
    assert {task.circuit.data[0].operation.shift for task in recorder.tasks} == {0, 1, 2, 3}


@pytest.mark.parametrize(
    ("constant", "settings", "cause"),
    [(1e11, {}, "large constants"), (0, {"encoding": FixedPoint(24, 2.0**-16)}, "finer encoding")],
)
def test_the_accuracy_that_a_refusal_offers_is_granted(constant, settings, cause):
    def attempt(rmse):
        bounds = {"gradient_bound": 3, "smoothness": 2, "backend": "blocks", "seed": 0}
        return estimate_gradient(
            lambda points: points[:, 0] ** 2 + constant, [1.0], rmse=rmse, **bounds, **settings
        )

    with pytest.raises(ValueError, match=f"{cause}.*would fit") as refusal:
        attempt(1e-4)
    rmse = float(re.search(r"rmse=(\S+) would", str(refusal.value))[1])
    assert abs(attempt(rmse).value[0] - 2) < 4 * rmse
    with pytest.raises(ValueError, match=cause):
        attempt(rmse / 2)


@pytest.mark.parametrize("method", ["reflection", "truncated-quantile"])
def test_a_spread_far_below_the_rmse_refutes_no_sigma(method):
    values = np.random.default_rng(0).normal(size=64)
    found = estimate_mean(values, sigma=0, rmse=1000, method=method, backend="blocks", seed=0)
    assert found.warnings == ()


@pytest.mark.parametrize("time", [0.5, 5, 50, 500])
@pytest.mark.parametrize("reach", [3, 30, np.inf])
def test_bands_are_amplified_only_where_that_saves_queries(time, reach):
    costs = {way: plan_bands(time, 0.1, amplify=way, reach=reach).queries() for way in AMPLIFY}
    assert costs["auto"] == min(costs.values())


def test_a_constant_takes_one_sample_and_no_qubit_as_planned():
    planned = mean_cost("reflection", [2, 2, 2], 0, RMSE, qubits=BUDGET)
    ledger = estimate_mean([2, 2, 2], sigma=0, rmse=RMSE).ledger
    assert (ledger.queries, ledger.qubits) == (planned.queries, planned.size[0]) == (1, 0)
