"""Refusing a simulator whose value jumps for a fixed seed.

The mean over the seeds may be smooth all the same, but its slope then comes in part from the jumps,
and the mean of the seeds' gradients lacks that part.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from qcircuits.arrays import Array, IntArray
from samplers.targets.mistakes import staircase
from samplers.targets.pilot import Pilot
from samplers.targets.survey import Bulk

SEEDS, POINTS, ZOOMS = 32, 17, 10
REACH = 2  # widths
HARMLESS = 1e-3


def check_seeds_are_smooth(
    f: Pilot, bulk: Bulk, names: Sequence[str], describe: Callable[[Array], str]
) -> None:
    """Search a line through the bulk for each of some seeds."""
    rng = np.random.default_rng(0)
    for seed in f.seeds(SEEDS)[:, None]:
        direction = rng.standard_normal(len(bulk.centre))
        offset = REACH * bulk.root @ direction / np.linalg.norm(direction)
        if found := _find_jump(f, seed, bulk.centre - offset, bulk.centre + offset):
            raise ValueError(
                staircase(f, f.source.to_user(found[1]), names)
                or f"for seed {seed[0]}, logp jumps by {found[0]:.2g} at {describe(found[1])}, and "
                "no gradient shows a jump; make each seed's value continuous in x: draw the noise "
                "first and scale it by x, and smooth any count, threshold or rounding"
            )


def _find_jump(f: Pilot, seed: IntArray, first: Array, last: Array) -> tuple[float, Array] | None:
    """Its height and place. Closing in on the roughest spot shrinks any roughness but a jump's."""
    for _ in range(ZOOMS):
        points = np.linspace(first, last, POINTS)
        values = f.mean(points, seed)
        roughness = np.abs(np.diff(values, 3))
        if not HARMLESS + 16 * math.ulp(np.abs(values).max()) < roughness.max() < math.inf:
            return None
        first, *_, last = points[roughness.argmax() :][:4]
    return float(np.abs(np.diff(values)).max()), first
