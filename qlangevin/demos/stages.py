"""The circuits that an estimate ran, read in the user's units."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit

from qcircuits import Estimate
from qcircuits.arrays import Array
from qcircuits.circuits.grid import Grid
from qcircuits.readouts.dial import Dial
from qcircuits.readouts.readout import show_value
from qlangevin.demos.readouts import seen_cells

ONE_QUBIT = "0", "1", "no herald"


@dataclass(frozen=True, eq=False)
class Problem:
    quantity: str
    estimator: Callable[..., Estimate]
    """It takes rmse, backend, seed and keep_circuits."""
    rmse: float
    truth: Array | float
    spread: float
    """The true error of one classical sample."""
    sample_queries: int
    size: int
    """The samples that there are."""


def dial_of(circuit: QuantumCircuit) -> Dial | None:
    """How a circuit's cells are read, if it has a grid of evenly spaced ones."""
    about = circuit.metadata
    if not {"bits", "cell"} <= about.keys():
        return None
    grid = Grid(len(about["coordinates"]), about["bits"], about["window"])
    origin = np.add(about["centre"], about["cell"] * np.array(about["dither"]))
    return Dial(grid, origin, about["cell"])


def amplitude_values(circuit: QuantumCircuit, cells: Array) -> Array:
    """The means that readings of amplitude estimation stand for."""
    about = circuit.metadata
    low, high = about["bounds"]
    angles = 2 * np.pi * (cells + about["dither"][0]) / 2 ** about["bits"]
    values: Array = low + (high - low) * (1 - np.cos(angles) / about["contrast"]) / 2
    return values


def one_qubit(shots: Array) -> Array:
    """The shots of a circuit whose one readout qubit comes before its herald."""
    return np.append(shots[:2], shots[2:].sum())


def histogram_of(
    circuit: QuantumCircuit, shots: Array
) -> tuple[str, dict[str, int], dict[str, str]]:
    """What the labels are, the shots of each, and the value that each stands for."""
    if dial := dial_of(circuit):
        cells, seen, lost = seen_cells(dial.grid, shots)
        values, resolution = dial.value(cells), dial.cell
    elif "contrast" in circuit.metadata:
        cells, seen, lost = seen_cells(Grid(1, circuit.num_clbits), shots)
        values = amplitude_values(circuit, cells)
        resolution = np.ptp(circuit.metadata["bounds"]) / len(shots)
    else:
        return "readout", dict(zip(ONE_QUBIT, map(int, one_qubit(shots)), strict=True)), {}
    labels = [show_value(cell.squeeze(), 1) for cell in cells]
    readings = [show_value(value.squeeze(), resolution) for value in values]
    histogram = dict(zip(labels, seen, strict=True)) | lost
    return "cell", histogram, dict(zip(labels, readings, strict=True))
