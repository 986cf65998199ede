import numpy as np
import pandas as pd
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from qcircuits import (
    AccuracyWarning,
    CircuitOracle,
    FixedPoint,
    RunError,
    estimate_mean,
    mean_phase_oracle,
)
from qcircuits.checks.samples import Population, check_sigma
from qcircuits.checks.variance import ALARM_WEALTH, SIGMA_TOLERANCE, SigmaTest
from qcircuits.execution.driver import Context
from qcircuits.oracles.random_variable import RandomVariable
from tests.support import Z

pytestmark = pytest.mark.filterwarnings("error::qcircuits.AccuracyWarning")
QUICK = {"backend": "blocks", "seed": 0}
NORMAL = np.random.default_rng(5).normal(size=(200, 4))


def alarms(table, sigma, trials):
    variable, count = RandomVariable.from_table(table), 0
    for seed in range(trials):
        context = Context(np.random.default_rng(seed))
        check_sigma(Population.of(variable, context), sigma, 0, "it", context)
        count += bool(context.alarms)
    return count


@pytest.mark.parametrize("table", [NORMAL[:3, 0], NORMAL[:, 0], NORMAL], ids=["few", "1d", "4d"])
@pytest.mark.parametrize(("factor", "rate"), [(3, 0.9), (10, 0.99)])
def test_a_false_sigma_is_flagged_often_enough(table, factor, rate):
    assert alarms(table, np.sqrt(table.var(axis=0).sum()) / factor, 200) >= rate * 200


@pytest.mark.parametrize("table", [np.arange(200) % 2, np.exp(2 * NORMAL[:, 0])])
def test_a_sigma_at_the_very_edge_keeps_villes_bound(table):
    expected = 2000 / ALARM_WEALTH
    assert alarms(table, table.std() / SIGMA_TOLERANCE, 2000) <= expected + Z * np.sqrt(expected)


def test_a_violation_that_begins_late_is_caught_and_measured():
    rng, test = np.random.default_rng(0), SigmaTest()
    assert not any(test.weigh(rng.normal(size=(2, 1)), 1) for _ in range(5000))
    excesses = [test.weigh(rng.normal(size=(2, 1)), 1 / 3) for _ in range(400)]
    assert excesses[60]
    assert excesses[-1] == pytest.approx(3, rel=Z / np.sqrt(2 * 400))


@pytest.mark.parametrize(
    "keywords", [{}, {"method": "truncated-quantile"}, {"debias": "mlmc"}, {"sigma": 0}]
)
def test_the_warning_is_kept_and_points_at_the_caller(keywords):
    with pytest.warns(AccuracyWarning, match="too small: .* about 2.2 ") as caught:
        estimate = estimate_mean([1, 2, 6], **{"sigma": 1, "rmse": 1} | keywords, **QUICK)
    assert [(str(each.message), each.filename) for each in caught] == [
        (estimate.warnings[0], __file__)
    ]


def test_a_rare_outlier_in_a_short_table_is_found():
    with pytest.warns(AccuracyWarning, match="sigma=0.6 is too small"):
        estimate_mean([0, 1, 1000], weights=[1, 1, 1e-4], sigma=0.6, rmse=0.1, **QUICK)


def test_an_estimate_that_fails_names_the_true_spread():
    with pytest.raises(RunError, match=r"standard deviation of the values is about 18 "):
        estimate_mean(np.arange(64), sigma=0.1, rmse=0.003, **QUICK)


def test_checks_reuse_paid_samples_and_are_charged_apart():
    coarse, fine = (estimate_mean(NORMAL[:, 0], sigma=3, rmse=at, **QUICK) for at in (3, 0.2))
    assert 0 < fine.ledger.checks < coarse.ledger.checks
    assert coarse.queries == coarse.ledger.quantum + coarse.ledger.classical < coarse.ledger.checks


