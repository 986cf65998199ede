"""The plan of a truncated-quantile estimate, from declared bounds alone.

The paper shifts by one sample and reads the whole range on one grid. This shifts by a clipped mean
of samples where that is cheaper. Past the range of one grid it recentres in stages, and each
stage's centre is the next one's shift. The constants were tuned on exact outcome probabilities.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from qcircuits.circuits.bands import CHEBYSHEV_OFFSET, BandPlan, plan_bands, spread
from qcircuits.estimators.estimator import Cost, Goal
from qcircuits.estimators.jordan import GUARD_CELLS, median_repeats
from qcircuits.estimators.reflection.stages import MAX_SAMPLES

CELL = 1.8  # of the rmse in one coordinate; one shot errs by half a cell
ORACLE_ERROR = 0.3  # loses up to 3% of shots
CAP = 0.8  # of the time; holding larger values there moves a reading by 0.06 cells at most
BAND_RATIO = 4  # a band costs √ratio, and there are 1/log(ratio) of them
SLACK_CELLS = 0.25  # a difference quotient misses its gradient by less
PEAK_CELLS, MISS = 1.5, 0.003  # a shot falls further to one side with less than this probability
WIDEST_OFFSET = 1  # a dozen samples bring the shift this near, and every band is then cheaper
ANCILLAS = 2  # a band's flag, and the signal qubit that turns it into a phase
MIN_BITS, STAGED_BITS = 3, 4  # the fewest that leave a span past the guard, and that can refine
MAX_BITS, MAX_GRID_QUBITS = 6, 10  # circuits are deep, so wider ones are slow to simulate


@dataclass(frozen=True)
class QuantileStage:
    cell: float
    """The resolution, in units of sigma."""
    offset: float
    """How far the mean may lie from the centre."""
    bands: BandPlan
    shots: int


@dataclass(frozen=True)
class QuantilePlan:
    gain: float
    """sigma/rmse, rounded up."""
    block: int
    blocks: int
    bits: int
    samples: int
    """Classical samples, whose clipped mean is the first shift."""
    stages: tuple[QuantileStage, ...]

    @property
    def clip(self) -> float:
        """How far one sample may pull the first shift, in units of sigma."""
        return 2 + 0.7 / self.stages[0].offset if self.samples > 1 else 0

    @property
    def radius(self) -> float:
        return _radius(self.block, self.bits)

    def cost(self, index_qubits: int, call_queries: int, sample_queries: int) -> Cost:
        depths = [stage.bands.queries(call_queries) for stage in self.stages]
        quantum = sum(depth * stage.shots for depth, stage in zip(depths, self.stages, strict=True))
        return Cost(
            (index_qubits + ANCILLAS + self.block * self.bits, max(depths)),
            self.samples * sample_queries + self.blocks * quantum,
            self.blocks * len(self.stages),
            self.blocks * sum(stage.shots for stage in self.stages),
            self.blocks,
        )


def plan_quantile(
    dim: int, index_qubits: int, rarest: float, sigma: float, rmse: float, budget: int
) -> QuantilePlan:
    """`rarest` is the least probability of an outcome, which bounds how far values can lie."""
    Goal(sigma, rmse).check_gain()
    # A chain's sigma drifts from step to step. On a ladder of gains, its steps share phases.
    gain = 2 ** (math.ceil(16 * math.log2(max(sigma / rmse, 1))) / 16)
    return _plan(dim, budget - index_qubits - ANCILLAS, spread(rarest), gain)


@lru_cache(maxsize=64)
def _plan(dim: int, room: int, furthest: float, gain: float) -> QuantilePlan:
    """Samples, wider grids and coarser stages can each bring the mean in range: the cheapest."""
    block = max(1, min(dim, room // STAGED_BITS))
    widest = max(STAGED_BITS, min(min(room, MAX_GRID_QUBITS) // block, MAX_BITS))
    finest = CELL / (gain * math.sqrt(dim))
    slack = SLACK_CELLS * finest

    def plan_of(bits: int, cells: list[float], offset: float, samples: int) -> QuantilePlan:
        stages = []
        for cell in cells:
            time = 2 * math.pi * _radius(block, bits) / cell
            bands = _bands(time, offset + slack, furthest)
            shots = 1 if cell == finest else median_repeats(cell / finest, MISS)
            stages.append(QuantileStage(cell, offset, bands, shots))
            offset = PEAK_CELLS * cell * math.sqrt(block)
        return QuantilePlan(gain, block, -(-dim // block), bits, samples, tuple(stages))

    plans = []
    for bits, cells in _grids(finest, widest):
        in_range = _span(bits) * cells[0] - slack
        offset = min(in_range, WIDEST_OFFSET)
        if bits == MIN_BITS and offset < WIDEST_OFFSET:
            continue  # the samples to aim so narrow a grid would leave it nothing to find
        if (samples := _samples(offset, gain)) <= MAX_SAMPLES:
            plans.append(plan_of(bits, cells, offset, samples))
        if furthest <= min(in_range, CHEBYSHEV_OFFSET):  # any one sample will do
            plans.append(plan_of(bits, cells, furthest, 1))
        if in_range >= CHEBYSHEV_OFFSET:
            break
    return min(plans, key=lambda plan: plan.cost(0, 1, 1).queries)


def _bands(time: float, offset: float, furthest: float) -> BandPlan:
    """A reading needs a lower cap than a phase does: its window is faint where Y is largest."""
    reach = offset + min(furthest, CAP * time)
    return plan_bands(
        time, ORACLE_ERROR, offset=offset, reach=reach, lowest=BAND_RATIO, ratio=BAND_RATIO
    )


def _grids(finest: float, widest: int) -> Iterator[tuple[int, list[float]]]:
    """Bits and the cell of each stage, in order of growing range."""
    cells = [finest]
    yield from ((bits, cells) for bits in range(MIN_BITS, widest))
    while True:
        yield widest, cells
        cells = [cells[0] * _span(widest) / PEAK_CELLS, *cells]


def _span(bits: int) -> int:
    """The cells on each side of the centre in which the mean may lie."""
    return (1 << bits - 1) - GUARD_CELLS


def _samples(offset: float, gain: float) -> int:
    """Enough that shifts past `offset` take a twelfth of the mean square error at most.

    On the worst table, m clipped samples miss by x with probability near (1 + x²)^(-m/2)/4. The
    estimate then errs by about 2x.
    """
    return math.ceil(2 * math.log(3 * (1 + 2 * offset * gain) ** 2) / math.log1p(offset**2))


def _radius(block: int, bits: int) -> float:
    """The largest |u| on the grid, so <u, X> has a variance of at most (radius·σ)²."""
    return math.sqrt(block) * (1 - 0.5**bits) / 2
