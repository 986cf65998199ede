"""The phase oracle's bands, the phase that each adds, and the shots that read their sum."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from qiskit import QuantumCircuit

from qcircuits.arrays import Array
from qcircuits.circuits.bands import Band
from qcircuits.estimators.phase_oracle import MeanPhase
from qcircuits.hardware.backends import SIMULATORS
from qcircuits.readouts.figures import ESTIMATE, LAW, RIVAL, TRUTH, draw_bars, new_figure, set_title
from qlangevin.demos.demo import exact_law
from qlangevin.demos.inputs import Table

OUTCOMES = "cos +", "cos -", "sin +", "sin -"
SHADES = {1: ("#cfe3f5", "#9cc4e8"), -1: ("#fde5cf", "#f8c79b")}


def draw_bands(
    table: Table,
    phase: MeanPhase,
    oracle: QuantumCircuit,
    test: QuantumCircuit,
    shots: Array,
    estimate: float,
) -> Figure:
    size = len(table.values)
    weights = np.full(size, 1 / size) if table.weights is None else table.weights
    bands, shift = phase.plan(weights[weights > 0].min()).bands, oracle.metadata["shift"][1]
    figure = new_figure(10.5, 7.2)
    cells = figure.add_gridspec(2, 2, height_ratios=[2, 3], width_ratios=[5, 2])
    top, left, right = cells[0, :], cells[1, 0], cells[1, 1]
    _draw_values(figure.add_subplot(top), table, weights, bands, shift)
    deviations = (table.values - shift) / table.sigma
    whole_turns = math.tau * round(phase.t * shift / math.tau)
    wanted = [phase.t * shift - whole_turns] + [
        phase.t * table.sigma * sign * band.high * (weights @ band.probability(sign * deviations))
        for band in bands
        for sign in SHADES
    ]
    truth = phase.t * table.mean - whole_turns
    measured = truth + math.remainder(estimate - truth, math.tau)
    _draw_phases(figure.add_subplot(left), oracle, np.array(wanted), truth, measured)
    axes = figure.add_subplot(right, xticks=range(4), xticklabels=OUTCOMES, xlabel="outcome")
    draw_bars(axes, range(4), shots, exact_law(test) * shots.sum(), 1)
    axes.set_title("3. Shots read its cosine and sine", loc="left", fontsize=10)
    axes.margins(y=0.25)
    axes.legend(frameon=False, fontsize=9, ncols=2, loc="upper center")
    title = f"The mean as a phase: up to whole turns, t·EX is {truth:.3f} and reads {measured:.3f}"
    set_title(figure, title)
    return figure


def _draw_values(
    axes: Axes, table: Table, weights: Array, bands: Sequence[Band], shift: float
) -> None:
    levels, level = np.unique(table.values, return_inverse=True)
    mass = np.bincount(level, weights)
    room = 0.6 * table.sigma + 0.05 * np.ptp(levels)
    low, high = levels[0] - room, levels[-1] + room
    for number, band in enumerate(bands):
        for sign, shades in SHADES.items():
            edges = np.clip(shift + sign * table.sigma * np.array([band.low, band.high]), low, high)
            axes.axvspan(*edges, color=shades[number % 2], linewidth=0)
            if np.ptp(edges) > 0.07 * (high - low):
                name = f"{'+' if sign > 0 else '-'}[{band.low:.4g}, {band.high:.4g})"
                axes.text(edges.mean(), 1.2 * mass.max(), name, ha="center", fontsize=9)
    axes.vlines(levels, 0, mass, color=LAW)
    axes.plot(levels, mass, "o", color=LAW, markersize=5, label="values of X")
    axes.axvline(shift, color=RIVAL, ymax=0.85, linestyle=":", label="shift: one sample")
    axes.axvline(table.mean, color=TRUTH, ymax=0.85, linestyle="--", label="true mean")
    axes.set(xlim=(low, high), ylim=(0, 1.35 * mass.max()), xlabel="X", ylabel="probability")
    title = f"1. Bands cut X by its distance from the shift, in units of σ = {table.sigma:g}"
    axes.set_title(title, loc="left", fontsize=10)
    axes.legend(frameon=False, fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5))


def _draw_phases(
    axes: Axes, oracle: QuantumCircuit, wanted: Array, truth: float, measured: float
) -> None:
    """A waterfall: each bar starts where the one before it ends."""
    names = [step.operation.label or step.name for step in oracle.data]
    added = wanted + np.angle(_box_phases(oracle) * np.exp(-1j * wanted))
    colours = [RIVAL, *(SHADES[sign][1] for _ in wanted[1::2] for sign in SHADES)]
    places, before = np.arange(len(names)), np.cumsum(wanted) - wanted
    axes.bar(places, wanted, bottom=before, color=colours)
    for place, value in enumerate(wanted):
        text = f"{value:+.2f}" if value else "0"
        axes.text(place, 0.96, text, ha="center", fontsize=9, transform=axes.get_xaxis_transform())
    axes.plot(places, np.cumsum(added), "o", color=LAW, ms=4, label="the circuit's exact phase")
    axes.axhline(measured, color=ESTIMATE, linewidth=1.2, label="read from the shots")
    axes.axhline(truth, color=TRUTH, linestyle="--", label="true t·EX")
    axes.set_xticks(places, names, rotation=35, ha="right", fontsize=9)
    axes.use_sticky_edges = False
    axes.margins(y=0.18)
    axes.set(xlabel="box of the circuit", ylabel="phase so far, in radians")
    axes.set_title("2. Each box adds its band's part of the mean, times t", loc="left", fontsize=10)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=9, ncols=3, loc="lower center")


def _box_phases(oracle: QuantumCircuit) -> Array:
    """What each box alone multiplies the variable's grid state by."""
    factors = []
    for step in oracle.data:
        alone = oracle.copy_empty_like()
        alone.x(-1)
        alone.append(step, copy=False)
        factors.append(SIMULATORS["blocks"].final_state(alone)[2 ** (oracle.num_qubits - 1)])
    return np.array(factors)
