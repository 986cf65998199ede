"""The reflection mean estimator: a classical first centre, then ever finer grid readouts."""

import math

import numpy as np

from qcircuits.arrays import Array
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.reflection import reflection_circuit
from qcircuits.errors import RunError
from qcircuits.estimators.readout import coordinate_blocks, read_agreed
from qcircuits.estimators.sources import Source
from qcircuits.estimators.stages import WINDOW, ReflectionPlan, plan_reflection
from qcircuits.execution.driver import Context, Plan, ShotStream

FALSE_ALARM = 1e-9  # bounds the chance that samples refute a true sigma


def reflection_mean(source: Source, sigma: float, rmse: float, context: Context) -> Plan[Array]:
    """EX to within `rmse` in root mean square, given that E|X - EX|² ≤ sigma².

    Classical samples only aim the first grid. Each reading then replaces the centre in full.
    """

    def plan_at(accuracy: float) -> ReflectionPlan:
        budget = context.limits.budget
        return plan_reflection(source.dim, source.index_qubits, sigma, accuracy, budget)

    context.limits.check_accuracy(lambda at: plan_at(at).size(source.step_queries), rmse)
    plan = plan_at(rmse)
    samples = yield from source.sample(plan.samples, context)
    if not plan.stages:
        return np.array(samples[0])
    check_spread(samples, sigma)
    centre = clipped_mean(samples, plan.clip * sigma)
    for block in coordinate_blocks(source.dim, plan.block):
        encoded = source.restrict(block).encoded
        grid = Grid(block.stop - block.start, plan.bits, WINDOW)
        for stage in plan.stages:
            cell, dither = stage.cell * sigma, context.rng.random(grid.dim) - 0.5
            circuit = reflection_circuit(
                encoded,
                grid,
                centre=centre[block].copy(),
                scale=2 * np.pi / (cell * stage.steps),
                steps=stage.steps,
                dither=dither,
            )
            reading = read_agreed(ShotStream(circuit), grid, stage.votes, dither, context.min_shots)
            centre[block] += cell * (yield from reading)
    return centre


def clipped_mean(samples: Array, clip: float) -> Array:
    """Two steps from the median to Huber's estimate, whose tails are light on any table."""
    ordered = np.sort(samples, axis=0)
    centre: Array = ordered[(len(samples) - 1) // 2] / 2 + ordered[len(samples) // 2] / 2
    for _ in range(2):
        centre += (samples - centre).clip(-clip, clip).sum(axis=0) / len(samples)
    return centre


def check_spread(samples: Array, sigma: float) -> None:
    """Refuse a sigma that the samples refute. Heralds miss one that is far too small.

    Two draws lie r apart with probability at most 2·(sigma/r)², so k of n pairs do so with
    probability at most 2^n·(2·(sigma/r)²)^k.
    """
    pairs = len(samples) // 2
    if not pairs:
        return
    gaps = np.sort(np.abs(samples[:pairs] - samples[pairs : 2 * pairs]).max(axis=1))
    gap, as_wide = float(gaps[pairs // 2]), pairs - pairs // 2
    if gap > sigma * math.sqrt(2) * 2 ** ((pairs - math.log2(FALSE_ALARM)) / (2 * as_wide)):
        raise RunError(
            f"samples typically differ by {gap:.3g}, which sigma={sigma:.3g} cannot explain; "
            "declare a larger sigma"
        )
