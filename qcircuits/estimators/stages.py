"""The plan of a reflection estimate, from declared bounds alone.

The constants were tuned on exact outcome probabilities, against the worst tables of two and three
values. The hardest is a rare spike that carries all the variance and a few rmse of the mean.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import count

from qcircuits.execution.limits import Size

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
MAX_GAIN = 1e100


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

    @property
    def circuits(self) -> int:
        """On a simulator. A device runs a circuit again for each shot that was not planned."""
        return self.blocks * len(self.stages)

    @property
    def shots(self) -> float:
        """The expected total."""
        return self.blocks * EXTRA_SHOTS * sum(stage.votes for stage in self.stages)

    def size(self, step_queries: int) -> Size:
        """The width and depth of the largest circuit."""
        return self.qubits, step_queries * max((stage.calls for stage in self.stages), default=0)

    def queries(self, step_queries: int, sample_queries: int) -> float:
        """The expected total."""
        calls = EXTRA_SHOTS * sum(stage.calls * stage.votes for stage in self.stages)
        return self.samples * sample_queries + self.blocks * calls * step_queries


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
    if sigma > MAX_GAIN * rmse:
        raise ValueError(f"sigma/rmse must be at most {MAX_GAIN:g}; ask for a larger rmse")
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
