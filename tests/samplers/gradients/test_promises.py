"""What a chain's gradients promise beside their error: their units, their width, their cost."""

import numpy as np
import pytest

from qcircuits import Limits, RunError
from qcircuits.estimators.declared import DeclaredTable
from qcircuits.estimators.estimator import Goal, Landscape
from qcircuits.estimators.reflection.warm import Aim
from qcircuits.estimators.shallow.warm import Bearing, Range, WarmShallow, check_range
from qcircuits.estimators.sources import TableSource
from qcircuits.execution.driver import Context, run, run_together
from qcircuits.hardware.backends import SIMULATORS, resolve_backend
from qcircuits.oracles.random_variable import RandomVariable
from samplers import FiniteSum, NoisyEvaluations, Target, from_log_density, sample
from samplers.chains.configure import Tuning, configure
from samplers.chains.registry import GRADIENTS
from samplers.costs.baselines import predict
from samplers.gradients.gradient import Query, StrayedError
from samplers.gradients.jordan_checks import Inspector
from samplers.gradients.jordan_shots import JordanState
from samplers.gradients.zeroth_order import FiniteDifferences
from tests.components import read_along
from tests.support import Z, assert_rmse_within, assert_unbiased

pytestmark = pytest.mark.filterwarnings("ignore::qcircuits.AccuracyWarning")

TILTS = np.array([[-3, 1], [-1, -2], [1, 2], [3, -1]] * 4) * 1.0
BENDS = np.repeat([0.7, 0.9, 1.1, 1.3], 4)


def bowl(unit=1.0, **declared):
    """A Gaussian whose sd is `unit`, which every sampler can run on."""

    def values(points, seeds):
        scaled = points / unit
        return (scaled**2).sum(axis=1, keepdims=True) / 2 * BENDS[seeds] + scaled @ TILTS[seeds].T

    constants = {"smoothness": 1.5, "convexity": 0.5, "component_smoothness": 1.5}
    return FiniteSum(
        lambda x, terms: (x / unit * BENDS[terms, None] + TILTS[terms]) / unit,
        values=values,
        potential=lambda points: ((points / unit) ** 2).sum(axis=1) / 2,
        size=len(TILTS),
        dim=2,
        start=[0, 0],
        **{name: value / unit**2 for name, value in constants.items()} | declared,
    )


def walk(target, algorithm, **settings):
    settings = {"draws": 6, "warmup": 0, "chains": 1, "backend": "blocks", "seed": 0} | settings
    return sample(target, algorithm, **settings)


@pytest.mark.parametrize(
    ("algorithm", "estimator", "start_gradient"),
    [
        *((f"{name}-{kernel}", None, 1) for name in GRADIENTS for kernel in ("ulmc", "lmc")),
        ("jordan-hmc", None, 100),
        *((f"{name}-ulmc", "shallow", far) for name in ("qsg", "qz") for far in (1, 100)),
    ],
)
def test_units_of_length_change_no_draw_and_no_query(algorithm, estimator, start_gradient):
    small, large = (
        walk(bowl(unit, start_gradient=start_gradient / unit), algorithm, estimator=estimator)
        for unit in (2.0**-12, 2.0**2)
    )
    np.testing.assert_allclose(small.draws * 2**14, large.draws, atol=1e-4)
    assert small.queries == large.queries


@pytest.mark.parametrize("algorithm", ["jordan-ulmc", "qsg-ulmc", "qsg-lmc", "qz-ulmc"])
def test_a_narrow_budget_takes_one_coordinate_at_a_time(algorithm):
    whole, split = (
        walk(bowl(), algorithm, limits=Limits(block_qubits=qubits)).ledger for qubits in (16, 1)
    )
    index = 0 if algorithm == "jordan-ulmc" else 4
    assert split.qubits - index <= 5 < whole.qubits - index  # a coordinate takes 3 to 5
    assert split.circuits >= 2 * 6


def readings_along(target, algorithm, points):
    context = Context(np.random.default_rng(0))
    for reading in read_along(configure(target, algorithm).gradient, points, context):
        yield reading, context.ledger


