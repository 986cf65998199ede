"""Intervals, budgets of queries, and the classical baseline."""

import numpy as np
import pytest
from scipy.special import ndtri

from qcircuits import AccuracyWarning, Cost, Estimate, RunError, estimate_gradient, estimate_mean
from qcircuits.execution.ledger import Ledger
from tests.components import MEAN_METHODS, NOISY_METHODS
from tests.support import Z, assert_rmse_within, assert_unbiased

NORMAL = ndtri((np.arange(8) + 0.5) / 8)
TABLES = {"normal": NORMAL, "skewed": np.exp(1.5 * NORMAL), "two-point": np.array([0, 0, 0, 1.0])}


def means(table, trials, **given):
    known = {"sigma": table.std(), "bounds": (table.min(), table.max()), "backend": "blocks"}
    return [estimate_mean(table, seed=seed, **known | given) for seed in range(trials)]


def assert_covers(estimates, truth, level):
    held = [
        (low <= truth) & (truth <= high) for low, high in (e.interval(level) for e in estimates)
    ]
    assert np.mean(held, axis=0).min() >= level - Z * np.sqrt(level * (1 - level) / len(held))


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
@pytest.mark.parametrize("method", [*MEAN_METHODS, "classical"])
def test_intervals_cover_and_are_not_idly_wide(method, table):
    rmse = table.std() / 5
    estimates = means(table, 120, rmse=rmse, method=method)
    for level in (0.8, 0.95):
        assert_covers(estimates, table.mean(), level)
    # Intervals are conservative, so they would still cover with twice the noise. This would not.
    assert_rmse_within([each.value - table.mean() for each in estimates], rmse)
    reach = np.mean([each.interval()[1] - each.value for each in estimates]) / rmse
    assert reach <= (2.5 if method in MEAN_METHODS else 3)


@pytest.mark.parametrize("method", [None, *NOISY_METHODS, "classical"])
def test_a_gradients_interval_holds_each_coordinate(method):
    def f(points, seeds=None):
        exact = np.sin(points).sum(axis=1)
        return exact if seeds is None else exact[:, None] + points[:, :1] * (2 * seeds - 1)

    x = [0.3] if method in ("coherent", "truncated-quantile") else [0.3, 1.0]
    given = {"num_seeds": 2, "sigma": 1, "method": method} if method else {}
    given |= {"rmse": 0.3, "gradient_bound": 2, "smoothness": 1, "backend": "blocks"}
    estimates = [estimate_gradient(f, x, seed=seed, **given) for seed in range(60)]
    assert estimates[0].interval()[0].shape == (len(x),)
    assert_covers(estimates, np.cos(x), 0.9)
    assert_rmse_within([each.value - np.cos(x) for each in estimates], given["rmse"])


def test_sampling_allows_for_a_spike_that_it_has_not_met():
    """The textbook interval has no width in the two runs of three that miss the spike."""
    given = {"weights": [0.996, 0.004], "sigma": 0.064, "rmse": 0.0064, "method": "classical"}
    estimates = means(np.array([0.0, 1.0]), 300, **given)
    assert np.mean([each.standard_error == 0 for each in estimates]) > 0.5
    assert_covers(estimates, 0.004, 0.95)


class Sampled:
    name = "classical"  # a released program may have called its own estimator this

    def __init__(self, count=1):
        self.count = count

    def estimate(self, problem):
        return (yield from problem.sample(self.count)).mean(axis=0)

    def cost(self, problem):
        return Cost((0, 0), 1 / problem.rmse)


@pytest.mark.parametrize("given", [{"method": Sampled()}, {"debias": "mlmc"}], ids=["own", "mlmc"])
def test_where_only_the_promise_is_known_the_interval_is_chebyshevs(given):
    (estimate,) = means(NORMAL, 1, rmse=1, **given)
    assert estimate.interval(0.75) == pytest.approx((estimate.value - 2, estimate.value + 2))


