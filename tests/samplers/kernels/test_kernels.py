import itertools

import numpy as np
import pytest

from qcircuits.estimators.estimator import Reading
from samplers.kernels.hmc import Hamiltonian
from samplers.kernels.lmc import Langevin
from samplers.kernels.ulmc import Underdamped
from tests.components import walk_alone
from tests.support import Z


def step(kernel, x):
    return walk_alone(kernel, np.sinh, x, 1, np.random.default_rng(0))[0][0]


def test_langevin_is_one_euler_step():
    x, noise = np.array([1.0, -2.0]), np.random.default_rng(0).standard_normal(2)
    np.testing.assert_allclose(step(Langevin(0.02), x), x - 0.02 * np.sinh(x) + 0.2 * noise)


def test_hamiltonian_equals_the_papers_leapfrog_with_two_gradients_a_step():
    rng = np.random.default_rng(0)
    rng.uniform()
    x = q = np.array([1.0, -2.0])
    p = rng.standard_normal(2)
    for _ in range(5):
        ahead = q + 0.1 * p - 0.1**2 / 2 * np.sinh(q)
        q, p = ahead, p - 0.05 * np.sinh(q) - 0.05 * np.sinh(ahead)
    np.testing.assert_allclose(step(Hamiltonian(0.1, 5), x), q)


def walk(kernel, gradient, dim, steps):
    rng = np.random.default_rng(0)
    return walk_alone(kernel, lambda at: gradient(at, rng), np.zeros(dim), steps, rng)[0][50:]


def assert_mean_is(values, expected):
    """`values` is (step, independent chain)."""
    means = values.mean(axis=0)
    assert abs(means.mean() - expected) < Z * means.std(ddof=1) / np.sqrt(len(means))


@pytest.mark.parametrize("step_size", [0.3, 1.0, 1.4])
@pytest.mark.parametrize("share", [0, 0.8])
def test_underdamped_steps_keep_a_gaussian_exactly_whatever_the_noise(step_size, share):
    kernel = Underdamped(step_size / 2, friction=2, curvature=4)
    variance = share * kernel.capacity

    def gradient(x, rng):
        return Reading(4 * x + np.sqrt(variance) * rng.standard_normal(len(x)), variance)

    assert_mean_is(4 * walk(kernel, gradient, dim=2000, steps=250) ** 2, 1)


def test_noise_that_one_step_cannot_pay_for_is_paid_by_the_next():
    kernel, calls = Underdamped(0.5, friction=1, curvature=1), itertools.count()

    def gradient(x, rng):
        variance = 3 * kernel.capacity * (next(calls) % 4 == 0)
        return Reading(x + np.sqrt(variance) * rng.standard_normal(len(x)), variance)

    assert_mean_is(walk(kernel, gradient, dim=2000, steps=250) ** 2, 1)


def test_a_batch_whose_noise_lies_along_one_line_leaves_no_correlation():
    kernel = Underdamped(1, friction=1, curvature=1)

    def gradient(x, rng):
        return Reading.of_batch(x + 2 * rng.standard_normal((8, 1)))

    path = walk(kernel, gradient, dim=2, steps=6050).reshape(30, -1, 2).transpose(1, 0, 2)
    assert_mean_is(path[..., 0] * path[..., 1], 0)  # 0.36 if only the diagonal were paid for
    assert_mean_is(path[..., 0] ** 2, 1)
