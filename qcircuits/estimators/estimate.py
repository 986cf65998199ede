"""What the public estimators return."""

from dataclasses import dataclass

from qcircuits.arrays import Array
from qcircuits.execution.ledger import Ledger


@dataclass(frozen=True, eq=False)
class Estimate:
    """A value and what it cost.

    >>> from qcircuits import estimate_mean
    >>> estimate = estimate_mean([1, 2, 6], sigma=2.2, rmse=0.1, seed=0)
    >>> estimate.queries == estimate.ledger.quantum + estimate.ledger.classical
    True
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

    @property
    def queries(self) -> int:
        return self.ledger.queries

    @property
    def circuits(self) -> int:
        return self.ledger.circuits
