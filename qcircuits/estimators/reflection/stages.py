"""The plan of a reflection estimate, from declared bounds alone.

The constants were tuned on exact outcome probabilities, against the worst tables of two and three
values. The hardest is a rare spike that carries all the variance and a few rmse of the mean.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import count

import numpy as np

from qcircuits.arrays import Array
from qcircuits.circuits.encoded import Encoded, Queried
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.reflection import BoundReflection, reflection_circuit
from qcircuits.circuits.template import Runnable, built
from qcircuits.estimators.declared import DITHER, Sketch
from qcircuits.estimators.estimator import Cost, Goal
from qcircuits.estimators.sources import Source

WINDOW = "hann"
WINDOW_RMS = 0.1414  # of a grid coordinate
SHOT_ERROR = 0.577  # cells
NARROW_GAIN = 9  # below this sigma/rmse a coordinate takes 3 qubits, not 4
REFINEMENT = {3: 2.2, 4: 3.0}  # from one stage's cell to the next, by bits
SHARE = {3: 0.82, 4: 0.7}  # of the rmse, for the last shot; the rest is for failures
HALF_TURN = 0.22  # rms of scale·<u, X - EX>/2; more takes fewer steps, and bends the phase more
CENTRE_CELLS = 1.5  # the most that the first centre errs by, in root mean square
EXTRA_SHOTS = 1.05  # for failed heralds and readings that disagree
MAX_SAMPLES = 4096  # all are held at once
MAX_PLANNED_GAIN = 1e100  # for predictions, which no precision limits; its square is a double


@dataclass(frozen=True)
class Stage:
    cell: float
    """The resolution, in units of sigma."""
    steps: int
    votes: int
    """The shots that must agree."""

    @property
    def calls(self) -> int:
        """The phases in its circuit: the half at each end costs as much as a whole."""
        return self.steps + 1


@dataclass(frozen=True)
class ReflectionPlan:
    block: int
    """Coordinates estimated together."""
    blocks: int
    bits: int
    qubits: int
    samples: int
    """Classical samples for the first centre."""
    clip: float
    """How far one sample may pull that centre, in units of sigma."""
    stages: tuple[Stage, ...]

    def cost(self, call_queries: int, sample_queries: int) -> Cost:
        """On a simulator. A device runs a circuit again for each shot that was not planned."""
        stages, step_queries = self.stages, 2 * call_queries
        calls = EXTRA_SHOTS * sum(stage.calls * stage.votes for stage in stages)
        return Cost(
            (self.qubits, step_queries * max((stage.calls for stage in stages), default=0)),
            self.samples * sample_queries + self.blocks * calls * step_queries,
            self.blocks * len(stages),
            self.blocks * EXTRA_SHOTS * sum(stage.votes for stage in stages),
            self.blocks,
        )


def plan_reflection(
    dim: int, index_qubits: int, sigma: float, rmse: float, budget: int
) -> ReflectionPlan:
    """Plan an estimate on at most `budget` qubits, or on one coordinate at a time past that.

    >>> plan = plan_reflection(dim=1, index_qubits=6, sigma=1, rmse=0.01, budget=18)
    >>> plan.qubits, plan.samples, [(stage.steps, stage.votes) for stage in plan.stages]
    (10, 50, [(19, 3), (56, 2), (167, 1)])
    """
    if sigma == 0:
        return ReflectionPlan(dim, 1, 0, 0, 1, 0, ())
    Goal(sigma, rmse).check_gain(MAX_PLANNED_GAIN)
    return _plan(dim, index_qubits, max(1, float(f"{sigma / rmse:.9g}")), budget)


@lru_cache(maxsize=64)
def _plan(dim: int, index_qubits: int, gain: float, budget: int) -> ReflectionPlan:
    """Put coarser stages in front for as long as they save more samples than they cost."""
    bits = 3 if gain < NARROW_GAIN else 4
    blocks = -(-dim // max(1, (budget - index_qubits) // bits))
    block = -(-dim // blocks)

    def plan_of(stages: tuple[Stage, ...]) -> ReflectionPlan:
        samples, clip = _first_centre(stages[0].cell, bits, gain)
        qubits = index_qubits + block * bits
        return ReflectionPlan(block, blocks, bits, qubits, samples, clip, stages)

    ladder = _finest_first(dim, bits, gain)
    plan = plan_of((next(ladder),))
    while True:
        stage = next(ladder)
        longer = plan_of((stage, *plan.stages))
        saves = plan.samples - longer.samples > 2 * blocks * stage.calls * stage.votes
        if plan.samples <= MAX_SAMPLES and not (saves and (bits > 3 or len(plan.stages) < 2)):
            return plan
        plan = longer


def _finest_first(dim: int, bits: int, gain: float) -> Iterator[Stage]:
    """A slip in an early stage is many final cells wide, so those take more votes."""
    finest = SHARE[bits] / (SHOT_ERROR * gain * math.sqrt(dim))
    # Bending harms only the directions that hold the variance, so with more of them, bend more.
    half_turn = HALF_TURN * min(dim, 7) ** 0.2
    for level in count():
        cell = finest * REFINEMENT[bits] ** level
        steps = math.ceil(math.pi * WINDOW_RMS / (cell * (HALF_TURN if level else half_turn)))
        yield Stage(cell, steps, votes=max(level + 1, 2 * level - 2))


def _first_centre(cell: float, bits: int, gain: float) -> tuple[int, float]:
    """The samples and the clip that put the mean within range of a grid with this cell.

    On the worst table, m clipped samples miss by x·sigma with probability near (1 + x²)^(-m/2)/4.
    Such misses may take a twelfth of the mean square error.
    """
    reach = (2 ** (bits - 1) - 1) * cell
    miss = 2**bits * cell * gain  # its error, over the rmse
    in_range = 2 * math.log(3 * miss**2) / math.log1p(reach**2)
    return math.ceil(max(in_range, (CENTRE_CELLS * cell) ** -2)), 2 + 0.7 / reach


def cell_circuit(
    encoded: Encoded, grid: Grid, centre: Array, cell: float, steps: int, dither: Array
) -> Runnable:
    """The circuit of `steps` whose outcomes lie `cell` apart."""
    scale = 2 * np.pi / (cell * steps)
    if isinstance(encoded, Queried):
        return BoundReflection(encoded, grid, centre, scale, steps, dither)
    return reflection_circuit(encoded, grid, centre=centre, scale=scale, steps=steps, dither=dither)


def cell_sketch(source: Source, grid: Grid, cell: float, steps: int, shots: float) -> Sketch:
    block, blank = source.restrict(slice(0, grid.dim)), np.zeros(grid.dim)
    return Sketch(
        built(cell_circuit(block.encoded, grid, blank, cell, steps, blank + DITHER)), shots
    )
