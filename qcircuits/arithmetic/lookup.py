"""Reading a table by unary iteration: one AND for each fork of the tree of addresses."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qcircuits.arithmetic.block import CCX, CX, Part, X, fan_out
from qcircuits.arithmetic.routine import AND, CNOT, GateCost, Routine

MAX_BUILT_BITS = 2**23  # of a table; its gates then take about half a gigabyte


@dataclass(frozen=True, eq=False)
class UnaryLookup(Routine):
    """value ^= table[address], and nothing for addresses from `rows` up.

    Without a `table` it can only be costed, as if half its bits were set.

    >>> UnaryLookup(address_bits=8, rows=256, bits=16).cost
    GateCost(toffolis=508, erasures=254, cnots=2302, rotations=0)
    """

    address_bits: int
    rows: int
    bits: int
    table: NDArray[np.bool_] | None = field(default=None, repr=False)
    """(rows, bits)."""
    name, recurs = "lookup", False

    @property
    def registers(self) -> dict[str, int]:
        scratch = max(0, self.address_bits - 1)
        return {"address": self.address_bits, "value": self.bits, "scratch": scratch}

    @property
    def cost(self) -> GateCost:
        forks = sum(-(-self.rows >> level) for level in range(1, self.address_bits))
        ones = self.rows * self.bits // 2 if self.table is None else int(self._written[1].sum())
        return forks * (AND + CNOT) + ones * CNOT

    @cached_property
    def _written(self) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
        """The columns that start at 1, since most addresses set them, and the bits left to flip."""
        if self.table is None:
            raise ValueError("this lookup has a shape and no data, so it can only be costed")
        common = 2 * self.table.sum(axis=0) > 2**self.address_bits
        common &= self.rows == 2**self.address_bits
        return common, self.table ^ common

    def parts(self) -> Iterator[Part]:
        address, value, scratch = self.wires.values()
        common, flips = self._written

        def columns(bits: NDArray[np.bool_]) -> list[int]:
            return (np.flatnonzero(bits) + value.start).tolist()

        def visit(active: int, first: int, level: int) -> Iterator[Part]:
            """The 2**level rows from `first`, where `active` says that the address is in them."""
            if first >= self.rows:
                return
            if level == 0:
                yield from fan_out(active, columns(flips[first]))
                return
            bit, child = address[level - 1], scratch[level - 1]
            yield from [(X, [bit]), (CCX, [active, bit, child]), (X, [bit])]
            yield from visit(child, first, level - 1)
            yield CX, [active, child]
            yield from visit(child, first + (1 << level - 1), level - 1)
            yield CCX, [active, bit, child]

        yield from ((X, [wire]) for wire in columns(common))
        if address:
            top, level = address[-1], self.address_bits - 1
            for first in (0, 1 << level):
                yield X, [top]
                yield from visit(top, first, level)
