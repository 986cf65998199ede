"""Recognising the usual mistakes in a log density by its values. Points are in the user's units."""

import math
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar

from qcircuits.arrays import Array
from qcircuits.checks.rounding import find_jump
from samplers.targets.pilot import Pilot
from samplers.targets.scan import along, line
from samplers.targets.survey import Bulk

VISIBLE = 0.01  # a change in logp; a chain's grids bear steps of a few times this
STAIRS = np.arange(-4, 5)  # levels; enough for a median step even if a bound cuts off one side
DEEP = 8  # a trough in logp; Beta(0.1, 0.1), the deepest that float64 holds, shows 5
SHARES = np.geomspace(1e-9, 1, 150)  # of the reach; 15% apart, which parts the first few periods
MOST_DIPS = 6  # each costs a minimisation, and two of equal depth give the period
# Periods on from a peak and two slopes. At 1,024 any prior that is meant as one has fallen, and the
# period is known well enough to meet a peak again, but not a slope.
TURNS = np.array([[1, 1, 1], [1024, 2, 2]])
SEEDS = 32  # a jump in a tenth of the seeds shows 97% of the time
REACH = 2  # widths, which hold most of the mass
HARMLESS = 8e-3  # a jump this small changes the density by under 1%


def discreteness(f: Pilot, point: Array, names: Sequence[str]) -> str | None:
    """Why no chain can move from near this point, if a parameter takes only whole numbers."""
    for j, name in enumerate(names):
        if _stair(f, point, j, round(point[j]), 1):
            return (
                f"logp takes {name} as a whole number, and gradients cannot move a discrete "
                "parameter; sum it out, with scipy.special.logsumexp over its values, or write "
                "logp for a continuous one"
            )
    return None


def staircase(f: Pilot, point: Array, names: Sequence[str]) -> str | None:
    """Why logp moves in steps at this point, if that is the doing of a number type."""
    with np.errstate(all="ignore"):
        for kind in (np.float64, np.float32):
            for j, name in enumerate(names):
                spacing = abs(float(np.spacing(level := kind(point[j]))))
                if step := _stair(f, point, j, float(level), spacing):
                    cure = "compute in float64, or " * (kind is np.float32)
                    return (
                        f"logp sees {name} = {point[j]:.9g} as a {kind.__name__}, whose digits end "
                        f"at {spacing:.2g}, so it moves in steps of {step:.2g}; {cure}measure "
                        f"{name} from a nearby value, in your data too"
                    )
        return discreteness(f, point, names)


def _stair(f: Pilot, point: Array, j: int, level: float, spacing: float) -> float:
    """The usual step of logp from one level of parameter j to the next, if it is flat between."""
    levels = level + spacing * STAIRS
    on = along(f, point, j, levels)
    if (held := on < math.inf).sum() < 2:
        return 0.0
    # A level may be rounded to, or cut down to, so each half of a tread is tested alone.
    treads = levels[held][:-1] + spacing * np.array([[0.1], [0.4], [0.6], [0.9]])
    between = along(f, point, j, treads.ravel()).reshape(4, -1)
    if not np.array_equal(between[::2], between[1::2]):
        return 0.0
    step = math.inf if np.isinf(between).all() else float(np.median(np.abs(np.diff(on[held]))))
    return step if step > VISIBLE else 0.0


def check_seeds_are_smooth(f: Pilot, bulk: Bulk, names: Sequence[str]) -> None:
    """Refuse a simulator whose value jumps, by searching a line through the bulk for some seeds.

    The mean over the seeds may be smooth all the same, but its slope then comes in part from the
    jumps, and the mean of the seeds' gradients lacks that part.
    """
    rng = np.random.default_rng(0)
    for seed in f.seeds(SEEDS)[:, None]:
        direction = rng.standard_normal(len(bulk.centre))
        offset = REACH * bulk.root @ direction / np.linalg.norm(direction)
        ends = bulk.centre - offset, bulk.centre + offset
        height, place, _ = find_jump(partial(f.mean, seeds=seed), *ends, HARMLESS)
        if height:
            raise ValueError(
                staircase(f, f.source.to_user(place), names)
                or f"for seed {seed[0]}, logp jumps by {height:.2g} at {f.describe(place, names)}, "
                "and no gradient shows a jump; make each seed's value continuous in x: draw the "
                "noise first and scale it by x, and smooth any count, threshold or rounding"
            )


