"""The paper's QuantumStochasticGradient: Jordan over all seeds unmeasured, then their mean.

The paper makes each seed's gradient accurate to ε/8, on grids far too wide to simulate. Under a
sine window Jordan's reading is nearly unbiased, so a coarse one only adds a little variance.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from qiskit import QuantumCircuit

from qcircuits.arrays import Array
from qcircuits.checks.step import Step, flat_side, widest_side
from qcircuits.circuits.encoded import Encoded
from qcircuits.circuits.evaluations import EncodedJordan
from qcircuits.circuits.grid import Grid, readout_circuit
from qcircuits.estimators.declared import Sketch, sketch_grids
from qcircuits.estimators.differences import STRETCH, Differences, DifferenceSource
from qcircuits.estimators.estimator import Cost, Goal, MeanEstimator, Reading, readout_margin
from qcircuits.estimators.jordan import GUARD_CELLS, SHOT_QUERIES
from qcircuits.estimators.readout import coordinate_blocks, describe
from qcircuits.estimators.reflection.mean import ReflectionMean
from qcircuits.estimators.reflection.stages import plan_reflection
from qcircuits.estimators.sources import Source
from qcircuits.execution.driver import Context, Plan, ShotStream
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.lookup import qubits_for
from qcircuits.oracles.random_variable import Variable

WIDEST_CELL = 0.7  # of sigma; such cells add an eighth to a coordinate's variance
CELL_VARIANCE = 0.27  # of one reading, in cells²
BIAS_CELL = 10  # rmse; rounding biases a reading by a part of the cell that it is held to
MEAN_SHARE = 0.95  # of the target error; the rest is left for bias


@dataclass(frozen=True)
class CoherentPlan:
    dim: int
    block: int
    seed_qubits: int
    bits: int
    cell: float
    radius: float
    """The paper's D, past which a gradient is an outlier."""
    sigma: float
    rmse: float

    @property
    def spread(self) -> float:
        """Bounds the sd of a block's readings."""
        return math.sqrt(self.sigma**2 + CELL_VARIANCE * self.block * self.cell**2)

    def block_rmse(self, dim: int) -> float:
        return MEAN_SHARE * self.rmse * math.sqrt(dim / self.dim)

    def step(self, smoothness: float, num_seeds: int, encoding: FixedPoint | None) -> Step:
        """No seed is rougher than num_seeds times their mean, so with few the side may widen."""
        rough = 160 * (self.sigma / self.rmse) ** 2  # the paper's β, by Markov's inequality
        return Step(
            min(self.cell, BIAS_CELL * self.block_rmse(1)),
            flat_side(self.cell, self.block, rough * smoothness),
            widest_side(self.cell, self.block, min(rough, num_seeds) * smoothness, STRETCH),
            encoding.step if encoding else 0,
        )

    def cost(self, budget: int) -> Cost:
        whole, rest = divmod(self.dim, self.block)
        parts = [self._block_cost(size, budget) for size in (self.block, rest or self.block)]
        total = Cost.total(parts, [whole, rest > 0]).plus(self.dim + 1)
        return replace(total, size=parts[0].size, blocks=whole + (rest > 0))

    def _block_cost(self, dim: int, budget: int) -> Cost:
        outer = dim, self.seed_qubits + dim * self.bits, self.spread, self.block_rmse(dim), budget
        cost = (plan := plan_reflection(*outer)).cost(SHOT_QUERIES, SHOT_QUERIES)
        return replace(cost, circuits=cost.circuits + 1, shots=cost.shots + plan.samples)