def tilted(sigma=2.8):
    """Its curvature is 1, and is declared exactly."""

    def f(points, seeds):
        return (points**2).sum(axis=1, keepdims=True) / 2 + points @ TILTS[seeds].T

    return NoisyEvaluations(f, num_seeds=4, dim=2, sigma=sigma, smoothness=1, convexity=1)


@pytest.mark.parametrize("algorithm", ["qz-ulmc", "jordan-ulmc"])
def test_a_known_curvature_lets_one_narrow_circuit_follow_any_move(algorithm):
    target = tilted() if algorithm == "qz-ulmc" else bowl(smoothness=1, convexity=1)
    points = 30 * np.random.default_rng(1).standard_normal((8, 2))
    readings = readings_along(target, algorithm, points)
    spent = [(ledger.circuits, ledger.classical) for _, ledger in readings]
    assert np.diff(spent, axis=0).tolist() == [[1, 0]] * 7


def test_the_first_aimed_readings_state_the_variance_that_was_asked_for():
    """Its two shots a coordinate weigh a ninth, and the ideal window's variance the rest."""
    rmse = configure(tilted(), "qz-ulmc").schedule.gradient_rmse
    _, (second, _) = readings_along(tilted(), "qz-ulmc", np.zeros((2, 2)))
    assert second.total_variance == pytest.approx(rmse**2, rel=Z / 9)


@pytest.mark.parametrize("sigma", [2, 60])
def test_on_a_device_a_shallow_round_takes_the_shots_that_its_error_needs(sigma):
    """The terms spread 1.7 times as much as is usual. A random scale adds a quarter to an error."""
    rmse, x = 0.2, np.zeros(1)
    known = Landscape(1, 1, (1, 1), x, start_gradient=0.3)
    reader = WarmShallow(None, known, DeclaredTable(4, 1), Goal(sigma, rmse))
    source = TableSource(RandomVariable(0.25 + 1.7 * sigma * np.array([[-1.0], [-1], [1], [1]])))
    contexts = [Context(rng) for rng in np.random.default_rng(0).spawn(150)]
    goal = Goal(1.7 * sigma, rmse)
    plans = [(reader.estimate(Bearing(), x, x, source, goal, each), each) for each in contexts]
    readings = run_together(plans, resolve_backend("fake:kingston"))
    errors = np.array([reading.value for reading in readings]) - 0.25
    assert_rmse_within(errors, 1.25 * rmse)
    assert np.mean(errors**2) > (rmse / 2) ** 2 * (1 - Z * np.sqrt(2 / len(errors))), "wasteful"


@pytest.mark.parametrize("centre", [-40.0, 0.1, 40.0])
@pytest.mark.parametrize(("sds", "is_reported"), [(0, False), (6, False), (8, True)])
@pytest.mark.parametrize("side", [-1, 1])
def test_a_reading_outside_its_range_is_reported(centre, sds, is_reported, side):
    gradient, context = (
        np.array([centre + side * (2 + sds / 10)]),
        Context(np.random.default_rng(0)),
    )
    source, ranges = TableSource(RandomVariable(gradient[None])), [Range(np.array([centre]), 2)]
    check = check_range(gradient, 1, 0.1, ranges, source, Bearing(), context)
    run(check, context, SIMULATORS["blocks"])
    assert ("range" in context.alarms) == is_reported
    assert (context.ledger.checks, context.ledger.queries) == (1, 0)


@pytest.mark.parametrize(("distance", "is_reported"), [(1, False), (2, True)])
@pytest.mark.parametrize("sigma", [0.01, 30])
def test_terms_refute_a_reading_only_if_they_lie_further_than_sigma(sigma, distance, is_reported):
    context, zero = Context(np.random.default_rng(0)), np.zeros(1)
    state = Bearing()
    source = TableSource(RandomVariable(sigma * distance * np.array([[-1.0], [1.0]])))
    for _ in range(200):
        check = check_range(zero, sigma, sigma / 100, [], source, state, context)
        run(check, context, SIMULATORS["blocks"])
    assert ("range" in context.alarms) == is_reported


