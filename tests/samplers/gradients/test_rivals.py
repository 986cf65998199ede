"""Control variates over seeds, the secant and the cached surrogate."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import kurtosis

import samplers
from qcircuits import AccuracyWarning
from samplers import FiniteSum, NoisyEvaluations, gaussian, run_resources, sample
from samplers.chains.configure import Tuning, configure
from tests.components import read_along
from tests.runs import assert_same_run, stop_at
from tests.support import Z, assert_moments

SEEDS = 40
TILTS = np.linspace(-1.7, 1.7, SEEDS)
STIFFNESS = 1 + 0.5 * np.cos(np.arange(SEEDS) * 2 * np.pi / SEEDS)
OVER_SEEDS = "qsvrg", "qcv", "svrg", "cv", "saga", "sarah", "exact", "secant", "cached"


def values(points, seeds):
    """The mean is |x - 1|²/2. Tilts cancel in a control variate, and stiffnesses do not."""
    squares = np.sum((points - 1) ** 2, axis=1, keepdims=True)
    return STIFFNESS[seeds] * squares / 2 + 30 * TILTS[seeds] * points[:, :1]


NOISY = NoisyEvaluations(
    values,
    num_seeds=SEEDS,
    sigma=31,
    sigma_slope=0.4,
    component_smoothness=1.1,
    dim=2,
    smoothness=1,
    convexity=1,
    start=[1, 1],
)


@pytest.mark.parametrize("gradient", OVER_SEEDS)
def test_each_samples_over_seeds_at_its_predicted_cost(gradient):
    name, settings = f"{gradient}-ulmc", {"draws": 400, "chains": 1}
    run = sample(NOISY, name, backend="blocks", seed=0, **settings)
    assert_moments(run.draws, [1, 1], [1, 1], 0.02)
    assert (run.ledger.quantum > 0) == gradient.startswith("q")
    predicted = run_resources(NOISY, name, **settings).queries
    assert run.queries == pytest.approx(predicted, rel=0.2)


@pytest.mark.parametrize("gradient", OVER_SEEDS[2:])
def test_a_ledger_over_seeds_equals_the_values_taken(gradient):
    counts = []

    def counted(points, seeds):
        counts.append(len(points) * len(seeds))
        return values(points, seeds)

    run = sample(replace(NOISY, values=counted), f"{gradient}-ulmc", draws=20, chains=1, seed=0)
    assert run.queries + run.ledger.checks == sum(counts)


def test_the_control_variate_saves_the_circuits_queries():
    settings = {"draws": 50, "chains": 1, "backend": "blocks", "seed": 0}
    plain, controlled = (sample(NOISY, name, **settings) for name in ("qz-ulmc", "qcv-ulmc"))
    assert controlled.queries < plain.queries / 2


def test_the_seeds_smoothness_must_be_declared_and_true():
    with pytest.raises(ValueError, match="declare a component_smoothness; use qz-ulmc"):
        sample(replace(NOISY, component_smoothness=None), "cv-ulmc")
    false = replace(NOISY, component_smoothness=0.03)
    with pytest.warns(AccuracyWarning, match="larger component_smoothness$"):
        sample(false, "cv-ulmc", draws=100, seed=0)
    refuted = [check.name for check in samplers.check_constants(false, seed=0) if not check.holds]
    assert refuted == ["component_smoothness"]
    assert NOISY.tempered(2).component_smoothness == 2.2


@pytest.mark.parametrize("gradient", ["cv", "exact", "secant"])
def test_values_that_differences_cannot_use_are_refused(gradient):
    rng = np.random.default_rng(0)
    faults = {
        "rounded inside": lambda points, seeds: values(points, seeds).round(2),
        "ignores its seeds": lambda *at: rng.normal(values(*at)),
    }
    for message, faulty in faults.items():
        with pytest.raises(ValueError, match=message):
            sample(replace(NOISY, values=faulty), f"{gradient}-ulmc", draws=5, seed=0)


def test_saga_keeps_the_tails_where_its_noise_grows_with_x():
    slopes = 1 + 3 * np.sqrt(2) * np.cos(np.arange(4096) * 2 * np.pi / 4096)
    target = FiniteSum(
        lambda x, i: slopes[i, None] * x, size=4096, dim=1, smoothness=1, component_smoothness=3.2
    )
    draws = sample(target, "saga-ulmc", draws=3000, seed=0).draws
    assert abs(kurtosis(draws, axis=None)) < Z * np.sqrt(24 / (0.45 * draws.size))


def skewed(size, bent):
    """f = x²/2 + 3·softplus(2x)/2, where the first `bent` terms carry all of the softplus."""
    share = size / bent * (np.arange(size) < bent)
    target = FiniteSum(
        lambda x, i: (x[0] + 3 * share[i] * expit(2 * x[0]))[:, None],
        size=size,
        dim=1,
        smoothness=2.5,
        convexity=1,
        component_smoothness=1 + 1.5 * np.sqrt(size / bent),
    )
    grid = np.linspace(-8, 8, 4001)
    mass = np.exp(-(grid**2) / 2 - 1.5 * np.logaddexp(0, 2 * grid))
    return target, [np.average(grid, weights=mass)], [np.sqrt(np.cov(grid, aweights=mass))]


@pytest.mark.parametrize("gradient", ["secant", "cached"])
def test_one_term_that_bends_among_many_is_not_overlooked(gradient):
    target, mean, sd = skewed(size=2000, bent=1)
    run = sample(target, f"{gradient}-ulmc", draws=2500, chains=2, seed=0)
    assert_moments(run.draws, mean, sd, 0.02)


@pytest.mark.parametrize("step_size", [None, 0.01])
def test_the_lasting_error_of_sampled_nodes_is_two_per_cent_of_an_sd(step_size):
    tilted = NoisyEvaluations(
        lambda points, seeds: points**2 / 2 + points * TILTS[seeds % SEEDS],
        num_seeds=SEEDS * 2**30,
        sigma=TILTS.std(),
        dim=1,
        smoothness=1,
    )
    sampler = configure(tilted, "cached-ulmc", Tuning(step_size=step_size))
    cached, grid = sampler.gradient, np.arange(-3, 3, 0.2)
    shifts = []
    for chain in sampler.start(60, seed=0):
        readings = [each.value[0] for each in read_along(cached, grid[:, None], chain.context)]
        shifts.append(np.average(readings - grid, weights=np.exp(-(grid**2) / 2)))
    assert 0.005 < np.sqrt(np.mean(np.square(shifts))) < 0.02 * (1 + Z / np.sqrt(2 * 60))


def run_alone(plan):
    with pytest.raises(StopIteration) as end:
        next(plan)
    return end.value.value


@pytest.mark.parametrize("gradient", ["secant", "cached"])
def test_a_resumed_run_keeps_its_tables(gradient, tmp_path):
    settings = {"algorithm": f"{gradient}-ulmc", "draws": 30, "chains": 1, "seed": 0}
    with pytest.raises(samplers.Interrupted):
        sample(NOISY, out=tmp_path / "run.nc", progress=stop_at(25), **settings)
    resumed = sample(NOISY, out=tmp_path / "run.nc", resume=True, **settings)
    assert_same_run(resumed, sample(NOISY, **settings))


def test_sizes_past_a_limit_are_refused():
    with pytest.raises(ValueError, match="up to 3 dimensions and not 4; use svrg-ulmc"):
        sample(gaussian([0.0] * 4), "cached-ulmc")
    with pytest.raises(ValueError, match="secants of 20,000,000 terms"):
        sample(replace(NOISY, num_seeds=2 * 10**7), "secant-ulmc")
    endless = replace(NOISY, values=lambda x, i: values(x, i % SEEDS), num_seeds=2**40, sigma=1e5)
    with (
        pytest.warns(UserWarning, match="hours"),
        pytest.raises(ValueError, match="seeds of one gradient exceed"),
    ):
        sample(endless, "cached-ulmc")


def test_a_run_names_the_cheapest_classical_sampler_and_what_it_spends(tmp_path):
    run = sample(NOISY, draws=100, chains=2, backend="blocks", seed=0, out=tmp_path / "run.nc")
    named = run.cheapest_classical
    assert samplers.load(tmp_path / "run.nc").cheapest_classical == named
    assert run_resources(NOISY, draws=100, chains=2).cheapest_classical == named
    spent = {
        name: sample(NOISY, name, draws=200, chains=1, seed=0).queries
        for name in (f"{gradient}-ulmc" for gradient in (*OVER_SEEDS[2:], "fd"))
    }
    assert named["algorithm"] == min(spent, key=spent.get)
    assert named["queries"] == pytest.approx(min(spent.values()), rel=0.05)
    assert named["queries"] < run.classical_queries / 10


def test_an_optimiser_takes_svrg_over_seeds():
    best = samplers.optimize(NOISY, accuracy=0.05, algorithm="svrg-lmc", chains=1, seed=0)
    assert np.sum((best.point - 1) ** 2) / 2 < 0.05
