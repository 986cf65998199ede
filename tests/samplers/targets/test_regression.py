import pickle

import numpy as np
import pytest
from scipy.special import expit

from qcircuits import RunError
from samplers import check_constants, linear_regression, logistic_regression, read_dataset, sample
from tests.support import assert_moments

SD_BIAS = 0.08  # the practical schedule's step and gradient noise together


def closed_form(features, y, noise=None, prior_sd=np.inf):
    design = np.column_stack([np.ones(len(y)), features])
    norms = np.linalg.norm(design, axis=0)
    if noise is None:
        residuals = y - design / norms @ np.linalg.lstsq(design / norms, y)[0]
        noise = np.sqrt(residuals @ residuals / (len(y) - len(norms)))
    root = np.linalg.pinv(np.vstack([design / noise, np.eye(len(norms)) / prior_sd]) / norms)
    return root[:, : len(y)] @ y / noise / norms, np.linalg.norm(root, axis=1) / norms


def made_up(kind):
    rng = np.random.default_rng(0)
    features = {
        "plain": rng.normal(size=(30, 1)),
        "scales": rng.normal(size=(40, 2)) * [1e-3, 1e3],
        "years": np.arange(1990.0, 2025)[:, None],
        "large": rng.normal(size=(5000, 5)),
    }[kind]
    signal = ((features - features.mean(axis=0)) / features.std(axis=0)).sum(axis=1)
    return features, signal, rng


@pytest.mark.parametrize(
    ("kind", "algorithm"),
    [("plain", "qsvrg-hmc"), ("scales", "svrg-lmc"), ("years", "svrg-lmc"), ("large", "cv-hmc")],
)
def test_linear_regression_matches_the_closed_form(kind, algorithm):
    features, signal, rng = made_up(kind)
    y = 3 + signal + rng.normal(size=len(signal))
    draws = 150 if algorithm == "qsvrg-hmc" else None
    run = sample(linear_regression(features, y), algorithm, draws=draws, chains=2, seed=0)
    assert_moments(run.draws, *closed_form(features, y), SD_BIAS)


def test_a_prior_and_a_known_noise_enter_in_the_datas_units():
    features, signal, _ = made_up("scales")
    target = linear_regression(features, signal, noise=2, prior_sd=0.3)
    run = sample(target, "svrg-hmc", chains=2, seed=0)
    assert_moments(run.draws, *closed_form(features, signal, 2, 0.3), SD_BIAS)


def test_mesquite_has_the_published_closed_form(mesquite):
    data = read_dataset(mesquite, "log_weight")
    to_user = linear_regression(data.features, data.response).to_user
    assert to_user.offset == pytest.approx([5.1697, 0.7224], abs=1e-4)
    assert np.linalg.norm(to_user.matrix, axis=1) == pytest.approx([0.0833, 0.0546], abs=1e-4)


def quadrature(x, y, reach, prior_sd=np.inf):
    grid = np.stack(np.meshgrid(*[np.linspace(-reach, reach, 161)] * 2), axis=-1).reshape(-1, 2)
    weights = expit((grid[:, :1] + grid[:, 1:] * x) * np.where(y, 1, -1)).prod(axis=1)
    weights *= np.exp(-np.sum((grid / prior_sd) ** 2, axis=1) / 2)
    mean = np.average(grid, axis=0, weights=weights)
    return mean, np.sqrt(np.average((grid - mean) ** 2, axis=0, weights=weights))


@pytest.mark.parametrize(("algorithm", "draws"), [("svrg-lmc", None), ("qcv-hmc", 150)])
def test_logistic_regression_matches_quadrature(algorithm, draws):
    features, signal, rng = made_up("plain")
    y = rng.random(len(signal)) < expit(0.5 + signal)
    target = logistic_regression(features, y)
    run = sample(target, algorithm, draws=draws, chains=2, backend="blocks", seed=0)
    assert_moments(run.draws, *quadrature(features[:, 0], y, reach=8), SD_BIAS)


def test_separable_data_under_a_prior_matches_quadrature():
    x = np.arange(-10.0, 10)  # a step sized for the mode alone doubles the slope's sd
    run = sample(logistic_regression(x, x >= 0, prior_sd=2.5), "svrg-lmc", chains=2, seed=0)
    assert_moments(run.draws, *quadrature(x, x >= 0, reach=12, prior_sd=2.5), SD_BIAS)


@pytest.mark.parametrize("model", [linear_regression, logistic_regression])
def test_values_gradients_and_potential_describe_one_density(model):
    features, signal, rng = made_up("scales")
    target = model(features, rng.random(40) < expit(signal), prior_sd=2)
    x, rows, step = rng.normal(size=3), np.arange(40), 1e-5 * np.eye(3)
    slopes = (target.values(x + step, rows) - target.values(x - step, rows)) / 2e-5
    assert pytest.approx(target.gradients(x, rows), abs=1e-6) == slopes.T
    assert target.values(x[None], rows).mean() == pytest.approx(target.potential(x[None])[0])
    assert all(check.holds for check in check_constants(target, seed=0))