def test_a_chain_is_stopped_where_sigma_has_grown_a_hundredfold():
    declared = {"num_seeds": 2, "sigma": 1, "sigma_slope": 3, "dim": 4, "smoothness": 1 / 4}
    gradient = FiniteDifferences(NoisyEvaluations(np.outer, **declared), rmse=1)
    limit = 100 * (1 + 3 * 4)  # the usual distance from the start is 4
    edge = np.array([(limit - 1) / 3, 0, 0, 0])
    assert gradient.sigma_at(0.99 * edge) == pytest.approx(0.99 * limit, rel=1e-4)
    with pytest.raises(StrayedError):
        gradient.sigma_at(1.01 * edge)


def test_an_adaptive_chain_counts_what_differences_would_take_for_its_gradients():
    target = from_log_density(lambda x: -(x**2).sum(axis=1) / 2, [0, 0], vectorized=True)
    sampler = configure(target, None)
    (segment,) = sampler.advance(sampler.start(1, seed=0), 30, SIMULATORS["blocks"])
    gradients = segment.chain.gradient.inner.jordan_scatter[2, 0]
    assert 0.9 * gradients <= segment.chain.gradient.counterpart / 3 <= gradients


def test_an_aimed_reading_shows_in_full_how_far_its_aim_was_off():
    """Along a chain the aim learns, which would hide a reading that was too long or too short."""
    sampler, x = configure(tilted(sigma=15), "qz-ulmc"), np.zeros(2)  # so that no phase bends
    context, aim = Context(np.random.default_rng(0)), sampler.schedule.gradient_rmse * np.r_[2, -2]
    astray = {"last_x": x, "fit_x": x, "fit_slope": np.eye(2)}
    astray |= {"last_gradient": aim, "fit_gradient": aim}
    plans = (sampler.gradient.estimate(Aim(**astray), Query(x), context) for _ in range(100))
    readings = [run(plan, context, SIMULATORS["blocks"]).value for plan in plans]
    assert context.ledger.classical == 0
    assert_unbiased(readings)


@pytest.mark.parametrize("estimator", ["reflection", "shallow"])
def test_a_chain_in_three_dimensions_costs_what_was_predicted(estimator):
    tilts = np.column_stack([TILTS, TILTS[:, 0]])[:4]
    declared = {"dim": 3, "smoothness": 1, "convexity": 1, "start_gradient": 0}
    target = NoisyEvaluations(
        lambda points, seeds: (points**2).sum(axis=1, keepdims=True) / 2 + points @ tilts[seeds].T,
        num_seeds=4,
        sigma=3.6,
        **declared,
    )
    tuning = Tuning(estimator=estimator, warmup=0)
    expected = predict(configure(target, "qz-ulmc", tuning), 30)
    spent = walk(target, "qz-ulmc", estimator=estimator, draws=30)
    assert spent.ledger.qubits == expected.size[0]
    assert spent.circuits == pytest.approx(expected.circuits, rel=0.1)
    assert spent.queries == pytest.approx(expected.queries, rel=0.15)


@pytest.mark.parametrize("unit", [2.0**-8, 1, 2.0**8])
@pytest.mark.parametrize("stair", [0, 0.01, 1])
def test_stairs_are_measured_and_named_in_any_units(stair, unit):
    def potential(points):
        values = 5 * points[:, 0] / unit
        return stair * np.rint(values / stair) if stair else values

    target, context = Target(dim=1, smoothness=unit**-2, potential=potential), Context(None)
    inspector = Inspector(target, JordanState(), context, harmless=0.001, bearable=0.1)
    ends = unit * np.array([[0.013], [0.48]])
    if stair > inspector.bearable:
        with pytest.raises(RunError, match="steps of about 1 "):
            inspector.inspect(*ends)
    else:
        inspector.inspect(*ends)
        assert context.spacing == pytest.approx(stair)
