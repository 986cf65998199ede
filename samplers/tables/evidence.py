"""How strongly a row's cells suggest that it summarises other rows.

The evidence is a log Bayes factor: a summary matches its statistic for certain, and a row of data
with a chance that follows from the digits in the cell and the spread of the other rows.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qcircuits.arrays import Array

PRECISION = 3e-7  # relative; single precision keeps no more
COMMONPLACE = 0.1  # a likelier match is no evidence, since such matches go together across columns
SLACK = 3  # in sds of the error from adding rounded cells, so that few true sums are missed
FINER = 0.25  # the share of a column's cells that may show more digits than is usual in it
MIN_TERMS = 4  # each term of a doubling series is a sum too, but in effect of only three


def last_digits(values: Array) -> Array:
    """The unit of each number's last digit, at most 1.

    >>> last_digits(np.array([120, 3.25, 0.007])).round(9).tolist()
    [1.0, 0.01, 0.001]
    """
    size = np.where(np.abs(values) > 0, np.abs(values), 1)
    leading = 10 ** np.floor(np.log10(size))
    units = np.minimum(size * PRECISION, 1)
    for digits in range(6, -1, -1):
        unit = np.minimum(leading / 10**digits, 1)
        is_whole = np.abs(size - unit * np.rint(size / unit)) <= size * PRECISION / 5
        units = np.where(is_whole, unit, units)
    return units


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table's numbers (n, k), with NaN for blanks."""

    values: Array
    usual: Array
    """The unit of the last digit in each column."""
    units: Array
    """And the coarsest that each cell may have been rounded to."""
    centre: Array
    ordered: Array

    @classmethod
    def of(cls, values: Array) -> "Sheet":
        own = np.where(np.isnan(values), np.nan, last_digits(values))
        # Rows that end in zeros show fewer digits, and summaries may show more.
        usual = np.nanquantile(np.where(values == 0, np.nan, own), FINER, axis=0, method="lower")
        # Whoever rounds keeps two digits, or else as many decimals as the data have.
        units = np.minimum(own, np.maximum(usual, np.abs(values) / 10))
        return cls(values, usual, units, np.nanmedian(values, axis=0), np.sort(values, axis=0))

    @cached_property
    def is_geometric(self) -> NDArray[np.bool_]:
        """Which columns about double from each value to the next."""
        steps = (np.diff(np.log2(np.unique(column[column > 0]))) for column in self.ordered.T)
        return np.array([len(each) > 3 and np.abs(each - 1).max() < 0.2 for each in steps])

    def powers(self, rows: Any) -> Array:
        """Powers 0 to 3 of the rows about the centre, (4, m, k). Their sums describe any group."""
        offsets = self.values[rows] - self.centre
        is_filled = ~np.isnan(offsets)
        offsets = np.where(is_filled, offsets, 0)
        return np.stack([is_filled, offsets, offsets * offsets, offsets * offsets * offsets])

    def sums_and_means(self, rows: NDArray[np.intp], groups: Array) -> Array:
        """The evidence that each row holds sums or means of a group, given by its `powers`."""
        count, first = groups[:2]
        cells, blank = self.values[rows], np.isnan(self.values[rows])
        total, slack = first + count * self.centre, SLACK * self.usual * np.sqrt(count / 12)
        margin = self.units[rows] / 2 + PRECISION * np.abs(cells)
        is_sum = np.abs(cells - total) <= margin + slack
        is_mean = np.abs(cells - total / count) <= margin + slack / count
        evidence = np.full(len(rows), -np.inf)
        near = (is_sum | is_mean | blank).all(axis=1) | is_sum.any(axis=1)
        if not near.any():
            return evidence
        rows, groups, total, slack = rows[near], groups[:, near], total[near], slack[near]
        count, (mean, sd, _) = groups[0], self.shape(groups)
        of_sum = self.match(rows, total, slack, groups)
        of_mean = self.match(rows, mean, slack / count, groups)
        whole = np.where(blank[near], 0, np.maximum(of_sum, of_mean)).sum(axis=1)
        # Beside its sums, a row of totals may hold anything: a ratio, a year, the next row number.
        terms = count * mean**2 / (mean**2 + sd**2)
        sums = np.where(terms >= MIN_TERMS, np.maximum(of_sum, 0), 0)
        partial = sums.sum(axis=1) + np.log(COMMONPLACE / self.values.shape[1])
        evidence[near] = np.maximum(whole, np.where(sums.any(axis=1), partial, -np.inf))
        return evidence

    def shape(self, groups: Array) -> tuple[Array, Array, Array]:
        """The mean, the sd and the size of the skewness."""
        mean, second, third = groups[1:] / groups[0]
        sd = np.sqrt(np.maximum(second - mean**2, 0))
        return mean + self.centre, sd, np.abs(third - 3 * mean * second + 2 * mean**3) / sd**3

    def match(
        self, rows: NDArray[np.intp], statistic: Array, slack: Array | float, groups: Array
    ) -> Array:
        """The evidence in each cell that it is `statistic`, or -inf where it is not."""
        cells, units, (mean, sd, skew) = self.values[rows], self.units[rows], self.shape(groups)
        error, margin = np.abs(cells - statistic), units / 2 + PRECISION * np.abs(cells)
        # Among cells of many digits, a round one is rare; but one in 100 may be typed by hand.
        width = np.clip(self.usual, units / 100, units) + 2 * PRECISION * np.abs(cells)
        width = np.where(error <= margin, width, 2 * (margin + slack))
        width = np.where(units < self.usual / 2, width * FINER, width)
        spread = np.maximum(sd, self.usual / 2)
        chance = width / (np.pi * spread * (1 + ((cells - mean) / spread) ** 2))  # Cauchy's tails
        for j, column in enumerate(self.ordered.T):  # in a discrete column, count instead
            equal = column.searchsorted(cells[:, j], "right") - column.searchsorted(cells[:, j])
            chance[:, j] = np.maximum(chance[:, j], (equal - 2) / len(column))  # a total may repeat
        evidence = np.log(COMMONPLACE / np.minimum(chance, COMMONPLACE))
        # Designs match by intent: a centre point is a mean, and a doubled dose nearly a sum.
        is_symmetric = (groups[0] > 2) & (skew < 0.01 / groups[0] ** 0.5)  # by chance, √(6/n)
        is_designed = self.is_geometric | (is_symmetric & (np.abs(cells - mean) <= margin))
        return np.where(error <= margin + slack, np.where(is_designed, 0, evidence), -np.inf)
