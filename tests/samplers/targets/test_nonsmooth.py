from functools import partial

import numpy as np
import pytest

from samplers import Nonsmooth
from samplers.chains.configure import configure
from tests.components import walk_alone

KINK = Nonsmooth(lambda x: (x**2 / 50 + 2 * abs(x))[:, 0], dim=1, lipschitz=2.2, convexity=0.04)


def mean_over_seeds(target, x):
    return target.values(x[:, None], np.arange(target.num_seeds)).mean(axis=1)


def slopes(target, x):
    return (mean_over_seeds(target, x + 1e-7) - mean_over_seeds(target, x)) / 1e-7


def test_the_smoothness_holds_at_the_scale_of_the_radius_and_not_below():
    smoothed = KINK.smoothed(0.1)
    found = slopes(smoothed, np.linspace(-0.3, 0.3, 601))
    assert np.abs(found[200:] - found[:-200]).max() / 0.2 <= smoothed.smoothness
    assert np.abs(np.diff(found)).max() / 0.001 > smoothed.smoothness


def test_the_default_step_does_not_heat_a_chain_at_a_kink():
    sampler, rng, chains = configure(KINK, None), np.random.default_rng(0), 4000
    exact, start = partial(slopes, sampler.target), np.zeros(chains)  # a chain in each coordinate
    x = walk_alone(sampler.kernel, exact, start, sampler.schedule.warmup, rng)[0][-1]
    grid = np.linspace(-12, 12, 24001)
    variance = np.average(grid**2, weights=np.exp(-mean_over_seeds(sampler.target, grid)))
    assert np.mean(x**2) == pytest.approx(variance, abs=4 * np.std(x**2) / np.sqrt(chains))
