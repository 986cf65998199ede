"""What the public estimators return."""

from dataclasses import dataclass, field
from html import escape

import numpy as np

from qcircuits.arrays import Array
from qcircuits.estimators.margin import Ends, Margin
from qcircuits.execution.driver import Execution
from qcircuits.execution.ledger import Charged, Ledger


@dataclass(frozen=True, eq=False)
class Estimate(Charged):
    """A value, what it cost, and what its checks found.

    >>> from qcircuits import estimate_mean
    >>> estimate = estimate_mean([1, 2, 6], sigma=2.2, rmse=0.1, seed=0, keep_circuits=True)
    >>> estimate.queries == estimate.ledger.quantum + estimate.ledger.classical
    True
    >>> sum(execution.queries for execution in estimate.executions) == estimate.ledger.quantum
    True
    >>> estimate.warnings
    ()
    """

    value: Array | float
    ledger: Ledger
    method: str
    schedule: str = "practical"
    blocks: int = 1
    """How many groups of coordinates were estimated apart, to stay within the qubit budget."""
    extra_queries: int = 0
    """The planner's figure for the queries that one block would have saved."""

    bias_bound: float | None = None
    """With debias="mlmc", the most bias that the cap on its levels can leave."""
    warnings: tuple[str, ...] = ()
    """The message of each check that failed. Each was also issued as an `AccuracyWarning`."""
    executions: tuple[Execution, ...] = ()
    """With keep_circuits=True, each circuit that the estimate ran, with its shots."""
    standard_error: Array | float | None = None
    """Measured from the shots, by a method that takes enough of them."""
    rmse: float | None = None
    """The error that is promised: the one asked for, or the one that a budget reached."""
    _margin: Margin | None = field(default=None, kw_only=True)

    def interval(self, level: float = 0.95) -> Ends:
        """(low, high), which hold each coordinate of the truth with probability `level` or more.

        It rests on the declared bounds, as the estimate does. docs/mean-estimation.md gives the
        method and the measured coverage.

        >>> from qcircuits import estimate_mean
        >>> low, high = estimate_mean([1, 2, 6], sigma=2.2, rmse=0.1, seed=0).interval(0.95)
        >>> low < 3 < high, round(high - low, 2)
        (True, 0.47)
        """
        if self._margin is None:
            raise ValueError("this Estimate was not made by an estimator, so its error is unknown")
        return self._margin.around(self.value, level)

    def __repr__(self) -> str:
        fields = self._summary() | ({"warnings": str(len(self.warnings))} if self.warnings else {})
        return f"Estimate({', '.join(f'{name}={text}' for name, text in fields.items())})"

    def _repr_html_(self) -> str:
        rows = [*self._summary().items(), *(("warning", message) for message in self.warnings)]
        cells = (
            f'<tr><th>{name}</th><td style="text-align: left">{escape(text)}</td></tr>'
            for name, text in rows
        )
        return f"<table><caption>Estimate</caption>{''.join(cells)}</table>"

    def _summary(self) -> dict[str, str]:
        error = self.standard_error
        return {
            "value": _numbers(self.value, digits=8),
            **({} if error is None else {"standard_error": _numbers(error, digits=2)}),
            "method": repr(self.method),
            "queries": str(self.queries),
            "circuits": str(self.circuits),
        }


def _numbers(values: Array | float, digits: int) -> str:
    return np.array2string(
        np.asarray(values, dtype=np.float64),
        max_line_width=1000,
        separator=", ",
        threshold=8,
        formatter={"float_kind": lambda value: f"{value:.{digits}g}"},
    )