@pytest.mark.parametrize("level", [0, 1, 95, -0.5, np.nan, "0.95", None, True])
def test_a_level_is_a_probability(level):
    with pytest.raises(ValueError, match="between 0 and 1"):
        means(NORMAL, 1, rmse=1)[0].interval(level)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_an_interval_scales_with_the_unit_or_the_unit_is_refused(unit):
    def ends(unit, **given):
        estimate = estimate_mean(unit * NORMAL, sigma=unit, backend="blocks", seed=0, **given)
        return np.divide(estimate.interval(), unit)

    assert ends(unit, rmse=unit / 10) == pytest.approx(ends(1, rmse=0.1))
    for given in ({"queries": 500}, {"rmse": unit / 10, "method": "classical"}):
        with pytest.raises(ValueError, match="rescale"):
            ends(unit, **given)


def test_an_estimate_made_by_hand_has_no_interval():
    with pytest.raises(ValueError, match="unknown"):
        Estimate(1.0, Ledger(), "mine").interval()


@pytest.mark.parametrize("method", [*MEAN_METHODS, "classical"])
def test_a_budget_is_used_and_never_passed(method):
    estimates = means(TABLES["skewed"], 30, queries=300, method=method)
    spent = [each.queries for each in estimates]
    assert 150 < np.mean(spent) <= max(spent) <= 300
    assert_rmse_within([(e.value - TABLES["skewed"].mean()) / e.rmse for e in estimates], 1)


def test_a_budget_that_runs_out_gives_the_last_stage_with_its_own_error():
    table = np.array([0.0] * 15 + [1])  # its heralds often fail
    estimates = means(table, 400, queries=120)
    planned = min(each.rmse for each in estimates)
    cut = [each for each in estimates if each.rmse > planned]
    assert 2 < len(cut) < 80
    assert max(each.queries for each in estimates) <= 120
    assert_rmse_within([(each.value - table.mean()) / each.rmse for each in cut], 1)


def test_an_estimator_that_passes_its_own_cost_is_stopped():
    with pytest.raises(RunError, match="budget of 100 queries ran out"):
        means(NORMAL, 1, queries=100, method=Sampled(101))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"queries": None}, "either `rmse`"),
        ({"rmse": 0.1}, "either `rmse`"),
        ({"queries": 2}, r"a budget of \d+ queries or more"),
        ({"queries": 0.5}, "queries"),
        ({"queries": 10**30}, "at most"),
        ({"queries": 10**11}, "would fit"),
        ({"queries": 10**11, "method": "classical"}, "would fit"),
        ({"sigma": 0}, "one sample"),
        ({"debias": "mlmc"}, "at random"),
        ({"backend": "noisy:0.01"}, "noise decides"),
    ],
)
def test_a_budget_that_cannot_be_planned_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        means(NORMAL, 1, **{"queries": 1000} | given)


def test_sampling_is_on_the_same_ledger_and_just_meets_its_error():
    table = np.column_stack([NORMAL, 1e9 + np.exp(NORMAL)])
    sigma, trials = np.sqrt(table.var(axis=0).sum()), 400
    estimates = means(table, trials, sigma=sigma, rmse=sigma / 20, method="classical", bounds=None)
    ledger = estimates[0].ledger
    assert (ledger.classical, ledger.queries, ledger.circuits) == (400, 400, 0)
    errors = np.array([each.value for each in estimates]) - table.mean(axis=0)
    assert_unbiased(errors)
    stated = np.mean([each.standard_error**2 for each in estimates], axis=0)
    assert stated == pytest.approx(table.var(axis=0) / 400, rel=0.03)
    assert np.mean(errors**2, axis=0) == pytest.approx(stated, rel=Z * np.sqrt(2 / trials))


def test_a_classical_gradient_pays_for_each_value_and_has_no_bias_from_its_step():
    def f(points, seeds):
        return (points**2).sum(axis=1, keepdims=True) / 2 + seeds

    known = {"num_seeds": 3, "sigma": 1, "gradient_bound": 3, "smoothness": 1}
    estimate = estimate_gradient(f, [1.0, 2.0], rmse=0.1, method="classical", seed=0, **known)
    assert estimate.queries == 100 * 3
    assert estimate.value == pytest.approx([1, 2], abs=0.002)


def test_sampling_checks_sigma_too():
    with pytest.warns(AccuracyWarning, match="sigma=0.3 is too small"):
        means(NORMAL, 1, sigma=0.3, rmse=0.05, method="classical")
