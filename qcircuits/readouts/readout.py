"""One measured circuit, how to read its counts, and what its builders share."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from qiskit import QuantumCircuit

from qcircuits.arrays import Array
from qcircuits.circuits.forms import explicit_width, in_form
from qcircuits.circuits.queries import count_queries, stamped
from qcircuits.errors import RunError
from qcircuits.estimators.margin import Ends, Margin
from qcircuits.execution.limits import Limits
from qcircuits.frames import issue_warnings
from qcircuits.hardware.backends import SIMULATORS
from qcircuits.readouts.counts import Counts, in_qubit_order, tally
from qcircuits.readouts.dial import IDEAL_SHARE, Dial
from qcircuits.validation import check_count

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MIN_BITS, MAX_BITS = 2, 10  # a peak is judged by three cells; each bit doubles a register's cells
SHOT_CELLS = 2.5  # one ideal shot misses by more about once in a thousand
SLACK_CELLS = 0.3  # for curvature and rounding
DECODER_CELLS = 0.05  # the most that an average round the circle errs by, on ideal shots
BENDING, TWO_BIT_BENDING = 0.03, 0.1  # of its distance from the centre, that a mean falls short by
FUSION_QUBITS = 15  # from here Aer fuses gates, which gives wrong states for these circuits
ORDER_ERRORS = 4  # standard errors of the shots off a peak, so that chance seldom refuses counts


@dataclass(frozen=True, eq=False, repr=False)
class Readout:
    """A circuit to run yourself, and the way from its counts to an estimate."""

    circuit: QuantumCircuit
    """It is measured, and runs on any backend once transpiled."""
    quantity: str
    truth: Array | float
    """Computed classically, to mark plots and to warn. No estimate depends on it."""
    warnings: tuple[str, ...]
    """The declared bounds that the input refutes."""
    dial: Dial
    _fused: QuantumCircuit

    @property
    def queries(self) -> int:
        """The oracle calls in one shot."""
        return count_queries(self.circuit)

    @property
    def cell(self) -> float:
        """The distance between neighbouring outcomes, in the units of the estimate."""
        return self.dial.cell

    def decode(self, counts: Counts) -> Array | float:
        """The estimate at the peak of Qiskit's counts.

        Counts with no peak raise RunError. An estimate that is wrong for another reason comes with
        an AccuracyWarning.
        """
        estimate, doubts = self._judged(tally(counts, self.circuit))
        issue_warnings(doubts)
        return estimate

    def interval(self, counts: Counts, level: float = 0.95) -> Ends:
        """(low, high) around `decode(counts)`, which hold the truth with probability `level`.

        That is for each coordinate. They allow for the scatter of the shots, and for the bias that
        the declared bounds leave room for, which no number of shots removes.
        """
        dial, estimate = self.dial, self.decode(counts)
        bias = dial.cell * (dial.slack + (0.5 if dial.grid.window == "uniform" else DECODER_CELLS))
        bias += self._far(estimate) * (BENDING if dial.grid.bits > 2 else TWO_BIT_BENDING)
        variance = dial.variance(tally(counts, self.circuit))
        return Margin.of_readout(np.sqrt(variance), bias).around(estimate, level)

    def draw(self) -> "Figure":
        """The circuit, with the boxes that call the oracle in orange."""
        from qcircuits.readouts.figures import draw_circuit

        return draw_circuit(self.circuit)

    def plot(self, counts: Counts, *, circuit: bool = False) -> "Figure":
        """The shots under their exact law, beside a drawing of the `circuit` if that is asked."""
        from qcircuits.readouts.figures import beside_circuit, new_figure, set_title
        from qcircuits.readouts.histogram import axis_names, draw_histogram

        shots = tally(counts, self.circuit)
        try:
            estimate, doubts = self._judged(shots)
            title = f"{self.quantity.capitalize()}: decoded {show_value(estimate, self.cell)}, "
        except RunError as error:
            estimate, doubts, title = None, (str(error),), f"No {self.quantity} can be decoded; "
        figure = new_figure(6.4, 6 if self.dial.grid.dim == 2 else 2 + 2 * self.dial.grid.dim)
        panel = beside_circuit(figure, self.circuit) if circuit else figure
        law = SIMULATORS["blocks"].probabilities(self._fused)
        names = axis_names(self.quantity, self.dial.grid.dim)
        draw_histogram(panel, self.dial, names, shots, law, self.truth, estimate)
        set_title(panel, f"{title}true {show_value(self.truth, self.cell)}", doubts)
        return figure

    def _judged(self, shots: Array) -> tuple[Array | float, tuple[str, ...]]:
        dial = self.dial
        self._check_order(shots)
        try:
            value = dial.read(shots)
        except RunError as error:
            raise RunError("; ".join([str(error), *self.warnings])) from None
        estimate = value if np.ndim(self.truth) else float(value[0])
        cells = SLACK_CELLS + SHOT_CELLS / math.sqrt(dial.heralded(shots).sum())
        allowed = dial.cell * (cells + 0.5 * (dial.grid.window == "uniform"))
        allowed += BENDING * self._far(value)
        if self.warnings or np.abs(value - self.truth).max() <= allowed:
            return estimate, self.warnings
        cause = "they may be another circuit's, too few, or from a noisy backend"
        if self.circuit.num_qubits >= FUSION_QUBITS:
            cause += ". At this width Aer needs AerSimulator(fusion_enable=False)"
        return estimate, (
            f"the counts read {show_value(estimate, self.cell)}, but the {self.quantity} is "
            f"{show_value(self.truth, self.cell)} by a classical check: {cause}",
        )

    def _far(self, value: Array | float) -> float:
        """A mean's distance from the centre. A gradient's does not matter."""
        far = float(np.linalg.norm(value - self.dial.origin))
        return far if math.isfinite(self.dial.sigma) else 0.0

    def _check_order(self, shots: Array) -> None:
        """Bare counts do not say which qubit a bit came from, but a wrong order splits a peak."""
        own, other = map(self.dial.near_peak, (shots, in_qubit_order(shots, self.circuit)))
        is_peaked = other > IDEAL_SHARE * shots.sum()
        if is_peaked and other - own > ORDER_ERRORS * math.sqrt(max(0, shots.sum() - own)):
            raise RunError(
                "the counts peak more sharply in the order of the qubits, as after measure_all(), "
                "than in this circuit's own order; run .circuit with the measurements that it has"
            )

    def __repr__(self) -> str:
        return (
            f"<Readout of a {self.quantity}: {self.circuit.num_qubits} qubits, "
            f"{self.queries:,} queries a shot, cells of {self.cell:.3g}>"
        )


def show_value(value: Array | float, resolution: float = 0) -> str:
    """Four digits, or as many as show a hundredth of the `resolution`.

    >>> show_value(np.array([2.00004, -3e-17])), show_value(1234.5678, resolution=1)
    ('(2, 0)', '1234.57')
    """
    numbers = np.ravel(value)
    if resolution:
        numbers = numbers.round(2 - math.floor(math.log10(resolution))) + 0.0
    else:
        numbers = np.where(np.abs(numbers) < 1e-9 * np.abs(numbers).max(), 0, numbers)
    text = ", ".join(f"{number:.{15 if resolution else 4}g}" for number in numbers)
    return f"({text})" if np.ndim(value) else text


def checked_bits(bits: int) -> int:
    if check_count("bits", bits, MIN_BITS) > MAX_BITS:
        raise ValueError(f"bits must be at most {MAX_BITS}, not {bits}")
    return int(bits)


def fitting_encoding(values: Array, error: float) -> str:
    """The narrowest format whose step is a power of two and that rounds by `error` at most.

    >>> fitting_encoding(np.array([0.3, -3.0]), error=0.2)
    'FixedPoint(5, 2**-2)'
    """
    power = int(np.floor(np.log2(2 * error)))
    largest = round(float(np.abs(values).max()) / 2.0**power)
    return f"FixedPoint({largest.bit_length() + 1}, 2**{power})"


def finished(fused: QuantumCircuit, form: str, limits: Limits) -> QuantumCircuit:
    """The circuit in its form, under a name of its own: Qiskit looks results up by name."""
    fused.name = QuantumCircuit().name
    if form == "explicit":
        size = explicit_width(fused), count_queries(fused)
        limits.check(size, "use fewer value bits or the fused form")
    return stamped(in_form(fused, form))
