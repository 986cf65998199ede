"""The paper's QuantumStochasticGradient: Jordan over all seeds unmeasured, then their mean.

The paper makes each seed's gradient accurate to ε/8, on grids far too wide to simulate. Under a
sine window Jordan's reading is nearly unbiased, so a coarse one only adds a little variance.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from qcircuits.arrays import Array
from qcircuits.circuits.evaluations import EncodedJordan
from qcircuits.circuits.grid import Grid, readout_circuit
from qcircuits.circuits.states import index_reflection
from qcircuits.estimators.cost import Cost, reflection_cost
from qcircuits.estimators.differences import STRETCH, DifferenceSource
from qcircuits.estimators.jordan import GUARD_CELLS, SHOT_QUERIES, Step, flat_side, widest_side
from qcircuits.estimators.readout import coordinate_blocks, describe
from qcircuits.estimators.reflection import reflection_mean
from qcircuits.estimators.stages import plan_reflection
from qcircuits.execution.driver import Context, Plan, ShotStream
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.lookup import qubits_for
from qcircuits.oracles.noisy_function import NoisyFunction

STEP_QUERIES = 2 * SHOT_QUERIES  # a reflection undoes Jordan's circuit and redoes it
WIDEST_CELL = 0.7  # of sigma
CELL_VARIANCE = 0.27  # of one reading, in cells²
BIAS_CELL = 10  # rmse; rounding biases a reading by a part of the cell that it is held to
MEAN_SHARE = 0.95  # of the target error; the rest is left for bias
MAX_GAIN = 1e15  # sigma/rmse; past it, double precision cannot hold a reading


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
        sizes = [(whole, self.block)] + [(1, rest)] * (rest > 0)
        parts = [(copies, self._block_cost(size, budget)) for copies, size in sizes]
        return Cost(
            parts[0][1].size,
            self.dim + 1 + sum(copies * part.queries for copies, part in parts),
            sum(copies * (part.circuits + 1) for copies, part in parts),
            sum(copies * part.shots for copies, part in parts),
            whole + (rest > 0),
        )

    def _block_cost(self, dim: int, budget: int) -> Cost:
        outer = dim, self.seed_qubits + dim * self.bits, self.spread, self.block_rmse(dim), budget
        cost = reflection_cost(*outer, step_queries=STEP_QUERIES, sample_queries=SHOT_QUERIES)
        return replace(cost, shots=cost.shots + plan_reflection(*outer).samples)  # each is a shot


def plan_coherent(dim: int, num_seeds: int, sigma: float, rmse: float, budget: int) -> CoherentPlan:
    if sigma > MAX_GAIN * rmse:
        raise ValueError(f"sigma/rmse must be at most {MAX_GAIN:g}; ask for a larger rmse")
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
class JordanSource:
    encoded: EncodedJordan
    first: int
    """The number of its first coordinate."""
    step_queries = STEP_QUERIES

    @property
    def dim(self) -> int:
        return self.encoded.grid.dim

    @property
    def index_qubits(self) -> int:
        return self.encoded.index_qubits

    def sample(self, count: int, context: Context) -> Plan[Array]:
        grid, seeds = self.encoded.grid, self.encoded.seeds
        circuit = readout_circuit(grid, self.encoded.jordan_phase, herald_qubits=seeds.num_qubits)
        centre, cell = self.encoded.centre, self.encoded.cell
        describe(circuit, "coherent-sample", grid, self.first, centre, cell, np.zeros(grid.dim))
        outcomes = yield from ShotStream(circuit).take(count)
        return self.encoded.values(grid.cells(outcomes))

    def restrict(self, coordinates: slice) -> "JordanSource":
        assert len(range(self.dim)[coordinates]) == self.dim, "blocks are chosen to fit whole"
        return self


def coherent_gradient(
    function: NoisyFunction,
    x: Array,
    *,
    sigma: float,
    smoothness: float,
    rmse: float,
    context: Context,
) -> Plan[Array]:
    """`smoothness` is the mean of the seeds' own constants; a few may be far rougher."""

    def plan_at(accuracy: float) -> CoherentPlan:
        return plan_coherent(len(x), function.num_seeds, sigma, accuracy, context.limits.budget)

    context.limits.check_accuracy(lambda at: plan_at(at).cost(context.limits.budget).size, rmse)
    plan = plan_at(rmse)
    side = plan.step(smoothness, function.num_seeds, function.encoding).side_for(function.spacing)
    centre = (
        yield from DifferenceSource(function, x, side, plan.cell, slice(None)).sample(1, context)
    )[0]
    seeds = index_reflection(function.index_qubits, function.num_seeds, None)
    gradient = np.empty(len(x))
    for block in coordinate_blocks(len(x), plan.block):
        grid = Grid(block.stop - block.start, plan.bits)
        oracle = function.at(grid.around(x, side, block))
        encoded = EncodedJordan(seeds, oracle, grid, side, plan.cell, centre[block], plan.radius)
        gradient[block] = yield from reflection_mean(
            JordanSource(encoded, block.start),
            plan.spread,
            plan.block_rmse(grid.dim),
            context,
            block.start,
        )
    return gradient
