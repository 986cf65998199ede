"""The strongest classical baseline for the resistant problem: mix seeds so that their waves cancel.

The method sees f through `values` alone. Its set-up finds weights that sum to 1 and make the mix of
a few seeds a quadratic far from the mode, as f is there. The mix is then f plus an affine term. The
slope of that term is an average over fresh seeds, each queried once, so far out that only its tilt
shows. Draws from the result are free.

It has the same help as the fit: its nodes lie around the true mean, and its sizes and its prior are
those that come closest to the true density.
"""

from bisect import bisect_left
from dataclasses import asdict, dataclass
from functools import lru_cache, partial
from itertools import accumulate, combinations_with_replacement, product

import numpy as np
from scipy.interpolate import RBFInterpolator
from scipy.special import ndtri
from scipy.stats import qmc

from benchmarks.chain_errors import cost_at
from benchmarks.chain_problems import TILT_SHARE
from samplers import estimate_resources

TAIL = 1e3, 2e3  # many wavelengths wide, and past every bend of f
FAR = 1e9  # an offset of 1e5 then errs the slope by 1e-4, and the rounding of f by less
SEEDS, SPARE_POINTS = (1, 16, 24, 25, 28), (0, 2)
NODES, WIDTHS = (3, 4, 5, 7, 9, 13), (1.5, 2.5, 3.5)
TRUSTS = 1, 0.995, 0.98, *np.arange(9, -1, -1) / 10
COUNTS = np.unique(np.round(2 ** np.arange(0, 31, 1 / 32)).astype(int)).tolist()
PILOTS = 64
CHUNK = 2**11  # seeds a call, which then stays in the processor's cache
NUDGE = 1e-3


class Counted:
    """The values of a target, and how many have been asked for."""

    def __init__(self, target):
        self._values, self.num_seeds, self.queries = target.values, target.num_seeds, 0

    def __call__(self, points, seeds):
        self.queries += len(points) * len(seeds)
        return self._values(points, seeds)


@dataclass(frozen=True)
class SetUp:
    seeds: int
    spare_points: int
    """In the tail, beyond those that just fix the weights."""
    nodes: int
    """Along each axis."""
    width: float


def cancelling_weights(values, seeds, spare_points, dim, rng):
    """They sum to 1, and leave the least of the mix outside the quadratics."""
    if len(seeds) == 1:
        return np.ones(1)
    terms = list(combinations_with_replacement(range(dim + 1), 2))
    unit = rng.random((len(terms) + len(seeds) - 1 + spare_points, dim))
    padded = np.column_stack([np.ones(len(unit)), unit])
    quadratics = np.column_stack([padded[:, i] * padded[:, j] for i, j in terms])
    others = np.linalg.svd(quadratics)[0][:, len(terms) :]
    left = others.T @ values(TAIL[0] + (TAIL[1] - TAIL[0]) * unit, seeds)
    rest = np.linalg.lstsq(left[:, :1] - left[:, 1:], left[:, 0], rcond=1e-9)[0]
    return np.append(1 - rest.sum(), rest)


class Shape:
    """f up to an affine term, from one set-up."""

    def __init__(self, problem, set_up, rng):
        values, self.reference = Counted(problem.target), problem.reference
        start, axes = problem.target.origin, np.eye(problem.target.dim)
        seeds = rng.integers(values.num_seeds, size=set_up.seeds)
        weights = cancelling_weights(values, seeds, set_up.spare_points, len(axes), rng)
        line = np.linspace(-set_up.width, set_up.width, set_up.nodes)
        nodes = self.reference.mean + np.array(list(product(line, repeat=len(axes))))
        mix = RBFInterpolator(nodes, values(nodes, seeds) @ weights, kernel="quintic", degree=2)
        slope = (mix(start + NUDGE * axes) - mix(start - NUDGE * axes)) / (2 * NUDGE)
        # Both are tilted to be level at the start, which is all that is known before any average.
        self.level = mix(self.reference.grid) - self.reference.grid @ slope
        self.far = values(FAR * axes, seeds) @ weights / FAR - slope
        self.queries = values.queries

    def square(self, reading, trust):
        """The square error, where the slope at the start is shrunk to `trust` of that read."""
        slope = trust * (reading - self.far)
        return self.reference.square_of_density(self.level + self.reference.grid @ slope)


