"""Which checks a gradient gets: of its function before any circuit, and of its value after."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.callbacks import checked_values
from qcircuits.checks.oracle import check_oracle
from qcircuits.checks.probe import Probe
from qcircuits.checks.rounding import value_spacing
from qcircuits.checks.samples import Population, check_sigma, check_value
from qcircuits.checks.smoothness import (
    Lines,
    check_encoding,
    check_reading,
    check_smoothness,
    ripple_curvature,
)
from qcircuits.checks.step import ENCODING_TURNS, Step, flat_side
from qcircuits.checks.variance import SigmaTest
from qcircuits.circuits.jordan import Function
from qcircuits.estimators.differences import DifferenceSource
from qcircuits.estimators.jordan import JordanPlan
from qcircuits.estimators.noisy import NoisyGradient
from qcircuits.estimators.settings import Audit, Settings
from qcircuits.execution.driver import Context
from qcircuits.oracles.circuit_oracle import CircuitOracle

ROUNDING_SEEDS = 8  # all seeds round alike, so a few show it
CURVATURE_SEEDS = 24  # enough for a standard error of their mean
DIFFERENCE_SLACK = 0.25  # rmse, by which differences may spread more than their gradients


def check_exact(
    f: Function,
    x: Array,
    bound: float,
    smoothness: float,
    step_at: Callable[[float], Step],
    first_side: float,
    settings: Settings,
) -> tuple[float, Audit]:
    """The spacing of f's values, and the audit. `first_side` is that of the widest grid."""

    def evaluate(points: Array, seeds: IntArray) -> Array:
        return checked_values("the result of f(points)", f, points, shape=(len(points),))[:, None]

    probe = Probe(evaluate, x, np.zeros(1, dtype=np.int64), settings.checks)
    spacing = value_spacing(probe, step_at, settings.rmse, bound, smoothness)
    lines = _lines(probe, step_at(settings.rmse), spacing, smoothness, settings.rmse)
    _check_curvature(probe, lines, smoothness)

    def audit(value: Array | None, context: Context) -> None:
        assert value is not None, "Jordan's circuit has no herald to fail"
        if check_reading(lines, value, bound, smoothness, settings.rmse, context):
            return
        if wider := Lines.of_function(probe, max(first_side, lines.width), lines.rounding):
            check_smoothness(wider.curvature(), wider.width, smoothness, context)

    return spacing, audit


def check_circuit(
    oracle: CircuitOracle, plan: JordanPlan, bound: float, smoothness: float, settings: Settings
) -> Audit:
    checks = settings.checks
    sd, finest = bound * plan.stages[0].side * math.sqrt(plan.dim) / 2, plan.stages[-1]
    if check_oracle(oracle, checks, sd=sd) != 0:  # its values cannot be trusted
        return lambda value, context: None
    lines = Lines.of_circuit(oracle, plan.dim, checks)
    check_smoothness(lines.curvature(), lines.width, smoothness, checks)
    check_encoding(lines, finest.side, finest.cell, smoothness, checks)

    def audit(value: Array | None, context: Context) -> None:
        assert value is not None, "Jordan's circuit has no herald to fail"
        check_reading(lines, value, bound, smoothness, settings.rmse, context)

    return audit


def check_noisy(method: NoisyGradient, settings: Settings) -> tuple[float, Audit]:
    """The spacing of f's values, and the audit."""
    checks, rmse, smoothness = settings.checks, settings.rmse, method.smoothness
    function, x, estimator = method.function, method.x, method.estimator

    def step_at(rmse: float) -> Step:
        return estimator.step(*method.problem(settings.finest(rmse)), settings.limits.budget)

    def seeds(count: int) -> IntArray:
        return checks.rng.integers(function.num_seeds, size=count)

    probe, step = Probe(function.evaluate, x, seeds(ROUNDING_SEEDS), checks), step_at(rmse)
    spacing = value_spacing(probe, step_at, rmse, method.bound, smoothness)
    sampled = function.num_seeds > CURVATURE_SEEDS
    chosen = seeds(CURVATURE_SEEDS) if sampled else np.arange(function.num_seeds)
    probe = replace(probe, seeds=chosen)
    lines = _lines(probe, step, spacing, smoothness, rmse)
    if sampled:
        is_smooth = check_smoothness(lines.curvature(sampled=True), lines.width, smoothness, checks)
    else:
        is_smooth = _check_curvature(probe, lines, smoothness)
    tolerance = 2 * ENCODING_TURNS * step.cell
    if function.encoding and not step.encoded and function.encoding.step > tolerance:
        checks.warn(
            "encoding",
            f"the encoding is too coarse: this accuracy needs f's difference quotients to within "
            f"{tolerance:.1e}, but it rounds them to steps of {function.encoding.step:.1e}; use a "
            "finer encoding or a larger rmse",
        )
    source = DifferenceSource(function, x, smoothness, step.side_for(spacing), step.cell)

    def read(seeds: IntArray) -> Array:
        checks.ledger.checks += len(seeds) * (len(x) + 1)
        return source.gradients(seeds)

    outcomes = Population(read, function.num_seeds, cost=len(x) + 1)

    def audit(value: Array | None, context: Context) -> None:
        if estimator.samples_by_circuit and (context.backend.is_noisy or not is_smooth):
            context.sigma = SigmaTest()
        # No method assumes a sigma below its rmse, so a smaller one need not be true.
        slack = max(DIFFERENCE_SLACK * rmse, rmse - method.sigma)
        if is_smooth:
            check_sigma(outcomes, method.sigma, slack, "the seeds' gradients", context)
        if value is not None:
            check_value(outcomes, value, method.sigma + slack, rmse, context)

    return spacing, audit


def _check_curvature(probe: Probe, lines: Lines, smoothness: float) -> bool:
    """That of the mean over the probe's seeds, which are all that there are."""
    mean = replace(probe, evaluate=lambda *at: probe.evaluate(*at).mean(axis=1, keepdims=True))
    curvature = max(lines.curvature(), ripple_curvature(mean, lines.width, smoothness))
    return check_smoothness(curvature, lines.width, smoothness, probe.context)


def _lines(probe: Probe, step: Step, spacing: float, smoothness: float, rmse: float) -> Lines:
    """Over the grid at least, and far enough for the declared curvature to outdo rounding."""
    side, rounding = step.side_for(spacing), max(2 * spacing, step.tolerance)
    wide = Lines.of_function(probe, max(side, flat_side(rmse, 1, smoothness)), rounding)
    lines = wide or Lines.of_function(probe, side, rounding, strict=True)
    assert lines is not None
    return lines
