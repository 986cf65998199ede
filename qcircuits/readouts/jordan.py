"""Jordan's circuit for a user's function."""

import math

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array
from qcircuits.callbacks import checked_values
from qcircuits.checks.step import CURVATURE_TURNS, flat_side
from qcircuits.circuits import jordan
from qcircuits.circuits.forms import FORMS
from qcircuits.circuits.grid import WINDOWS, Grid
from qcircuits.estimators.jordan import SHOT_QUERIES
from qcircuits.execution.limits import Limits
from qcircuits.frames import issue_warnings
from qcircuits.oracles.fixed_point import FixedPoint
from qcircuits.oracles.lookup import Lookup
from qcircuits.readouts.dial import Dial
from qcircuits.readouts.readout import Readout, checked_bits, finished, fitting_encoding, show_value
from qcircuits.validation import check_array, check_choice, check_non_negative, check_scale

ROUNDING_TURNS, ROUNDING_CELLS = 1 / 16, 0.2  # of phase, and the most that this moves a reading


def jordan_circuit(
    f: jordan.Function,
    x: ArrayLike,
    *,
    bits: int,
    gradient_bound: float,
    smoothness: float,
    form: str = "fused",
    encoding: FixedPoint | None = None,
    window: str = "sine",
    side: float | None = None,
    limits: Limits | None = None,
) -> Readout:
    """Jordan's circuit for ∇f(x), on `bits` qubits a coordinate: Algorithm 5 (algo:grad_est).

    `f` maps points (m, d) to values (m,). `gradient_bound` bounds each coordinate of ∇f(x), and
    `smoothness` is a Lipschitz constant of ∇f near x. Outcomes lie gradient_bound/(2**(bits-1) - 1)
    apart. Under the "sine" `window` many shots read between them; the textbook's "uniform" one
    decodes to the nearest. The grid is a cube of this `side` around x: by default the widest on
    which f is as good as linear. On a wider one curvature blurs the peak, and a warning says so.

    >>> from qiskit import transpile
    >>> from qiskit_aer import AerSimulator
    >>> bowl = lambda points: (points**2).sum(axis=1)
    >>> readout = jordan_circuit(bowl, [0.5, -1.0], bits=4, gradient_bound=3, smoothness=2)
    >>> readout
    <Readout of a gradient: 8 qubits, 2 queries a shot, cells of 0.429>
    >>> aer = AerSimulator(seed_simulator=0)
    >>> counts = aer.run(transpile(readout.circuit, aer)).result().get_counts()
    >>> readout.decode(counts).round(1).tolist()
    [1.0, -2.0]
    """
    point, limits = np.atleast_1d(check_array("x", x)), limits or Limits()
    if point.ndim != 1 or point.size == 0:
        raise ValueError(f"x must have shape (d,), d ≥ 1, not {point.shape}")
    if not callable(f):
        raise ValueError(f"f must be a function of points (m, d), not a {type(f).__name__}")
    check_choice("form", form, FORMS)
    check_choice("window", window, WINDOWS)
    grid = Grid(len(point), checked_bits(bits), window)
    limits.check((grid.num_qubits, SHOT_QUERIES), "use fewer bits or coordinates")
    cell = check_scale("gradient_bound", gradient_bound) / (grid.size // 2 - 1)
    smoothness = check_non_negative("smoothness", smoothness)
    flat = flat_side(cell, grid.dim, smoothness)
    side = flat if side is None else check_scale("side", side)
    oracle = jordan.tabulate(f, point, grid, side, encoding=encoding)
    spacing = np.spacing(np.abs(oracle.values).max() + gradient_bound * np.abs(point).max())
    rounding = _checked_rounding(oracle, spacing, side * cell, form)
    truth = central_differences(f, point, min(side / 2, max(flat, 1e6 * spacing / cell) / 1000))
    truth = truth.round(8 - math.floor(math.log10(cell)))  # the rest is rounding error
    doubts = []
    if np.abs(truth).max() > gradient_bound + cell / 2:
        doubts.append(
            f"differences of f give a gradient of {show_value(truth)}, past gradient_bound="
            f"{gradient_bound:g}, so readings wrap round the grid; declare a larger one"
        )
    bending = np.ptp(oracle.values[:, 0] - side * grid.points() @ truth) - 4 * spacing
    if (turns := bending / (side * cell)) > 2.1 * CURVATURE_TURNS:
        doubts.append(
            f"f bends the phase by {turns:.2g} turns over the grid, "
            + (
                f"so readings may be blurred; use a `side` of {flat:.2g} or less"
                if side > flat
                else f"more than smoothness={smoothness:g} allows, so readings may be blurred; "
                "declare a larger one"
            )
        )
    fused = jordan.jordan_circuit(oracle, grid, side=side, cell=cell)
    # A reading averages the gradient over the grid, whose points lie about side·√d/4 from x.
    slack = rounding + smoothness * side * math.sqrt(grid.dim) / (4 * cell)
    dial = Dial(grid, np.zeros(grid.dim), cell, slack=slack)
    readout = Readout(finished(fused, form, limits), "gradient", truth, tuple(doubts), dial, fused)
    issue_warnings(readout.warnings)
    return readout


def central_differences(f: jordan.Function, x: Array, step: float) -> Array:
    points = x + step * np.vstack([np.eye(len(x)), -np.eye(len(x))])
    values = checked_values("the result of f(points)", f, points, shape=(len(points),))
    above, below = values.reshape(2, -1)
    slopes: Array = (above - below) / (2 * step)
    return slopes


def _checked_rounding(oracle: Lookup, spacing: float, turn: float, form: str) -> float:
    """The cells by which rounding can move a reading, where a change of `turn` in f is a turn."""
    if spacing / 2 > ROUNDING_TURNS * turn:
        raise ValueError(
            f"this grid needs f to within {ROUNDING_TURNS * turn:.1e}, but double precision rounds "
            f"it by {spacing / 2:.1e}; use fewer bits or a wider side, or take large constants "
            "out of f and x"
        )
    fitting = fitting_encoding(oracle.values, ROUNDING_TURNS * turn)
    if oracle.encoding is None and form == "explicit":
        raise ValueError(f"the explicit form needs value registers; pass encoding={fitting}")
    if (encoded := float(np.ptp(oracle.table - oracle.values))) / 2 > ROUNDING_TURNS * turn:
        raise ValueError(
            f"the encoding is too coarse: it would scramble the phase; {fitting} would fit"
        )
    return ROUNDING_CELLS * (spacing + encoded) / (2 * ROUNDING_TURNS * turn)
