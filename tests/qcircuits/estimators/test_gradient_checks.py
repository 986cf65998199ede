import math
import re

import numpy as np
import pytest
from qiskit import QuantumCircuit

from qcircuits import AccuracyWarning, CircuitOracle, FixedPoint, Limits, estimate_gradient
from tests.support import assert_rmse_within

pytestmark = pytest.mark.filterwarnings("error::qcircuits.AccuracyWarning")
NOISY = ["reflection", "truncated-quantile", "coherent"]
METHODS = pytest.mark.parametrize("method", ["jordan", *NOISY])
TILTS = np.array([-0.5, 0.5])


def bowl(points):
    return (points**2).sum(axis=1)


def estimate(f, x, method="jordan", change=lambda values: values, **keywords):
    """The gradient of f, or of f tilted by one of two seeds, with `change` made to its values."""

    def changed(points, seeds=None):
        values = np.asarray(f(points))
        return change(values if seeds is None else values[:, None] + points[:, :1] * TILTS[seeds])

    settings = {"rmse": 0.1, "gradient_bound": 3, "smoothness": 2, "seed": 0, "method": method}
    settings |= {} if method == "jordan" else {"num_seeds": 2, "sigma": 0.5}
    limits = Limits(block_qubits=9)
    return estimate_gradient(changed, x, backend="blocks", limits=limits, **settings | keywords)


@METHODS
@pytest.mark.parametrize("debias", ["dither", "mlmc"])
def test_a_false_gradient_bound_is_named(method, debias):
    with pytest.warns(AccuracyWarning, match="declare a larger `gradient_bound`"):
        estimate(bowl, [-9.0], method, debias=debias, max_level=1, rmse=1)


def test_one_wrapped_coordinate_among_many_is_found():
    with pytest.warns(AccuracyWarning, match="norm 40, so the reading wrapped"):
        estimate(bowl, 20 * np.eye(12)[7])


@METHODS
@pytest.mark.parametrize(
    ("f", "x"),
    [
        (lambda p: 4 * bowl(p), [0.1]),
        (lambda p: np.abs(p[:, 0]) / 4, [0.0]),
        (lambda p: np.sin(1e5 * p[:, 0]) / 1e6, [0.0]),
        (lambda p: 20 * p[:, 0] * p[:, 1], [0.0, 0.0]),
    ],
    ids=["steep", "kink", "ripple", "mixed"],
)
def test_a_false_smoothness_is_named_alone(method, f, x):
    with pytest.warns(AccuracyWarning, match="smoothness=2 is too small"):
        assert len(estimate(f, x, method, rmse=0.3).warnings) == 1


@pytest.mark.parametrize("smoothness", [2, 0.2])
def test_the_smoothness_of_many_seeds_is_sampled(smoothness, recwarn):
    def f(points, seeds):
        return points**2 * (0.5 + seeds % 2)

    keywords = {"rmse": 0.3, "gradient_bound": 1, "num_seeds": 100, "sigma": 0.3, "seed": 0}
    found = estimate_gradient(f, [0.0], smoothness=smoothness, backend="blocks", **keywords)
    assert ["smoothness" in message for message in found.warnings] == [True] * (smoothness < 2)


@pytest.mark.parametrize("method", NOISY)
def test_a_false_sigma_of_the_seeds_is_named(method):
    with pytest.warns(AccuracyWarning, match="seeds' gradients is about 0.5 "):
        estimate(bowl, [1.0], method, sigma=0.25)


@METHODS
def test_fresh_randomness_is_not_blamed_on_sigma(method):
    rng = np.random.default_rng(0)
    with pytest.raises(
        ValueError, match="is random" if method == "jordan" else "ignores its seeds"
    ):
        estimate(bowl, [1.0], method, lambda values: rng.normal(values, 0.01))


@METHODS
def test_a_function_that_mixes_its_rows_is_told_of_the_batch(method):
    with pytest.raises(ValueError, match="depends on the rest of its batch"):
        estimate(lambda p: p[:, 0] + np.linalg.norm(p), [1.0], method)


@pytest.mark.parametrize("dim", [2, 3, 11, 16])
def test_a_function_of_one_point_is_told_even_where_its_shape_fits(dim):
    with pytest.raises(ValueError, match="gets a batch of points"):
        estimate(lambda x: x[0] ** 2 + x[1] ** 2, np.ones(dim))


ROUNDINGS = {
    "decimals": lambda values: values.round(2),
    "whole": np.rint,
    "printed": np.vectorize(lambda value: float(f"{value:.3g}")),
    "scaled single": lambda values: (3.7 * values + 1e6).astype("f4").astype("f8") / 3.7,
    "many terms": lambda values: sum((values / 99 + k / 7).round(3) for k in range(99)),
    "cancelled": lambda values: values + 1e14 - 1e14,
}


@METHODS
@pytest.mark.parametrize("rounding", ROUNDINGS)
def test_rounding_inside_f_is_refused(method, rounding):
    with pytest.raises(ValueError, match="rounded inside"):
        estimate(bowl, [1.03], method, ROUNDINGS[rounding])


