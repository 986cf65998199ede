"""The adaptive kernel and its metric, on exact gradients."""

import numpy as np
import pytest

from qcircuits.estimators.estimator import Reading
from samplers.kernels.adaptive import (
    MAX_SHRINKING,
    PRIOR_DRAWS,
    WINDOW_ENDS,
    Adaptive,
    ends_window,
    fit_metric,
    window_terms,
)
from tests.components import walk_alone
from tests.support import assert_moments

COVARIANCE = np.array([[9.0, 2.4], [2.4, 1.0]])
HESSIAN = np.linalg.inv(COVARIANCE)


def walk(kernel, gradient, dim, draws):
    """The path, the state, and the gradients that each draw took."""
    calls, rng = [], np.random.default_rng(0)

    def counted(x):
        calls.append(x)
        return gradient(x)

    path, state, stats = walk_alone(kernel, counted, np.zeros(dim), draws, rng)
    steps = np.array([each["n_steps"] for each in stats])
    assert steps.sum() == len(calls)
    return path, state, steps


def window_of(copies, width=1.0, noise=0.0):
    """Four points, off the origin, with exactly the covariance width²·COVARIANCE."""
    offsets = np.sqrt(2) * np.vstack([np.eye(2), -np.eye(2)]) @ np.linalg.cholesky(COVARIANCE).T
    errors = np.sqrt(2 * noise) * np.vstack([np.eye(2), -np.eye(2)])
    return (copies / 4) * sum(
        window_terms(5 + width * offset, Reading(1 + width * HESSIAN @ offset + error, noise))
        for offset in offsets
        for error in errors
    )


@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("noise", [0.0, 3.0])
def test_a_long_window_whitens_a_gaussian_whatever_the_noise(width, noise):
    change, variance = fit_metric(window_of(1e6, width, noise))
    np.testing.assert_allclose(change @ change.T, COVARIANCE, rtol=1e-4)
    assert variance == pytest.approx(width**2, rel=1e-4)


def test_a_short_window_is_pooled_with_the_old_units():
    count, prior = 8, PRIOR_DRAWS * np.eye(2)
    change, variance = fit_metric(window_of(count / 4, width=2))
    spread, stiffness = (
        (count * 4 * part + prior) / (count + PRIOR_DRAWS) for part in (COVARIANCE, HESSIAN)
    )
    shared = change @ stiffness @ change
    np.testing.assert_allclose(np.linalg.solve(change, np.linalg.solve(change, spread).T), shared)
    assert shared.diagonal().max() <= variance + 1e-9 <= np.linalg.eigvalsh(shared)[-1]


def test_windows_grow_and_the_last_ends_with_the_warm_up():
    ends = [draw for draw in range(1, 1000) if ends_window(draw, warmup=200)]
    assert (len(ends), ends[-1]) == (len(WINDOW_ENDS), 200)
    assert np.all(np.diff([0, *ends], n=2) > 0)


def test_warm_up_finds_the_units_and_the_draws_follow_the_law():
    path, state, calls = walk(Adaptive(0.6, warmup=200), lambda x: HESSIAN @ x, 2, 1200)
    whitened = np.linalg.eigvalsh(state.metric.T @ HESSIAN @ state.metric)
    assert np.all((whitened > 1 / 2) & (whitened < 2))  # from 0.10 and 3.0
    assert_moments(path[None, 200:], 0, [3, 1], sd_bias=0)
    assert (state.draws, state.overruns) == (len(path), 0)
    assert calls[200:].mean() < 3


@pytest.mark.parametrize("dim", [1, 3])
@pytest.mark.parametrize("curvature", [0.25, 4, 36])
def test_the_step_follows_the_curvature_and_a_draw_keeps_its_time(curvature, dim):
    _, state, calls = walk(Adaptive(0.6, warmup=0), lambda x: curvature * x, dim, 60)
    step = 0.6 / max(1, np.sqrt(curvature))
    assert state.step == pytest.approx(step, rel=1e-3)
    assert calls[30:].sum() == pytest.approx(30 * 0.7 / step, abs=1)


def test_a_curvature_that_the_shortest_step_cannot_follow_is_counted():
    curvature, kernel = (2.2 * MAX_SHRINKING) ** 2, Adaptive(0.1, warmup=0)
    _, state, calls = walk(kernel, lambda x: curvature * x, 1, 20)
    assert state.step == pytest.approx(0.1 / MAX_SHRINKING)
    assert state.overruns > calls.sum() / 2


def test_warm_up_is_counted_in_draws():
    _, state, _ = walk(Adaptive(step_size=0.6, warmup=20), lambda x: HESSIAN @ x, 2, 7)
    assert state.draws == 7


def test_a_batchs_noise_is_taken_out_of_the_metric():
    rows = np.array([[1.0, 2], [0.5, -1]])
    window = window_terms(np.zeros(2), Reading(np.zeros(2), deviations=rows))
    np.testing.assert_allclose(window[3:, 3:], -rows.T @ rows)


def test_a_batchs_noise_is_taken_out_of_the_heat():
    """This noise supplies about half of the heat. Unpaid, it widens the sd by a fifth."""
    kernel, rng = Adaptive(0.6, warmup=0), np.random.default_rng(0)

    def gradient(at):
        return Reading.of_batch(at + rng.normal(0, 6, (32, 1)))

    assert_moments(walk_alone(kernel, gradient, np.zeros(1), 4000, rng)[0][None], 0, 1, sd_bias=0)
