"""The tables that mean estimators are measured on, and summaries of their errors."""

from dataclasses import dataclass

import numpy as np

TABLES = ("gaussian", "log-normal", "two-point", "single-spike")
RESAMPLES = 1000


@dataclass(frozen=True)
class Table:
    """Rows (n, d) and their weights, scaled so that sigma = 1."""

    values: np.ndarray
    weights: np.ndarray | None = None

    @property
    def mean(self):
        return np.average(self.values, axis=0, weights=self.weights)


def make_table(name, dim, gain=1):
    """Equal rows are joined under one weight, which changes no outcome probability.

    A "rare-spike" is the hardest table found for sigma/rmse = `gain`: it carries all the variance
    and two rmse of the mean, in each coordinate's share of the error.
    """
    rng = np.random.default_rng(dim)
    if name in ("gaussian", "log-normal"):
        normal = rng.normal(size=(64 if dim < 3 else 32, dim))
        values, weights = (normal if name == "gaussian" else np.exp(normal)), None
    else:
        rare = min(1 / 256, 4 / (gain**2 * dim))
        weight = {"two-point": 0.3, "single-spike": 1 / 64, "rare-spike": rare}[name]
        values, weights = np.outer([0, 1], rng.normal(size=dim)), np.array([1 - weight, weight])
    deviations = values - Table(values, weights).mean
    variance = np.average((deviations**2).sum(axis=1), weights=weights)
    return Table(values / np.sqrt(variance), weights)


def summarise(errors, queries):
    """Figures for errors (trials, d) in units of sigma, with bootstrap 95% intervals.

    The constant is C = queries·RMSE/(σ√d).
    """
    errors, queries = np.reshape(errors, (len(errors), -1)), np.asarray(queries)
    squares, dim = (errors**2).sum(axis=1), errors.shape[1]

    def figures(picks):
        rmse, mean_queries = np.sqrt(squares[picks].mean()), queries[picks].mean()
        return rmse, mean_queries, mean_queries * rmse / np.sqrt(dim)

    rng = np.random.default_rng(0)
    resampled = [figures(rng.integers(len(errors), size=len(errors))) for _ in range(RESAMPLES)]
    intervals = np.quantile(resampled, [0.025, 0.975], axis=0).T
    summary = {
        "bias": brief(np.linalg.norm(errors.mean(axis=0))),
        "bias_error": brief(np.sqrt(errors.var(axis=0).sum() / len(errors))),
    }
    names = "rmse", "queries", "constant"
    for name, value, interval in zip(names, figures(slice(None)), intervals, strict=True):
        summary |= {name: brief(value), f"{name}_interval": [brief(end) for end in interval]}
    return summary


def brief(number):
    return float(f"{number:.4g}")


def error_bars(rows, name):
    """The `name` of each row, and its distances to the ends of its interval."""
    values = np.array([row[name] for row in rows])
    return values, np.abs(np.array([row[f"{name}_interval"] for row in rows]).T - values)
