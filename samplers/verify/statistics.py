"""From repeated runs to measurements with confidence intervals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from qcircuits.arrays import Array
from samplers.verify.checks import Curve, Interval, Measurement

TAIL = 1e-4  # that an interval lies wholly above the truth: 1% of false alarms in 100 checks
BIAS_SHARE = 0.1  # of the rmse; such a bias is 1% of the mean square error
LOG_SLACK = 0.25  # for the logarithms of Õ; half the gap between the powers 1/2 and 1
BATCHES = 48  # with fewer, Student's quantile grows; with more, they would be too short
CURVE_POINTS = 40  # enough for a small plot, and the report stays light


def mean_interval(values: ArrayLike, tail: float = TAIL) -> Interval:
    """Student's interval for the mean of independent values."""
    array = np.asarray(values, dtype=np.float64)
    half = stats.t.isf(tail, len(array) - 1) * array.std(ddof=1) / math.sqrt(len(array))
    return Interval(float(array.mean()), float(array.mean() - half), float(array.mean() + half))


def share_interval(hits: int, shots: int) -> Interval:
    """Clopper and Pearson's interval for a probability."""
    low, high = stats.binomtest(hits, shots).proportion_ci(1 - 2 * TAIL)
    return Interval(hits / shots, float(low), float(high))


def distance(interval: Interval, target: float) -> Interval:
    """The interval of |x - target|."""
    value, low, high = (end - target for end in interval)
    return Interval(abs(value), max(low, -high, 0), max(-low, high))


def root(interval: Interval) -> Interval:
    return Interval(*(math.sqrt(max(end, 0)) for end in interval))


def worst(
    label: str,
    x: Sequence[float],
    found: Sequence[Interval],
    bound: ArrayLike,
    ceiling: ArrayLike = math.inf,
) -> Measurement:
    """The measurement that stands highest above its bound. Bound and ceiling may vary with x."""
    ends, limits, ceilings = np.array(found), *np.broadcast_arrays(bound, ceiling, x)[:2]
    excess = ends - limits[:, None]
    # A failure comes first, and a point whose bound could not have failed comes last.
    at = np.lexsort((excess[:, 0], limits < ceilings, ~(excess[:, 1] <= 0)))[-1]
    curve = Curve(label, x, ends[:, 0].tolist(), limits.tolist())
    return Measurement(Interval(*ends[at].tolist()), float(limits[at]), curve, float(ceilings[at]))


def mean_of(values: ArrayLike, bound: float, ceiling: float = math.inf) -> Measurement:
    """The mean of independent non-negative values."""
    array = np.asarray(values, dtype=np.float64)
    # An outlier widens the interval enough to excuse itself. A clipped mean is a lower bound too.
    low = max(0, *(mean_interval(x, TAIL / 2).low for x in (array, array.clip(max=4 * bound))))
    found = mean_interval(array)._replace(low=low)
    return Measurement(found, bound, _running(_running_mean(array), bound), ceiling)


def root_mean_square(squares: ArrayLike, bound: float) -> Interval:
    return root(mean_of(squares, bound**2).found)


def bias_of(errors: Array, rmse: float, allowed: float | None = None) -> Measurement:
    """The largest bias of a coordinate, against a tenth of `rmse` or what the runs can resolve."""
    trials, dim = errors.shape
    bound = max(BIAS_SHARE, 3 / math.sqrt(trials)) * rmse if allowed is None else allowed
    found = np.max([distance(mean_interval(x, TAIL / (2 * dim)), 0) for x in errors.T], axis=0)
    curve = _running(np.abs(_running_mean(errors)).max(axis=1), bound)
    return Measurement(Interval(*found.tolist()), bound, curve, note=f"{trials} runs")


class Gap(NamedTuple):
    """What should be 0, but for a systematic `allowance`, in independent batches."""

    name: str
    batches: Array
    allowance: float = 0.0
    is_two_sided: bool = True
    """If not, it may also be below 0."""


def largest_gap(gaps: Sequence[Gap], most: float) -> Measurement:
    """Student's test of all the gaps at once. No scatter excuses one that is above `most`."""
    found = [mean_interval(gap.batches, TAIL / (2 * len(gaps))) for gap in gaps]
    means = np.array([each.value for each in found])
    sizes = np.where([gap.is_two_sided for gap in gaps], np.abs(means), means.clip(min=0))
    limits = np.array([each.high - each.value for each in found]) + [gap.allowance for gap in gaps]
    limits = np.fmin(limits, most).clip(min=np.finfo(float).eps)  # a stuck chain has no scatter
    at = int(np.nan_to_num(sizes / limits, nan=np.inf).argmax())
    curve = Curve("quantity", range(1, len(gaps) + 1), sizes.tolist(), limits.tolist(), "gap")
    note = f"the nearest of {len(gaps)} to its bound is {gaps[at].name}"
    return Measurement(Interval.exact(sizes[at]), float(limits[at]), curve, note=note, is_test=True)


def batch_means(values: Array) -> Array:
    """Of (chain, step, ...), in stretches that are long beside a chain's memory."""
    stretches = np.array_split(values, max(1, BATCHES // len(values)), axis=1)
    return np.concatenate([each.mean(axis=1) for each in stretches])


def exponent_of(label: str, x: Sequence[float], queries: ArrayLike, claimed: float) -> Measurement:
    """The fitted power of x in queries (len(x), runs)."""
    counts, log_x = np.asarray(queries, dtype=np.float64), np.log(x)
    means, weights = counts.mean(axis=1), (log_x - log_x.mean()) / (len(x) * log_x.var())
    slope = float(weights @ np.log(means))
    runs = counts.shape[1]
    # Runs that happen to agree do not make a random count exact, so one query is always in doubt.
    spread = weights**2 @ ((counts.var(axis=1) + 1) / means**2) / (runs - 1) if runs > 1 else 0
    half = float(stats.norm.isf(TAIL)) * math.sqrt(spread)
    limit = means[0] * (np.array(x) / x[0]) ** (claimed + LOG_SLACK)
    return Measurement(
        Interval(slope, slope - half, slope + half),
        claimed + LOG_SLACK,
        Curve(label, x, means.tolist(), limit.tolist(), "queries", log=True),
        note=f"{means[-1] / x[-1] ** claimed:.3g}·({label})^{claimed:g} queries at {x[-1]:g}",
    )


def _running_mean(values: Array) -> Array:
    return (np.cumsum(values, axis=0).T / np.arange(1, len(values) + 1)).T


def _running(estimates: Array, bound: float) -> Curve:
    runs = np.unique(np.linspace(1, len(estimates), CURVE_POINTS + 1)[1:].astype(int))
    return Curve("runs", runs.tolist(), estimates[runs - 1].tolist(), [bound] * len(runs))
