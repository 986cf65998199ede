"""The closed forms and the exact chains of the checks, against references of their own."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import cumulative_trapezoid
from scipy.linalg import solve_discrete_lyapunov

from samplers.verify import bounds
from samplers.verify.problems import UNIT, Bowl


def autocovariances(matrix, noise):
    """Of the first coordinate of z -> matrix·z + noise·N(0, I)."""
    settled = solve_discrete_lyapunov(matrix, noise @ noise.T)
    return [(np.linalg.matrix_power(matrix, lag) @ settled)[0, 0] for lag in range(3)]


def kick(time, curvature):
    return np.array([[1, 0], [-time * curvature, 1]])


def drift(time):
    return np.array([[1, time], [0, 1]])


@pytest.mark.parametrize(("curvature", "step"), [(1, 0.3), (2.5, 0.6), (0.1, 2)])
def test_autocovariances_solve_each_kernels_linear_recursion(curvature, step):
    lmc = autocovariances(np.array([[1 - step * curvature]]), np.array([[np.sqrt(2 * step)]]))
    assert bounds.lmc_autocovariances(curvature, step_size=step) == pytest.approx(lmc)

    half = kick(step / 2, curvature)
    flow = np.linalg.matrix_power(half @ drift(step) @ half, 2)
    found = bounds.hmc_autocovariances(curvature, step_size=step, leapfrog_steps=2)
    assert found == pytest.approx(autocovariances(flow[:1, :1], flow[:1, 1:]))

    decay, last = np.exp(-0.7 * step), half @ drift(step / 2)
    baoab = last @ np.diag([1, decay]) @ drift(step / 2) @ half
    expected = autocovariances(baoab, last[:, 1:] * np.sqrt(1 - decay**2))
    found = bounds.ulmc_autocovariances(curvature, step_size=step, friction=0.7)
    assert found == pytest.approx(expected)


def test_jitter_averages_the_proposals():
    steps = 0.9 * (1 + 0.3 * np.linspace(-1, 1, 4001)[1::2])
    leaps = (kick(h / 2, 2) @ drift(h) @ kick(h / 2, 2) for h in steps)
    kept, added = np.array([np.linalg.matrix_power(leap, 3)[0] for leap in leaps]).T
    variance = np.mean(added**2) / (1 - np.mean(kept**2))
    found = bounds.hmc_autocovariances(2, step_size=0.9, leapfrog_steps=3, jitter=0.3)
    assert found == pytest.approx(variance * kept.mean() ** np.arange(3), rel=1e-5)


def test_a_bowls_gradient_curvature_and_terms_are_as_declared():
    bowl = replace(Bowl.tilted(2), bend=3.0)
    points, h = bowl.mode + 2 * np.random.default_rng(0).normal(size=(200, 1, 2)), 1e-5 * np.eye(2)
    slopes = (bowl.potential(points + h) - bowl.potential(points - h)) / 2e-5
    np.testing.assert_allclose(bowl.gradient(points[:, 0]), slopes, atol=1e-7)
    curvatures = np.linalg.eigvalsh((bowl.gradient(points + h) - bowl.gradient(points - h)) / 2e-5)
    assert 1 - 1e-6 < curvatures.min() < 3 < curvatures.max() < bowl.constants["smoothness"]
    np.testing.assert_allclose(bowl.as_sum().full_gradient(points[0, 0]), slopes[0], atol=1e-7)


def test_exact_draws_follow_a_bent_bowl():
    bowl, grid = replace(UNIT, bend=3.0), np.linspace(-8, 8, 4001)
    mass = cumulative_trapezoid(np.exp(-bowl.potential(grid[:, None])), grid, initial=0)
    draws = bowl.draw(20_000, np.random.default_rng(0))[:, 0]
    assert stats.kstest(draws, lambda x: np.interp(x, grid, mass / mass[-1])).pvalue > 1e-4
    assert stats.kstest(draws, "norm").pvalue < 1e-4


@pytest.mark.parametrize(
    ("law", "given"),
    [
        (bounds.lmc_autocovariances, {}),
        (bounds.hmc_autocovariances, {"leapfrog_steps": 3}),
        (bounds.ulmc_autocovariances, {"friction": 1}),
    ],
)
def test_an_unstable_step_has_no_closed_form(law, given):
    with pytest.raises(ValueError, match="no chain settles"):
        law(1, step_size=2.5, **given)
