"""How often intervals hold the mean, and how much of a budget of queries is used."""

import warnings

import numpy as np
from scipy.special import ndtri

import qlangevin
from benchmarks.harness import parse_arguments, sweep

NORMAL = ndtri((np.arange(16) + 0.5) / 16)
TABLES = {
    "normal": (NORMAL, None),
    "skewed": (np.exp(NORMAL), None),
    "two-point": (np.array([0.0, 1.0]), [0.7, 0.3]),
    "spike": (np.array([0.0, 1.0]), [0.998, 0.002]),
}
TRIALS = {
    "reflection": 2000,
    "classical": 2000,
    "shallow": 400,
    "truncated-quantile": 400,
    "amplitude": 400,
}
LEVELS = 0.8, 0.95, 0.99, 0.999


def estimates(method, table, trials, gain=None, **given):
    values, weights = TABLES[table]
    truth = np.average(values, weights=weights)
    sigma = np.average((values - truth) ** 2, weights=weights) ** 0.5
    given |= {"weights": weights, "sigma": sigma, "bounds": (values.min(), values.max())}
    given |= {"method": method, "backend": "blocks", "rmse": gain and sigma / gain}
    with warnings.catch_warnings(action="ignore", category=qlangevin.AccuracyWarning):
        found = [qlangevin.estimate_mean(values, seed=seed, **given) for seed in range(trials)]
    ends = np.array([[each.interval(level) for level in LEVELS] for each in found])
    covered = np.mean((ends[..., 0] <= truth) & (truth <= ends[..., 1]), axis=0)
    return found, ends, {"coverage": dict(zip(LEVELS, covered.round(4).tolist(), strict=True))}


def coverage(method, table, gain):
    found, ends, row = estimates(method, table, TRIALS[method], gain)
    return row | {"reach": round(np.ptp(ends[:, 1], axis=1).mean() / 2 / found[0].rmse, 2)}


def budget(table, queries):
    found, _, row = estimates("reflection", table, 1000, queries=queries)
    spent, errors = np.array([(each.queries, each.rmse) for each in found]).T
    shares = {"used": spent.mean() / queries, "most": spent.max() / queries}
    shares["ran_out"] = np.mean(errors > errors.min())
    return row | {name: round(float(share), 3) for name, share in shares.items()}


if __name__ == "__main__":
    arguments = parse_arguments(__doc__)
    cells = [
        {"method": method, "table": table, "gain": gain}
        for method in TRIALS
        for table in TABLES
        for gain in (5, 20)
    ]
    sweep("intervals", coverage, cells, arguments)
    cells = [{"table": table, "queries": count} for table in TABLES for count in (100, 1000)]
    sweep("budgets", budget, cells, arguments)
