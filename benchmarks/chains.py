"""Whole samplers at equal measured error: the circuits against the best of all classical rivals."""

import time
from contextlib import suppress
from functools import cache

import numpy as np
from matplotlib.figure import Figure

from benchmarks.chain_fit import measure_fit
from benchmarks.chain_mix import measure_mix, slope_by_circuits, told_all_but_the_slope
from benchmarks.chain_problems import PROBLEMS
from benchmarks.chain_runs import measure_chain, predicted
from benchmarks.harness import RESULTS, parse_arguments, sweep

QUANTUM = "qz", "qsg", "qcv", "qsvrg"
NAMED = "fd", "zo", "sg", "cv", "svrg", "saga", "sarah", "secant", "cached", "exact"
PAPERS = "qz truncated-quantile", "qz coherent"
TOLD = "told all but the slope"
FORMULAS = {TOLD: told_all_but_the_slope, "slope by circuits": slope_by_circuits}
ESS = 10, 1000
RUNS = {"resistant": (128, 10), "influenza": (32, 4), "": (64, 4)}  # at each ESS
HEADLINE_RUNS = {"resistant, σ = 1,000": (128, 16), "resistant in 2-D, σ = 1,000": (64, 6)}
PAPERS_RUN_ON, PAPERS_RUNS = ("resistant, σ = 10", 10), 24
FIT_RUNS, MIX_RUNS = 96, 1024


def cells_of(name, ess):
    """The cheapest quantum sampler by the planner is run, and the two cheapest named rivals."""
    problem, costs = PROBLEMS[name](), {}
    for method in QUANTUM + NAMED:
        with suppress(ValueError):  # it does not serve this kind of target
            costs[method] = predicted(problem, method, ess)
    ranked = sorted(costs, key=costs.get)
    run = [m for m in ranked if m in QUANTUM][:1] + [m for m in ranked if m in NAMED][:2]
    kind = next(kind for kind in RUNS if name.startswith(kind))
    count = HEADLINE_RUNS.get(name, RUNS[kind])[ESS.index(ess)]
    runs = {method: count * (method in run) for method in costs} | {"fit": FIT_RUNS}
    if kind == "resistant":
        runs |= dict.fromkeys(run[1:], min(count, RUNS[kind][ESS.index(ess)]))  # each σ shares them
        runs |= dict.fromkeys(PAPERS, PAPERS_RUNS * ((name, ess) == PAPERS_RUN_ON))
        runs |= {"mix": MIX_RUNS} | dict.fromkeys(FORMULAS if ess == max(ESS) else (), 0)
    return [{"problem": name, "ess": ess, "method": m, "runs": n} for m, n in runs.items()]


def measure(problem, ess, method, runs):
    began = time.process_time()
    found = _measure(PROBLEMS[problem](), ess, method, runs)
    return found | {"cpu_seconds": round(time.process_time() - began, 1)}


@cache
def _measure(problem, ess, method, runs):
    if method in FORMULAS:
        return FORMULAS[method](problem, ess)
    if method == "mix":  # its set-up does not grow with σ, so it is never scaled from another
        return measure_mix(problem, ess, runs)
    if not runs:
        return {"queries": predicted(problem, method, ess)}
    if problem.quieter and not method.startswith("q"):
        quieter, bundle = problem.quieter
        found = _measure(quieter, ess, method, runs)
        return (
            found | {key: bundle * found[key] for key in ("queries", "spent")} | {"bundle": bundle}
        )
    if method == "fit":
        return measure_fit(problem, ess, runs)
    return measure_chain(problem, method, ess, runs)


def ratio(rival, ours):
    """Above 1 is a win. Both ends of its 95% interval follow."""
    middle, doubt = (
        rival["queries"] / ours["queries"],
        np.hypot(rival.get("doubt", 0), ours["doubt"]),
    )
    return middle * np.exp([0, -doubt, doubt])


def contest(rows, name, ess):
    """The rows by method, the quantum sampler that ran, and the best rival."""
    here = {row["method"]: row for row in rows if (row["problem"], row["ess"]) == (name, ess)}
    ran = sorted((row for row in here.values() if row["runs"]), key=lambda row: row["queries"])
    ours = next(row for row in ran if row["method"] in QUANTUM)
    return here, ours, next(row for row in ran if row["method"] in (*NAMED, "fit", "mix"))


