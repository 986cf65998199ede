"""Refusing a simulator whose value jumps for a fixed seed.

The mean over the seeds may be smooth all the same, but its slope then comes in part from the jumps,
and the mean of the seeds' gradients lacks that part.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from qcircuits.arrays import Array
from qcircuits.checks.rounding import find_jump
from samplers.targets.mistakes import staircase
from samplers.targets.pilot import Pilot
from samplers.targets.survey import Bulk

SEEDS = 32  # a jump in a tenth of the seeds shows 97% of the time
REACH = 2  # widths, which hold most of the mass
HARMLESS = 8e-3  # a jump this small changes the density by under 1%


def check_seeds_are_smooth(
    f: Pilot, bulk: Bulk, names: Sequence[str], describe: Callable[[Array], str]
) -> None:
    """Search a line through the bulk for each of some seeds."""
    rng = np.random.default_rng(0)
    for seed in f.seeds(SEEDS)[:, None]:
        direction = rng.standard_normal(len(bulk.centre))
        offset = REACH * bulk.root @ direction / np.linalg.norm(direction)
        line = bulk.centre - offset, bulk.centre + offset
        height, place, _ = find_jump(partial(f.mean, seeds=seed), *line, HARMLESS)
        if height:
            raise ValueError(
                staircase(f, f.source.to_user(place), names)
                or f"for seed {seed[0]}, logp jumps by {height:.2g} at {describe(place)}, and "
                "no gradient shows a jump; make each seed's value continuous in x: draw the noise "
                "first and scale it by x, and smooth any count, threshold or rounding"
            )
