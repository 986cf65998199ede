"""Holds smoothness, the gradient bound and Jordan's reading against differences of f."""

import math
from dataclasses import dataclass
from itertools import islice

import numpy as np

from qcircuits.arrays import Array
from qcircuits.checks.noise import warn_of_misreading
from qcircuits.checks.probe import NODES, Probe, circuit_values, off_chord
from qcircuits.checks.step import ENCODING_TURNS
from qcircuits.execution.driver import Context
from qcircuits.oracles.circuit_oracle import CircuitOracle

PLACES = np.array([-0.5, -0.213, 0, 0.269, 0.5])  # uneven, so that no ripple fits them
CIRCUIT_PLACES = 16  # on a line; each takes a simulation of the oracle
SMOOTHNESS_TOLERANCE = 1.1  # a tight bound is met with equality, so noise needs room above it
STANDARD_ERRORS = 6  # seeds' curvatures may be heavy-tailed
RIPPLE_WIDTH, RIPPLE_ZOOMS = 0.02, 6  # so from a fiftieth of a line down to a millionth
SMOOTH_FADE = 150  # in two zooms a curve's gap shrinks 625-fold, and rounding's hardly at all
MISREADING = 4  # rmse; a median of Jordan's shots all but never errs by so much


def refutes_smoothness(curvature: float, smoothness: float) -> bool:
    """The one test, given a curvature that f surely reaches."""
    return curvature > SMOOTHNESS_TOLERANCE * smoothness


@dataclass(frozen=True, eq=False)
class Lines:
    """f along each axis through x, and then along a diagonal, which shows mixed curvature."""

    places: Array
    values: Array
    """(dim + 1, places, seeds)."""
    rounding: float
    """The most that rounding can move a value from a chord."""

    @classmethod
    def of_function(
        cls, probe: Probe, width: float, rounding: float, strict: bool = False
    ) -> "Lines | None":
        """None if f fails on them, unless they are `strict`: its error then goes on."""
        dim = len(probe.x)
        directions = np.vstack([np.eye(dim), probe.diagonal()]) if dim > 1 else np.eye(1)
        offsets = directions[:, None] * (width * PLACES)[:, None]
        values = (probe.at if strict else probe.try_at)(offsets.reshape(-1, dim))
        if values is None:
            return None
        return cls(width * PLACES, values.reshape(len(directions), len(PLACES), -1), rounding)

    @classmethod
    def of_circuit(cls, oracle: CircuitOracle, dim: int, context: Context) -> "Lines":
        """The diagonal is longer than the axes, so its values are scaled to the same curvature."""
        bits = oracle.address_qubits // dim
        steps = np.unique(np.linspace(0, 2**bits - 1, CIRCUIT_PLACES).astype(np.int64))
        steps -= 2 ** (bits - 1)
        units = 1 << bits * np.arange(dim)
        addresses = 2 ** (bits - 1) * units.sum() + np.outer([*units, units.sum()], steps)
        values = circuit_values(oracle, addresses.ravel(), context).reshape(dim + 1, -1, 1)
        values = values / np.r_[np.ones(dim), dim][:, None, None]
        return cls(oracle.spacing * steps.astype(np.float64), values, oracle.encoding.step)

    @property
    def width(self) -> float:
        return float(self.places[-1] - self.places[0])

    def curvature(self, rounding: float | None = None, sampled: bool = False) -> float:
        """A lower bound on the smoothness of the seeds' mean, which may rest on `sampled` seeds."""
        found, last = 0.0, len(self.places) - 1
        for picks in (slice(None), [0, last // 2, last]) if last > 1 else ():
            places = self.places[picks]
            gaps = off_chord(places, self.values[:, picks])
            sure = np.abs(gaps.mean(axis=2)) - (self.rounding if rounding is None else rounding)
            if sampled:
                sure -= STANDARD_ERRORS * gaps.std(axis=2, ddof=1) / math.sqrt(gaps.shape[2])
            lengths = np.diff(places)
            found = max(found, float((2 * sure / lengths[1:] / lengths[:-1]).max()))
        return found


def ripple_curvature(probe: Probe, width: float, smoothness: float) -> float:
    """The curvature of a ripple so low that it could pass for rounding, yet may be steep."""
    direction, places = probe.diagonal(), RIPPLE_WIDTH * width * NODES
    if (values := probe.try_at(np.outer(places, direction))) is None:
        return 0.0
    floor = 1e4 * np.spacing(np.abs(values).max())
    seen: list[tuple[float, float]] = []
    for gap, curvature in islice(probe.zoom(direction, places, values), RIPPLE_ZOOMS):
        if len(seen) > 1 and gap < seen[-2][0] / SMOOTH_FADE:
            return seen[-2][1]
        seen.append((gap, curvature))
        if seen[0][0] < floor or not refutes_smoothness(seen[0][1], smoothness):
            break
    return 0.0


def check_smoothness(curvature: float, width: float, smoothness: float, context: Context) -> bool:
    """Whether the smoothness stands."""
    if is_refuted := refutes_smoothness(curvature, smoothness):
        context.warn(
            "smoothness",
            f"smoothness={smoothness:.3g} is too small: within {width / 2:.2g} of x, f has a "
            f"curvature of at least {curvature:.3g}, so the estimate may be wrong; declare a "
            "larger smoothness (at a kink none is enough)",
        )
    return not is_refuted


def check_encoding(
    lines: Lines, side: float, cell: float, smoothness: float, context: Context
) -> None:
    """A circuit's values may be exact, however coarse their step. So judge those that it wrote."""
    tolerance = ENCODING_TURNS * side * cell
    is_blank = lines.rounding > side * cell and not np.ptp(lines.values, axis=1).any()
    is_ragged = lines.curvature(tolerance) > SMOOTHNESS_TOLERANCE * smoothness >= lines.curvature()
    if is_blank or is_ragged:
        context.warn(
            "encoding",
            f"the oracle's encoding is too coarse: this accuracy needs f to within {tolerance:.1e},"
            f" but its values come in steps of {lines.rounding:.1e}; use a finer encoding, a wider "
            "spacing or a larger rmse",
        )


def check_reading(
    lines: Lines, value: Array, bound: float, smoothness: float, rmse: float, context: Context
) -> bool:
    """Warn of a false bound and of a wrong reading. Returns whether the bound explains all."""
    dim = len(value)
    slopes = (lines.values[:dim, -1, 0] - lines.values[:dim, 0, 0]) / lines.width
    curvature = max(smoothness, lines.curvature())
    slack = math.sqrt(dim) * (curvature * lines.width / 2 + lines.rounding / lines.width)
    norm, miss = math.hypot(*slopes), math.hypot(*(value - slopes))
    is_misread = miss > MISREADING * rmse + slack
    if is_steeper := norm > bound + rmse + slack:
        effect = f"the reading wrapped round its grid and is off by {miss:.3g}"
        context.warn(
            "steepness",
            f"gradient_bound={bound:.3g} is too small: differences of f give a gradient of norm "
            f"{norm:.3g}, so {effect if is_misread else 'a reading may wrap round its grid'}; "
            "declare a larger `gradient_bound`",
        )
    if is_misread:
        finding = f"the estimate is {miss:.3g} from the gradient that differences of f give"
        warn_of_misreading(finding, context)
    return is_steeper or not is_misread
