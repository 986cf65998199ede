import numpy as np
import pytest

from qcircuits import AccuracyWarning, RunError
from qcircuits.execution.driver import Context
from samplers import Target, gaussian, sample
from samplers.chains.configure import CHAIN_LIMITS
from samplers.gradients.jordan import JordanGradient
from samplers.gradients.jordan_shots import JordanState
from samplers.targets.builtin import BUILT_INS
from tests.components import read_along
from tests.support import Z, assert_moments, assert_rmse_within, assert_unbiased

KERNELS = ["ulmc", "lmc", "hmc"]


def bowl(points):
    return np.sum(points**2, axis=1) / 2


def unit_bowl(dim=1, **declared):
    return Target(**{"dim": dim, "smoothness": 1, "potential": bowl} | declared)


def walk(gradient, points, backend="blocks", state=None):
    """The errors along a path of the unit bowl, their stated variances, and the context."""
    context = Context(np.random.default_rng(0), limits=CHAIN_LIMITS)
    readings = read_along(gradient, points, context, backend, state)
    values, variances = np.array([(each.value, each.variance) for each in readings]).swapaxes(0, 1)
    return values - points, variances, context


def short_run(target, kernel="ulmc", **settings):
    settings = {"draws": 100, "chains": 2, "backend": "blocks", "seed": 0} | settings
    with pytest.warns(AccuracyWarning):  # of its ESS, at least
        return sample(target, f"jordan-{kernel}", **settings)


@pytest.mark.parametrize(
    ("dim", "rmse", "backend", "calls"),
    [
        (1, 1.0, "blocks", 2000),
        (2, 0.01, "blocks", 200),
        (5, 1.0, "blocks", 300),
        (2, 1.0, "noisy:0.02", 150),
    ],
)
def test_it_is_unbiased_and_knows_its_variance(dim, rmse, backend, calls):
    points = 20 + np.cumsum(0.6 * np.random.default_rng(1).normal(size=(calls, dim)), axis=0)
    gradient = JordanGradient(unit_bowl(dim, start_gradient=0), rmse)
    errors, variances, context = walk(gradient, points, backend)
    assert_unbiased(errors)
    assert_rmse_within(errors, rmse)
    ratios = errors**2 / variances
    assert abs(ratios.mean() - 1) < Z * ratios.std() / np.sqrt(ratios.size)
    assert context.alarms == {}
    assert context.ledger.classical == 0
    assert 3 * calls <= context.ledger.checks < 3.5 * calls


def test_memory_saves_the_coarse_circuits_far_from_the_start():
    gradient, points = JordanGradient(unit_bowl(), 1.0), np.full((40, 1), 200.0)
    first = walk(gradient, points[:1])[2].ledger.circuits
    assert first > 3
    assert walk(gradient, points)[2].ledger.circuits == first + 39


@pytest.mark.parametrize("dim", [1, 3, 12])
def test_a_wrapped_memory_is_refuted_at_once_and_blames_no_constant(dim):
    gradient, points = JordanGradient(unit_bowl(dim), 1.0), np.full((1, dim), 100.0)
    wrapped = points[0] + 2**gradient.bits * gradient.cell * np.eye(dim)[0]
    errors, _, context = walk(gradient, points, state=JordanState(points[0], wrapped))
    assert np.abs(errors).max() < 1.5 * gradient.cell
    assert context.alarms == {}


@pytest.mark.parametrize(
    ("name", "declared"),
    [
        ("smoothness", {"smoothness": 0.02, "start_gradient": 0}),
        ("start_gradient", {"start": [40.0, 0], "start_gradient": 1}),
        ("convexity", {"smoothness": 9, "convexity": 9, "start_gradient": 0}),
    ],
)
def test_a_false_constant_is_named_and_no_reading_stays_wrapped(name, declared):
    gradient = JordanGradient(unit_bowl(2, **declared), 0.3)
    points = np.array([40.0, 0]) + 5 * np.random.default_rng(2).normal(size=(30, 2))
    errors, _, context = walk(gradient, points)
    assert list(context.alarms) == [name]
    assert np.median(np.abs(errors).max(axis=1)) < gradient.cell


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("potential", "cause"),
    [
        (lambda p: np.where(p[:, 1] < 0.5, bowl(p), 1e300), "wall at .*x1 = 0.5,"),
        (lambda p: np.where(np.abs(p).max(axis=1) < 1, 0, 50), "wall at"),
        (lambda p: np.where(p[:, 1] < 2, bowl(p), np.inf), "bounds"),
        (lambda p: bowl(p) + 2 * (p[:, 0] > 0.3), "jumps by 2 at x0 = 0.3,"),
        (lambda p: (bowl(p) + 1e7).astype(np.float32).tolist(), "steps of about 1 .*rounded"),
    ],
)
def test_a_fault_of_the_potential_stops_the_chain_and_is_named(kernel, potential, cause):
    target = unit_bowl(2, potential=potential, start_gradient=0)
    with pytest.raises((RunError, ValueError), match=cause) as caught:
        sample(target, f"jordan-{kernel}", chains=1, backend="blocks", seed=0)
    assert "smoothness" not in str(caught.value)


@pytest.mark.parametrize("potential", [lambda p: bowl(p).round(2), lambda p: bowl(p) + 2e14])
def test_rounding_that_a_grid_can_bear_is_borne(potential):
    points = np.random.default_rng(3).normal(size=(300, 1))
    errors, _, context = walk(JordanGradient(unit_bowl(potential=potential), 0.8), points)
    assert_rmse_within(errors, 0.8)
    assert context.alarms == {}


def test_a_huge_constant_and_a_divergence_are_told_apart():
    with pytest.raises(ValueError, match="large constants"):
        sample(unit_bowl(potential=lambda p: bowl(p) + 1e17), backend="blocks", seed=0)
    with pytest.raises(RunError, match="diverged"):
        sample(unit_bowl(), "jordan-lmc", step_size=3, gradient_rmse=1e-3, backend="blocks", seed=0)


def test_heavy_noise_is_named_as_the_backends():
    gradient, points = JordanGradient(unit_bowl(2, start_gradient=0), 1.0), np.ones((12, 2))
    assert list(walk(gradient, points, "noisy:0.3")[2].alarms) == ["noise"]
    with pytest.raises(RunError, match="backend's noise leaves no signal"):
        walk(gradient, points, "noisy:0.7")


@pytest.mark.parametrize("name", ["line", "double-well-2d", "mixture", "simulator", "rippled-bowl"])
def test_sound_targets_raise_no_alarm(name):
    warnings = short_run(BUILT_INS[name]()).warnings
    assert [text for text in warnings if not text.startswith(("ESS", "R-hat"))] == []


@pytest.mark.parametrize(
    ("algorithm", "draws"), [("jordan-lmc", 500), ("jordan-hmc", 80), ("jordan-ulmc", 300)]
)
def test_chains_recover_a_gaussian_at_the_expected_cost(algorithm, draws):
    target = gaussian([1.0, -2.0], [[1.0, 0.3], [0.3, 2.0]])
    result = sample(target, algorithm, draws=draws, chains=4, backend="blocks", seed=0)
    assert_moments(result.draws, [1, -2], [1, np.sqrt(2)], sd_bias=0.08)
    schedule = result.schedule
    calls = 4 * (schedule.warmup + draws) * schedule.leapfrog_steps
    cost = JordanGradient(target, schedule.gradient_rmse).usual_plan(CHAIN_LIMITS.budget).cost
    assert result.queries == pytest.approx(calls * cost.queries, rel=0.1)
    assert (result.ledger.qubits, result.ledger.classical) == (6, 0)