def tie(rows, ess):
    """The σ at which the ratio is 1 in one dimension, and its 95% interval.

    A line is fitted to log ratio against log σ. The interval is where its band holds a ratio of 1.
    """
    names = [name for name in PROBLEMS if name.startswith("resistant,")]
    contests = (contest(rows, name, ess) for name in names)
    middle, low, _ = np.log([ratio(best, ours) for _, ours, best in contests]).T
    sigmas = np.log([PROBLEMS[name]().target.sigma for name in names])
    line, covariance = np.polyfit(sigmas, middle, 1, w=1 / (middle - low), cov="unscaled")
    band = [covariance[0, 0], 2 * covariance[0, 1], covariance[1, 1]]
    return np.exp([-line[1] / line[0], *sorted(np.roots(np.polymul(line, line) - band))])


def overcharge(row):
    """By the planner, a named baseline's queries when scaled from a lower σ, over its own."""
    problem, method, ess = PROBLEMS[row["problem"]](), row["method"], row["ess"]
    quieter, bundle = problem.quieter
    return bundle * predicted(quieter, method, ess) / predicted(problem, method, ess)


def brief(number):
    return (
        f"{float(f'{number:.2g}'):,.10g}"
        if number < 1e6
        else f"{number:.1e}".replace("e+0", "e").replace("e+", "e")
    )


def report(rows):
    print("| Problem | ESS | Ours | Best named baseline | Best baseline | Ratio (95%) |")
    for name in PROBLEMS:
        for ess in ESS:
            here, ours, best = contest(rows, name, ess)
            named = [here[m] for m in NAMED if m in here and here[m]["runs"]]
            sides = ours, min(named, key=lambda row: row["queries"]), best
            costs = " | ".join(f"`{row['method']}` {brief(row['queries'])}" for row in sides)
            middle, low, high = map(brief, ratio(best, ours))
            print(f"| {name} | {ess:,} | {costs} | {middle} ({low} to {high}) |")
    print("\nEvery method's queries; ~ marks those that are worked out, and not run.")
    for name in PROBLEMS:
        for ess in ESS:
            here, ours, _ = contest(rows, name, ess)
            costs = (
                f"{m} {'~' * (not row['runs'])}{brief(row['queries'])}" for m, row in here.items()
            )
            print(f"{name}, ESS {ess}: {', '.join(costs)}")
            if TOLD in here:
                print(f"  against one {TOLD}:", *map(brief, ratio(here[TOLD], ours)))
    print()
    for ess in ESS:
        print(
            "At ESS {}, the tie is at σ = {} ({} to {}).".format(ess, *map(brief, tie(rows, ess)))
        )
    scaled = [row for row in rows if "bundle" in row and row["method"] in NAMED]
    for method in sorted({row["method"] for row in scaled}):
        worst = max(overcharge(row) for row in scaled if row["method"] == method)
        print(f"Scaling from a lower σ overcharges `{method}` by at most {worst - 1:.1%}.")


def draw(rows):
    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes, places = figure.subplots(), np.arange(len(PROBLEMS))
    for ess, shift in zip(ESS, (-0.15, 0.15), strict=True):
        contests = [contest(rows, name, ess) for name in PROBLEMS]
        middle, low, high = np.transpose([ratio(best, ours) for _, ours, best in contests])
        bars = middle - low, high - middle
        axes.errorbar(middle, places + shift, xerr=bars, fmt="o", ms=4, label=f"ESS {ess:,}")
    axes.axvline(1, color="black", lw=0.8)
    axes.set(
        xscale="log", xlabel="the best baseline's queries over ours: above 1, the circuits win"
    )
    axes.set_yticks(places, list(PROBLEMS))
    axes.invert_yaxis()
    axes.legend(frameon=False, loc="lower right")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(RESULTS / "chains.png", dpi=100)


if __name__ == "__main__":
    arguments = parse_arguments(__doc__)
    cells = [cell for name in PROBLEMS for ess in ESS for cell in cells_of(name, ess)]
    found = sweep("chains", measure, cells, arguments)
    report(found)
    draw(found)
