"""A classical baseline for any problem: regress f, then sample the fit for free.

It has help that no user could give it. Its points lie around the true mean, it knows the noise's
covariance, and its design and prior are those that come closest to the true density.
"""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cache, partial
from itertools import product

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist
from scipy.special import ndtri
from scipy.stats import qmc

from benchmarks.chain_errors import cost_at
from samplers import FiniteSum

WIDTHS = 1, 1.5, 2.2, 3.2
GROUPS = 24
# The prior's sd of the slope, and the height and length of its ripples.
PRIORS = list(product([0.7, 1.5], [(0, 1), (1, 2), (3, 3), (10, 4)]))
PILOTS, LONG_PILOTS, FINALISTS, POOL = 32, 192, 12, 1024
NUDGE = 1e-3


def designs(dim):
    """Arrays (group, point, dim). Only the points of one group share their seeds."""
    yield np.eye(dim + 1, dim, k=-1)[None]
    for size in 1, 2, 3, 4, 6, 9:
        if dim == 1:
            yield np.linspace(-1, 1, size)[None, :, None] * (size > 1)
        else:
            ring = np.exp(2j * np.pi * np.arange(size) / (size - (size > 4)))
            ring[-1] *= size <= 4
            yield ring.view(float).reshape(1, size, 2)
    yield (
        np.mgrid[(slice(-1, 1, 16j if dim == 1 else 4j),) * dim].reshape(1, dim, -1).swapaxes(1, 2)
    )
    for size in 1, 2, 3, 4:
        scattered = ndtri(qmc.Halton(size * dim, seed=0).random(GROUPS)).reshape(-1, size, dim)
        yield scattered
        if size <= 2:
            yield np.hstack([scattered, -scattered]) * 0.7


def each_seed(target, points, seeds):
    """What a query returns, as (point, seed): a value, or in a finite sum a 1-D gradient."""
    if isinstance(target, FiniteSum):
        return np.array([target.components(x, seeds)[:, 0] for x in points])
    return target.values(points, seeds)


def population(target):
    return target.size if isinstance(target, FiniteSum) else target.num_seeds


def observe(problem, points, count, rng):
    if problem.sobol:
        return problem.sobol(points, count, rng)
    seeds = rng.choice(population(problem.target), count, replace=False, shuffle=False)
    return each_seed(problem.target, points, seeds).mean(axis=1)


@cache
def variance_of_mean(problem, count):
    """Over that of one seed."""
    if not problem.sobol:
        return 1 / count - 1 / population(problem.target)
    rng, points = np.random.default_rng(0), np.outer([-1, 1], np.ones(problem.target.dim))
    rises = [np.diff(observe(problem, points, count, rng)) for _ in range(PILOTS)]
    return np.var(rises) / np.diff(each_seed(problem.target, points, np.arange(POOL)), axis=0).var()


@dataclass(eq=False)
class Design:
    problem: object
    groups: np.ndarray

    def __post_init__(self):
        target = self.problem.target
        seeds = np.arange(min(POOL, population(target)))
        self.points = self.groups.reshape(-1, target.dim)
        blocks = (np.cov(each_seed(target, points, seeds)) for points in self.groups)
        self.noise = block_diag(*blocks)
        self.noisy_points = int(np.sum(self.noise.diagonal() > 1e-12))
        squares, axes = np.linalg.eigh(self.noise)
        self.root = axes * np.sqrt(squares.clip(0))
        self.truth = self.seen(self.problem.reference.function)

    def queries(self, count):
        """Where all seeds agree, one is enough."""
        return len(self.points) + (count - 1) * self.noisy_points

    def seen(self, function):
        """What the queries see of a function: its values, or its slopes."""
        if isinstance(self.problem.target, FiniteSum):
            return (function(self.points + NUDGE) - function(self.points - NUDGE)) / (2 * NUDGE)
        return function(self.points)


