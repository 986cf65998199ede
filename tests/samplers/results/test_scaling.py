"""`scaling` and `Run.distance`."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import qlangevin as ql
from qcircuits.execution.ledger import Ledger
from tests.support import Z

pytestmark = pytest.mark.filterwarnings("error::qcircuits.AccuracyWarning")

TABLE, ERRORS = [1, 2, 6], [0.1, 0.03, 0.01]


def mean_by(method, sigma=2.2):
    known = {"sigma": sigma, "method": method, "backend": "blocks"}
    return lambda rmse, seed: ql.estimate_mean(TABLE, rmse=rmse, seed=seed, **known)


def made_up(error, seed):
    """Its queries go as error^(-3/2), and its true error as the square of the one asked for."""
    value = error**2 * np.random.default_rng(seed).normal()
    return ql.Estimate(value, Ledger(round(1e6 * error**-1.5)), "$made^{up")


@pytest.mark.parametrize(("method", "exponent"), [("reflection", -1), ("classical", -2)])
def test_the_exponent_of_a_mean(method, exponent):
    found = ql.scaling(mean_by(method), ERRORS, trials=80, truth=3, seed=0)
    low, high = found.exponent_interval
    assert abs(found.exponent - exponent) < Z * (high - low) / 4 < 0.25 * abs(exponent)
    assert list(pd.DataFrame(found.table)["value"]) == ERRORS
    assert found.label == method


def test_queries_are_fitted_against_the_measured_error_or_else_the_value():
    measured = ql.scaling(made_up, ERRORS, 400, 0, seed=0)
    assert measured.exponent == pytest.approx(-0.75, abs=Z * 0.75 * (2 * 400) ** -0.5 / 3.2)
    assert ql.scaling(made_up, ERRORS, 2).exponent == pytest.approx(-1.5)


def test_the_interval_covers_even_with_ten_trials():
    with warnings.catch_warnings(action="ignore"):
        found = [ql.scaling(made_up, ERRORS, 10, 0, seed=seed) for seed in range(400)]
    assert sum(bool(each.warnings) for each in found) <= 4  # a quarter of one is expected
    covered = np.mean([low < -0.75 < high for low, high in (f.exponent_interval for f in found)])
    assert 0.95 - Z * np.sqrt(0.95 * 0.05 / 400) < covered < 1


def test_a_rounded_truth_draws_a_warning():
    with pytest.warns(ql.AccuracyWarning, match="at 0.01 the estimates lie 0.0.* to one side"):
        ql.scaling(mean_by("reflection"), ERRORS, truth=3.01, seed=0)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_does_not_matter(unit):
    def work(error, seed):
        return replace(found := made_up(error, seed), value=unit * found.value)

    plain, scaled = (ql.scaling(each, ERRORS, 9, 0, seed=0) for each in (made_up, work))
    assert scaled.exponent_interval == pytest.approx(plain.exponent_interval)
    assert scaled.table[0].error_se / unit == pytest.approx(plain.table[0].error_se)


def test_points_off_a_line_widen_the_interval():
    def bent(size, _):
        return ql.Estimate(0.0, Ledger(100 + size), "bent")

    low, high = ql.scaling(bent, [1, 10, 100, 1000], trials=2).exponent_interval
    assert high - low > 0.3


def test_a_dimension_stays_whole_and_has_a_truth_of_its_own():
    def work(dim, seed):
        table = np.outer(TABLE, np.ones(dim))
        return ql.estimate_mean(
            table, sigma=2.2 * dim**0.5, rmse=0.5, method="classical", seed=seed
        )

    assert ql.scaling(work, [1, 4, 16], trials=2).exponent == pytest.approx(1, abs=0.02)
    with pytest.raises(ValueError, match="as a function"):
        ql.scaling(work, [2, 3], truth=[3, 3])
    with pytest.warns(ql.AccuracyWarning, match="does not clearly change"):
        found = ql.scaling(work, [1, 4], truth=lambda dim: [3] * dim, seed=0)
    assert found.exponent_interval == (-np.inf, np.inf)
    assert found.plot().axes


@pytest.mark.parametrize("truth", [2.0, ql.gaussian([2.0])], ids=["mean", "target"])
def test_a_chains_error_falls_as_the_root_of_its_draws(truth):
    def work(draws, seed):
        return ql.sample(ql.gaussian([2.0]), "exact-ulmc", chains=1, draws=draws, seed=seed)

    with pytest.warns(ql.AccuracyWarning, match="first at 60: ESS"):
        low, high = ql.scaling(work, [60, 1500], trials=12, truth=truth, seed=0).exponent_interval
    assert abs((low + high) / 2 + 2) < Z * (high - low) / 4 < 3


@pytest.mark.parametrize(
    ("work", "truth", "message"),
    [
        (lambda rmse, _: made_up(rmse, 1), 0, "use work's seed"),
        (
            mean_by("classical", sigma=1),
            None,
            "6 of the 6 runs drew a warning, first at 0.1: sigma",
        ),
        (made_up, 5, "check `truth`"),
    ],
)
def test_a_study_that_would_mislead_warns_once(work, truth, message):
    with pytest.warns(ql.AccuracyWarning, match=message) as issued:
        found = ql.scaling(work, ERRORS, 2, truth, seed=0)
    assert len(issued) == len(found.warnings) == 1
    assert "Warning" in repr(found)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"over": [0.1]}, "two or more"),
        ({"over": [0.1, 0.1]}, "two or more"),
        ({"over": [0.1, -1]}, "above 0"),
        ({"over": ["0.1", "1"]}, "numbers above 0"),
        ({"over": [0.1, np.nan]}, "finite"),
        ({"trials": 1}, "trials"),
        ({"trials": 10**12}, "fewer trials"),
        ({"work": 3}, "function of"),
        ({"work": lambda value, seed: 3.0}, "whole result"),
        ({"work": lambda value, seed: ql.Estimate(1.0, Ledger(), "")}, "no query"),
        ({"work": lambda value, seed: ql.Estimate(0.0, Ledger(1), "")}, "is exact"),
        ({"truth": ql.gaussian([0.0])}, "not a target"),
        ({"truth": np.nan}, "finite"),
    ],
)
def test_bad_input_is_refused(given, message):
    with pytest.raises(ValueError, match=message):
        ql.scaling(**{"work": made_up, "over": ERRORS, "truth": 0} | given)


def test_two_results_share_one_plot(tmp_path):
    first, second = (ql.scaling(made_up, ERRORS, 5, 0, seed=seed) for seed in (0, 1))
    (axes,) = first.plot().axes
    assert second.plot(tmp_path / "both.png", ax=axes) is axes.figure
    assert len(axes.get_legend().get_texts()) == 2
    assert axes.containers[1][0].get_xdata().tolist() == [row.error for row in second.table]
    assert "<span>$</span>made" in first._repr_html_()
    with pytest.raises(ValueError, match="exists"):
        first.plot(tmp_path / "both.png")


def run_of(draws):
    run = ql.sample(ql.gaussian([0.0]), "exact-lmc", draws=2000, warmup=0, seed=0)
    return replace(run, draws=np.reshape(draws, (1, len(draws), -1)))


@pytest.fixture(scope="module")
def normals():
    return np.random.default_rng(0).normal(size=(20_000, 2))


def test_distances_between_gaussians(normals):
    turn, allowed = np.array([[0.8, 0.6], [-0.6, 0.8]]), Z * 3 / np.sqrt(len(normals))
    target = ql.gaussian([1.0, 1.0], turn.T @ np.diag([1, 4]) @ turn)
    run = run_of(normals * [3, 2] @ turn + [1, 2])
    assert run.distance(target) == pytest.approx(np.sqrt(1 + 2**2), abs=allowed)
    kl = (0.6**2 + 0.8**2 / 4 + 9 - 1 - np.log(9)) / 2
    assert run.distance(target, "kl") == pytest.approx(kl, abs=3 * allowed)


def test_w2_sees_a_wrong_shape_that_has_the_right_moments():
    two_points = run_of(np.resize([-1.0, 1.0], 10_000))
    expected = np.sqrt(2 - 2 * np.sqrt(2 / np.pi))
    assert two_points.distance(ql.gaussian([0.0])) == pytest.approx(expected, abs=0.005)


def test_w2_from_a_bounded_density_is_in_the_users_units():
    gamma = ql.from_log_density(lambda x: stats.gamma.logpdf(x[0], 3), [1.0], bounds=[(0, None)])
    quantiles = stats.gamma.ppf((np.arange(2000) + 0.5) / 2000, 3)
    assert run_of(quantiles).distance(gamma) < 0.002
    assert run_of(quantiles + 0.5).distance(gamma) == pytest.approx(0.5, abs=0.01)
    with pytest.raises(ValueError, match="Gaussian target only"):
        run_of(quantiles).distance(gamma, "kl")


def test_w2_holds_a_long_tail():
    target = ql.from_log_density(lambda x: -np.log(x) - np.log(x) ** 2 / 8, 1.0, bounds=(0, None))
    quantiles = stats.lognorm.ppf((np.arange(40_000) + 0.5) / 40_000, 2)
    assert run_of(quantiles).distance(target) < 0.01 * quantiles.std()


@pytest.mark.parametrize("bounds", [None, (-30, None)])
def test_w2_counts_a_mode_that_the_draws_missed(bounds):
    def logp(x):
        return np.logaddexp(-x * x / 2, -((x - 20) ** 2) / 2)

    with warnings.catch_warnings(action="ignore"):
        target = ql.from_log_density(logp, 0.1, bounds=bounds)
    ranks = (np.arange(2000) + 0.5) / 2000
    both = np.r_[stats.norm.ppf(2 * ranks[:1000]), 20 + stats.norm.ppf(2 * ranks[:1000])]
    for centre in (0, 20):
        one = centre + stats.norm.ppf(ranks)
        expected = np.sqrt(np.mean((one - both) ** 2))
        assert run_of(one).distance(target) == pytest.approx(expected, rel=0.01)


def test_w2_sees_a_wrong_correlation_on_a_target_that_is_not_gaussian():
    wells, grid = ql.double_well(2), np.linspace(-5, 5, 2001)
    mass = np.cumsum(np.exp(-ql.double_well().potential(grid[:, None])))
    column = np.interp((np.arange(4000) + 0.5) / 4000, mass / mass[-1], grid)
    apart = np.column_stack([column, np.random.default_rng(0).permutation(column)])
    assert run_of(apart).distance(wells) < 0.1 < 1 < run_of(np.c_[column, column]).distance(wells)


@pytest.mark.parametrize(
    ("dim", "target", "metric", "message"),
    [
        (3, ql.double_well(3), "w2", "cannot be computed"),
        (2, ql.gaussian([0.0]), "w2", "2 parameters"),
        (1, [0.0], "w2", "target must be"),
        (1, ql.gaussian([0.0]), "tv", "choose from"),
        (9, ql.gaussian([0.0] * 9), "w2", "more than 9 draws"),
    ],
)
def test_a_distance_that_cannot_be_had_is_refused(dim, target, metric, message):
    with pytest.raises(ValueError, match=message):
        run_of(np.random.default_rng(0).normal(size=(9, dim))).distance(target, metric)
