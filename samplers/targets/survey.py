"""Where a potential's mass lies and how wide it is, from classical values alone.

A width is a distance over which f bends by about 1. Unlike a second derivative, that exists at a
kink and on a flat top.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from qcircuits.arrays import Array

Potential = Callable[[Array], Array]
"""From points (m, dim) to values (m,), with +inf wherever f has no finite value."""

MAX_ROUNDS, MAX_TURNS, MAX_TRIALS = 40, 6, 80  # backstops: each loop ends once it settles
DESCENT_STEPS = 20  # in a round; few, so that the axes are refitted as f changes shape
SETTLED = 0.05  # a fall in f that is not worth another round
NECK = 3  # a loss of log mass which shows that a descent has left the bulk
SEARCH_RADII = (4, 16, 64, 256)  # widths; each costs two descents, so they lie far apart
BARRIER = 1.0  # a rise of f that parts two modes: the density dips e-fold between them
NUDGE = 0.5  # widths; off a degenerate point, and still within its bulk
LEAST_SHARE, LEAST_VARIANCE = 0.02, 0.05  # a mode with less of each hardly matters


@dataclass(frozen=True, eq=False)
class Bulk:
    """The Gaussian centre + root·z that stands in for a mode."""

    centre: Array
    root: Array
    value: float
    is_mode: bool = True

    @property
    def log_mass(self) -> float:
        return float(np.linalg.slogdet(self.root)[1]) - self.value


def nudged(f: Potential, x: Array) -> Array:
    """A point close by, since a start such as all zeros is often a degenerate one."""
    widths = np.minimum(axis_widths(f, x), 1)
    moved: Array = x + NUDGE * widths * np.random.default_rng(0).uniform(-1, 1, len(x))
    return moved if f(moved[None])[0] < math.inf else x


def find_bulk(f: Potential, x: Array, root: Array) -> Bulk:
    """The mode below x, unless the way there leads into a narrow neck with little mass."""
    best = bulk = _shape(f, x, root)
    for _ in range(MAX_ROUNDS):
        x, value = _descend(f, bulk.centre, bulk.root, DESCENT_STEPS)
        if not bulk.value - value > max(SETTLED, 4 * math.ulp(value)):
            break
        bulk = _shape(f, x, bulk.root)
        if bulk.log_mass > best.log_mass:
            best = bulk
    return bulk if bulk.log_mass > best.log_mass - NECK else replace(best, is_mode=False)


def find_modes(f: Potential, first: Bulk) -> list[Bulk]:
    """The modes that matter, of those that descents from far around reach. The heaviest leads."""
    if not first.is_mode:
        return [first]
    found, rng = [first], np.random.default_rng(0)
    for radius in SEARCH_RADII:
        direction = rng.standard_normal(len(first.centre))
        offset = first.root @ direction * radius / math.sqrt(np.mean(direction**2))
        for start in (first.centre + offset, first.centre - offset):
            found = with_mode_below(f, start, first.root, found, first.value)
    return ranked(found)


def with_mode_below(
    f: Potential, start: Array, root: Array, found: list[Bulk], known: float
) -> list[Bulk]:
    """`found`, with the mode below `start` if that is new and f there is not far above `known`."""
    x, value = _descend(f, start, root, 5 * DESCENT_STEPS)
    if not value < known + 10 * len(x) or np.abs(x).max() > 1e100:
        return found
    if value < known - BARRIER or all(apart(f, x, old.centre) for old in found):
        new = find_bulk(f, x, root)
        same = [old for old in found if not apart(f, new.centre, old.centre)]
        if new.is_mode and all(new.log_mass > old.log_mass + BARRIER for old in same):
            return [new, *(old for old in found if old not in same)]
    return found


def ranked(found: list[Bulk]) -> list[Bulk]:
    """Those that matter, the heaviest first."""
    main, *others = sorted(found, key=lambda bulk: -bulk.log_mass)
    return [main, *(other for other in others if _matters(other, main))]


def axis_widths(f: Potential, x: Array) -> Array:
    value = float(f(x[None])[0])
    return np.array([width(f, x, value, axis) for axis in np.eye(len(x))])


def apart(f: Potential, first: Array, second: Array) -> bool:
    values = f(np.linspace(first, second, 17))
    return bool(values.max() > max(values[0], values[-1]) + BARRIER + 4 * math.ulp(values[0]))


def _matters(other: Bulk, main: Bulk) -> bool:
    share = math.exp(other.log_mass - main.log_mass)
    offset = np.linalg.solve(main.root, other.centre - main.centre)
    return share > LEAST_SHARE or share * float(offset @ offset) > LEAST_VARIANCE


def width(f: Potential, x: Array, value: float, direction: Array) -> float:
    """In multiples of `direction`. Where f is huge, it is found over a longer distance."""
    wanted = visible_bend(value)
    trial, short, long = math.sqrt(wanted), 0.0, math.inf
    for _ in range(MAX_TRIALS):
        ends = f(x + np.outer([-trial, trial], direction)) - value
        bend = abs(ends.sum()) / wanted
        if 0.5 < bend < 2:
            return trial / math.sqrt(bend * wanted)
        short, long = (trial, long) if bend < 1 else (short, trial)
        if long < 1.1 * short:
            break
        guess = trial / math.sqrt(min(max(bend, 1e-2), 1e4))
        trial = math.sqrt(short * long) if short and long < math.inf else guess
    return (short or trial) / math.sqrt(wanted)


def visible_bend(value: float) -> float:
    """1, unless that would be lost in the rounding of so large a value."""
    return max(1, 1e3 * math.ulp(value))


def _shape(f: Potential, x: Array, root: Array) -> Bulk:
    """Turn and stretch the axes until f bends by about 1 along each, and little across them."""
    value, dim = float(f(x[None])[0]), len(x)
    reach, (rows, columns) = math.sqrt(visible_bend(value)), np.triu_indices(dim, 1)
    for turn in range(MAX_TURNS + 1):
        root = root * [width(f, x, value, axis) for axis in root.T]
        if dim == 1 or turn == MAX_TURNS:
            break
        axes = reach * root.T / 2
        bends = [
            f(x + steps) - value + (f(x - steps) - value)
            for steps in (axes, axes[rows] + axes[columns], axes[rows] - axes[columns])
        ]
        hessian = np.diag(bends[0])
        hessian[rows, columns] = hessian[columns, rows] = (bends[1] - bends[2]) / 4
        sizes = np.sqrt(np.maximum(np.abs(bends[0]), reach**2 / 4))
        hessian /= np.outer(sizes, sizes)
        if not np.isfinite(hessian).all() or np.abs(np.triu(hessian, 1)).sum(axis=1).max() < 0.1:
            break
        root = root @ np.linalg.eigh(hessian)[1]
    return Bulk(x, root, value)


def _descend(f: Potential, x: Array, root: Array, steps: int) -> tuple[Array, float]:
    """The lowest point that BFGS meets, and f there."""
    lowest = x, float(f(x[None])[0])
    start, dim = lowest[1], len(x)
    if start == math.inf:
        return lowest
    unit, zero = visible_bend(start), np.zeros(dim)
    step = max(1e-3, 10 * math.sqrt(math.ulp(start) / unit))
    stencil = step * np.vstack([zero, np.eye(dim), -np.eye(dim)])

    def with_slope(z: Array) -> tuple[float, Array]:
        nonlocal lowest
        points = x + math.sqrt(unit) * (z + stencil) @ root.T
        values = f(points)
        if values[0] < lowest[1]:
            lowest = points[0], float(values[0])
        slope = (values[1 : dim + 1] - values[-dim:]) / (2 * step * unit)
        return (values[0] - start) / unit, np.where(np.isfinite(slope), slope, 0)

    with warnings.catch_warnings(action="ignore"):  # of line searches that meet a wall
        minimize(with_slope, zero, jac=True, method="BFGS", tol=1e-3, options={"maxiter": steps})
    return lowest
