"""Looking across each parameter's whole range, for wells that no descent from nearby reaches.

Points are in the user's units.
"""

import math

import numpy as np

from qcircuits.arrays import Array
from samplers.targets.pilot import Pilot
from samplers.targets.survey import BARRIER, apart

TICKS = 256  # of each spacing on a line; a run takes hundreds of times as many values
FINER = 16  # times as many on a line with several wells, which may hide narrower ones
MOST_WELLS = 8  # each costs a descent, and the search around the first mode makes as many
BOX_POINTS, BOX_TRIALS = 1024, 32  # a point takes one value, and a trial 17 for each well so far
SWEEPS = 3  # a parameter's best tick moves with the others, and only a rough start is needed


def along(f: Pilot, point: Array, j: int, ticks: Array) -> Array:
    """-logp with parameter j at each tick."""
    points = np.tile(point, (len(ticks), 1))
    points[:, j] = ticks
    return f.loss(points)


def line(
    f: Pilot, point: Array, j: int, wide: bool = False, count: int = TICKS
) -> tuple[Array, Array]:
    """Rising ticks within parameter j's bounds, its own value among them, and -logp at each.

    They cover the interval, or the decades from a single bound, and 0 to twice that value. With no
    bounds logp may be very slow further out, so only a `wide` line goes on to several times it.
    """
    low, high, own = f.source.to_user.low[j], f.source.to_user.high[j], point[j]
    shares = (np.arange(count) + 0.5) / count
    odds = shares / (1 - shares)
    parts = [[own], own + (abs(own) or 1) * (np.log(odds) if wide else 2 * shares - 1)]
    if len(ends := [end for end in (low, high) if math.isfinite(end)]) == 2:
        parts.append(low * (1 - shares) + high * shares)
    elif ends:
        parts.append(ends[0] + (own - ends[0]) * odds)
    ticks = np.unique(np.concatenate(parts))
    ticks = ticks[(low < ticks) & (ticks < high) | (ticks == own)]
    return ticks, along(f, point, j, ticks)


def downhill(f: Pilot, point: Array) -> Array:
    """Where moving each parameter in turn to the lowest tick of its line leads."""
    point = point.copy()
    for j in [*range(len(point))] * SWEEPS:
        ticks, values = line(f, point, j)
        point[j] = ticks[values.argmin()]
    return point


def other_wells(f: Pilot, point: Array) -> list[Array]:
    """The lowest points that a barrier parts from this one: on its lines, and within the bounds."""
    wells = []
    for j in range(len(point)):
        found = _dips(*line(f, point, j), point[j])
        if len(found) > 1:
            found = _dips(*line(f, point, j, wide=True, count=FINER * TICKS), point[j])
        wells += [(value, np.where(np.arange(len(point)) == j, at, point)) for value, at in found]
    wells.sort(key=lambda well: well[0])
    return [well for _, well in wells[:MOST_WELLS]] + _in_box(f, point)


def _dips(ticks: Array, values: Array, own: float) -> list[tuple[float, float]]:
    """The value and tick of each local minimum that lies lower, or behind a barrier."""
    here = int(np.searchsorted(ticks, own))
    highest = np.maximum.accumulate
    barriers = np.concatenate([highest(values[here::-1])[:0:-1], highest(values[here:])])
    padded = np.pad(values, 1, constant_values=np.inf)
    margin = BARRIER + 1e3 * abs(np.spacing(values))
    is_dip = (values < padded[:-2]) & (values <= padded[2:])
    is_parted = barriers > np.maximum(values, values[here]) + margin
    is_other = is_dip & (is_parted | (values + margin < values[here]))
    return list(zip(values[is_other], ticks[is_other], strict=True))


def _in_box(f: Pilot, point: Array) -> list[Array]:
    """Wells off the lines, where several parameters have both bounds."""
    low, high = f.source.to_user.low, f.source.to_user.high
    if (boxed := np.isfinite(low) & np.isfinite(high)).sum() < 2:
        return []
    shares = np.random.default_rng(0).random((BOX_POINTS, len(point)))
    points = np.where(boxed, low * (1 - shares) + high * shares, point)
    values, wells = f.loss(points), [point]
    for index in np.argsort(values)[:BOX_TRIALS]:
        if len(wells) > MOST_WELLS or values[index] == math.inf:
            break
        if all(apart(f.loss, points[index], well) for well in wells):
            wells.append(points[index])
    return wells[1:]
