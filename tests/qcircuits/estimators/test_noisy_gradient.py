from types import SimpleNamespace

import numpy as np
import pytest

from qcircuits import estimate_gradient
from tests.support import assert_rmse_within

LEVELS = np.array([-1.4, -0.2, 0.4, 1.2])  # mean 0, variance 0.9


def additive(points, seeds):
    return np.sin(points).sum(axis=1, keepdims=True) + points[:, -1:] * LEVELS[seeds] + seeds**2


def multiplicative(points, seeds):
    return np.sin(points).sum(axis=1, keepdims=True) * (1 + LEVELS[seeds])


def errors(f, x, trials, **settings):
    settings = {"gradient_bound": 2, "smoothness": 1.5, "num_seeds": 4, "sigma": 1} | settings
    estimates = (
        estimate_gradient(f, x, backend="blocks", seed=seed, **settings) for seed in range(trials)
    )
    return np.array([estimate.value - np.cos(x) for estimate in estimates])


@pytest.mark.parametrize("f", [additive, multiplicative])
@pytest.mark.parametrize(
    ("method", "x", "rmse", "trials"),
    [
        ("reflection", [0.4], 0.05, 100),
        ("reflection", [0.4, -2.0], 0.1, 100),
        ("coherent", [0.4], 0.1, 100),
        ("coherent", [0.4, -2.0], 0.3, 60),
    ],
)
def test_the_rmse_is_met(f, method, x, rmse, trials):
    assert_rmse_within(errors(f, x, trials, method=method, rmse=rmse), rmse)


def test_coherent_survives_a_rare_and_very_rough_seed():
    def f(points, seeds):
        ripple = np.cos(1e3 * (points - 0.4)) / 1e3  # curvature 1,000, and no slope at x
        return additive(points, seeds % 4) + ripple * (seeds == 0)

    settings = {"num_seeds": 32, "smoothness": 1 + 1000 / 32, "sigma": 1.1}
    assert_rmse_within(errors(f, [0.4], 100, method="coherent", rmse=0.2, **settings), 0.2)


@pytest.mark.parametrize("method", ["reflection", "coherent"])
def test_one_seed_without_noise_simply_works(method):
    settings = {"method": method, "rmse": 0.01, "num_seeds": 1, "sigma": 0}
    assert_rmse_within(errors(lambda x, seeds: np.sin(x) + seeds, [0.4], 100, **settings), 0.01)


@pytest.mark.filterwarnings("ignore::qcircuits.AccuracyWarning")
@pytest.mark.parametrize(("bound", "clipped"), [(0.5, [0.6, 0.8]), (6, [3, 4])])
def test_clipping_moves_a_gradient_onto_the_ball(bound, clipped):
    """Its radius is the bound and five times the rmse."""
    method = SimpleNamespace(estimate=lambda problem: [3.0, 4.0])
    known = {"num_seeds": 2, "sigma": 1, "smoothness": 1, "gradient_bound": bound, "rmse": 0.1}
    found = estimate_gradient(
        lambda points, seeds: points[:, :1] + seeds, [0, 0], method=method, **known
    )
    np.testing.assert_allclose(found.value, clipped)


def test_a_result_of_the_wrong_shape_is_named():
    with pytest.raises(ValueError, match=r"f\(points, seeds\) must have shape"):
        errors(lambda points, seeds: points[:, 0], [0.4], 1, rmse=0.1)
