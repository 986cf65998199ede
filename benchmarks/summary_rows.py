"""How often summary rows are found in made-up tables, and how often sound tables raise an alarm.

python -m benchmarks.summary_rows [TABLES] [SEED]
"""

import itertools
import sys
import warnings
from collections import Counter

import numpy as np

from samplers.tables.arrays import read_arrays

SIZES = (8, 15, 30, 100, 300)


def measured(rng, n, k):
    """Features and a last column of responses, each on its own scale and to 2 to 4 digits."""
    x = rng.normal(size=(n, k))
    table = np.c_[x, x.sum(axis=1) + rng.normal(size=n)] + rng.uniform(0, 8, k + 1)
    return table.round(rng.integers(1, 4)) * 10.0 ** rng.integers(0, 2, k + 1)


def centred(rng, n, k):
    table = measured(rng, n, k)
    return ((table - table.mean(axis=0)) / table.std(axis=0)).round(rng.integers(1, 4))


def ratings(rng, n, k):
    return (3 + rng.normal(size=(n, 1)) + 0.5 * rng.normal(size=(n, k + 1))).round().clip(1, 5)


def designed(rng, n, k):
    """A factorial with 1 to 4 centre points at its end."""
    corners = np.array(list(itertools.product([-1, 1], repeat=max(k, 2))))
    x = np.r_[corners, np.zeros((rng.integers(1, 5), corners.shape[1]))]
    y = 50 + x @ rng.normal(size=x.shape[1]) + 0.5 * rng.normal(size=len(x))
    return np.c_[175 + 25 * x, y.round(rng.integers(1, 3))]


def trend(rng, n, k):
    return np.c_[1990 + np.arange(n), (0.3 * np.arange(n) + rng.normal(size=n)).round(1)]


def doubling(rng, n, k):
    doses = 0.5 * 2.0 ** np.arange(rng.integers(5, 12))
    return np.c_[doses, (3 * doses * rng.normal(1, 0.02, len(doses))).round(1)]


def replicated(rng, n, k):
    """Close triplicates, and a first column of categories."""
    table = np.repeat(measured(rng, n // 3 + 1, k), 3, axis=0)
    table[:, -1] = (table[:, -1] + 0.1 * rng.normal(size=len(table))).round(2)
    levels = [f"site {row // 6 % 20}" for row in range(len(table))]
    return np.c_[np.array(levels, dtype=object), table]


def in_order(rng, n, k):
    table = measured(rng, n, k)
    return table[table[:, -1].argsort()]


SOUND = {
    "measurements": measured,
    "sorted measurements": in_order,
    "skewed": lambda rng, n, k: rng.lognormal(1, 1.5, (n, k + 1)).round(1),
    "centred": centred,
    "small counts": lambda rng, n, k: 1.0 * rng.poisson(rng.uniform(0.3, 6, k + 1), (n, k + 1)),
    "ratings, 1 to 5": ratings,
    "factorial with centre points": designed,
    "triplicates at sites": replicated,
    "yearly trend": trend,
    "doubling doses": doubling,
}


def added(*statistics, anywhere=False, blanks=False, hidden_digits=False):
    def spoil(rng, table):
        exact = table + hidden_digits * rng.uniform(-0.5, 0.5, table.shape)
        table = table.round() if hidden_digits else table
        exact = exact - (exact - table).round() if hidden_digits else exact
        rows = np.array([each(exact, axis=0) for each in statistics]).round(rng.integers(1, 4))
        if blanks:
            rows[:, rng.permutation(table.shape[1])[: table.shape[1] // 2]] = np.nan
        places = rng.integers(0, len(table), len(rows)) if anywhere else len(table)
        return np.insert(table, places, rows, axis=0)

    return spoil


def grouped(statistic):
    def spoil(rng, table):
        cuts = np.arange(0, len(table), max(4, len(table) // rng.integers(2, 8)))[1:]
        parts = [np.vstack([part, statistic(part, axis=0)]) for part in np.split(table, cuts)]
        return np.vstack([*parts, statistic(table, axis=0)]).round(3)

    return spoil


SPOILED = {
    "sums, last": added(np.sum),
    "sums, anywhere": added(np.sum, anywhere=True),
    "sums, half of the cells blank": added(np.sum, blanks=True),
    "sums of digits that are not shown": added(np.sum, hidden_digits=True),
    "sums and means, anywhere": added(np.sum, np.mean, anywhere=True),
    "means, last": added(np.mean),
    "means, anywhere": added(np.mean, anywhere=True),
    "mean, sd, min, median and max, last": added(np.mean, np.std, np.min, np.median, np.max),
    "subtotals and a grand total": grouped(np.sum),
    "means of groups and of all": grouped(np.mean),
}


def outcome(table, sound):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            data = read_arrays(table[:, :-1], table[:, -1], None, False)
        except ValueError:
            return "refused"
    kept = len(data.response)
    if kept == len(table):
        return "pointed out" if any("sums" in str(each.message) for each in caught) else "silent"
    return "left out" if sound in (kept, -1) else "another number left out"


def main(count=500, seed=0):
    rng = np.random.default_rng(seed)
    for name, make in SOUND.items():
        tables = (make(rng, rng.choice(SIZES), rng.integers(1, 6)) for _ in range(count))
        print(f"sound, {name}:", dict(Counter(outcome(table, -1) for table in tables)))
    kinds = [SOUND[name] for name in ("measurements", "skewed", "small counts")]
    for name, spoil in SPOILED.items():
        tables = [kinds[j % 3](rng, rng.choice(SIZES), rng.integers(1, 6)) for j in range(count)]
        print(f"{name}:", dict(Counter(outcome(spoil(rng, t), len(t)) for t in tables)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
