"""A regression's design matrix, and the checks that its flat-prior posterior exists."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array
from qcircuits.validation import check_scale
from samplers.tables.arrays import read_arrays
from samplers.tables.refusal import Flaw, TableError, listed

MAX_MAGNITUDE = 1e100  # squares and their products must stay finite
# The share of a column's sd that the columns before it leave unexplained. Rounding to nine digits
# leaves the first, and the second makes a coefficient's sd a thousand times as large.
COLLINEAR, NEARLY_COLLINEAR = 1e-9, 1e-3
MARGIN_TOLERANCE = 1e-9  # tighter than the solver's own, so a slight overlap is no separation
ROWS_A_ROUND = 500  # more make each programme slower, and fewer take more rounds
PRIOR_REMEDY = "or give a prior with `prior_sd`"


@dataclass(frozen=True, eq=False)
class Design:
    matrix: Array
    """A column of ones, then the features with mean 0 and sd 1."""
    scaling: Array
    """From the coefficients of `matrix` to those in the data's own units."""
    response: Array
    names: tuple[str, ...]

    def prior_root(self, prior_sd: float | None) -> Array:
        """The prior adds half the square of this times the coefficients of `matrix` to f."""
        sd = np.inf if prior_sd is None else check_scale("prior_sd", prior_sd, most=np.inf)
        return self.scaling * (1 / sd)


def build_design(
    features: ArrayLike, response: ArrayLike, names: Sequence[str] | None, keep_summaries: bool
) -> Design:
    data = read_arrays(features, response, names, keep_summaries)
    columns, y, labels, size = data.features, data.response, data.names, len(data.response)
    for label, column in zip([*map(repr, labels), "the response"], [*columns.T, y], strict=True):
        if (largest := np.abs(column).max()) and not 1 / MAX_MAGNITUDE < largest < MAX_MAGNITUDE:
            raise ValueError(f"the values of {label} are of order {largest:.0e}; rescale them")
    centres, scales = columns.mean(axis=0), columns.std(axis=0)
    constant = np.ptp(columns, axis=0) <= 1e-15 * np.abs(centres)
    scales[constant] = 1
    scaling = np.diag(np.r_[1, 1 / scales])
    scaling[0, 1:] = -centres / scales
    matrix = np.column_stack([np.ones(size), np.where(constant, 0, (columns - centres) / scales)])
    intercept = "(intercept)" if "intercept" in labels else "intercept"
    return Design(matrix, scaling, y, (intercept, *labels))


def check_independent(design: Design) -> None:
    """Refuse each column that the columns before it determine, and name them."""
    size, dim = design.matrix.shape
    if size < dim:
        cause = f"{size} rows cannot determine {dim} coefficients; add rows, drop columns, "
        raise TableError([Flaw(cause + PRIOR_REMEDY)])
    kept, flaws = list(range(dim)), []
    whole = triangle = np.linalg.qr(design.matrix, mode="r") / np.sqrt(size)
    for column, name in enumerate(design.names):
        j = kept.index(column)
        if (left := abs(triangle[j, j])) >= NEARLY_COLLINEAR:
            continue
        weights = np.zeros(dim)
        weights[kept[: j + 1]] = np.r_[np.linalg.solve(triangle[:j, :j], triangle[:j, j]), 1]
        involved = _named(_involved(design, weights, 10 * left))
        if left >= COLLINEAR:
            warnings.warn(f"{involved} are nearly collinear, so their sds are huge", stacklevel=3)
            continue
        cause = f"{involved} are collinear; leave one out"
        if not design.matrix[:, column].any():
            cause = f"{involved} is constant, so it is collinear with the intercept; leave it out"
        flaws.append(Flaw(f"{cause}, {PRIOR_REMEDY}", exclude=name))
        kept.remove(column)
        triangle = np.linalg.qr(whole[:, kept], mode="r")
    if flaws:
        raise TableError(flaws)


def check_overlap(design: Design) -> None:
    """Refuse zeros and ones that a plane separates, even if some rows lie on it."""
    ones = design.response == 1
    if ones.all() or not ones.any():
        raise ValueError(
            f"the response is {design.response[0]:g} in every row, so the data are separable; "
            f"add rows with the other value, {PRIOR_REMEDY}"
        )
    low, high = design.matrix[~ones], design.matrix[ones]
    alone = (low.max(axis=0) <= high.min(axis=0)) | (high.max(axis=0) <= low.min(axis=0))
    direction = alone.astype(float) if alone[1:].any() else _separating(np.vstack([high, -low]))
    if direction is not None:
        names = _involved(design, direction)
        cause = (
            f"the response is separable by {_named(names)}, so under a flat prior there is no "
            f"posterior; leave a column out, {PRIOR_REMEDY}"
        )
        raise TableError([Flaw(cause, exclude=names[-1])])


def _separating(signed_rows: Array) -> Array | None:
    """Coefficients that give no row a negative margin and some row a positive one.

    The linear programme starts from a few rows and takes in those that its solution gets wrong.
    """
    from scipy.optimize import linprog

    total = signed_rows.sum(axis=0)
    active = np.arange(0, len(signed_rows), 1 + len(signed_rows) // ROWS_A_ROUND)
    while True:
        solution = linprog(
            -total,
            A_ub=-signed_rows[active],
            b_ub=np.zeros(len(active)),
            bounds=(-1, 1),
            options={"primal_feasibility_tolerance": MARGIN_TOLERANCE},
        )
        if solution.x is None or total @ solution.x < 1e-6:
            return None
        margins = signed_rows @ solution.x
        margins[active] = 0
        wrong = np.flatnonzero(margins < -MARGIN_TOLERANCE)
        if not len(wrong):
            return np.asarray(solution.x, dtype=np.float64)
        active = np.r_[active, wrong[np.argsort(margins[wrong])[:ROWS_A_ROUND]]]


def _involved(design: Design, weights: Array, noise: float = 0) -> list[str]:
    return [design.names[j] for j in np.flatnonzero(np.abs(weights) > max(noise, 1e-6)) if j > 0]


def _named(names: Sequence[str]) -> str:
    return f"column{'s' * (len(names) > 1)} {listed(list(map(repr, names)), most=12)}"
