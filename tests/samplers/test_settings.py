"""A setting is followed, refused, or warned of. It is never dropped in silence."""

import math
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest

import samplers
from qcircuits import estimate_gradient
from samplers import FiniteSum, NoisyEvaluations, gaussian, sample, simulator
from samplers.chains.configure import Tuning, as_target, configure
from samplers.chains.registry import ALGORITHMS
from samplers.targets.builtin import BUILT_INS
from tests.runs import assert_same_run
from tests.support import Z

SHORT = {"draws": 6, "chains": 1, "backend": "blocks", "seed": 0}


@pytest.mark.parametrize("kernel", ["ulmc", "lmc", "hmc"])
def test_a_runs_schedule_repeats_the_run(kernel):
    first = sample(gaussian([1.0]), f"qsvrg-{kernel}", **SHORT)
    assert_same_run(sample(gaussian([1.0]), schedule=first.schedule, **SHORT), first)


def test_a_schedule_that_does_not_suit_is_named():
    schedule = configure(gaussian([0.0]), None).schedule
    with pytest.warns(UserWarning, match="made for a -ulmc sampler"):
        sample(gaussian([0.0]), "svrg-hmc", schedule=schedule, **SHORT)
    with pytest.warns(UserWarning, match="'coherent' has no effect"):
        sample(gaussian([0.0]), schedule=replace(schedule, estimator="coherent"), **SHORT)
    with pytest.raises(ValueError, match="unknown estimator 'reflexion'"):
        sample(simulator(), schedule=replace(schedule, estimator="reflexion"), **SHORT)


def test_the_default_estimator_replaces_a_schedules_too():
    schedule = configure(simulator(), None, Tuning(estimator="coherent")).schedule
    tuning = Tuning(schedule=schedule, estimator="reflection")
    assert configure(simulator(), None, tuning).schedule.estimator == "reflection"


@pytest.mark.parametrize("algorithm", [name for name in ALGORITHMS if "hmc" not in name])
def test_a_setting_that_is_said_to_have_no_effect_has_none(algorithm):
    def run(**setting):
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = sample(gaussian([0.0], size=40), algorithm, warmup=0, **setting, **SHORT)
        return found, any("no effect" in str(each.message) for each in caught)

    usual, _ = run()
    for setting in {"epoch": 2}, {"gain": 9}, {"gradient_rmse": 0.11}:
        changed, is_said = run(**setting)
        if is_said:
            assert np.array_equal(changed.draws, usual.draws)
        elif algorithm != "secant-lmc" and algorithm != "secant-ulmc":  # exact on a Gaussian
            assert changed.queries != usual.queries or (changed.draws != usual.draws).any()


def far_sum(start):
    centres = np.array([[-1.0], [1.0]])
    return FiniteSum(
        lambda x, i: x - centres[i], size=2, dim=1, smoothness=1, convexity=1, start=[start]
    )


def far_seeds(start):
    def values(points, seeds):
        return points**2 / 2 + points * (seeds % 2 - 0.5)

    constants = {"sigma": 0.5, "dim": 1, "smoothness": 1, "convexity": 1}
    return NoisyEvaluations(values, num_seeds=2**40, start=[start], **constants)


@pytest.mark.parametrize("start", [0, 30, -1e4])
@pytest.mark.parametrize(("build", "algorithm"), [(far_sum, "svrg-lmc"), (far_seeds, "fd-lmc")])
def test_the_theorems_warm_up_forgets_the_start(build, algorithm, start):
    plan = configure(build(start), algorithm, Tuning(schedule="theory", accuracy=0.1)).schedule
    mean = start * (1 - plan.step_size) ** plan.warmup  # of LMC on a unit Gaussian, exactly
    assert mean**2 / 2 <= 0.1


def test_a_far_start_is_paid_for_and_forgotten_by_real_chains():
    options = {"schedule": "theory", "accuracy": 0.4, "draws": 1, "chains": 4, "seed": 0}
    run = sample(far_sum(50), "cv-hmc", **options)
    near = configure(far_sum(0), "cv-hmc", Tuning(schedule="theory", accuracy=0.4)).schedule
    assert abs(run.draws.mean()) < Z / np.sqrt(4)
    assert run.schedule.gain == pytest.approx(50 * near.gain)
    assert run.setup_queries == 2 + 2


def test_a_run_that_replaces_another_does_not_take_its_warm_up(tmp_path):
    files = {"out": tmp_path / "run.nc", "resume": True, "overwrite": True}
    options = {"schedule": "theory", "accuracy": 1, "draws": 1, "chains": 1}
    near, far = (sample(far_sum(start), "svrg-lmc", **options, **files) for start in (0, 9))
    assert far.schedule.warmup == math.ceil(176 * math.log(81)) > near.schedule.warmup


@pytest.mark.parametrize("name", BUILT_INS)
def test_a_built_in_target_pickles(name):
    target = as_target(BUILT_INS[name]()).tempered(2)
    points = np.linspace(-1, 2, 3 * target.dim).reshape(3, -1)
    copy = pickle.loads(pickle.dumps(target))
    assert np.array_equal(copy.potential(points), target.potential(points))


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: sample(simulator(), "zo-lmc", gradient_rmse=1e-4),
        lambda: sample(far_seeds(0), "fd-lmc", gradient_rmse=1e-5),
        lambda: sample(gaussian(np.zeros(30_000)), draws=1),
        lambda: gaussian([0.0], size=10**9),
        lambda: simulator(num_seeds=10**10),
        lambda: estimate_gradient(np.sum, np.zeros(30_000), rmse=1, gradient_bound=1, smoothness=1),
        lambda: samplers.mixture(10**9),
        lambda: samplers.double_well(10**9),
        lambda: sample(samplers.rippled_bowl(10**5)),
        lambda: samplers.check_constants(gaussian([0.0]), pairs=10**9),
        lambda: samplers.check_constants(far_seeds(0)),
    ],
)
@pytest.mark.filterwarnings("ignore:this run plans")
def test_a_size_past_the_limit_is_refused(attempt):
    with pytest.raises(ValueError, match=r"limit (of|is)|at most"):
        attempt()


def test_a_wide_gaussian_needs_no_matrix():
    run = sample(gaussian(np.ones(11_000)), "exact-ulmc", draws=1, chains=1, seed=0)
    assert abs(run.draws.mean() - 1) < Z / np.sqrt(11_000)
    assert abs(run.draws.std() - 1) < Z / np.sqrt(2 * 11_000)
