"""From the shots of a grid circuit to one signed reading."""

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.checks.noise import REMEDY, check_peak
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.template import Runnable
from qcircuits.errors import ReadoutError, SpreadError
from qcircuits.execution.driver import Context, Plan, ShotStream

HERALD_PATIENCE = 20  # failures allowed on top of two for each shot wanted
VOTE_PATIENCE = 20  # the same, for readings that disagree
AGREEMENT = 2  # cells between readings of one peak
SURPRISE = 4.5  # cells from the centre, past which a reading needs one more vote
METADATA_VERSION = 1


def describe(
    circuit: Runnable,
    method: str,
    grid: Grid,
    first: int,
    centre: Array,
    cell: float,
    dither: Array,
) -> None:
    """Record how to decode a shot: coordinate j reads centre[j] + cell·signed(k[j] + dither[j])."""
    circuit.metadata = {
        "version": METADATA_VERSION,
        "method": method,
        "coordinates": list(range(first, first + grid.dim)),
        "bits": grid.bits,
        "window": grid.window,
        "centre": centre.tolist(),
        "cell": float(cell),
        "dither": dither.tolist(),
    }


def heralded_shots(
    shots: ShotStream, grid: Grid, wanted: int, context: Context | None = None
) -> Plan[list[int]]:
    """The outcomes of the next `wanted` shots whose herald holds."""
    kept: list[int] = []
    taken, limit = 0, 1 << grid.num_qubits
    while missing := wanted - len(kept):
        if taken - len(kept) > HERALD_PATIENCE + 2 * wanted:
            raise _failure(f"only {len(kept)} of {taken} shots passed the herald", context)
        outcomes = yield from shots.listed(missing)
        taken += missing
        kept += [outcome for outcome in outcomes if outcome < limit]
    return kept


def heralded_cells(shots: ShotStream, grid: Grid, wanted: int, context: Context) -> Plan[IntArray]:
    """Their cells, (wanted, dim)."""
    return grid.cells(np.array((yield from heralded_shots(shots, grid, wanted, context))))


def _failure(finding: str, context: Context | None) -> ReadoutError:
    finding += ", where most should"
    if context and context.backend.is_noisy and not context.sigma.excess:
        return ReadoutError(finding, f"device noise is the likely cause: {REMEDY}")
    return SpreadError(finding, "declare a larger sigma")


def circular_median(cells: IntArray, grid: Grid) -> IntArray:
    """For each coordinate, the reading with the least distance around the circle to the others.

    Uniform noise is equally far from every cell, so it does not pull this as it pulls a median.
    """
    if len(cells) <= 2:  # two readings tie
        return np.array(cells[0])
    medians = []
    for column in cells.T:
        seen, first, counts = np.unique(column, return_index=True, return_counts=True)
        distance = np.abs(grid.signed(seen[:, None] - seen)) @ counts
        medians.append(seen[np.lexsort((first, distance))[0]])  # ties favour no direction
    return np.array(medians)


def read_median(
    shots: ShotStream, grid: Grid, repeats: int, dither: Array, context: Context
) -> Plan[Array]:
    """The signed frequency in cells, from the median of `repeats` heralded shots or more."""
    cells = yield from heralded_cells(shots, grid, max(repeats, context.backend.min_shots), context)
    median = circular_median(cells, grid)
    check_peak(cells, median, grid, context)
    return grid.signed(median + dither)


def read_agreed(
    shots: ShotStream, grid: Grid, votes: int, dither: Array, context: Context
) -> Plan[Array]:
    """The signed frequency in cells: the mean of the shots near their median, once `votes` are."""
    first = max(votes, context.backend.min_shots)
    cells = yield from heralded_cells(shots, grid, first, context)
    while True:
        peak, agreeing = _peak(cells, grid)
        reading = grid.signed(peak + dither)
        if agreeing >= votes + (np.abs(reading).max() > SURPRISE):
            check_peak(cells, peak, grid, context)
            return reading
        if len(cells) > VOTE_PATIENCE + 3 * first:
            raise _failure(f"only {agreeing} of {len(cells)} readings agree", context)
        cells = np.vstack([cells, (yield from heralded_cells(shots, grid, 1, context))])


def _peak(cells: IntArray, grid: Grid) -> tuple[Array | IntArray, int]:
    """The mean of the readings near the median, and the fewest of them in any coordinate."""
    if len(cells) == 1:
        return cells[0], 1
    median = circular_median(cells, grid)
    offsets = grid.signed(cells - median)
    near = np.abs(offsets) <= AGREEMENT
    counts = near.sum(axis=0)
    return median + (offsets * near).sum(axis=0) / counts, int(counts.min())


def keep_interim(centre: Array, rmse: float, context: Context) -> None:
    """This is the estimate, and its error, if a budget of queries runs out before the next one."""
    if context.max_queries is not None:
        context.interim = centre.copy(), rmse**2 / len(centre)


def coordinate_blocks(dim: int, block: int) -> list[slice]:
    return [slice(first, min(first + block, dim)) for first in range(0, dim, block)]


def clipped_mean(samples: Array, clip: float) -> Array:
    """Two steps from the median to Huber's estimate, whose tails are light on any table."""
    ordered = np.sort(samples, axis=0)
    centre: Array = ordered[(len(samples) - 1) // 2] / 2 + ordered[len(samples) // 2] / 2
    for _ in range(2):
        centre += (samples - centre).clip(-clip, clip).sum(axis=0) / len(samples)
    return centre
