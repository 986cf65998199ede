"""Whole samplers at equal measured error, each tuned by the search in chain_search.py."""

import numpy as np
from matplotlib.figure import Figure

from benchmarks.chain_search import measure
from benchmarks.harness import RESULTS, parse_arguments, sweep

QUANTUM = "qsvrg", "qcv", "qz"
SUMS = "qsvrg", "qcv", "sg", "svrg", "cv", "saga", "sarah", "exact"
NOISY = "qz", "zo", "fd", "every seed"
COLOURS = {name: f"C{i}" for names in (SUMS, NOISY) for i, name in enumerate(names)} | {"zo": "C8"}
ERROR = 0.05

# A title, the field that varies and its values, the other fields, and the methods.
FAMILIES = [
    ("Finite sum, spread 3", "size", [2**8, 2**12, 2**16], {"spread": 3}, SUMS),
    ("Finite sum, spread 200", "size", [2**10, 2**13, 2**16], {"spread": 200}, SUMS),
    ("Noisy values, 2^16 seeds", "spread", [3, 10, 30, 100, 300], {"size": 2**16}, NOISY),
    ("Noisy values, σ = 100", "size", [2**6, 2**9, 2**12, 2**16], {"spread": 100}, NOISY),
    ("Noisy values, σ = 30", "error", [0.1, 0.05, 0.025], {"size": 2**16, "spread": 30}, NOISY),
]
AXES = {"size": "n", "spread": "σ", "error": "W2"}


def cell(field, value, fixed, method):
    problem = "finite sum" if method in SUMS else "noisy"
    return {"problem": problem, "error": ERROR, **fixed, field: value, "method": method}


def ratio(classical, quantum):
    """The ratio of queries, and its 95% half-width.

    A chain's cost hardly varies, so the doubt comes from the measured errors. Near the tuned
    settings cost goes as 1/W2 on both sides.
    """
    value = classical["queries"][0] / quantum["queries"][0]
    widths = [
        (high - low) / (2 * mid)
        for row in (classical, quantum)
        for mid, low, high in (row["queries"], row["w2"])
    ]
    return value * classical["w2"][0] / quantum["w2"][0], value * float(np.linalg.norm(widths))


def crossover(values, ratios):
    x, y = np.log(values), np.log(ratios)
    for i in np.flatnonzero(y[1:] * y[:-1] <= 0):
        return f"{np.exp(x[i] - y[i] * (x[i + 1] - x[i]) / (y[i + 1] - y[i])):.3g}, measured"
    slope, intercept = np.polyfit(x, y, 1)
    return f"{np.exp(-intercept / slope):.3g}, extrapolated" if slope > 0.15 else "none in sight"


def report(family, rows, axes):
    title, field, values, _, methods = family
    print(f"\n{title}\n\n| {AXES[field]} | Best quantum | W2 | Best classical | W2 | Ratio |")
    ratios = []
    for value in values:
        here = sorted(rows[value].values(), key=lambda row: row["queries"][0] * row["w2"][0])
        quantum = next(row for row in here if row["method"] in QUANTUM)
        classical = next(row for row in here if row["method"] not in QUANTUM)
        sides = [
            f"{row['method']} {row['queries'][0]:,.0f} | {row['w2'][0]:.3f}"
            for row in (quantum, classical)
        ]
        middle, half = ratio(classical, quantum)
        ratios.append(middle)
        print(f"| {value:g} | {' | '.join(sides)} | {middle:.2g} ± {half:.1g} |")
    print(f"crossover: {crossover(values, ratios)}")
    for method in methods:
        queries = [rows[value][method]["queries"][0] for value in values]
        print(f"{method}: exponent {np.polyfit(np.log(values), np.log(queries), 1)[0]:.2f}")
        style = {"lw": 2.5, "marker": "o"} if method in QUANTUM else {"lw": 1, "marker": "."}
        axes.loglog(values, queries, label=method, color=COLOURS[method], **style)
    axes.set(title=title, xlabel=AXES[field])
    axes.set_xticks(values, [f"{value:g}" for value in values])
    axes.set_xticks([], minor=True)
    axes.spines[["top", "right"]].set_visible(False)


if __name__ == "__main__":
    cells = []
    for _, field, values, fixed, methods in FAMILIES:
        wanted = (cell(field, value, fixed, method) for value in values for method in methods)
        cells += [each for each in wanted if each not in cells]
    found = sweep("chains", measure, cells, parse_arguments(__doc__))
    figure = Figure(figsize=(12, 6.5), layout="constrained")
    for position, family in enumerate(FAMILIES, 1):
        _, field, values, fixed, methods = family
        rows = {
            value: {m: found[cells.index(cell(field, value, fixed, m))] for m in methods}
            for value in values
        }
        report(family, rows, figure.add_subplot(2, 3, position))
    key = figure.add_subplot(2, 3, 6)
    key.set_axis_off()
    for panel, place, title in (0, "upper left", "finite sums"), (2, "upper right", "noisy values"):
        lines = figure.axes[panel].get_lines()
        key.add_artist(key.legend(handles=lines, loc=place, title=title, frameon=False))
    figure.supylabel("queries a chain, at equal error")
    figure.savefig(RESULTS / "chains.png", dpi=90)
