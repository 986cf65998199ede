"""From Jordan's circuits to a gradient, and to its variance, both measured from the shots.

A register's cells lie on a circle, and a reading is the direction of its shots' mean there. Shots
that noise has scattered evenly shorten that mean without turning it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from qcircuits.arrays import Array, empty
from qcircuits.checks.noise import check_scatter
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.jordan import BoundJordan
from qcircuits.errors import RunError
from qcircuits.estimators.estimator import Reading
from qcircuits.estimators.jordan import JordanPlan
from qcircuits.estimators.readout import coordinate_blocks
from qcircuits.execution.driver import Context, Plan, Request
from qcircuits.oracles.lookup import Lookup

SHOTS = {2: 8, 3: 3, 4: 3}  # for each number of bits: few, wide cells need more
READING_RMS = {2: 0.166, 3: 0.275, 4: 0.275}  # cells, for that many ideal shots under a sine window
PRIOR_READINGS = 16  # the weight of READING_RMS against the scatter that is measured
HEAVY_NOISE = 2  # times the variance that was asked for, and all that -ulmc can pay for
NO_SIGNAL = 0.25  # radians², where shots that are pure noise give 0.5
READINGS_TO_STOP, READINGS_TO_WARN, SHOTS_TO_JUDGE = 2, 8, 64  # so a variance is known to a fifth

Tabulate = Callable[[Grid, float, slice], Plan[Lookup]]
"""The oracle on a grid of this side, over these coordinates."""


@dataclass
class JordanState:
    """The last reading and f's value there, and the scatter of all the chain's shots."""

    jordan_x: Array | None = None
    jordan_gradient: Array = field(default_factory=empty)
    jordan_value: float | None = None
    jordan_scatter: Array = field(default_factory=lambda: np.zeros((3, 1)))
    """Sums in each coordinate: of the variance across the mean, of the mean's square, and of 1."""
    is_rough: bool = False
    """Whether f has been seen to bend by more than is declared."""

    def forget(self) -> None:
        """For a change of units."""
        self.jordan_x = None


def read_gradient(
    oracle_on: Tabulate, plan: JordanPlan, state: JordanState, context: Context
) -> Plan[Reading]:
    """The gradient after the plan's last stage. All stages must have the same side."""
    gradient, scatter = np.zeros(plan.dim), np.ones((3, plan.dim))
    for block in coordinate_blocks(plan.dim, plan.block):
        grid = Grid(block.stop - block.start, plan.bits, plan.window)
        oracle = yield from oracle_on(grid, plan.stages[0].side, block)
        for stage in plan.stages:
            cell, dither = stage.cell, context.rng.random(grid.dim) - 0.5
            if context.backend.is_noisy:  # so that no cell or sign that a device favours is bias
                cell, dither = cell * (-1) ** int(context.rng.integers(2)), dither * grid.size
            centre = gradient[block] + cell * dither
            circuit = BoundJordan(oracle, grid, stage.side, cell, centre)
            drawn = yield Request(circuit, plan.repeats, own_shots=True)
            outcomes = np.fromiter(drawn, np.int64, plan.repeats)
            shots = np.exp(2j * np.pi / grid.size * grid.cells(outcomes))
            mean = shots.sum(axis=0) / len(shots)
            angle = np.arctan2(mean.imag, mean.real)
            gradient[block] += cell * grid.signed(angle * grid.size / (2 * np.pi) + dither)
        sideways = (shots * np.exp(-1j * angle)).imag
        scatter[0, block] = (sideways**2).sum(axis=0) / (len(shots) * (len(shots) - 1))
        scatter[1, block] = np.abs(mean) ** 2
    state.jordan_scatter = state.jordan_scatter + scatter
    return Reading(gradient, plan.stages[-1].cell ** 2 * _variance(plan, state, context))


def _variance(plan: JordanPlan, state: JordanState, context: Context) -> Array:
    """Of each coordinate, in cells², from all of the chain's readings."""
    sideways, signal, _ = state.jordan_scatter
    radian, leaning = 2**plan.bits / (2 * np.pi), _leaning(plan.bits, plan.window)
    if not context.backend.is_noisy:
        sideways = sideways + PRIOR_READINGS * ((READING_RMS[plan.bits] / radian) ** 2 - leaning)
        signal = signal + PRIOR_READINGS
    variance: Array = radian**2 * (sideways / np.maximum(signal, 1e-12) + leaning)
    return variance


@cache
def _leaning(bits: int, window: str) -> float:
    """The variance, in radians², of the pull towards the nearest cell that all shots share."""
    amplitudes = Grid(1, bits, window).amplitudes
    return float(amplitudes[0] ** 2 / (amplitudes[1:] @ amplitudes[:-1])) ** 2 / 2


def judge_noise(plan: JordanPlan, state: JordanState, context: Context) -> None:
    """Warn of a backend whose noise is more than the schedule allows for, or stop if that's all."""
    sideways, signal, (readings, *_) = state.jordan_scatter
    if not context.backend.is_noisy or readings * plan.repeats < SHOTS_TO_JUDGE:
        return
    if readings >= READINGS_TO_STOP and np.any(sideways > NO_SIGNAL * signal):
        raise RunError(
            f"the backend's noise leaves no signal in the {plan.repeats} shots of Jordan's "
            "circuit; use a less noisy backend, or many more shots"
        )
    excess = float(_variance(plan, state, context).max()) / READING_RMS[plan.bits] ** 2
    if readings >= READINGS_TO_WARN:
        remedy = f"or {math.ceil(excess) * context.backend.min_shots:,} shots or more"
        check_scatter(excess, HEAVY_NOISE, remedy, context)