def test_a_circuits_sigma_is_checked_too():
    copy = QuantumCircuit(5)
    copy.cx([0, 1], [2, 3])
    oracle = CircuitOracle(copy, address_qubits=2, encoding=FixedPoint(3))
    with pytest.warns(AccuracyWarning, match="the oracle's values is about 1.1 "):
        estimate_mean(oracle, sigma=0.6, rmse=0.6, seed=0)
    with pytest.raises(ValueError, match="CircuitOracle"):
        estimate_mean(copy, sigma=1, rmse=1)


def test_a_phase_oracle_checks_each_column():
    table, keywords = NORMAL[:6] * [1, 1, 9, 1], {"t": 0.1, "error": 0.2, "seed": 0}
    assert not mean_phase_oracle(table, sigma=table[:, 2].std(), **keywords).metadata["warnings"]
    with pytest.warns(AccuracyWarning, match="column 2"):
        assert mean_phase_oracle(table, sigma=2, **keywords).metadata["warnings"]
    with pytest.warns(AccuracyWarning, match="deviation of the values is"):
        mean_phase_oracle(table[:, 2], sigma=2, **keywords)


@pytest.mark.parametrize("method", ["reflection", "truncated-quantile", "amplitude"])
def test_an_encoding_that_moves_the_mean_is_flagged(method):
    keywords = {"sigma": 1, "rmse": 0.2, "bounds": (0, 2), "method": method} | QUICK
    estimate_mean([0.4, 1.6], encoding=FixedPoint(3), **keywords)
    with pytest.warns(AccuracyWarning, match="moves the mean by 0.4,"):
        estimate_mean([0.4, 1.4], encoding=FixedPoint(3), **keywords)


def test_a_phase_oracles_encoding_is_judged_by_its_phase():
    with pytest.warns(AccuracyWarning, match="encoding is too coarse"):
        oracle = mean_phase_oracle([0.4, 1.4], t=1, sigma=1, error=0.1, encoding=FixedPoint(3))
    assert abs(Statevector(oracle)[0] - np.exp(0.9j)) > 0.1


def test_an_accuracy_past_double_precision_is_flagged():
    with pytest.warns(AccuracyWarning, match="subtract a constant"):
        estimate_mean(2.0**53 + np.array([0, 2]), sigma=1, rmse=0.3, **QUICK)


LABELLED = pd.Series([1.0, 2.0, 6.0], index=list("abc"))


@pytest.mark.parametrize(
    ("values", "weights", "mean"),
    [
        (np.ma.masked_invalid([1, np.nan, 5]), None, 3),
        (np.ma.masked_less([1, -999, 5], 0), [1, 5, 3], 4),
        ([1, 2, 5], np.ma.masked_equal([1, 9, 3], 9), 4),
        (list(np.ma.masked_less([[1], [-9], [5]], 0)), None, 3),
        (LABELLED, pd.Series({"c": 3, "a": 1, "b": 0}), 4.75),
        (LABELLED.to_frame(), pd.Series({"c": 3, "a": 1, "b": 0}), 4.75),
        (LABELLED, [3, 1, 0], 1.25),
    ],
)
def test_masks_and_labels_mean_what_they_do_in_numpy_and_pandas(values, weights, mean):
    estimate = estimate_mean(values, weights=weights, sigma=2.5, rmse=0.05, **QUICK)
    assert np.abs(estimate.value - mean) < Z * 0.05


@pytest.mark.parametrize(
    ("values", "weights", "message"),
    [
        (np.ma.masked_all(3), None, "every row"),
        (np.ma.masked_equal([[1, 0], [2, 3]], 0), None, "some columns only"),
        (np.ma.masked_equal([0, 1, np.nan], 0), None, r"entry \[2\] is NaN"),
        (LABELLED, pd.Series([1, 2, 3]), "different indexes"),
        (LABELLED, pd.Series([1, 2, 3], index=list("aab")), "different indexes"),
    ],
)
def test_unclear_masks_and_labels_are_refused(values, weights, message):
    with pytest.raises(ValueError, match=message):
        estimate_mean(values, weights=weights, sigma=3, rmse=1)
