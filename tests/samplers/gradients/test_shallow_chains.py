import numpy as np
import pytest

from qcircuits import AccuracyWarning, Hardware
from qcircuits.estimators.estimator import Goal
from qcircuits.estimators.shallow.warm import WarmShallow
from qcircuits.estimators.sources import TableSource
from qcircuits.execution.driver import Context, run_together
from qcircuits.execution.executor import Calibration
from qcircuits.hardware.backends import resolve_backend
from qcircuits.hardware.errors import JobError
from qcircuits.oracles.random_variable import RandomVariable
from samplers import NoisyEvaluations, Target, gaussian, linear_regression, sample
from samplers.chains.configure import Tuning, configure
from samplers.costs.baselines import predict
from samplers.gradients.gradient import landscape
from tests.support import Z, assert_moments, assert_unbiased

pytestmark = pytest.mark.filterwarnings("ignore:ESS is below", "ignore:R-hat is above")

DOSES = np.arange(1, 9) / 2
RESPONSES = np.array([1.9, 2.3, 3.4, 3.6, 4.9, 5.1, 6.4, 6.6])
DESIGN = np.column_stack([np.ones(8), DOSES])
MEANS = np.linalg.lstsq(DESIGN, RESPONSES)[0]
SDS = 0.3 * np.sqrt(np.diag(np.linalg.inv(DESIGN.T @ DESIGN)))


def regression():
    return linear_regression(DOSES, RESPONSES, noise=0.3)


def readings(backend, gradient, count, size=8):
    """Of a gradient that the declared constants place only within 3 of zero."""
    spike = np.eye(size)[0]
    values = (gradient + 4 * (spike - spike.mean()) / spike.std())[:, None]
    target = Target(dim=1, smoothness=1, start_gradient=3)
    source, goal, zero = TableSource(RandomVariable(values)), Goal(4, 0.8), np.zeros(1)
    reader = WarmShallow(None, landscape(target), source, goal)
    contexts = [Context(rng) for rng in np.random.default_rng(0).spawn(count)]
    plans = [(reader.estimate(reader.init(), zero, zero, source, goal, c), c) for c in contexts]
    return run_together(plans, resolve_backend(backend))


@pytest.mark.parametrize(("gradient", "size"), [(-2.5, 8), (0.6, 6)])
def test_a_reading_is_unbiased_and_states_its_variance(gradient, size):
    hardware = Hardware("fake:fez", drift=0.005)
    read = readings(hardware, gradient, 400, size)
    errors = np.array([reading.value[0] - gradient for reading in read])
    assert_unbiased(errors, allowed=0.02 * abs(gradient))
    stated = np.mean([reading.variance for reading in read])
    assert abs(np.mean(errors**2) / stated - 1) <= Z * np.sqrt(2 / len(read))
    assert stated < 0.8**2
    assert hardware.usage.jobs == 1


def test_the_default_on_a_device_fits_a_small_budget_and_finds_the_posterior():
    hardware = Hardware("fake:kingston", max_qpu_seconds=60)
    run = sample(regression(), backend=hardware, seed=0)
    assert (run.algorithm, run.schedule.estimator) == ("qsvrg-ulmc", "shallow")
    assert len(run.draws) > 20
    assert run.schedule.superchains == 4
    assert 45 < hardware.usage.qpu_seconds <= 60
    assert_moments(run.draws, MEANS, SDS, sd_bias=0)


def test_jordans_sampler_is_sized_in_the_same_way():
    hardware = Hardware("fake:kingston", max_qpu_seconds=55)
    run = sample(gaussian([1.0]), "jordan-ulmc", backend=hardware, seed=0)
    assert hardware.usage.jobs == run.schedule.warmup + run.schedule.draws
    assert run.ledger.shots == 32 * run.circuits
    assert_moments(run.draws, 1, 1, sd_bias=0)


