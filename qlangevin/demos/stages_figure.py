"""An estimate's stages closing in, its last circuit's shots, and its error against queries."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qcircuits import AccuracyWarning, Estimate, RunError
from qcircuits.arrays import Array
from qcircuits.execution.driver import Execution
from qcircuits.readouts import figures
from qcircuits.readouts.figures import ESTIMATE, LAW, PALE, RIVAL, TRUTH, Panel, draw_bars
from qcircuits.readouts.histogram import axis_names, draw_histogram
from qcircuits.readouts.readout import show_value
from qlangevin.demos.demo import exact_law
from qlangevin.demos.stages import ONE_QUBIT, Problem, amplitude_values, dial_of, one_qubit

POINTS = 5  # enough to show a slope, at about a second each
POINT_WORK = 4e7  # amplitudes × queries, over the runs of one point: about a second
MIN_RUNS, MAX_RUNS = 8, 30  # they give a point's rmse to about 25% and 13%
SHOWN_SHOTS = 20  # of each stage; more would run together in its row


def draw_stages(
    problem: Problem, estimate: Estimate, shots: Array, backend: str, rng: np.random.Generator
) -> Figure:
    figure = figures.new_figure(11.5, 7.5)
    cells = figure.add_gridspec(2, 2, height_ratios=[2, 3.4])
    top, left, right = map(figure.add_subfigure, (cells[0, :], cells[1, 0], cells[1, 1]))
    _draw_closing(top.add_subplot(), problem, estimate)
    _draw_last(left, problem, estimate, shots)
    _draw_errors(right.add_subplot(), problem, estimate, rng)
    top.suptitle("1. The range that each stage covers, and what it read", fontsize=10)
    left.suptitle("2. The last circuit, run again for many shots", fontsize=10)
    right.suptitle("3. What accuracy costs", fontsize=10)
    value = np.reshape(estimate.value, np.shape(problem.truth))
    figures.set_title(
        figure,
        f"{problem.quantity.capitalize()}: estimated {show_value(value, problem.rmse)}, true "
        f"{show_value(problem.truth, problem.rmse)}; {estimate.queries:,} queries on {backend}",
        estimate.warnings,
    )
    return figure


def _draw_closing(axes: Axes, problem: Problem, estimate: Estimate) -> None:
    """One row for each circuit of the last block of coordinates, along the first of them."""
    blocks = [run.circuit.metadata.get("coordinates", [0]) for run in estimate.executions]
    runs = [run for run, at in zip(estimate.executions, blocks, strict=True) if at == blocks[-1]]
    coordinate, names = blocks[-1][0], []
    if estimate.ledger.classical and "centre" in (about := runs[0].circuit.metadata):
        axes.plot(np.ravel(about["centre"])[0], 0, "D", color=RIVAL, label="first centre")
        names.append(f"classical start: {estimate.ledger.classical:,} queries")
    # The circuits of one shallow round share their centre.
    stages = groupby(runs, lambda run: run.circuit.metadata.get("centre"))
    for number, (_, stage) in enumerate(stages, start=1):
        first, *others = stage
        _draw_stage(axes, first, len(names))
        shots = sum(len(run.outcomes) for run in (first, *others))
        queries = first.queries // len(first.outcomes)
        names.append(f"stage {number}: {shots:,} × {queries:,} queries")
    if estimate.standard_error is not None:
        value = np.ravel(estimate.value)[coordinate]
        error = np.ravel(estimate.standard_error)[coordinate]
        axes.errorbar(value, len(names), xerr=2 * error, fmt=".", color=ESTIMATE, capsize=4)
        names.append("result ± 2 standard errors")
    axes.axvline(np.ravel(problem.truth)[coordinate], color=TRUTH, linestyle="--", label="truth")
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.set_xlabel(axis_names(problem.quantity, np.size(problem.truth))[coordinate])
    axes.spines[["top", "right"]].set_visible(False)
    keys = {label: mark for mark, label in zip(*axes.get_legend_handles_labels(), strict=True)}
    axes.legend(keys.values(), keys, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))


def _draw_stage(axes: Axes, run: Execution, row: int) -> None:
    outcomes = np.array(run.outcomes)
    if dial := dial_of(run.circuit):
        grid, ticks = dial.grid, dial.ticks(0)
        low, high = ticks[0] - dial.cell / 2, ticks[-1] + dial.cell / 2
        axes.plot(ticks, np.full(len(ticks), row), "|", color=RIVAL, label="cells")
        heralded = outcomes[outcomes >> grid.num_qubits == 0]
        values = dial.value(grid.signed(grid.cells(heralded)))[:SHOWN_SHOTS, 0]
    elif "contrast" in run.circuit.metadata:
        low, high = run.circuit.metadata["bounds"]
        values = amplitude_values(run.circuit, outcomes[:SHOWN_SHOTS])
    else:  # no one shot reads a value, and the readout qubit turns once over this range
        about, values = run.circuit.metadata, np.array([])
        reach = np.pi / (about["steps"] * abs(about["scale"]))
        low, high = about["centre"] - reach, about["centre"] + reach
        axes.plot(about["centre"], row, "|", color=ESTIMATE, markersize=10, label="centre")
    axes.barh(row, high - low, 0.7, low, color=PALE, label="range")
    heights = row + np.linspace(-0.35, 0.35, len(values) + 2)[1:-1]
    axes.plot(values, heights, "o", color=ESTIMATE, markersize=5, label="shots" * bool(len(values)))


def _draw_last(panel: Panel, problem: Problem, estimate: Estimate, shots: Array) -> None:
    last = estimate.executions[-1].circuit
    law = exact_law(last)
    if dial := dial_of(last):
        block = last.metadata["coordinates"]
        truth, value = np.ravel(problem.truth)[block], np.ravel(estimate.value)[block]
        names = axis_names(problem.quantity, np.size(problem.truth))
        draw_histogram(panel, dial, [names[j] for j in block], shots, law, truth, value)
        return
    axes, law = panel.add_subplot(), law * shots.sum()
    if "contrast" in last.metadata:
        shown = np.flatnonzero(shots + law > 0.002 * shots.sum())
        values = amplitude_values(last, shown.astype(np.float64))
        draw_bars(axes, values, shots[shown], law[shown], (np.ptp(values) or problem.rmse) / 30)
        axes.axvline(float(np.ravel(estimate.value)[0]), color=ESTIMATE, label="estimate")
        axes.axvline(float(problem.truth), color=TRUTH, linestyle="--", label="truth")
        axes.set_xlabel(problem.quantity)
    else:
        draw_bars(axes, range(3), one_qubit(shots), one_qubit(law), 1)
        axes.set(xticks=range(3), xticklabels=ONE_QUBIT, xlabel="readout qubit")
    axes.legend(frameon=False, fontsize=9)


def _draw_errors(
    axes: Axes, problem: Problem, estimate: Estimate, rng: np.random.Generator
) -> None:
    def error(run: Estimate) -> float:
        return float(np.linalg.norm(np.subtract(run.value, problem.truth)))

    costs, errors = [], []
    # A false bound has been warned of, and a point past the limits ends the curve.
    quietly = warnings.catch_warnings(action="ignore", category=AccuracyWarning)
    with quietly, suppress(RunError, ValueError):
        for runs in _sweep(problem, rng):
            costs.append(sum(run.queries for run in runs) / len(runs))
            errors.append(np.sqrt(np.mean([error(run) ** 2 for run in runs])))
    axes.plot(costs, errors, "o-", color=ESTIMATE, label="this method, over repeated ideal runs")
    axes.plot(estimate.queries, error(estimate), "*", color=TRUTH, markersize=12, label="this run")
    queries = np.array([problem.sample_queries, 3 * max([estimate.queries, *costs])])
    sampling = problem.spread / np.sqrt(queries / problem.sample_queries)
    axes.plot(queries, sampling, color=LAW, label=r"classical sampling: $\sigma/\sqrt{n}$")
    if (whole := problem.size * problem.sample_queries) < queries[1]:
        label = f"reading all {problem.size:,}, with no error"
        axes.axvline(whole, color=RIVAL, linestyle=":", label=label)
    axes.set(xscale="log", yscale="log", xlabel="queries", ylabel="root mean square error")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(fontsize=9, loc="lower left", edgecolor="none", framealpha=0.9)


def _sweep(problem: Problem, rng: np.random.Generator) -> Iterator[list[Estimate]]:
    """Repeated runs at ever smaller errors, for as long as they are quick."""

    def run(rmse: float) -> Estimate:
        return problem.estimator(rmse=rmse, backend="blocks", seed=rng)

    coarsest = max(problem.rmse, problem.spread / 3)
    for rmse in np.geomspace(coarsest, min(problem.rmse, coarsest / 8), POINTS).tolist():
        first = run(rmse)
        affordable = int(POINT_WORK / (first.queries * 2**first.ledger.qubits))
        if affordable < 1:
            return
        yield [first, *(run(rmse) for _ in range(1, np.clip(affordable, MIN_RUNS, MAX_RUNS)))]
