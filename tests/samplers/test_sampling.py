"""Every sampler against a posterior that is known in closed form or by quadrature."""

import numpy as np
import pytest
from scipy.special import digamma, polygamma

import samplers
from qcircuits import Limits, RunError
from samplers import FiniteSum, NoisyEvaluations, Target, gaussian, sample
from samplers.chains.algorithms import Algorithm
from samplers.chains.registry import ALGORITHMS
from tests.circuits import RandomBits
from tests.support import Z, assert_moments, total_variation

SD_BIAS = 0.08  # the practical schedule allows 4.8% for the step and 2.5% for gradient noise


@pytest.mark.parametrize("name", ALGORITHMS)
def test_every_sampler_recovers_a_gaussian(name):
    algorithm = Algorithm.named(name)
    draws = {"ulmc": 200, "lmc": 600, "hmc": 150}[algorithm.kernel] * (
        1 if algorithm.is_quantum else 4
    )
    target = gaussian([1.0, -2.0], [[0.25, 0.03], [0.03, 0.3]], size=8)
    run = sample(target, name, draws=draws, chains=2, backend="blocks", seed=0)
    assert_moments(run.draws, [1, -2], np.sqrt([0.25, 0.3]), 0.02 if "ulmc" in name else SD_BIAS)
    assert (run.circuits > 0) == algorithm.is_quantum == (run.ledger.quantum > 0)


@pytest.mark.parametrize("build", [samplers.double_well, samplers.mixture])
def test_targets_with_two_modes_match_quadrature(build):
    run = sample(build(), "qsvrg-hmc", draws=600, chains=2, backend="blocks", seed=0)
    assert total_variation(run.draws, build().potential) <= 0.1


@pytest.mark.parametrize("build", [samplers.simulator, samplers.rippled_bowl])
def test_targets_known_by_their_values_match_quadrature(build):
    run = sample(build(), "qz-hmc", draws=600, chains=2, backend="blocks", seed=0)
    assert total_variation(run.draws, build().potential) <= 0.1


def test_a_start_away_from_the_mode_is_forgotten():
    def values(points, seeds):
        return (points - 20) ** 2 / 2 + points * (-1.0) ** seeds

    target = NoisyEvaluations(values, num_seeds=2, sigma=1, dim=1, smoothness=1)
    run = sample(target, "qz-lmc", draws=600, chains=2, backend="blocks", seed=0)
    assert_moments(run.draws, [20], [1], SD_BIAS)


def test_jordan_finds_a_mode_far_from_the_start():
    target = Target(dim=1, smoothness=1, potential=lambda points: (points[:, 0] - 50) ** 2 / 2)
    run = sample(target, draws=600, chains=2, backend="blocks", seed=0)
    assert_moments(run.draws, [50], [1], SD_BIAS)
    assert run.setup_queries == 2


def test_a_function_may_write_to_its_arguments():
    def gradients(x, indices):
        x -= 2
        return np.tile(x, (len(indices), 1))

    target = FiniteSum(gradients, size=3, dim=1, smoothness=1, start=2)
    assert_moments(sample(target, "svrg-lmc", draws=600, seed=0).draws, [2], [1], SD_BIAS)


@pytest.mark.parametrize(
    "field",
    [{"curvature": 1}, {"curvature": (1, 0.1)}, {"local_smoothness": 1.0}, {"start": [0, 0]}],
)
def test_a_malformed_constant_is_named(field):
    with pytest.raises(ValueError, match=next(iter(field))):
        FiniteSum(np.outer, size=2, dim=1, smoothness=1, **field)


def test_a_users_finite_sum_finds_its_own_mode():
    centres = np.array([[100.0], [101.0], [105.0]])
    target = FiniteSum(lambda x, i: x - centres[i], size=3, dim=1, smoothness=1)
    run = sample(target, "qcv-lmc", draws=600, chains=2, backend="blocks", seed=0)
    assert_moments(run.draws, [102], [1], SD_BIAS)
    assert run.setup_queries > 0


def test_a_sum_of_one_term_simply_works():
    run = sample(gaussian([3.0], size=1), draws=600, chains=2, backend="blocks", seed=0)
    assert_moments(run.draws, [3], [1], SD_BIAS)


def test_a_chain_depends_on_its_shots():
    with pytest.raises(RunError, match="herald"):
        sample(gaussian([0.0], size=64), draws=50, chains=1, backend=RandomBits(), seed=0)


@pytest.mark.parametrize("name", ["exact-lmc", "qsvrg-lmc", "qz-lmc", "zo-lmc", "svrg-hmc"])
def test_a_diverging_chain_names_the_step_size(name):
    with pytest.raises(RunError, match=r"diverged .* step size 4\.5"):
        sample(gaussian([0.0]), name, step_size=4.5, backend="blocks", seed=0)


