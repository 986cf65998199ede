"""Jordan's readout over the truncated-quantile phase oracle."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZGate, UGate, XGate

from qcircuits.arithmetic.block import Part
from qcircuits.arrays import Array
from qcircuits.checks.variance import NEGLIGIBLE
from qcircuits.circuits.amplification import Linear
from qcircuits.circuits.bands import Band, BandPlan
from qcircuits.circuits.conversion import Conversion
from qcircuits.circuits.grid import Grid, readout_circuit
from qcircuits.circuits.marked import Marked, Reused
from qcircuits.circuits.phase_oracle import Loader, band_oracle
from qcircuits.estimators.declared import DITHER, Sketch, sketch_grids
from qcircuits.estimators.estimator import Cost, Goal, MeanEstimator, Reading, readout_margin
from qcircuits.estimators.quantile.plan import QuantilePlan, plan_quantile
from qcircuits.estimators.readout import (
    clipped_mean,
    coordinate_blocks,
    describe,
    keep_interim,
    read_median,
)
from qcircuits.estimators.sources import Source
from qcircuits.execution.driver import Context, Plan, ShotStream

ANY_TURN, ANY_OFFSET = UGate(1, 1, 1), RZGate(1)


class QuantileMean(MeanEstimator):
    """The paper's estimator. Over a noisy function, that is its gradient for smooth potentials."""

    name = "truncated-quantile"
    read = staticmethod(read_median)
    margin = staticmethod(readout_margin)

    def plan(self, source: Source, goal: Goal, qubits: int) -> QuantilePlan:
        shape = source.dim, source.index_qubits, source.rarest
        return plan_quantile(*shape, goal.sigma, goal.rmse, qubits)

    def estimate(self, source: Source, goal: Goal, context: Context) -> Plan[Reading]:
        self.check_size(source, goal, context.limits)
        plan = self.plan(source, goal, context.limits.budget)
        unit = plan.gain * goal.rmse
        samples = yield from source.sample(plan.samples, context)
        context.sigma.admit(samples, max(goal.sigma, NEGLIGIBLE * goal.rmse))
        centre = clipped_mean(samples, unit * plan.clip)
        keep_interim(centre, goal.sigma / plan.samples**0.5, context)
        for block in coordinate_blocks(source.dim, plan.block):
            grid, part = Grid(block.stop - block.start, plan.bits), source.restrict(block)
            for stage in plan.stages:
                loader = part.loader(grid, centre[block].copy(), unit * plan.radius)
                cell, dither = unit * stage.cell, context.rng.random(grid.dim) - 0.5
                circuit = _circuit(loader, grid, stage.bands, dither)
                describe(circuit, self.name, grid, block.start, centre[block], cell, dither)
                reading = self.read(ShotStream(circuit), grid, stage.shots, dither, context)
                centre[block] += cell * (yield from reading)
                if block.stop == source.dim:
                    keep_interim(centre, goal.rmse * stage.cell / plan.stages[-1].cell, context)
        return Reading(centre)

    def cost(self, source: Source, goal: Goal, qubits: int) -> Cost:
        plan = self.plan(source, goal, qubits)
        return plan.cost(source.index_qubits, source.call_queries, source.sample_queries)

    def circuits(self, source: Source, goal: Goal, qubits: int) -> Iterator[Sketch]:
        plan = self.plan(source, goal, qubits)
        for grid, copies in sketch_grids(source.dim, plan.block, plan.bits, "sine"):
            blank, unit = np.zeros(grid.dim), plan.gain * goal.rmse * plan.radius
            loader = source.restrict(slice(0, grid.dim)).loader(grid, blank, unit)
            for stage in plan.stages:
                circuit = _circuit(loader, grid, unsolved(stage.bands), blank + DITHER)
                yield Sketch(circuit, copies * stage.shots)


def _circuit(loader: Loader, grid: Grid, bands: BandPlan, dither: Array) -> QuantumCircuit:
    oracle = band_oracle(loader, bands)
    herald = oracle.index_qubits + oracle.ancillas
    return readout_circuit(grid, oracle.bands, herald_qubits=herald, dither=dither)


def unsolved(plan: BandPlan) -> BandPlan:
    """With every gate in place but the angles, which take long to solve."""

    def blank(band: Band) -> Band:
        linear = band.amplification
        if isinstance(linear, Linear):
            band = replace(band, amplification=_Linear(linear.gain, linear.tolerance))
        return replace(band, conversion=_Conversion(**vars(band.conversion)))

    return BandPlan(tuple(map(blank, plan.bands)))


@dataclass(frozen=True)
class _Linear(Linear):
    def __call__(self, marked: Marked) -> Marked:
        flag = marked.num_qubits
        parts = [*_around(marked, self.degree), (XGate(), [flag])]
        return Marked(Reused("amplify", flag + 1, parts), flag, (*marked.work, flag))


@dataclass(frozen=True)
class _Conversion(Conversion):
    def gate(self, marked: Marked, name: str = "to_phase") -> Reused:
        body = _around(marked, self.uses // self.segments)
        return Reused(name, marked.num_qubits + 1, body, self.segments)


def _around(marked: Marked, degree: int) -> list[Part]:
    """The parts of `Phases.around`, with its equal pairs of steps as one repeat."""
    signal, qubits = [marked.num_qubits], range(marked.num_qubits + 1)
    there, back = (
        [*marked.half_step(signal[0], backward=backward), (ANY_TURN, signal)]
        for backward in (False, True)
    )
    pairs = Reused("steps", len(qubits), [*there, *back], degree // 2)
    return [(ANY_OFFSET, signal), (ANY_TURN, signal), (pairs, qubits), *there * (degree % 2)]
