"""Error, bias and queries of the reflection estimator: python -m benchmarks.mean_accuracy"""

import numpy as np

from benchmarks.harness import RESULTS, parse_arguments, sweep
from benchmarks.tables import TABLES, error_bars, make_table, summarise
from qcircuits import estimate_mean

DIMS = 1, 2, 3
GAINS = 3, 10, 30, 100, 300
EVERY_TABLE = (*TABLES, "rare-spike")


def measure(table, dim, gain, trials):
    chosen, rng = make_table(table, dim, gain), np.random.default_rng([dim, gain, *table.encode()])
    estimates = [
        estimate_mean(
            chosen.values,
            weights=chosen.weights,
            sigma=1,
            rmse=1 / gain,
            backend="blocks",
            seed=rng,
        )
        for _ in range(trials)
    ]
    errors = [estimate.value - chosen.mean for estimate in estimates]
    return summarise(errors, [estimate.queries for estimate in estimates])


def trials_for(table, dim, gain):
    if dim == 3 and table in ("gaussian", "log-normal") and gain > 10:  # 17 qubits
        return 100
    return {1: 2000, 2: 500, 3: 300}[dim]


def exponent(rows):
    """The slope of log queries in log 1/RMSE, from sigma/rmse = 30 up."""
    points = [(1 / row["rmse"], row["queries"]) for row in rows if row["gain"] >= 30]
    return np.polyfit(*np.log(points).T, 1)[0]


def series(rows, table, dim):
    return [row for row in rows if (row["table"], row["dim"]) == (table, dim)]


def report(rows):
    print("| table | d | RMSE/target | bias/target | queries/(√d·σ/rmse) | C | exponent |")
    print("|---|---|---|---|---|---|---|")
    for table in EVERY_TABLE:
        for dim in DIMS:
            own = series(rows, table, dim)
            rmse = max(row["rmse"] * row["gain"] for row in own)
            bias, error = max((r["bias"] * r["gain"], r["bias_error"] * r["gain"]) for r in own)
            queries = max(row["queries"] / row["gain"] for row in own) / np.sqrt(dim)
            constant = max(row["constant"] for row in own if row["gain"] >= 30)
            print(
                f"| {table} | {dim} | {rmse:.2f} | {bias:.2f} ± {error:.2f} | {queries:.1f} "
                f"| {constant:.1f} | {exponent(own):.2f} |"
            )


def plot(rows):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 5.5), layout="constrained")
    axes = figure.subplots(2, len(DIMS), sharex=True, sharey="row")
    for (top, bottom), dim in zip(axes.T, DIMS, strict=True):
        for position, table in enumerate(EVERY_TABLE):
            own = series(rows, table, dim)
            gains = np.array([row["gain"] for row in own])
            apart, (rmse, bars) = gains * 1.05 ** (position - 2), error_bars(own, "rmse")
            top.errorbar(apart, rmse * gains, bars * gains, marker=".", label=table)
            bottom.errorbar(apart, *error_bars(own, "constant"), marker=".")
        top.axhline(1, color="black", linestyle=":")
        top.set(title=f"d = {dim}", xscale="log", ylim=(0, 1.3))
        bottom.set(xlabel="σ / rmse asked", ylim=(0, 10))
    axes[0, 0].set_ylabel("measured RMSE / rmse asked")
    axes[1, 0].set_ylabel("C = queries · RMSE / (σ√d)")
    axes[0, 0].legend(ncols=2, fontsize="small")
    figure.savefig(RESULTS / "mean_accuracy.png", dpi=90)


def main():
    cells = [
        {"table": table, "dim": dim, "gain": gain, "trials": trials_for(table, dim, gain)}
        for dim in DIMS
        for table in EVERY_TABLE
        for gain in GAINS
    ]
    rows = sweep("mean_accuracy", measure, cells, parse_arguments(__doc__))
    report(rows)
    plot(rows)


if __name__ == "__main__":
    main()
