"""The reflection mean estimator: a classical first centre, then ever finer grid readouts."""

import numpy as np

from qcircuits.arrays import Array
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.reflection import reflection_circuit
from qcircuits.estimators.readout import coordinate_blocks, read_median
from qcircuits.estimators.sources import Source
from qcircuits.estimators.stages import ReflectionPlan, plan_reflection
from qcircuits.execution.driver import Context, Plan, ShotStream


def reflection_mean(source: Source, sigma: float, rmse: float, context: Context) -> Plan[Array]:
    """EX to within `rmse` in root mean square, given that E|X - EX|² ≤ sigma²."""

    def plan_at(accuracy: float) -> ReflectionPlan:
        budget = context.limits.budget
        return plan_reflection(source.dim, source.index_qubits, sigma, accuracy, budget)

    context.limits.check_accuracy(lambda at: plan_at(at).size(source.step_queries), rmse)
    plan = plan_at(rmse)
    samples = yield from source.sample(plan.samples, context)
    if not plan.stages:
        return np.array(samples[0])
    centre = np.median(samples.reshape(5, -1, source.dim).mean(axis=1), axis=0)
    for block in coordinate_blocks(source.dim, plan.block):
        encoded = source.restrict(block).encoded
        grid = Grid(block.stop - block.start, plan.bits)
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
            repeats = max(stage.shots, context.min_shots)
            centre[block] += cell * (
                yield from read_median(ShotStream(circuit), grid, repeats, dither)
            )
    return centre
