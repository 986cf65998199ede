"""Jordan's gradient estimate for a function that is evaluated exactly."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qcircuits.arrays import Array
from qcircuits.checks.step import CURVATURE_TURNS, check_resolution, flat_side, resolving_side
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.jordan import Function, jordan_circuit, tabulate
from qcircuits.estimators.estimator import Cost, Reading
from qcircuits.estimators.readout import coordinate_blocks, describe, read_median
from qcircuits.execution.driver import Context, Plan, ShotStream
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.lookup import Oracle

GUARD_CELLS = 2  # between the largest gradient allowed and the cell where readings wrap
TRUSTED_CELLS = 2.5  # a sine window misses by more in 0.1% of shots
STRETCH = 4  # rounded values may widen a grid this much; a shot then errs by 0.58 cells, not 0.5
MIN_BITS = 4  # the fewest whose reach exceeds TRUSTED_CELLS, so that stages can refine
MAX_BITS, MAX_GRID_QUBITS = 10, 16  # f is evaluated at every grid point, so stages are quicker
SHOT_QUERIES = 2  # compute and uncompute

OracleOnGrid = Callable[[Grid, float, slice], Oracle]
"""Builds the evaluation oracle for a grid of a given side that moves the given coordinates."""


class JordanStage(NamedTuple):
    cell: float
    """The resolution of the gradient."""
    side: float
    """The side of the grid, in the units of x."""


@dataclass(frozen=True)
class JordanPlan:
    dim: int
    block: int
    bits: int
    window: str
    dithered: bool
    repeats: int
    stages: tuple[JordanStage, ...]

    @property
    def blocks(self) -> int:
        return -(-self.dim // self.block)

    @property
    def cost(self) -> Cost:
        circuits = self.blocks * len(self.stages)
        shots = circuits * self.repeats
        size = self.block * self.bits, SHOT_QUERIES
        return Cost(size, shots * SHOT_QUERIES, circuits, shots, self.blocks)

    def resolving(self, spacing: float) -> "JordanPlan":
        """The plan on grids wide enough for values that are `spacing` apart."""
        wide = (at._replace(side=resolving_side(at.side, at.cell, spacing)) for at in self.stages)
        return replace(self, stages=tuple(wide))


def plan_jordan(dim: int, bound: float, smoothness: float, rmse: float, budget: int) -> JordanPlan:
    """The practical rule: a dithered sine window, recentred where one grid would be too wide."""
    budget = min(budget, MAX_GRID_QUBITS)
    block = max(1, min(dim, budget // MIN_BITS))
    enough = math.ceil(math.log2(2 * (bound / _final_cell(dim, rmse) + GUARD_CELLS)))
    bits = max(MIN_BITS, min(enough, budget // block, MAX_BITS))
    cells = _cells(dim, bits, bound, rmse)
    stages = tuple(JordanStage(cell, flat_side(cell, block, smoothness)) for cell in cells)
    return JordanPlan(dim, block, bits, "sine", True, median_repeats(bound / rmse, 0.002), stages)


def _final_cell(dim: int, rmse: float) -> float:
    return 1.8 * rmse / math.sqrt(dim)  # one shot errs by half a cell


def _cells(dim: int, bits: int, bound: float, rmse: float) -> list[float]:
    finest, reach = _final_cell(dim, rmse), 2 ** (bits - 1) - GUARD_CELLS
    if reach <= TRUSTED_CELLS and finest * reach < bound:
        raise ValueError(
            f"{bits} qubits a coordinate cannot span `gradient_bound` at this rmse; "
            f"give the oracle {MIN_BITS} or more"
        )
    return stage_cells(finest, reach, TRUSTED_CELLS, bound, margin=1.001)


def stage_cells(
    finest: float, reach: float, miss: float, radius: float, margin: float = 1
) -> list[float]:
    """Each stage's resolution: the first reaches `radius`, and each covers the last's `miss`."""
    cells = [finest]
    while cells[0] * reach < radius * (1 - 1e-9):
        cells.insert(0, min(cells[0] * reach / miss, margin * radius / reach))
    return cells


def median_repeats(gain: float, failure: float) -> int:
    """Shots for a median whose failures, of `gain` times the target, add about 1% to its MSE."""
    pairs = math.log(400 * failure * max(gain, 1) ** 2) / -math.log(4 * failure)
    return 2 * max(1, math.ceil(pairs)) + 1


def paper_grid(dim: int, bound: float, smoothness: float, error: float) -> tuple[int, JordanStage]:
    """The bits, cell and side of the paper's QuantumGradient, for an evaluation `error`."""
    spread = 24 * math.pi * math.sqrt(dim * error * smoothness)
    bits = max(1, math.floor(math.log2(bound / spread)))
    return bits, JordanStage(2 * bound / 2**bits, 2 * math.sqrt(error / (smoothness * dim)))


