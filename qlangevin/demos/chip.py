"""A device's qubits and couplings, with those that a circuit uses."""

import numpy as np
import rustworkx
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from qiskit import QuantumCircuit

from qcircuits.arrays import Array
from qcircuits.hardware.devices import Calibrated
from qcircuits.readouts.figures import ESTIMATE, LAW, PALE, RIVAL, TRUTH, new_figure, set_title


def used_qubits(native: QuantumCircuit) -> list[int]:
    steps = (step for step in native.data if step.name not in ("barrier", "delay"))
    return sorted({native.find_bit(qubit).index for step in steps for qubit in step.qubits})


def used_pairs(native: QuantumCircuit) -> list[list[int]]:
    """The qubits of each two-qubit gate."""
    steps = (step for step in native.data if len(step.qubits) == 2 and step.name != "barrier")
    return [[native.find_bit(qubit).index for qubit in step.qubits] for step in steps]


def draw_chip(device: Calibrated, native: QuantumCircuit) -> Figure:
    couplings, used = device.target.build_coupling_map(), used_qubits(native)
    places = _places(device)
    aspect = np.ptp(places[:, 1]) / (np.ptp(places[:, 0]) or 1)
    figure = new_figure(7, 1.2 + 6 * np.clip(aspect, 0.15, 1))
    axes = figure.add_subplot(aspect="equal")
    for pairs, colour, width in (couplings or (), RIVAL, 1), (used_pairs(native), TRUTH, 4):
        lines = [places[list(pair)] for pair in pairs]
        axes.add_collection(LineCollection(lines, colors=colour, linewidths=width, zorder=1))
    fills = [ESTIMATE if qubit in used else PALE for qubit in range(len(places))]
    axes.scatter(places[:, 0], places[:, 1], s=230, c=fills, zorder=2)
    for qubit, (x, y) in enumerate(places):
        colour = "white" if qubit in used else LAW
        axes.text(x, y, str(qubit), color=colour, fontsize=6.5, ha="center", va="center")
    axes.margins(0.06, 0.06 if np.ptp(places[:, 1]) else 3)
    axes.set_axis_off()
    set_title(figure, f"{device.name}: the circuit uses {len(used)} of {len(places)} qubits")
    return figure


def _places(device: Calibrated) -> Array:
    """As IBM draws the chip, or else as springs would lay it out."""
    configuration: object = getattr(device.backend, "configuration", dict)()
    if given := getattr(configuration, "coords", None):
        return np.array(given, dtype=np.float64) * [1, -1]
    graph = device.target.build_coupling_map().graph.to_undirected()
    found = rustworkx.spring_layout(graph, seed=0, num_iter=500)
    return np.array([found[qubit] for qubit in range(len(graph))])