def test_noisy_values_drive_a_chain_that_is_aimed_at_the_wrong_place():
    def f(points, seeds):
        return (points - 1) ** 2 / 2 + 2 * points * (seeds - 1.5)

    target = NoisyEvaluations(f, num_seeds=4, dim=1, sigma=2.3, smoothness=1, start_gradient=2)
    run = sample(target, backend=Hardware("fake:kingston", max_qpu_seconds=70), seed=0)
    assert run.algorithm == "qz-ulmc"
    assert_moments(run.draws, 1, 1, sd_bias=0)


@pytest.mark.parametrize("algorithm", ["qcv-ulmc", "qsg-ulmc"])
def test_named_chains_and_draws_are_kept_and_the_cost_is_as_predicted(algorithm):
    options = {"estimator": "shallow", "warmup": 0}
    run = sample(regression(), algorithm, chains=8, draws=20, backend="blocks", seed=0, **options)
    assert run.draws.shape == (8, 20, 2)
    expected = predict(configure(regression(), algorithm, Tuning(**options)), 20, 8)
    assert run.circuits == expected.circuits
    assert run.queries == pytest.approx(expected.queries, rel=0.2)


def test_a_run_that_its_budget_stopped_is_not_resized_by_a_larger_one(tmp_path, monkeypatch):
    def run(budget, **options):
        hardware = Hardware("fake:kingston", max_qpu_seconds=budget)
        return sample(regression(), backend=hardware, seed=0, **options)

    whole = run(40)
    with monkeypatch.context() as patch:
        patch.setattr("qcircuits.hardware.jobs.JOB_SECONDS", 9)
        with pytest.raises(JobError, match="budget"):
            run(40, out=tmp_path / "run.nc")
    assert np.array_equal(run(300, out=tmp_path / "run.nc", resume=True).draws, whole.draws)


def test_a_device_that_leaves_no_signal_is_reported(monkeypatch):
    monkeypatch.setattr(Hardware, "calibration", Calibration((0.002,) * 5, (0.0,) * 5))
    with pytest.warns(AccuracyWarning) as caught:
        sample(
            regression(),
            "qcv-ulmc",
            estimator="shallow",
            chains=1,
            draws=8,
            warmup=0,
            backend="noisy:0.2",
            seed=0,
        )
    assert any("the shots scatter so much" in str(warning.message) for warning in caught)


def test_what_cannot_run_is_refused_before_any_job():
    hardware = Hardware("fake:kingston", max_qpu_seconds=10)
    with pytest.raises(ValueError, match=r"10 QPU seconds is too small.* takes \d+"):
        sample(regression(), backend=hardware)
    rows = np.arange(40.0)
    with pytest.raises(ValueError, match="at most 32 rows"):
        sample(linear_regression(rows, np.sin(rows), noise=1), backend=hardware)
    assert hardware.usage.jobs == 0
    with pytest.raises(ValueError, match="'shallow' is for"):
        sample(regression(), "svrg-lmc", estimator="shallow")


def shifted(mode, curvature=1, **declared):
    def f(points, seeds):
        return curvature * (points - mode) ** 2 / 2 + 2 * points * (seeds - 1.5)

    return NoisyEvaluations(f, num_seeds=4, dim=1, **{"sigma": 2.3, "smoothness": 1} | declared)


def short_run(target):
    return sample(target, estimator="shallow", chains=4, draws=15, backend="blocks", seed=0)


@pytest.mark.filterwarnings("ignore::qcircuits.AccuracyWarning")
def test_a_far_start_with_no_declared_gradient_does_not_lock():
    assert abs(short_run(shifted(60, convexity=1)).draws.mean() - 60) < Z / np.sqrt(20)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (shifted(30, convexity=1, start_gradient=1), "outside the range"),
        (shifted(0, sigma=0.2), "vary about"),
    ],
)
def test_a_false_constant_is_reported(target, message):
    with pytest.warns(AccuracyWarning) as caught:
        short_run(target)
    assert any(message in str(warning.message) for warning in caught)