def plan_paper_jordan(dim: int, bound: float, smoothness: float, rmse: float) -> JordanPlan:
    """The paper's rule, with the evaluation error at which 1500·√(dεβ) is rmse/√d."""
    if smoothness == 0:
        raise ValueError("the theory schedule divides by smoothness; declare one above 0")
    accuracy = rmse / math.sqrt(dim)
    error = (accuracy / 1500) ** 2 / (dim * smoothness)
    # The paper's range stops short of +bound, so that gradient would wrap to -bound.
    bits, stage = paper_grid(dim, bound + 2 * accuracy, smoothness, error)
    repeats = median_repeats(bound / rmse, 0.03)
    return JordanPlan(dim, dim, bits, "uniform", False, repeats, (stage,))


def jordan_gradient(oracle_on: OracleOnGrid, plan: JordanPlan, context: Context) -> Plan[Reading]:
    gradient = np.zeros(plan.dim)
    for block in coordinate_blocks(plan.dim, plan.block):
        grid = Grid(block.stop - block.start, plan.bits, plan.window)
        for cell, side in plan.stages:
            oracle, centre = oracle_on(grid, side, block), gradient[block].copy()
            dither = (context.rng.random(grid.dim) - 0.5) * plan.dithered
            turn = dither if plan.dithered else None
            circuit = jordan_circuit(oracle, grid, side=side, cell=cell, centre=centre, dither=turn)
            describe(circuit, "jordan", grid, block.start, centre, cell, dither)
            reading = read_median(ShotStream(circuit), grid, plan.repeats, dither, context)
            gradient[block] += cell * (yield from reading)
    return Reading(gradient)


def function_oracle(
    f: Function, x: Array, plan: JordanPlan, bound: float, encoding: FixedPoint | None = None
) -> OracleOnGrid:
    """The oracle of a Python function. It refuses a grid finer than its values can resolve."""
    cell_at = {stage.side: stage.cell for stage in plan.stages}

    def oracle_on(grid: Grid, side: float, coordinates: slice) -> Oracle:
        oracle = tabulate(f, x, grid, side, coordinates, encoding)
        magnitude = np.abs(oracle.values).max() + bound * np.abs(x[coordinates]).max()
        spacing = max(np.spacing(magnitude), encoding.step if encoding else 0)
        check_resolution(spacing, side, cell_at[side])
        return oracle

    return oracle_on


def plan_fixed_grid(
    dim: int, bits: int, side: float, bound: float, smoothness: float, rmse: float
) -> JordanPlan:
    """The practical rule on a grid that an oracle's circuit dictates."""
    finest = side * dim * smoothness / (8 * CURVATURE_TURNS)
    if _final_cell(dim, rmse) < finest:
        fitting = 1.05 * finest / _final_cell(dim, 1)
        raise ValueError(
            f"f bends too much over the oracle's grid: rmse={fitting:.2g} would fit, "
            "or use a smaller spacing"
        )
    stages = tuple(JordanStage(cell, side) for cell in _cells(dim, bits, bound, rmse))
    return JordanPlan(dim, dim, bits, "sine", True, median_repeats(bound / rmse, 0.002), stages)
