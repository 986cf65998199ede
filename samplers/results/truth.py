"""A target's true marginals: in closed form if it is Gaussian, by quadrature up to dimension 2."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.special import ndtri

from qcircuits.arrays import Array
from qcircuits.validation import check_array
from samplers.targets.density import Density
from samplers.targets.nonsmooth import Nonsmooth
from samplers.targets.pilot import Pilot
from samplers.targets.target import Affine, Target, UserMap

MAPPED_POINTS = {1: 2001, 2: 241}  # finer than GRID_POINTS, since the map stretches cells
MAPPED_REACHES = (12, 40, 150)  # sds; heavy tails need the widest, at a cost in detail
BLUR = 0.6  # cells; enough to hide the grid
SHOWN, TAIL = 400, 2e-4  # points for a smooth curve; a long tail must not squeeze the bulk
GRID_POINTS = {1: 1001, 2: 141}  # on each axis; a plane then takes 20,000 values a parameter
LONG_SUM, LONG_SUM_POINTS = 2000, 45  # a sum of more terms is dear to evaluate, and near a Gaussian
REACH = 8  # sds; a Gaussian has fallen to NEGLIGIBLE by 5.7, which leaves room for skew
NEGLIGIBLE = 1e-7  # of the heaviest cell; so light an edge moves no moment that a plot shows
MAX_WIDENINGS = 4  # each doubles the cells' size too, and more would blur the bulk
MAX_GAUSSIAN_DIM = 64  # the test takes dim²/2 values of the potential

Potential = Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Marginal:
    grid: Array
    density: Array
    mean: float
    sd: float
    quantiles: Callable[[Array], Array]
    """At these probabilities. They have the far tails, which the plotted `grid` leaves out."""


def true_marginals(
    target: Target | Nonsmooth, draws: Array, axes: Array | None = None
) -> list[Marginal] | None:
    """Each parameter's, or those along the rows of `axes`. The `draws` only show where to look."""
    axes = np.eye(target.dim) if axes is None else axes
    if gaussian := true_gaussian(target, draws.shape[-1]):
        sds = np.linalg.norm(axes @ gaussian.matrix, axis=1)
        return list(map(_normal, axes @ gaussian.offset, sds))
    if (exact := _exact(target)) is None:
        return None
    if not isinstance(to_user := _to_user(target), Affine):
        values = partial(_unchecked, exact)
        return mapped_marginals(values, to_user, draws, axes, _peaks(target))
    if target.dim > 2:
        return None
    visited, potential = to_user.invert(draws.reshape(-1, target.dim)), _checked(exact)
    centre = visited.mean(axis=0)
    reach = REACH * max(_scale(target), float(visited.std(axis=0).max()))
    if len(peaks := _peaks(target)) > 1:
        reach += float(np.linalg.norm(peaks - centre, axis=1).max())
    count = LONG_SUM_POINTS if getattr(target, "size", 1) > LONG_SUM else GRID_POINTS[target.dim]
    marginals = []
    for row, offset in zip(axes @ to_user.matrix, axes @ to_user(centre), strict=True):
        if (marginal := _integrate(potential, centre, reach, count, row, offset)) is None:
            return None
        marginals.append(marginal)
    return marginals


def true_gaussian(target: Target | Nonsmooth, dim: int) -> Affine | None:
    """If the target is a Gaussian in the user's units, the map to it from N(0, I)."""
    if dim != target.dim:
        raise ValueError(f"the run has {dim} parameters and the target {target.dim}")
    exact, to_user = _exact(target), _to_user(target)
    if exact is None or not isinstance(to_user, Affine) or dim > MAX_GAUSSIAN_DIM:
        return None
    if len(_peaks(target)) > 1:  # each may look Gaussian from near by
        return None
    origin = np.zeros(dim) if target.start is None else np.array(target.start, dtype=float)
    moments = _gaussian(_checked(exact), origin, _scale(target))
    return moments and Affine(to_user(moments[0]), to_user.matrix @ moments[1])


def _exact(target: Target | Nonsmooth) -> Callable[[Array], ArrayLike] | None:
    if isinstance(target, Density) and target.potential is not None:
        return Pilot(target.source, None)  # the grid reaches far out, where logp may fail
    return target.potential


def _peaks(target: Target | Nonsmooth) -> Array:
    """The modes that set-up found. A grid must hold them, even if no chain came near."""
    return target.modes if isinstance(target, Density) else np.empty((0, target.dim))


def _unchecked(exact: Callable[[Array], ArrayLike], points: Array) -> Array:
    return np.asarray(exact(points), dtype=float)


def _checked(exact: Callable[[Array], ArrayLike]) -> Potential:
    name = "the result of potential(points)"
    return lambda points: check_array(name, exact(points), (len(points),))


def _to_user(target: Target | Nonsmooth) -> UserMap:
    return getattr(target, "to_user", None) or Affine(np.zeros(target.dim), np.eye(target.dim))


def _scale(target: Target | Nonsmooth) -> float:
    least = target.typical_curvature[0] if isinstance(target, Target) else target.convexity
    return float(1 / np.sqrt(least))


