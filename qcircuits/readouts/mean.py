"""One circuit of the reflection estimator, for a user's table."""

import math

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array
from qcircuits.checks.variance import refutes_sigma
from qcircuits.circuits.encoded import EncodedTable
from qcircuits.circuits.forms import FORMS
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.reflection import reflection_circuit
from qcircuits.execution.limits import Limits
from qcircuits.frames import issue_warnings
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.random_variable import RandomVariable
from qcircuits.readouts.dial import LINEAR_REACH, Dial
from qcircuits.readouts.readout import Readout, checked_bits, finished, fitting_encoding
from qcircuits.validation import check_array, check_choice, check_count, check_scale

ROUNDING_CELLS = 0.1  # that an encoding may move the mean by


def mean_circuit(
    values: ArrayLike,
    *,
    sigma: float,
    steps: int,
    bits: int = 4,
    centre: ArrayLike = 0,
    weights: ArrayLike | None = None,
    form: str = "fused",
    encoding: FixedPoint | None = None,
    limits: Limits | None = None,
) -> Readout:
    """A circuit that reads the mean of `values`, (n,) or (n, d), in 2·(steps + 1) queries a shot.

    `sigma`² must bound E|X - EX|². Outcomes lie a cell of 2π·sigma/steps apart, around `centre`.
    The mean must lie within 2**(bits-1) - 1 cells and 4·sigma of it. However many the shots, the
    estimate falls short by up to 3% of the mean's distance from `centre`, or 10% with two bits.

    >>> from qiskit import transpile
    >>> from qiskit_aer import AerSimulator
    >>> readout = mean_circuit([1, 2, 6], sigma=2.2, steps=16, centre=2)
    >>> readout
    <Readout of a mean: 6 qubits, 34 queries a shot, cells of 0.864>
    >>> aer = AerSimulator(seed_simulator=0)
    >>> round(readout.decode(aer.run(transpile(readout.circuit, aer)).result().get_counts()), 1)
    3.0
    """
    limits = limits or Limits()
    check_choice("form", form, FORMS)
    sigma, steps = check_scale("sigma", sigma), check_count("steps", steps)
    exact = RandomVariable.from_table(values, weights)
    variable = RandomVariable.from_table(values, weights, encoding)
    grid = Grid(variable.dim, checked_bits(bits), "hann")
    size = variable.index_qubits + grid.num_qubits, 2 * (steps + 1)
    limits.check(size, "use fewer steps, bits or columns")
    shape = (grid.dim,) if np.ndim(centre) else ()
    origin = np.full(grid.dim, check_array("centre", centre, shape))
    dial = Dial(grid, origin, 2 * math.pi * sigma / steps, sigma, ROUNDING_CELLS * bool(encoding))
    truth = _mean(exact)
    fitting = fitting_encoding(exact.values, ROUNDING_CELLS * min(dial.cell, sigma))
    if encoding is None and form == "explicit":
        raise ValueError(f"the explicit form needs value registers; pass encoding={fitting}")
    if (moved := np.abs(_mean(variable) - truth).max()) > ROUNDING_CELLS * dial.cell:
        raise ValueError(
            f"the encoding is too coarse: its rounding moves the mean by {moved:.2g}; "
            f"{fitting} would fit"
        )
    fused = reflection_circuit(
        EncodedTable(variable), grid, centre=origin, scale=1 / sigma, steps=steps, dither=None
    )
    circuit = finished(fused, form, limits)
    shown = truth if np.ndim(values) == 2 else float(truth[0])
    readout = Readout(circuit, "mean", shown, _refutations(variable, dial), dial, fused)
    issue_warnings(readout.warnings)
    return readout


def _mean(variable: RandomVariable) -> Array:
    return np.average(variable.values, axis=0, weights=variable.weights)


def _refutations(variable: RandomVariable, dial: Dial) -> tuple[str, ...]:
    mean, doubts = _mean(variable), []
    squares = ((variable.values - mean) ** 2).sum(axis=1)
    if refutes_sigma(spread := np.average(squares, weights=variable.weights) ** 0.5, dial.sigma):
        doubts.append(
            f"the values have a standard deviation of {spread:.3g}, above sigma={dial.sigma:g}, "
            "so readings fall short or scatter; declare a larger one"
        )
    offset, bent = mean - dial.origin, LINEAR_REACH * dial.sigma
    reach = min((dial.grid.size // 2 - 1) * dial.cell, bent)
    if np.abs(offset).max() > reach or np.linalg.norm(offset) > bent:
        remedy = ", or use fewer steps or more bits" if np.linalg.norm(offset) <= bent else ""
        doubts.append(
            f"the mean lies {np.linalg.norm(offset):.3g} from the centre and this circuit reaches "
            f"{reach:.3g}, so readings wrap or fall short; give a centre near the values{remedy}"
        )
    return tuple(doubts)
