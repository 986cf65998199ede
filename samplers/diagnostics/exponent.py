"""The power law through repeated measurements of queries."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from qcircuits.arrays import Array


def fit_exponent(
    over: Sequence[float],
    queries: Sequence[Array],
    squares: Sequence[Array] | None = None,
    level: float = 0.95,
) -> tuple[float, float, float]:
    """The p in queries ∝ error^p, and the ends of its interval. Without errors, queries ∝ over^p.

    `queries` and the errors' `squares` hold the trials at each value of `over`. Least squares on a
    measured error would flatten the slope, so both logarithms are regressed on that of `over`,
    which has no noise, and p is the ratio. Points that lie further off the line than their trials
    explain widen the interval.

    >>> round(fit_exponent([1, 10], [np.full(2, 3.0), np.full(2, 300.0)])[0], 9)
    2.0
    """
    centred = np.log(over) - np.log(over).mean()
    weights = centred / (centred @ centred)
    log_queries, query_shares = _logs(queries)
    log_x, x_shares = centred, [0 * each for each in query_shares]
    if squares is not None:
        log_squares, shares = _logs(squares)
        log_x, x_shares = log_squares / 2, [each / 2 for each in shares]
    if not (run := float(weights @ log_x)):
        return math.nan, -math.inf, math.inf
    slope = float(weights @ log_queries) / run

    def error_of(shares: Sequence[Array]) -> float:
        return math.sqrt(weights**2 @ [each.var(ddof=1) / len(each) for each in shares])

    error = error_of([y - slope * x for y, x in zip(query_shares, x_shares, strict=True)])
    if len(over) > 2:
        scatter = np.var(log_queries - slope * log_x, ddof=2)
        error = max(error, math.sqrt(scatter * (weights @ weights)))
    t = float(stdtrit(sum(len(each) - 1 for each in queries), (1 + level) / 2))
    sure_run = abs(run) - t * error_of(x_shares)
    half = t * error / sure_run if sure_run > 0 else math.inf
    return slope, slope - half, slope + half


def _logs(trials: Sequence[Array]) -> tuple[Array, list[Array]]:
    """The logarithm of each mean, and the trials as shares of it, whose scatter is its own."""
    return np.log([each.mean() for each in trials]), [each / each.mean() for each in trials]
