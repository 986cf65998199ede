"""Demonstrations of whole estimators. They use few shots, so their last circuit runs again."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from qcircuits import Estimate, estimate_gradient, estimate_mean
from qcircuits.arrays import Array, IntArray
from qcircuits.estimators.shallow.mean import suits
from qcircuits.execution.executor import Capabilities
from qcircuits.execution.ledger import Ledger
from qcircuits.hardware.errors import BudgetError
from qcircuits.oracles.noisy_function import NoisyFunction
from qcircuits.readouts.readout import show_value
from qcircuits.validation import check_count, check_positive
from qlangevin.demos import inputs
from qlangevin.demos.demo import Bench, Demo
from qlangevin.demos.inputs import Table, numbers
from qlangevin.demos.stages import Problem, histogram_of
from qlangevin.demos.stages_figure import draw_stages

TABLE = Table(np.array([0.2, 0.4, 0.5, 0.7, 0.9, 1.2, 1.7, 3.4]), None, 1.0, {})  # sd 0.97
SHORT_TABLE = Table(np.array([0.2, 0.5, 1.1, 2.7]), None, 1.0, {})  # for a device
BOUNDS = np.array([0.0, 4.0])  # round ends that hold TABLE
SLOPES, POINT = np.array([-1.5, -1.0, -0.5, -0.5, 0.0, 0.5, 1.25, 1.75]), np.array([0.5])
SHORT_SLOPES = np.array([-1.5, -0.25, 0.25, 1.5])  # two index qubits, for a device
# sin has a slope and a bend of at most 1, and either set of slopes an sd below 1.1.
WAVE_BOUNDS = {"gradient_bound": 1.0, "smoothness": 1.0, "sigma": 1.1}
MEAN_GAIN, GRADIENT_GAIN = 50, 5.5  # sigma over the default rmse, which is then 0.02 and 0.2
MAX_SEEDS = 2**16  # f is evaluated on every seed at every point of a grid


def mean(
    bench: Bench, table: Table, method: str | None, rmse: float | None, bounds: str | None
) -> Demo:
    method = method or _usual(bench, len(table.values), "reflection")
    if method == "shallow" and table is TABLE:
        table = SHORT_TABLE
    rmse, assumed = _accuracy(rmse, table.sigma / MEAN_GAIN), dict(table.assumed)
    ends = None if bounds is None else numbers("--bounds", bounds)
    if ends is None and method == "amplitude":
        ends = BOUNDS
        if table.values is not TABLE.values:
            low = table.values.min()
            assumed["bounds"] = ends = np.array([low, max(table.values.max(), low + rmse)])
    known = {"sigma": table.sigma, "bounds": None if ends is None else tuple(ends)}
    estimator: Callable[..., Estimate] = estimate_mean
    estimator = partial(estimator, table.values, weights=table.weights, method=method, **known)
    size, gain = len(table.values), max(1, table.sigma / rmse)
    about = (
        f"The mean of {size:,} values to within {rmse:g}, by the {method} method. Classical "
        f"sampling would take {gain * gain:,.0f} draws, and reading the whole table {size:,}."
    )
    problem = Problem("mean", estimator, rmse, table.mean, table.spread, 1, size)
    return _watch(bench, problem, about, assumed)


def wave(points: Array, seeds: IntArray, noise: Array) -> Array:
    values: Array = np.sin(points) + points * noise[seeds]
    return values


def noisy_gradient(
    bench: Bench,
    method: str | None,
    rmse: float | None,
    function: str | None,
    point: str | None,
    seeds: int | None,
    declared: dict[str, float],
) -> Demo:
    """`declared` holds those of the three bounds that the user gave."""
    if (function is None) != (seeds is None) or (function and point is None):
        raise ValueError("your own --function needs --point and --seeds, and --seeds needs it")
    count = len(SLOPES) if seeds is None else check_count("seeds", seeds)
    method = method or _usual(bench, count, "truncated-quantile")
    noise, gain = (SHORT_SLOPES, MEAN_GAIN) if method == "shallow" else (SLOPES, GRADIENT_GAIN)
    count = count if function else len(noise)
    if count > MAX_SEEDS:
        raise ValueError(f"a demo takes at most {MAX_SEEDS:,} seeds, not {count:,}")
    f = inputs.load_function(function) if function else partial(wave, noise=noise)
    x = POINT if point is None else numbers("--point", point)
    if not function and len(x) != 1:
        raise ValueError("the built-in f takes one coordinate; for more give --function")
    evaluate = partial(NoisyFunction(f, count).evaluate, seeds=np.arange(count))
    gradients = inputs.slopes(evaluate, x)
    truth, spread = gradients.mean(axis=1), math.sqrt(gradients.var(axis=1).sum())
    found = WAVE_BOUNDS
    if function and len(declared) < len(WAVE_BOUNDS):
        found = inputs.bounds_near(evaluate, x) | {"sigma": inputs.round_up(spread)}
    bounds = found | declared
    inputs.check_sigma(bounds["sigma"], spread)
    rmse = _accuracy(rmse, bounds["sigma"] / gain)
    estimator: Callable[..., Estimate] = estimate_gradient
    estimator = partial(estimator, f, x, num_seeds=count, method=method, **bounds)
    about = (
        f"The gradient of {function or 'sin x + ξ·x'} at {show_value(x.squeeze())} to within "
        f"{rmse:g}, by the {method} method. Each evaluation takes one of {count:,} seeds ξ, whose "
        f"gradients have a standard deviation of {spread:.3g}."
    )
    shown = truth if len(x) > 1 else float(truth[0])
    problem = Problem("gradient", estimator, rmse, shown, spread, len(x) + 1, count)
    assumed = {name: found[name] for name in found if function and name not in declared}
    return _watch(bench, problem, about, {**assumed})


def _usual(bench: Bench, size: int, otherwise: str) -> str:
    return "shallow" if suits(Capabilities.of(bench.executor), size, "fused") else otherwise


def _accuracy(rmse: float | None, usual: float) -> float:
    return check_positive("rmse", float(f"{usual:.2g}") if rmse is None else rmse)


def _watch(bench: Bench, problem: Problem, about: str, assumed: dict[str, Array | float]) -> Demo:
    estimate = problem.estimator(
        rmse=problem.rmse, backend=bench.executor, seed=bench.rng, keep_circuits=True
    )
    if not estimate.executions:
        raise ValueError("this estimate needs no circuit, so there is none to show; raise --sigma")
    last, again = estimate.executions[-1].circuit, Ledger()
    try:
        (shots,) = bench.measure([last], again)
    except BudgetError:  # the estimate is paid for, and has a few shots of its own to show
        again, own = Ledger(), estimate.executions[-1].outcomes
        shots = np.bincount(own, minlength=2**last.num_clbits).astype(np.float64)
    outcome, histogram, readings = histogram_of(last, shots)
    backend, error = bench.executor.name, estimate.standard_error
    return Demo(
        about=f"{about} Its last circuit is shown.",
        circuit=last.decompose("shallow") if "shallow" in last.count_ops() else last,
        whole=last,
        outcome=outcome,
        histogram=histogram,
        quantity=problem.quantity,
        estimate=estimate.value if np.ndim(problem.truth) else float(np.ravel(estimate.value)[0]),
        truth=problem.truth,
        ledger=estimate.ledger,
        draw=lambda _: draw_stages(problem, estimate, shots, backend, bench.rng),
        standard_error=None if error is None else np.reshape(error, np.shape(problem.truth)),
        resolution=problem.rmse,
        histogram_queries=again.queries,
        readings=readings,
        assumed=assumed,
    )