def test_a_rounded_term_is_found_beside_a_smooth_one():
    with pytest.raises(ValueError, match="rounded inside"):
        estimate(lambda p: p[:, 0].round(1) + p[:, 1] ** 2 / 2, [0.31, 0.5], rmse=0.01)


def test_the_accuracy_that_a_refusal_offers_is_met():
    with pytest.raises(ValueError, match="would fit") as refusal:
        estimate(bowl, [1.03], change=lambda values: values.round(5), rmse=1e-4)
    rmse = float(re.search(r"rmse=(\S+) would", str(refusal.value))[1])
    found = estimate(bowl, [1.03], change=lambda values: values.round(5), rmse=rmse)
    assert abs(found.value[0] - 2.06) < 4 * rmse


@pytest.mark.parametrize(
    ("method", "step"),
    [("jordan", 6e-4), ("reflection", 1e-4), ("truncated-quantile", 1e-4), ("coherent", 1e-4)],
)
def test_a_wider_step_makes_up_for_mild_rounding(method, step):
    def error(seed):
        x = 0.5 + seed / 97
        found = estimate(bowl, [x], method, lambda at: step * np.rint(at / step), seed=seed)
        return found.value - 2 * x

    assert_rmse_within([error(seed) for seed in range(40)], 0.1)


def test_a_linear_function_may_be_rounded_at_will():
    def error(seed):
        return estimate(lambda p: 1.37 * p[:, 0], [0], change=np.rint, smoothness=0, seed=seed)

    assert_rmse_within([error(seed).value - 1.37 for seed in range(20)], 0.1)


def test_a_jump_at_x_is_not_stepped_over():
    with pytest.raises(ValueError, match="discontinuous"):
        estimate(lambda p: np.sign(p[:, 0]), [0.0], smoothness=0)


@METHODS
def test_a_coarse_encoding_is_named(method):
    with pytest.raises((ValueError, AccuracyWarning), match="use a finer encoding"):
        estimate(bowl, [1.0], method, encoding=FixedPoint(8, 0.25))


@pytest.mark.parametrize(
    ("f", "x", "slope"),
    [
        (lambda p: 0 * p[:, 0] + 3, 1, 0),
        (lambda p: np.maximum(np.abs(p[:, 0]) - 0.1, 0), 0, 0),
        (lambda p: p[:, 0].clip(-0.1, 0.1), 0, 1),
        (lambda p: np.where(np.abs(p[:, 0]) < 0.2, bowl(p), 1e10), 0.05, 0.1),
        (lambda p: 1.0 * (p[:, 0] > 0.5), 0, 0),
        (lambda p: np.interp(p[:, 0], np.arange(9) / 4, np.arange(9) ** 2 / 16), 0.6, 1.25),
        (lambda p: [math.log(x) / 9 for x in p[:, 0]], 0.3, 1 / 2.7),
        (lambda p: np.sin(p[:, 0].astype("f4")).astype("f8"), 1, math.cos(1)),
    ],
    ids=["constant", "dead zone", "clip", "walls", "step", "table", "domain", "single"],
)
def test_what_happens_away_from_x_raises_no_alarm(f, x, slope):
    assert abs(estimate(f, [x], rmse=0.02).value[0] - slope) < 4 * 0.02


def lookup(words, step):
    """An oracle of 16 points, 1/16 apart."""
    circuit = QuantumCircuit(9)
    for address, bit in np.argwhere(np.array(words)[:, None] >> np.arange(5) & 1).tolist():
        circuit.mcx([0, 1, 2, 3], 4 + bit, ctrl_state=address)
    encoding = FixedPoint(5, step, signed=False)
    return CircuitOracle(circuit, address_qubits=4, encoding=encoding, spacing=1 / 16)


@pytest.mark.parametrize(
    ("words", "step", "message"),
    [
        (np.arange(16), 1 / 2, "gradient_bound=2 is too small"),
        ((np.arange(16) - 8) ** 2 // 3, 1 / 16, "smoothness=0 is too small"),
        (np.arange(16) // 6, 1 / 2, "encoding is too coarse"),
        (np.ones(16, dtype=int), 1, "encoding is too coarse"),
        (np.arange(16), 1 / 16, ""),
    ],
)
def test_a_circuit_is_checked_like_a_function(words, step, message, recwarn):
    keywords = {"rmse": 0.25, "gradient_bound": 2, "smoothness": 0, "seed": 0}
    found = estimate_gradient(lookup(words, step), [0.0], **keywords).warnings
    assert message in found[0] if message else not found


def test_a_grid_that_leaves_the_domain_names_the_point():
    def root(points):
        return np.where(points[:, 0] > 0, np.abs(points[:, 0]) ** 1.5, np.nan)

    with pytest.raises(ValueError, match=r"missing\nThat is at the point \[-.*edge of f's domain"):
        estimate_gradient(root, [1e-6], rmse=0.05, gradient_bound=2, smoothness=2, seed=0)