def wrong_sign(f: Pilot, point: Array, names: Sequence[str], among: Iterable[int]) -> str | None:
    """A warning, if along these parameters logp has a deep trough and no peak, like a loss."""
    found = None
    for j in among:
        ticks, losses = line(f, point, j, wide=True)
        ticks, logs = ticks[losses < math.inf], -losses[losses < math.inf]
        if len(logs) < 3:
            continue
        low, rises = int(logs.argmin()), np.diff(logs)
        if np.any(np.where(np.arange(len(rises)) < low, rises, -rises) > VISIBLE):
            return None
        end, inner = (0, 1) if logs[0] > logs[-1] else (-1, -2)
        depth = logs[end] - logs[low]
        slope = (logs[end] - logs[inner]) / (ticks[end] - ticks[inner])
        # An angle whose peak lies on its bounds has such a trough too, but levels off.
        is_rising = slope * (ticks[end] - ticks[low]) > depth / 4
        if depth > DEEP and is_rising and min(logs[0], logs[-1]) > logs[low] + VISIBLE:
            found = found or (
                f"logp is least near {names[j]} = {ticks[low]:.3g} and rises on both sides, as a "
                "potential or a loss does; if it is one, its sign is wrong, so pass its negative"
            )
    return found


def repetition(
    f: Pilot, point: Array, start: Array, names: Sequence[str], reach: Array
) -> dict[str, str]:
    """A warning for each parameter in which logp recurs within `reach`, towards an open end."""
    low, high, found = f.source.to_user.low, f.source.to_user.high, {}
    for j in np.flatnonzero((np.isinf(low) | np.isinf(high)) & (reach > 0)).tolist():
        if cycle := _cycle(f, point, j, reach[j] if high[j] == math.inf else -reach[j]):
            peak, period = cycle
            peak -= period * round((peak - start[j]) / period)
            found[names[j]] = (
                f"logp repeats every {period:.4g} in {names[j]}, so exp(logp) has no finite "
                f"integral, and {names[j]} means something only modulo that; give it `bounds` one "
                f"period apart around its peak: ({peak - period / 2:.6g}, {peak + period / 2:.6g})"
            )
    return found


def _cycle(f: Pilot, point: Array, j: int, reach: float) -> tuple[float, float] | None:
    """The highest peak of logp along parameter j, and the period at which it recurs."""

    def bottom(i: int) -> tuple[float, float]:
        low, high = sorted((ticks[[i - 1, i + 1]] - ticks[i]).tolist())
        found = minimize_scalar(
            lambda offset: along(f, point, j, np.array([ticks[i] + offset]))[0],
            bounds=(low, high),
            options={"xatol": 1e-9 * high},
        )
        return float(found.fun), float(ticks[i] + found.x)

    ticks = point[j] + reach * SHARES
    values = along(f, point, j, ticks)
    rises = np.array([values[:-2], values[2:]]) - values[1:-1]
    is_dip = np.all((rises > 0) & np.isfinite(rises), axis=0) & (rises.max(axis=0) > VISIBLE)
    if is_dip.sum() < 2:
        return None
    dips = [bottom(i + 1) for i in np.flatnonzero(is_dip)[:MOST_DIPS]]
    least = min(dips)[0]
    first, *others = [at for value, at in dips if value < least + VISIBLE]
    for period in [*(abs(at - first) for at in others), 2 * math.pi]:
        shift = math.copysign(period, reach)
        ticks = first + shift * np.array([0, 0.23, 0.61])
        here = along(f, point, j, ticks) - least
        later = (along(f, point, j, ticks + shift * turns) - least for turns in TURNS)
        if all(np.allclose(here, again, rtol=1e-4, atol=VISIBLE) for again in later):
            return first, period
    return None
