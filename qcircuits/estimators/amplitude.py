"""The mean of a bounded variable by amplitude estimation, one coordinate at a time."""

import math

import numpy as np

from qcircuits.arrays import Array
from qcircuits.circuits.amplitude import estimation_circuit
from qcircuits.circuits.deviations import Shifted
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.phase_oracle import Loader
from qcircuits.circuits.states import index_reflection
from qcircuits.estimators.cost import Cost
from qcircuits.estimators.noise import check_mirrored_peaks
from qcircuits.estimators.readout import METADATA_VERSION
from qcircuits.execution.driver import Context, Plan, ShotStream
from qcircuits.oracles.random_variable import Variable

MIN_BITS = 3
CLIPPED_SHARE = 1e-3  # of the rmse: the circuit clips a value that rounds past its bound

Bounds = tuple[float, float]


def amplitude_bits(dim: int, bounds: Bounds, rmse: float) -> int:
    """One shot errs by half a cell, and a cell is at most π·(high - low)/2**bits."""
    cells = math.log2(bounds[1] - bounds[0]) + math.log2(math.pi * math.sqrt(dim) / 2)
    return max(MIN_BITS, math.ceil(cells - math.log2(rmse)))


def amplitude_cost(dim: int, index_qubits: int, bounds: Bounds, rmse: float) -> Cost:
    bits = amplitude_bits(dim, bounds, rmse)
    depth = 2 * (2**bits - 1)
    return Cost((index_qubits + 1 + bits, depth), dim * depth, dim, dim)


def check_bounds(values: Array, bounds: Bounds, rmse: float) -> None:
    slack = CLIPPED_SHARE * rmse
    outside = values[(values < bounds[0] - slack) | (values > bounds[1] + slack)]
    if outside.size:
        raise ValueError(
            f"the value {float(outside[0])!r} lies outside bounds={bounds}; "
            "widen them to hold every value"
        )


def amplitude_mean(
    variable: Variable, bounds: Bounds, rmse: float, context: Context
) -> Plan[Array]:
    """An unbiased estimate, which can therefore fall just outside the bounds."""
    low, high = bounds
    context.limits.check_accuracy(
        lambda at: amplitude_cost(variable.dim, variable.index_qubits, bounds, at).size, rmse
    )
    grid = Grid(1, amplitude_bits(variable.dim, bounds, rmse))
    # Under a uniform dither, the reading's error shrinks the mean of a cosine by this factor.
    contrast = grid.amplitudes[1:] @ grid.amplitudes[:-1]
    index = index_reflection(variable.index_qubits, variable.size, variable.weights)
    mean = np.empty(variable.dim)
    for coordinate in range(variable.dim):
        oracle = variable.restrict(slice(coordinate, coordinate + 1)).oracle
        marked = Loader(oracle, Shifted(index, np.array([low])), 0, high - low).load()
        dither = context.rng.random() - 0.5
        circuit = estimation_circuit(marked, grid, dither)
        circuit.metadata = {
            "version": METADATA_VERSION,
            "method": "amplitude",
            "coordinates": [coordinate],
            "bits": grid.bits,
            "window": grid.window,
            "dither": [dither],
            "bounds": [low, high],
            "contrast": float(contrast),
        }
        cells = yield from ShotStream(circuit).take(context.min_shots)
        check_mirrored_peaks(cells, dither, grid, context)
        cosine = np.median(np.cos(2 * np.pi * (cells + dither) / grid.size)) / contrast
        mean[coordinate] = low + (high - low) * (1 - cosine) / 2
    return mean
