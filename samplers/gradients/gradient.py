"""What a gradient estimator is."""

from typing import Protocol

from qcircuits.arrays import Array
from qcircuits.execution.driver import Context, Plan

Memory = dict[str, Array]
"""What an estimator keeps between the calls of one chain. Plain arrays, so it can be stored."""


class StrayedError(Exception):
    """A position is so far out that no gradient is worth estimating there."""


class Gradient(Protocol):
    def __call__(self, x: Array, memory: Memory, context: Context) -> Plan[Array]:
        """An estimate of ∇f(x), paid for in the context's ledger."""
