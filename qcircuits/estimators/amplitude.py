"""The mean of a bounded variable by amplitude estimation, one coordinate at a time."""

import math
from collections.abc import Iterator

import numpy as np

from qcircuits.arrays import Array
from qcircuits.checks.noise import check_mirrored_peaks
from qcircuits.circuits.amplitude import estimation_circuit
from qcircuits.circuits.grid import Grid
from qcircuits.estimators.declared import DITHER, Sketch
from qcircuits.estimators.estimator import Cost, Goal, MeanEstimator, Reading, readout_margin
from qcircuits.estimators.readout import METADATA_VERSION
from qcircuits.estimators.sources import Source
from qcircuits.execution.driver import Context, Plan, ShotStream

MIN_BITS = 3  # a sine window's peak is three cells wide, and there are two of them
CLIPPED_SHARE = 1e-3  # of the rmse: the circuit clips a value that rounds past its bound


class AmplitudeMean(MeanEstimator):
    """An unbiased estimate, which can therefore fall just outside the bounds."""

    name, needs_bounds, budget_share = "amplitude", True, 1.0
    margin = staticmethod(readout_margin)

    def plan(self, source: Source, goal: Goal) -> tuple[Grid, float, float]:
        """One shot errs by half a cell, and a cell is at most π·(high - low)/2**bits."""
        assert goal.bounds is not None
        low, high = goal.bounds
        cells = math.log2(high - low) + math.log2(math.pi * math.sqrt(source.dim) / 2)
        return Grid(1, max(MIN_BITS, math.ceil(cells - math.log2(goal.rmse)))), low, high

    def estimate(self, source: Source, goal: Goal, context: Context) -> Plan[Reading]:
        self.check_size(source, goal, context.limits)
        (grid, low, high), mean = self.plan(source, goal), np.empty(source.dim)
        # Under a uniform dither, the reading's error shrinks the mean of a cosine by this factor.
        contrast = grid.amplitudes[1:] @ grid.amplitudes[:-1]
        for coordinate in range(source.dim):
            dither = context.rng.random() - 0.5
            circuit = estimation_circuit(source.marked(coordinate, low, high), grid, dither)
            circuit.metadata = {
                "version": METADATA_VERSION,
                "method": self.name,
                "coordinates": [coordinate],
                "bits": grid.bits,
                "window": grid.window,
                "dither": [dither],
                "bounds": [low, high],
                "contrast": float(contrast),
            }
            cells = yield from ShotStream(circuit).take(context.backend.min_shots)
            check_mirrored_peaks(cells, dither, grid, context)
            cosine = np.median(np.cos(2 * np.pi * (cells + dither) / grid.size)) / contrast
            mean[coordinate] = low + (high - low) * (1 - cosine) / 2
        return Reading(mean)

    def cost(self, source: Source, goal: Goal, qubits: int) -> Cost:
        grid, dim = self.plan(source, goal)[0], source.dim
        depth = 2 * (grid.size - 1)
        return Cost((source.index_qubits + 1 + grid.bits, depth), dim * depth, dim, dim)

    def circuits(self, source: Source, goal: Goal, qubits: int) -> Iterator[Sketch]:
        grid, low, high = self.plan(source, goal)
        yield Sketch(estimation_circuit(source.marked(0, low, high), grid, DITHER), source.dim)


def check_bounds(values: Array, bounds: tuple[float, float], rmse: float) -> None:
    slack = CLIPPED_SHARE * rmse
    outside = values[(values < bounds[0] - slack) | (values > bounds[1] + slack)]
    if outside.size:
        raise ValueError(
            f"the value {float(outside[0])!r} lies outside bounds={bounds}; "
            "widen them to hold every value"
        )
