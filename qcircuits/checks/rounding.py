"""Finds how coarsely a function's values are rounded, from the jumps that rounding leaves.

Under magnification a curve flattens and a kink shrinks, but a jump keeps its height.
"""

import math
from collections.abc import Callable
from itertools import islice

import numpy as np

from qcircuits.arrays import Array
from qcircuits.checks.probe import NODES, Probe
from qcircuits.checks.step import Step
from qcircuits.validation import fitting

MIDDLE = len(NODES) // 2
ZOOMS = 5  # each is fivefold
FADED = 60  # a kink's gap shrinks by more than this in as many zooms
JUMP_GAPS = 1.6  # a jump's height, over the largest gap from a chord that it causes
RUNG, MAX_RUNGS = 4.0, 24  # together they span double precision
JUMP_ZOOMS = 12  # each is fourfold, so an edge must be 1e-7 of the line to pass for a jump
FLAT_REACH = 16  # times max(1, |x|): how far from x a constant f is searched for a step
CAUSES = "as in float32, round(), printed output or a loose solver"


def value_spacing(
    probe: Probe, step_at: Callable[[float], Step], rmse: float, bound: float, smoothness: float
) -> float:
    """The spacing of f's values near x. Refuses one that no allowed step can make up for."""
    step, direction = step_at(rmse), probe.diagonal()
    values = probe.repeatable(np.outer(NODES * step.side, direction), step.tolerance)
    double = float(np.spacing(1.01 * np.abs(values).max() + bound * np.abs(probe.x).max()))
    least = max(step.tolerance / 8, 2 * double)

    def jump(low: float, high: float) -> float:
        places = (low + high) / 2 + (high - low) * NODES
        return _jump(probe, direction, places, probe.try_at(np.outer(places, direction)), least)

    near = _jump(probe, direction, NODES * step.side, values, least)
    inside = near or _hidden_step(probe, direction, values, step, bound, smoothness, jump)
    spacing = max(inside, double, step.encoded)
    if spacing > step.coarsest:
        if spacing == step.encoded:
            cause = f"the encoding rounds them to steps of {spacing:.1e}; use a finer encoding"
        elif spacing == double:
            cause = f"they round by {spacing:.1e}; take large constants out of f and x"
        else:
            cause = (
                f"they jump by about {spacing:.1e}: f is rounded inside ({CAUSES}) or is "
                "discontinuous; compute it in float64 throughout, without large constants"
            )
        room = spacing * (2 if spacing == inside else 1)  # another run measures another height
        other = fitting(rmse, lambda at: room <= step_at(at).coarsest)
        raise ValueError(
            f"this accuracy needs f's values to within {step.coarsest:.1e}, but {cause}"
            + (f", or ask for less (rmse={other:g} would fit)" if other else "")
        )
    side = step.side_for(spacing)
    if near and side > step.side and not (jump(side / 4, side) or jump(-side, -side / 4)):
        raise ValueError(
            f"f jumps by about {near:.1e} within {step.side:.1e} of x: it is discontinuous there, "
            f"or rounded inside ({CAUSES}); give a smooth f in float64"
        )
    return spacing


def find_jump(
    values_at: Callable[[Array], Array], first: Array, last: Array, harmless: float
) -> tuple[float, Array, float]:
    """The height of a jump between two points, or 0; its place; and the greatest second difference.

    That is over eighths of the line, less what rounding and a `harmless` jump can add.
    """
    for zoom in range(JUMP_ZOOMS):
        points = np.linspace(first, last, 9)
        if not np.isfinite(values := values_at(points)).all():
            return 0.0, first, 0.0
        bends, floor = np.diff(values, 2), 16 * math.ulp(np.abs(values).max())
        if not zoom:
            bend = float(np.abs(bends).max()) - floor - harmless / 2
        rough = np.abs(bends - np.median(bends))
        first, place, last = points[rough.argmax() :][:3]
        if rough.max() <= max(floor, harmless / 8):
            return 0.0, place, bend
    return float(np.abs(np.diff(values)).max()), place, bend


def _jump(
    probe: Probe, direction: Array, places: Array, values: Array | None, least: float
) -> float:
    """The height of a jump among these places on the line, or 0 if none leaves a gap of `least`."""
    gaps: list[float] = []
    for gap, _ in islice(probe.zoom(direction, places, values), ZOOMS):
        gaps.append(gap)
        if gaps[0] <= least or gap < max(gaps) / FADED:
            return 0.0
    return JUMP_GAPS * sorted(gaps)[-2] if len(gaps) == ZOOMS else 0.0


def _hidden_step(
    probe: Probe,
    direction: Array,
    values: Array,
    step: Step,
    bound: float,
    smoothness: float,
    jump: Callable[[float, float], float],
) -> float:
    """The height of stairs so long that the whole grid lies on one, and misses their slope.

    Further out, f then leaves its tangent faster than its smoothness allows, and by jumps on both
    sides of x. A wall, or a single step of f's own, does not count.
    """
    is_flat = not np.ptp(values, axis=0).any()
    reach = max(1.0, np.abs(probe.x).max())
    reach = FLAT_REACH * reach if is_flat else min(reach, 2 * bound / (smoothness or 1e-300))
    rungs = step.side * RUNG ** np.arange(MAX_RUNGS)
    rungs = rungs[rungs <= reach]
    while len(rungs):
        places = np.outer(rungs, [1, -1]).reshape(-1, 1)
        if (far := probe.try_at(places * direction)) is not None:
            break
        rungs = rungs[:-1]
    else:
        return 0.0
    slope = (values[-1] - values[0]) / step.side
    allowed = 0 if is_flat else smoothness * places**2 / 2 + step.cell * np.abs(places) / 4
    strays = places[(np.abs(far - values[MIDDLE] - slope * places) > allowed).any(axis=1), 0]
    if not len(strays) or not (height := jump(0, strays[0])):
        return 0.0
    for rung in rungs[rungs >= abs(strays[0])]:
        other = jump(0, -np.sign(strays[0]) * rung)
        if other and max(height, other) < 4 * rung * (bound + smoothness * rung):
            return max(height, other)
    return 0.0