class Fit:
    """Gaussian-process regression around the Gaussian that the declared constants describe."""

    def __init__(self, design, prior):
        problem, (slope, (height, length)) = design.problem, prior
        start, curvature = problem.target.origin, np.prod(problem.target.typical_curvature) ** 0.5

        def guess(points):
            return curvature * np.sum((points - start) ** 2, axis=1) / 2

        def kernel(left, right):
            inner = curvature * (left - start) @ (right - start).T
            ripples = height**2 * np.exp(-cdist(left, right, "sqeuclidean") / (2 * length**2))
            return slope**2 * inner + ripples

        def seen_with(others):
            return design.seen(lambda points: kernel(points, others)).T

        self.design, self.problem, self.settings = design, problem, prior
        self.guess, self.expected = guess(problem.reference.grid), design.seen(guess)
        self.across = seen_with(problem.reference.grid)
        # Values hold an unknown constant too, which slopes do not see.
        self.prior = design.seen(seen_with) + 1e4 * (not isinstance(problem.target, FiniteSum))

    def squares(self, count, means):
        noise = self.design.noise * variance_of_mean(self.problem, count)
        total = self.prior + noise + 1e-6 * np.eye(len(noise))
        fitted = self.guess + np.linalg.solve(total, (means - self.expected).T).T @ self.across.T
        return [self.problem.reference.square_of_density(each) for each in fitted]

    def meets(self, goal, pilots, count):
        """Whether the mean square error is that low, were the noise normal."""
        normal = np.random.default_rng(pilots).normal(size=(pilots, len(self.prior)))
        noise = np.sqrt(variance_of_mean(self.problem, count)) * normal @ self.design.root.T
        return np.mean(self.squares(count, self.design.truth + noise)) <= goal

    def fewest(self, goal, pilots, counts):
        """The first of the counts that meets the goal, or else the last."""
        first = bisect_left(counts, True, key=partial(self.meets, goal, pilots))
        return counts[min(first, len(counts) - 1)]


def tune(problem, goal):
    """The cheapest fit, and the seeds of each of its groups.

    Some of so many fits are lucky in a short pilot, so the best few meet again in a long one.
    """
    counts = 2.0 ** np.arange(13) if problem.sobol else 2 ** np.arange(0, 22, 0.125)
    counts = np.unique(counts.round().clip(1, population(problem.target)).astype(int)).tolist()

    def cost(entry):
        return entry[0].design.queries(entry[1])

    best = []
    for shape, width in product(designs(problem.target.dim), WIDTHS):
        design = Design(problem, problem.reference.mean + width * shape)
        for fit in (Fit(design, prior) for prior in PRIORS):
            bar = cost(best[-1]) if len(best) == FINALISTS else np.inf
            cheaper = [count for count in counts if design.queries(count) < bar]
            if cheaper and fit.meets(goal, PILOTS, cheaper[-1]):
                entry = fit, fit.fewest(goal, PILOTS, cheaper)
                best = sorted([*best, entry], key=cost)[:FINALISTS]
    finals = [(fit, fit.fewest(goal, LONG_PILOTS, counts)) for fit, _ in best]
    return min((each for each in finals if each[0].meets(goal, LONG_PILOTS, each[1])), key=cost)


def measure_fit(problem, ess, runs):
    """The tuned fit, on fresh seeds."""
    goal, rng = problem.reference.square_at(ess), np.random.default_rng(1)
    fit, count = tune(problem, goal)
    groups = fit.design.groups
    means = [
        np.concatenate([observe(problem, at, count, rng) for at in groups]) for _ in range(runs)
    ]
    spent, squares = fit.design.queries(count), fit.squares(count, np.array(means))
    fixed = spent * count / population(problem.target)  # near a full pass, the error is no guide
    found = cost_at(goal, squares, fixed, spent - fixed)
    return found | {"groups": groups.shape[0], "points": groups.shape[1], "prior": fit.settings}
