"""From the shots of a grid circuit to one signed reading."""

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.circuits.grid import Grid
from qcircuits.errors import RunError
from qcircuits.execution.driver import Plan, ShotStream

HERALD_PATIENCE = 20  # failures allowed on top of two for each shot wanted


def heralded_cells(shots: ShotStream, grid: Grid, wanted: int) -> Plan[IntArray]:
    """The cells of the next `wanted` shots whose herald holds, (wanted, dim)."""
    kept: list[int] = []
    taken = 0
    while len(kept) < wanted:
        if taken - len(kept) > HERALD_PATIENCE + 2 * wanted:
            raise RunError(
                f"only {len(kept)} of {taken} shots passed the herald, where most should: "
                "declare a larger sigma, or use a less noisy backend"
            )
        outcomes = yield from shots.take(wanted - len(kept))
        taken += len(outcomes)
        kept += outcomes[outcomes >> grid.num_qubits == 0].tolist()
    return grid.cells(np.array(kept))


def circular_median(cells: IntArray, grid: Grid) -> IntArray:
    """For each coordinate, the reading with the least distance around the circle to the others.

    Uniform noise is equally far from every cell, so it does not pull this as it pulls a median.
    """
    medians = []
    for column in cells.T:
        seen, first, counts = np.unique(column, return_index=True, return_counts=True)
        distance = np.abs(grid.signed(seen[:, None] - seen)) @ counts
        medians.append(seen[np.lexsort((first, distance))[0]])  # ties favour no direction
    return np.array(medians)


def read_median(shots: ShotStream, grid: Grid, repeats: int, dither: Array) -> Plan[Array]:
    """The signed frequency in cells, from the median of `repeats` heralded shots."""
    cells = yield from heralded_cells(shots, grid, repeats)
    return grid.signed(circular_median(cells, grid) + dither)


def coordinate_blocks(dim: int, block: int) -> list[slice]:
    return [slice(first, min(first + block, dim)) for first in range(0, dim, block)]


def clip_norm(gradient: Array, bound: float) -> Array:
    """The nearest vector of norm at most `bound`, which is never further from the true gradient.

    The paper outputs zero past the bound, which would cost the full bound for a near miss.
    """
    norm = float(np.linalg.norm(gradient))
    return gradient if norm <= bound else gradient * (bound / norm)
