"""A gradient from one reflection circuit, on a grid centred by the chain's earlier readings.

A lone estimate pays classical samples for its first centre. Along a chain the gradient can move
only as far as the declared curvatures allow, so the last reading says how wide a grid must be.
Nothing but the circuit's shots decides where in that grid the gradient lies.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from qcircuits.arrays import Array, empty, largest, length
from qcircuits.checks.noise import check_scatter
from qcircuits.circuits.grid import Grid
from qcircuits.estimators.declared import Sketch, sketch_grids
from qcircuits.estimators.estimator import Cost, Goal, Reading, WarmStart
from qcircuits.estimators.readout import coordinate_blocks, heralded_shots
from qcircuits.estimators.reflection import stages
from qcircuits.estimators.sources import Source
from qcircuits.execution.driver import PAUSE, Context, Plan, ShotStream

SHOTS = 2  # their difference measures the noise
HALF_TURN = 0.3  # rms of scale·<u, X - EX>/2, were all the variance in one coordinate
MIN_BITS, MAX_BITS = 3, 5  # fewer leave no room for the guard; past more, stages are cheaper
LAST_MISS, GUARD = 1.0, 1.3  # cells, for the error of the last reading and of this one
LEARNING_RATE = 0.1  # so the fit averages ten readings, and inherits little of their noise
PRIOR_READINGS = 16  # the weight of stages.SHOT_ERROR against the scatter that is measured
MAX_SCATTER = 1.5  # cells²; by then a fifth of the heralded shots are noise
STAGED_VARIANCE = 0.6  # of rmse², for an estimate from a classical first centre


class Shot(NamedTuple):
    """The one circuit that reads each block of coordinates."""

    cell: float
    steps: int
    bits: int
    block: int
    blocks: int


def plan_shot(dim: int, room: int, sigma: float, rmse: float, radius: float) -> Shot | None:
    """The circuit for a mean within `radius` of the centre, if a grid of few bits reaches it."""
    cell = rmse * math.sqrt(SHOTS / dim) / stages.SHOT_ERROR
    bits = max(MIN_BITS, math.ceil(math.log2(2 * (radius / cell + LAST_MISS + GUARD))))
    if bits > MAX_BITS:
        return None
    blocks = -(-dim // max(1, room // bits))
    # The operator's phase bends with the distance from the centre, as it does with the spread.
    reach = max(sigma / cell, radius / cell / 2, 1)
    steps = math.ceil(math.pi * stages.WINDOW_RMS * reach / HALF_TURN)
    return Shot(cell, steps, bits, -(-dim // blocks), blocks)


@dataclass
class Aim:
    """The last reading, a linear fit of all of them, and the scatter of their shots."""

    last_x: Array | None = None
    last_gradient: Array = field(default_factory=empty)
    fit_x: Array = field(default_factory=empty)
    fit_gradient: Array = field(default_factory=empty)
    fit_slope: Array | None = None
    scatter: Array = field(
        default_factory=lambda: PRIOR_READINGS * np.array([stages.SHOT_ERROR**2, 1])
    )
    """A sum of squares, and its degrees of freedom."""

    def forget(self) -> None:
        """For a change of units."""
        self.last_x = self.fit_slope = None

    def learn(self, offset: Array, reading: Array, surprise: Array, curvature: float) -> None:
        """Move the fit towards a reading at `offset` from it, by normalised least mean squares.

        A reading falls short of its distance from the centre: by a sixth in a circuit of two steps
        with a tight sigma. Centred on the last reading alone, it would inherit that one's noise;
        centred on a guess, the guess's bias.
        """
        assert self.fit_slope is not None
        tilt = offset * (LEARNING_RATE / (length(offset) ** 2 + 1 / curvature))
        self.fit_slope = self.fit_slope + surprise[:, None].dot(tilt[None])
        self.fit_gradient = self.fit_gradient + LEARNING_RATE * (reading - self.fit_gradient)
        self.fit_x = self.fit_x + LEARNING_RATE * offset


class WarmReflection(WarmStart[Aim]):
    def init(self) -> Aim:
        return Aim()

    def estimate(
        self, state: Aim, x: Array, known: Array, source: Source, goal: Goal, context: Context
    ) -> Plan[Reading]:
        land, rmse, shot = self.landscape, goal.rmse, None
        source, sigma = source.fitted(goal.sigma, rmse, context)
        if state.last_x is not None and state.fit_slope is not None:
            offset, move = x - state.fit_x, x - state.last_x
            aim = state.fit_gradient + state.fit_slope.dot(offset)
            astray = largest(aim - state.last_gradient - land.middle * move)
            radius = astray + land.leeway * length(move)
            room = context.limits.budget - source.index_qubits
            shot = plan_shot(len(x), room, sigma, rmse, radius)
        if shot is None:
            mean = yield from self.cold.estimate(source, Goal(sigma, rmse), context)
            reading = Reading(known + mean.value, STAGED_VARIANCE * rmse**2 / len(x) * (sigma > 0))
            state.fit_x, state.fit_gradient = x, reading.value
            if state.fit_slope is None:
                state.fit_slope = math.prod(land.typical) ** 0.5 * np.eye(len(x))
        else:
            yield PAUSE
            surprise, variance = yield from _read(source, shot, aim - known, state, context)
            yield PAUSE
            reading = Reading(aim + surprise, variance)
            state.learn(offset, reading.value, surprise, land.typical[1])
        state.last_x, state.last_gradient = x, reading.value
        return reading

    def cost(self, source: Source, sigma: float, move: float, qubits: int) -> Cost:
        if (shot := self.usual_shot(sigma, move, qubits)) is None:
            return self.cold.cost(source, Goal(sigma, self.usual.rmse), qubits)
        depth, shots = (shot.steps + 1) * 2 * source.call_queries, shot.blocks * SHOTS
        size = source.index_qubits + shot.block * shot.bits, depth
        return Cost(size, shots * depth, shot.blocks, shots, shot.blocks)

    def circuits(
        self, source: Source, steps: Iterable[tuple[float, float]], qubits: int
    ) -> Iterator[Sketch]:
        shots = Counter(self.usual_shot(sigma, move, qubits) or sigma for sigma, move in steps)
        for shot, times in shots.items():
            if isinstance(shot, Shot):
                for grid, copies in sketch_grids(source.dim, shot.block, shot.bits, stages.WINDOW):
                    yield stages.cell_sketch(
                        source, grid, shot.cell, shot.steps, times * copies * SHOTS
                    )
            else:
                staged = self.cold.circuits(source, Goal(shot, self.usual.rmse), qubits)
                yield from (sketch.times(times) for sketch in staged)

    def usual_shot(self, sigma: float, move: float, qubits: int) -> Shot | None:
        land, dim, rmse = self.landscape, self.declared.dim, self.usual.rmse
        peak = math.sqrt((1 + math.log(dim)) / dim)  # a unit vector's largest coordinate
        astray = peak * math.hypot(rmse, (math.sqrt(math.prod(land.typical)) - land.middle) * move)
        room = qubits - self.declared.index_qubits
        return plan_shot(dim, room, sigma, rmse, astray + land.leeway * move)


def _read(
    source: Source, shot: Shot, centre: Array, state: Aim, context: Context
) -> Plan[tuple[Array, float]]:
    """The mean less the centre, and the variance of each of its coordinates.

    A circuit gives only a few numbers, on which Python is several times quicker than NumPy.
    """
    surprise, (squares, freedom) = [], state.scatter.tolist()
    count, size = max(SHOTS, context.backend.min_shots), 1 << shot.bits
    for block in coordinate_blocks(len(centre), shot.block):
        grid = Grid(block.stop - block.start, shot.bits, stages.WINDOW)
        dither = context.rng.random(grid.dim) - 0.5
        part = source if shot.blocks == 1 else source.restrict(block)
        encoded = yield from part.encoded_on(grid)
        yield PAUSE
        circuit = stages.cell_circuit(encoded, grid, centre[block], shot.cell, shot.steps, dither)
        outcomes = yield from heralded_shots(ShotStream(circuit), grid, count)
        for register, shift in enumerate(dither.tolist()):
            lowest = register * shot.bits
            cells = [((at >> lowest) % size + shift + size / 2) % size for at in outcomes]
            peak = sum(cells) / count
            surprise.append(shot.cell * (peak - size / 2))
            squares += math.dist(cells, [peak] * count) ** 2
        freedom += grid.dim * (count - 1)
    if freedom > 4 * PRIOR_READINGS:
        remedy, ideal = (
            "or on an ideal one declare a larger sigma or smoothness",
            stages.SHOT_ERROR**2,
        )
        check_scatter(squares / freedom / ideal, MAX_SCATTER / ideal, remedy, context)
    state.scatter = np.array([squares, freedom])
    return np.array(surprise), shot.cell**2 * squares / freedom / count
