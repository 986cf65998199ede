"""Tells a reading from noise, by the scatter of the many shots that a noisy backend takes."""

import math

import numpy as np
from scipy.special import bdtrc

from qcircuits.arrays import Array, IntArray
from qcircuits.circuits.grid import Grid
from qcircuits.execution.driver import Context

FEWEST_SHOTS = 8  # fewer can all lie near one cell by chance
CLEAR_SHARE = 0.75  # with this many near the peak, noise cannot have moved their median
BY_CHANCE = 1e-3  # that pure noise passes for a peak
PEAK_CELLS = 1.25  # a sine window's main lobe, less its faint edge
REMEDY = "use a less noisy backend, more shots or a larger rmse"


def check_peak(cells: IntArray, peak: Array | IntArray, grid: Grid, context: Context) -> None:
    """The three cells at the reading must hold most shots, or more than noise would put there."""
    if not context.backend.is_noisy or len(cells) < FEWEST_SHOTS:
        return
    shots, near = len(cells), int((np.abs(grid.signed(cells - peak)) < 1.5).sum(axis=0).min())
    if near < CLEAR_SHARE * shots and bdtrc(near - 1, shots, 3 / grid.size) > BY_CHANCE:
        _warn(near / shots, shots, context)


def check_mirrored_peaks(cells: IntArray, dither: float, grid: Grid, context: Context) -> None:
    """Amplitude estimation takes a plain median of two peaks at ±k, so they need most shots."""
    if not context.backend.is_noisy or len(cells) < FEWEST_SHOTS:
        return

    def angles(cells: IntArray) -> Array:
        return np.abs(grid.signed(cells.astype(np.float64) + dither))

    median = np.median(angles(cells))
    share, chance = (
        float((np.abs(angles(some) - median) <= PEAK_CELLS).mean())
        for some in (cells, np.arange(grid.size))
    )
    if share < (1 + chance) / 2:
        _warn(share, len(cells), context)


def _warn(share: float, shots: int, context: Context) -> None:
    context.warn(
        "noise",
        f"device noise swamps the signal: only {share:.0%} of a circuit's {shots} shots lie within "
        f"a cell of its reading, which may therefore be wrong; {REMEDY}",
    )


def check_scatter(excess: float, bearable: float, remedy: str, context: Context) -> None:
    """A chain's readings have `excess` times an ideal machine's variance, by their own shots."""
    if excess > bearable:
        context.warn(
            "noise",
            f"the shots scatter so much that gradients err by {math.sqrt(excess):.2g} times what "
            "an ideal machine's would, so the draws may be wrong; use a less noisy backend, "
            + remedy,
        )


def warn_of_misreading(finding: str, context: Context) -> None:
    """For an estimate that is refuted. It is reported only if every declared bound stands."""
    if context.backend.is_noisy:
        context.warn("reading", f"{finding}: device noise has moved a reading; {REMEDY}")
    else:
        context.warn(
            "reading",
            f"{finding}, though no declared bound was refuted: a rare shot was far off, or the "
            "backend or an estimator of your own is faulty; run again with another seed",
        )