@pytest.mark.parametrize(
    ("model", "options"),
    [(linear_regression, {}), (linear_regression, {"noise": "unknown"}), (logistic_regression, {})],
)
def test_a_pickled_target_gives_the_same_draws(model, options):
    features, signal, rng = made_up("plain")
    target = model(features, rng.random(30) < expit(signal), **options)
    copy, points = pickle.loads(pickle.dumps(target)), np.eye(target.dim)
    first, second = (sample(t, "svrg-lmc", draws=5, chains=1, seed=0) for t in (target, copy))
    assert np.array_equal(first.draws, second.draws)
    assert copy.values(points, np.arange(30)).mean(axis=1) == pytest.approx(
        target.potential(points)
    )


X = np.array([[0.0, 1, 5], [1, 0, 3], [2, 2, 8], [3, 7, 1], [4, 1, 1], [5, 3, 2]])
Y = np.array([0.0, 1, 0, 1, 1, 0])


@pytest.mark.parametrize(
    ("features", "y", "options", "cause"),
    [
        (X, Y[:5], {}, "response must have shape"),
        (X[:0], Y[:0], {}, "n ≥ 1"),
        (np.where(X == 7, np.nan, X), Y, {}, "index 3, column 'x2': the value is missing"),
        (X, Y, {"names": ["a"]}, "3 features but 1 names"),
        (X, Y, {"names": ["a", "a", "b"]}, "different names"),
        (X, Y, {"noise": 0}, "noise must be"),
        (X, Y, {"prior_sd": -1}, "prior_sd must be"),
        (X * [1, 1e200, 1], Y, {}, "values of 'x2' are of order"),
        (X[:3], Y[:3], {}, "3 rows cannot determine 4 coefficients"),
        (X, X @ [1, 2, 3], {}, "fit is exact.*`noise`"),
        (np.c_[X, np.full(6, 0.1)], Y, {}, "column 'x4' is constant"),
        (np.c_[X, 1e6 * X[:, 0] - X[:, 2] * 1e5 + 3], Y, {}, "'x1', 'x3' and 'x4' are collinear"),
        (np.c_[X, 1.8 * X[:, 1] + 32], Y, {}, "columns 'x2' and 'x4' are collinear"),
        (np.ones((2, 201)), Y[:2], {}, "limit is 200"),
    ],
)
def test_bad_data_is_named(features, y, options, cause):
    with pytest.raises(ValueError, match=cause):
        linear_regression(features, y, **options)


def test_columns_that_only_rounding_keeps_apart_are_named():
    with pytest.warns(UserWarning, match="'x1' and 'x4' are nearly collinear"):
        linear_regression(np.c_[X, (X[:, 0] / 7).round(5)], Y)


def test_a_prior_admits_collinear_columns():
    features = np.c_[X[:, 0], X[:, 0], np.ones(6)]
    to_user = linear_regression(features, Y, noise=1, prior_sd=2).to_user
    mean, sd = closed_form(features, Y, 1, 2)
    assert to_user.offset == pytest.approx(mean)
    assert np.linalg.norm(to_user.matrix, axis=1) == pytest.approx(sd)


def test_a_column_called_intercept_keeps_its_name():
    target = linear_regression(X[:, 0], Y, names=["intercept"])
    assert target.parameter_names == ("(intercept)", "intercept")


@pytest.mark.parametrize(
    ("features", "y", "cause"),
    [
        ([1, 2, 3, 4], [0, 0, 1, 1], "separable by column 'x1'"),
        ([1, 2, 2, 3], [1, 0, 1, 0], "separable by column 'x1'"),
        ([1, 2, 3, 4], [1, 1, 1, 1], "1 in every row"),
        ([[0, 1], [2, 3], [1, 0], [3, 2]], [1, 1, 0, 0], "separable by columns 'x1' and 'x2'"),
    ],
)
def test_separable_data_is_named_and_needs_a_prior(features, y, cause):
    with pytest.raises(ValueError, match=f"{cause}.*`prior_sd`"):
        logistic_regression(features, y)
    assert logistic_regression(features, y, prior_sd=2).start_gradient < 1e-3


def test_one_row_decides_whether_a_long_table_is_separable():
    features = np.random.default_rng(0).normal(size=(3000, 2))
    y = features[:, 0] > features[:, 1]
    with pytest.raises(ValueError, match="separable by columns 'x1' and 'x2'"):
        logistic_regression(features, y)
    with pytest.raises(ValueError, match="separable"):  # two rows on the plane itself
        logistic_regression(np.r_[features, [[1, 1], [1, 1]]], np.r_[y, 0, 1])
    y[1] = not y[1]
    assert logistic_regression(features, y).start_gradient < 1e-3


def test_a_logistic_response_is_zero_or_one():
    with pytest.raises(ValueError, match="data row 2 holds 2"):
        logistic_regression([1, 2, 3], [1, 2, 1])


def test_a_diverging_chain_names_the_step_size():
    with pytest.raises(RunError, match=r"diverged.*step size 5\b"):
        sample(linear_regression(X, Y), "qsvrg-lmc", step_size=5, gain=2, chains=1, seed=0)