def plan_coherent(dim: int, num_seeds: int, sigma: float, rmse: float, budget: int) -> CoherentPlan:
    Goal(sigma, rmse).check_gain()
    sigma = max(sigma, rmse)
    # No two of n equally likely gradients are further apart than σ√(2n). With many seeds,
    # replacing those past D moves the mean by about σ²/D.
    radius = sigma * min(math.sqrt(2 * num_seeds), 8 * sigma / rmse)
    # The readings' tails wrap round the grid and bias the mean, unless the guard grows.
    guard = GUARD_CELLS * max(1, sigma / rmse / 20) ** (1 / 3)
    bits = max(4, math.ceil(math.log2(2 * (radius / (WIDEST_CELL * sigma) + guard))))
    cell = radius / (2 ** (bits - 1) - guard)
    seed_qubits = max(1, qubits_for(num_seeds))
    block = min(dim, max(1, budget // bits))
    while True:
        plan = CoherentPlan(dim, block, seed_qubits, bits, cell, radius + guard * cell, sigma, rmse)
        index_qubits = seed_qubits + block * bits
        outer = plan_reflection(block, index_qubits, plan.spread, plan.block_rmse(block), budget)
        if outer.blocks == 1:
            return plan
        # A smaller block's outer grid has no fewer bits, so none in between can fit.
        block = max(1, min(block - 1, (budget - seed_qubits) // (bits + outer.bits)))


@dataclass(frozen=True, eq=False)
class JordanSource(Source):
    """Each seed's reading, unmeasured. A phase undoes Jordan's circuit and redoes it."""

    readings: EncodedJordan
    first: int = 0
    """The number of its first coordinate."""
    call_queries = sample_queries = SHOT_QUERIES

    @property
    def variable(self) -> Variable:
        raise TypeError("readings in superposition are no table")

    @property
    def dim(self) -> int:
        return self.readings.grid.dim

    @property
    def index_qubits(self) -> int:
        return self.readings.index_qubits

    @cached_property
    def encoded(self) -> Encoded:
        return self.readings

    def sampling_circuit(self) -> QuantumCircuit:
        held = self.readings
        return readout_circuit(held.grid, held.jordan_phase, herald_qubits=held.seeds.num_qubits)

    def sample(self, count: int, context: Context) -> Plan[Array]:
        held, circuit, dither = self.readings, self.sampling_circuit(), np.zeros(self.dim)
        describe(circuit, "coherent-sample", held.grid, self.first, held.centre, held.cell, dither)
        outcomes = yield from ShotStream(circuit).take(count)
        return held.values(held.grid.cells(outcomes))

    def restrict(self, coordinates: slice) -> "JordanSource":
        assert len(range(self.dim)[coordinates]) == self.dim, "blocks are chosen to fit whole"
        return self


@dataclass(frozen=True)
class CoherentGradient(MeanEstimator):
    """A source's smoothness is the mean of the seeds' own; a few may be far rougher."""

    outer: ReflectionMean = field(default_factory=ReflectionMean)
    name, samples_by_circuit = "coherent", True
    margin = staticmethod(readout_margin)

    def plan(self, source: Source, goal: Goal, qubits: int) -> CoherentPlan:
        return plan_coherent(source.dim, source.size, goal.sigma, goal.rmse, qubits)

    def step(self, source: DifferenceSource, goal: Goal, qubits: int) -> Step:
        plan = self.plan(source, goal, qubits)
        return plan.step(source.smoothness, source.size, source.function.encoding)

    def estimate(self, source: Source, goal: Goal, context: Context) -> Plan[Reading]:
        assert isinstance(source, DifferenceSource)
        self.check_size(source, goal, context.limits)
        plan = self.plan(source, goal, context.limits.budget)
        side = self.step(source, goal, context.limits.budget).side_for(source.function.spacing)
        source, gradient = replace(source, side=side, cell=plan.cell), np.empty(source.dim)
        centre = (yield from source.sample(1, context))[0]
        for block in coordinate_blocks(source.dim, plan.block):
            grid = Grid(block.stop - block.start, plan.bits)
            held, aim = _held(source.restrict(block), plan, grid, side, centre[block], block.start)
            mean = yield from self.outer.estimate(held, aim, context, block.start)
            gradient[block] = mean.value
        return Reading(gradient)

    def cost(self, source: Source, goal: Goal, qubits: int) -> Cost:
        return self.plan(source, goal, qubits).cost(qubits)

    def circuits(self, source: Source, goal: Goal, qubits: int) -> Iterator[Sketch]:
        assert isinstance(source, Differences)
        plan = self.plan(source, goal, qubits)
        for grid, copies in sketch_grids(source.dim, plan.block, plan.bits, "sine"):
            held, aim = _held(source, plan, grid, 1, np.zeros(grid.dim))
            samples = self.outer.plan(held, aim, qubits).samples
            yield Sketch(held.sampling_circuit(), copies * samples)
            yield from (each.times(copies) for each in self.outer.circuits(held, aim, qubits))


def _held(
    source: Differences, plan: CoherentPlan, grid: Grid, side: float, centre: Array, first: int = 0
) -> tuple[JordanSource, Goal]:
    """One block's readings, and the goal of their mean."""
    oracle = source.values(grid)
    readings = EncodedJordan(source.index, oracle, grid, side, plan.cell, centre, plan.radius)
    return JordanSource(readings, first), Goal(plan.spread, plan.block_rmse(grid.dim))
