"""Chains in lock step share their calls, and nothing else."""

import numpy as np
import pytest

from qcircuits.errors import RunError
from samplers import FiniteSum, NoisyEvaluations, Target, from_log_density, gaussian, sample

pytestmark = pytest.mark.filterwarnings("ignore::qcircuits.AccuracyWarning")

TILTS = np.random.default_rng(0).uniform(-1, 1, (2, 8))
KNOWN = {"dim": 2, "smoothness": 1.5, "convexity": 0.5, "start_gradient": 1}
SHORT = {"warmup": 20, "draws": 20, "seed": 0}


def potential(points):
    return (points**2 / 2 + np.cos(points) / 4).sum(axis=1)


def values(points, seeds):
    return potential(points)[:, None] + points @ TILTS[:, seeds]


def gradients(x, indices):
    return x + TILTS.T[indices] * (1 + np.sin(x) / 4)


def density(f, **options):
    bounds = [None, (-4, 5)]
    return from_log_density(lambda *at: -f(*at), [0, 0], vectorized=True, bounds=bounds, **options)


VECTORISED = {
    "potential": (potential, lambda f: Target(potential=f, **KNOWN)),
    "noisy values": (values, lambda f: NoisyEvaluations(f, num_seeds=8, sigma=1, **KNOWN)),
    "density": (potential, density),
    "seeded density": (values, lambda f: density(f, num_seeds=8)),
}
TARGETS = {name: lambda f=f, build=build: build(f) for name, (f, build) in VECTORISED.items()} | {
    "terms": lambda: gaussian([0.0, 1.0], size=11),
    "merged terms": lambda: gaussian([0.0, 1.0], size=200),
}


@pytest.mark.parametrize("backend", ["blocks", "aer"])
@pytest.mark.parametrize("name", TARGETS)
def test_a_chains_draws_do_not_depend_on_its_company(name, backend):
    target = TARGETS[name]()
    alone, two, five = (sample(target, chains=n, backend=backend, **SHORT) for n in (1, 2, 5))
    assert np.array_equal(alone.draws, five.draws[:1])
    assert np.array_equal(two.draws, five.draws[:2])
    assert np.array_equal(two.cumulative_queries, five.cumulative_queries[:2])


@pytest.mark.parametrize("name", VECTORISED)
def test_six_chains_take_under_half_the_calls_of_six_runs(name):
    (f, build), calls = VECTORISED[name], []
    target = build(lambda *at: calls.append(1) or f(*at))

    def calls_of(chains):
        calls.clear()
        sample(target, chains=chains, backend="blocks", **SHORT | {"draws": 100})
        return len(calls)

    assert calls_of(6) < 3 * calls_of(1)


def test_a_fault_in_a_shared_call_is_explained_at_its_own_chains_point():
    target = Target(potential=lambda x: np.where(x[:, 0] > 1.5, np.nan, potential(x)), **KNOWN)
    with pytest.raises(RunError, match=r"must be finite.* near x0 = [12]\..*bounds"):
        sample(target, chains=4, backend="blocks", **SHORT | {"draws": 200})


def test_a_function_that_refuses_large_batches_gives_the_same_draws():
    def fussy(points):
        assert len(points) <= 64
        return potential(points)

    first, second = (sample(Target(potential=f, **KNOWN), **SHORT) for f in (potential, fussy))
    assert np.array_equal(first.draws, second.draws)


def reusing(f):
    """The same function, which writes each result over the last of its shape."""
    buffers = {}

    def into_buffer(*arguments):
        result = f(*arguments)
        buffer = buffers.setdefault(result.shape, np.empty(result.shape))
        buffer[...] = result
        return buffer

    return into_buffer


@pytest.mark.parametrize("chains", [1, 3])
@pytest.mark.parametrize("name", [*VECTORISED, "terms"])
def test_a_function_may_reuse_its_output_array(name, chains):
    f, build = VECTORISED.get(name, (gradients, lambda f: FiniteSum(f, size=8, **KNOWN)))
    first, second = (sample(build(g), chains=chains, **SHORT) for g in (f, reusing(f)))
    assert np.array_equal(first.draws, second.draws)