def read(values, dim, count, rng):
    """Along each axis, the mean of `count` fresh seeds' far values, over the distance."""
    sizes = np.diff([*range(0, count, CHUNK), count])
    means = [
        [values(at[None], rng.integers(values.num_seeds, size=size)).mean() for size in sizes]
        for at in FAR * np.eye(dim)
    ]
    return np.average(means, axis=1, weights=sizes) / FAR


def expected_reading(problem):
    return problem.reference.function(FAR * np.eye(problem.target.dim)) / FAR


def tilt_sd(problem):
    return problem.target.sigma * np.sqrt(TILT_SHARE / problem.target.dim)


def tune(problem, goal):
    """The cheapest set-up, trust, and count of seeds for each axis, were the readings normal."""
    dim, rng, truth = problem.target.dim, np.random.default_rng(0), expected_reading(problem)
    normal = ndtri(qmc.Sobol(dim, seed=0).random(PILOTS))
    normal = (normal - normal.mean(axis=0)) / normal.std(axis=0) * tilt_sd(problem)

    @lru_cache(PILOTS)
    def shape(set_up, pilot):  # one that leaves waves can be lucky, so each pilot has its own
        return Shape(problem, set_up, rng)

    def meets(set_up, trust, count):
        readings = enumerate(truth + normal / np.sqrt(count))
        totals = accumulate(shape(set_up, pilot).square(at, trust) for pilot, at in readings)
        return all(total <= PILOTS * goal for total in totals)

    best, least = None, np.inf
    for *sizes, trust in product(SEEDS, SPARE_POINTS, NODES, WIDTHS, TRUSTS):
        first = shape(set_up := SetUp(*sizes), 0)
        cheaper = COUNTS[: bisect_left(COUNTS, (least - first.queries) / dim)]
        if cheaper and first.square(truth, trust) < goal and meets(set_up, trust, cheaper[-1]):
            count = cheaper[bisect_left(cheaper, True, key=partial(meets, set_up, trust))]
            best, least = (set_up, float(trust), count), first.queries + dim * count
    return best


def measure_mix(problem, ess, runs):
    """The tuned mix, on fresh seeds. Each trial makes its own set-up.

    A long average is too slow to repeat, so the trials share out the seeds of at least one, and
    each trial's deviation is shrunk to that of the full count. `whole_error` is of all their seeds
    together, with nothing shrunk.
    """
    goal, rng = problem.reference.square_at(ess), np.random.default_rng(1)
    set_up, trust, count = tune(problem, goal)
    dim, values, truth = problem.target.dim, Counted(problem.target), expected_reading(problem)
    batch = min(count, max(CHUNK, -(-count // runs)))
    readings, squares = np.array([read(values, dim, batch, rng) for _ in range(runs)]), []
    for reading in truth + (readings - truth) * np.sqrt(batch / count):
        shape = Shape(problem, set_up, rng)
        squares.append(shape.square(reading, trust))
    return cost_at(goal, squares, shape.queries, dim * count) | {
        **asdict(set_up),
        "trust": trust,
        "set_up_queries": shape.queries,
        "shrunk_from": batch / count,
        "whole_queries": shape.queries + values.queries,
        "whole_error": float(np.sqrt(shape.square(readings.mean(axis=0), trust))),
    }


def told_all_but_the_slope(problem, ess):
    """The queries of a baseline that knows f but for a linear term, and has no prior on that."""
    return {"queries": problem.target.dim * (tilt_sd(problem) / _slope_error(problem, ess)) ** 2}


def slope_by_circuits(problem, ess):
    """The planner's price for the same slope as a quantum mean on each axis, without the set-up."""
    target, sigma, rmse = problem.target, tilt_sd(problem), _slope_error(problem, ess)
    found = estimate_resources(size=target.num_seeds, dim=1, sigma=sigma, rmse=rmse)
    return {"queries": target.dim * found.queries}


def _slope_error(problem, ess):
    """The sd, in each coordinate of the slope, that alone makes the error of `ess` draws."""
    reference, step = problem.reference, 0.05
    squares = [
        reference.square_of_density(reference.potential + step * along) / step**2
        for along in reference.grid.T
    ]
    return np.sqrt(reference.square_at(ess) / sum(squares))