@pytest.mark.parametrize(
    ("target", "keywords", "message"),
    [
        (samplers.simulator(), {"algorithm": "svrg-lmc"}, "use qz-lmc"),
        (Target(dim=1, smoothness=1, potential=abs), {"algorithm": "qz-lmc"}, "use jordan-lmc"),
        (FiniteSum(np.outer, size=2, dim=1, smoothness=1), {"algorithm": "fd-lmc"}, "values="),
        (FiniteSum(np.outer, size=10**9, dim=1, smoothness=1), {}, "exceed the limit"),
        (FiniteSum(lambda x, i: x, size=2, dim=1, smoothness=1), {}, "shape"),
        (gaussian([0.0]), {"algorithm": "nuts"}, "unknown algorithm"),
        (gaussian([0.0]), {"estimator": "coherent"}, "is for qz-lmc"),
        (gaussian([0.0]), {"algorithm": "qcv-lmc", "leapfrog_steps": 3}, "is for HMC"),
        (gaussian([0.0]), {"schedule": "theory"}, "accuracy"),
        (gaussian([0.0]), {"algorithm": "qcv-ulmc", "gradient_rmse": 2}, "more heat"),
        (
            gaussian([0.0]),
            {"algorithm": "qcv-ulmc", "schedule": "theory", "accuracy": 1},
            "no theorem",
        ),
        (gaussian([0.0]), {"accuracy": 0.1}, "theory"),
        (gaussian([0.0]), {"step_size": -1}, "step_size"),
        (samplers.mixture(), {"schedule": "theory", "accuracy": 1}, "log_sobolev"),
        ("gaussian", {"algorithm": "qsvrg-lmc"}, "must be a FiniteSum"),
    ],
)
def test_bad_input_is_named(target, keywords, message):
    with pytest.raises(ValueError, match=message):
        sample(target, **keywords)


@pytest.mark.parametrize(
    ("options", "algorithm"),
    [
        ({}, "qsvrg-ulmc"),
        ({"limits": Limits(max_qubits=20)}, "qsvrg-ulmc"),
        ({"step_size": 0.1}, "qsvrg-lmc"),
        ({"gain": 2}, "qsvrg-lmc"),
        ({"leapfrog_steps": 2}, "qsvrg-hmc"),
        ({"warmup": 0, "epoch": 3}, "qsvrg-ulmc"),
        ({"schedule": "practical", "estimator": "reflection"}, "qsvrg-ulmc"),
    ],
)
def test_only_a_kernels_own_settings_choose_it(options, algorithm):
    run = sample(gaussian([0.0]), draws=1, chains=1, backend="blocks", seed=0, **options)
    assert run.algorithm == algorithm


def test_the_default_keeps_a_skewed_density_within_two_per_cent():
    shapes = np.linspace(1, 5, 8)[:, None]  # the logarithm of a Gamma(3, 1) variable
    target = FiniteSum(
        lambda x, i: np.exp(x) - shapes[i], size=8, dim=1, smoothness=12, curvature=(2, 3)
    )
    run = sample(target, draws=1500, backend="blocks", seed=0)
    assert_moments(run.draws, [digamma(3)], [np.sqrt(polygamma(1, 3))], sd_bias=0.02)
    assert run.warnings == ()


@pytest.mark.parametrize("algorithm", ["sg-ulmc", "fd-ulmc"])
def test_noise_in_one_of_ten_coordinates_is_paid_for(algorithm):
    pulls = np.outer(np.linspace(-9, 9, 256), np.eye(10)[0])
    target = FiniteSum(
        lambda x, i: x + pulls[i],
        values=lambda points, i: np.sum(points**2, axis=1)[:, None] / 2 + points @ pulls[i].T,
        size=256,
        dim=10,
        smoothness=1,
        component_smoothness=0,
    )
    assert_moments(sample(target, algorithm, draws=1000, seed=0).draws, np.zeros(10), 1, 0.02)


@pytest.mark.parametrize(
    "make", [np.random.default_rng, np.random.SeedSequence, np.random.RandomState]
)
def test_numpys_seeds_give_a_repeatable_run(make):
    def draws(seed):
        return sample(gaussian([0.0]), "svrg-ulmc", draws=5, seed=seed)

    run = draws(make(1))
    assert np.array_equal(run.draws, draws(make(1)).draws)
    assert np.array_equal(run.draws, draws(run.seed).draws)
    assert not np.array_equal(run.draws, draws(make(2)).draws)


def test_progress_can_be_a_bar(capsys):
    sample(gaussian([0.0]), "exact-ulmc", draws=5, warmup=2, progress=True)
    assert capsys.readouterr().err.endswith(f"[{'#' * 30}] 7 of 7 steps\n")


@pytest.mark.filterwarnings("ignore::qcircuits.AccuracyWarning")
def test_a_stiff_core_does_not_overheat_a_chain_of_low_friction():
    """The coordinates are independent copies. The full step makes them about 8% too wide."""
    dim, core, convexity = 200, 0.2, 0.004

    def gradients(x, rows):
        return np.tile(2 * x / np.hypot(x, core) + convexity * x, (len(rows), 1))

    constants = {"smoothness": 2 / core + convexity, "convexity": convexity, "start": np.zeros(dim)}
    target = FiniteSum(gradients, size=1, dim=dim, **constants)
    run = sample(target, "exact-ulmc", draws=10_000, chains=1, seed=0)
    line = np.linspace(-20, 20, 40_001)
    density = np.exp(-2 * np.hypot(line, core) - convexity * line**2 / 2)
    ratios = np.mean(run.draws[0] ** 2, axis=0) / np.average(line**2, weights=density)
    assert abs(ratios.mean() - 1) < 1.02**2 - 1 + Z * ratios.std() / np.sqrt(dim)