def _gaussian(potential: Potential, origin: Array, scale: float) -> tuple[Array, Array] | None:
    """The mean and a root of the covariance, if the potential is a quadratic."""
    dim = len(origin)
    pairs = np.array(list(combinations_with_replacement(range(dim), 2))).T
    axes = np.eye(dim)
    # A step along each axis and each pair of axes fixes a quadratic. Other points test it.
    tests = np.random.default_rng(0).normal(size=(32, dim)) * np.geomspace(0.3, 4, 32)[:, None]
    steps = np.vstack([np.zeros(dim), axes, axes[pairs[0]] + axes[pairs[1]], tests])
    values = potential(origin + scale * steps)
    rise, double_rise, tested = np.split(values[1:] - values[0], [dim, -len(tests)])
    hessian = np.empty((dim, dim))
    hessian[*pairs] = hessian[*pairs[::-1]] = double_rise - rise[pairs[0]] - rise[pairs[1]]
    slope = rise - np.diag(hessian) / 2
    predicted = tests @ slope + np.sum(tests @ hessian * tests, axis=1) / 2
    if not np.allclose(predicted, tested, 1e-5, 1e-5) or np.linalg.eigvalsh(hessian)[0] <= 0:
        return None
    root = np.linalg.inv(np.linalg.cholesky(hessian)).T
    return origin - scale * root @ (root.T @ slope), scale * root


def _normal(mean: float, sd: float) -> Marginal:
    z = np.linspace(-4.5, 4.5, 301)
    density = np.exp(-(z**2) / 2) / (sd * np.sqrt(2 * np.pi))
    return Marginal(mean + sd * z, density, mean, sd, lambda ranks: mean + sd * ndtri(ranks))


def _integrate(
    potential: Potential, centre: Array, reach: float, count: int, row: Array, offset: float
) -> Marginal | None:
    """The density of offset + row·(x - centre), on a grid that is widened until it holds it all."""
    dim, length = len(centre), np.linalg.norm(row)
    along = row / length
    frame = np.array([along] if dim == 1 else [along, [-along[1], along[0]]])
    for _ in range(MAX_WIDENINGS):
        line = np.linspace(-reach, reach, count)
        cells = _cells(line, dim)
        values = potential(centre + cells.reshape(-1, dim) @ frame).reshape(cells.shape[:-1])
        weights = np.exp(values.min() - values)
        if _is_held(weights):
            mass = weights.reshape(len(line), -1).sum(axis=1) / weights.sum()
            mean = mass @ line
            sd = length * np.sqrt(mass @ (line - mean) ** 2)
            fine = np.linspace(-reach, reach, GRID_POINTS[1])
            density = CubicSpline(line, mass)(fine).clip(0) / (length * (line[1] - line[0]))
            grid = offset + length * fine
            return Marginal(grid, density, offset + length * mean, sd, _quantiles(grid, density))
        reach *= 2
    return None


def mapped_marginals(
    potential: Potential, to_user: UserMap, draws: Array, axes: Array, peaks: Array
) -> list[Marginal] | None:
    """Those seen through a map that is not linear, unless mass lies beyond the widest grid."""
    dim = draws.shape[-1]
    if dim not in MAPPED_POINTS:
        return None
    visited = to_user.invert(draws.reshape(-1, dim))
    centre, scale = np.median(visited, axis=0), np.maximum(visited.std(axis=0), 0.5)
    furthest = np.abs((peaks - centre) / scale).max(initial=0)
    for reach in furthest + np.array(MAPPED_REACHES):
        line = np.linspace(-1, 1, MAPPED_POINTS[dim]) * np.arcsinh(reach)  # cells widen outwards
        cells = _cells(line, dim)
        points = centre + scale * np.sinh(cells)
        with np.errstate(all="ignore"):
            values = np.reshape(potential(points.reshape(-1, dim)), cells.shape[:-1])
            values = np.where(np.isnan(values), np.inf, values)
            mass = np.exp(values.min() - values) * np.cosh(cells).prod(axis=-1)
            if _is_held(mass):
                return [_marginal(_along(axis, to_user(points)), mass) for axis in axes]
    return None


def _along(axis: Array, points: Array) -> Array:
    """Far out a mapped coordinate may be infinite, which must not spoil the others."""
    return np.asarray(points[..., axis != 0] @ axis[axis != 0])


def _marginal(values: Array, mass: Array) -> Marginal:
    widths = np.sqrt(sum(np.gradient(values, axis=axis) ** 2 for axis in range(values.ndim)))
    held = mass > NEGLIGIBLE**2 * mass.max()
    order = np.argsort(values[held])
    values, widths, mass = values[held][order], widths[held][order], mass[held][order] / mass.sum()
    mean = float(mass @ values)
    first, last = np.interp([TAIL, 1 - TAIL], np.cumsum(mass), values)
    grid = np.linspace(first, last, SHOWN)
    blur = np.maximum(BLUR * widths, (grid[1] - grid[0]) / 4)
    density = [(mass / blur) @ np.exp(-(((at - values) / blur) ** 2) / 2) for at in grid]
    sd = float(np.sqrt(mass @ (values - mean) ** 2))
    shown = np.array(density) / np.sqrt(2 * np.pi)
    return Marginal(grid, shown, mean, sd, _quantiles(values, mass))


def _quantiles(values: Array, mass: Array) -> Callable[[Array], Array]:
    """Of rising values, each of which stands for the middle of its mass."""
    middles = (np.cumsum(mass) - mass / 2) / mass.sum()
    return lambda ranks: np.interp(ranks, middles, values)


def _cells(line: Array, dim: int) -> Array:
    return np.stack(np.meshgrid(*[line] * dim, indexing="ij"), axis=-1)


def _is_held(mass: Array) -> bool:
    """Whether a grid is wide enough to have next to nothing on its edges."""
    edge = max(mass.take([0, -1], axis).max() for axis in range(mass.ndim))
    return bool(edge < NEGLIGIBLE * mass.max())
