"""The reflection mean estimator: a classical first centre, then ever finer grid readouts."""

from collections.abc import Iterator

import numpy as np

from qcircuits.circuits.grid import Grid
from qcircuits.estimators.declared import Sketch, sketch_grids
from qcircuits.estimators.estimator import Cost, Goal, MeanEstimator, Reading, readout_margin
from qcircuits.estimators.readout import (
    clipped_mean,
    coordinate_blocks,
    describe,
    keep_interim,
    read_agreed,
)
from qcircuits.estimators.reflection import stages
from qcircuits.estimators.reflection.warm import WarmReflection
from qcircuits.estimators.sources import Source
from qcircuits.execution.driver import Context, Plan, ShotStream


class ReflectionMean(MeanEstimator):
    """Classical samples only aim the first grid. Each reading then replaces the centre in full."""

    name, merges_rows, warm_start = "reflection", True, WarmReflection
    read = staticmethod(read_agreed)
    margin = staticmethod(readout_margin)

    def plan(self, source: Source, goal: Goal, qubits: int) -> stages.ReflectionPlan:
        return stages.plan_reflection(
            source.dim, source.index_qubits, goal.sigma, goal.rmse, qubits
        )

    def estimate(
        self, source: Source, goal: Goal, context: Context, first: int = 0
    ) -> Plan[Reading]:
        """`first` numbers the source's first coordinate, where it is part of a longer vector."""
        sigma, plan = goal.sigma, self.plan(source, goal, context.limits.budget)
        self.check_size(source, goal, context.limits)
        samples = yield from source.sample(plan.samples, context)
        if not plan.stages:
            return Reading(np.array(samples[0]))
        context.sigma.admit(samples, sigma)
        centre = clipped_mean(samples, plan.clip * sigma)
        keep_interim(centre, goal.sigma / plan.samples**0.5, context)
        for block in coordinate_blocks(source.dim, plan.block):
            part, grid = (
                source.restrict(block),
                Grid(block.stop - block.start, plan.bits, stages.WINDOW),
            )
            for stage in plan.stages:
                cell, dither = stage.cell * sigma, context.rng.random(grid.dim) - 0.5
                circuit = stages.cell_circuit(
                    part.encoded, grid, centre[block].copy(), cell, stage.steps, dither
                )
                describe(circuit, self.name, grid, first + block.start, centre[block], cell, dither)
                reading = self.read(ShotStream(circuit), grid, stage.votes, dither, context)
                centre[block] += cell * (yield from reading)
                if block.stop == source.dim:
                    keep_interim(centre, goal.rmse * stage.cell / plan.stages[-1].cell, context)
        return Reading(centre)

    def cost(self, source: Source, goal: Goal, qubits: int) -> Cost:
        return self.plan(source, goal, qubits).cost(source.call_queries, source.sample_queries)

    def circuits(self, source: Source, goal: Goal, qubits: int) -> Iterator[Sketch]:
        plan = self.plan(source, goal, qubits)
        for grid, copies in sketch_grids(source.dim, plan.block, plan.bits, stages.WINDOW):
            for stage in plan.stages:
                shots = copies * stages.EXTRA_SHOTS * stage.votes
                yield stages.cell_sketch(source, grid, stage.cell * goal.sigma, stage.steps, shots)
