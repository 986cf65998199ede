"""Inner products with a grid point, and the test that replaces an outlier.

A grid register that holds k stands for the odd number 2k + 1 - 2**grid_bits, written U.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from qcircuits.arithmetic.adders import Add, Product
from qcircuits.arithmetic.block import CCX, Part, Wires, X, copy, fan_out, inverse, load, undone
from qcircuits.arithmetic.comparators import AtLeast
from qcircuits.arithmetic.routine import CNOT, TOFFOLI, GateCost, Routine, signed_bits


def _split(wires: Wires, count: int) -> list[Wires]:
    size = len(wires) // count
    return [wires[first : first + size] for first in range(0, len(wires), size)]


@dataclass(frozen=True)
class Projection(Routine):
    """total = Σ U[j]·(value[j]·2^shift - centre[j]), where each difference fits `term_bits`."""

    value_bits: int
    signed: bool
    grid_bits: int
    shift: int
    centre: tuple[int, ...]
    term_bits: int
    bits: int
    name, recurs = "project", False

    @property
    def product(self) -> Product:
        return Product(self.grid_bits, self.term_bits, self.bits)

    @property
    def _adder(self) -> Add:
        return Add(self.value_bits, self.term_bits - self.shift, self.signed)

    @cached_property
    def registers(self) -> dict[str, int]:
        dim, scratch = len(self.centre), max(self.product.scratch, self._adder.scratch)
        sizes = {"value": dim * self.value_bits, "grid": dim * self.grid_bits, "total": self.bits}
        return sizes | {"scratch": self.term_bits + scratch}

    @property
    def cost(self) -> GateCost:
        return len(self.centre) * (2 * self._adder.cost + self.product.cost)

    def parts(self) -> Iterator[Part]:
        values, grid, total, spare = self.wires.values()
        term, scratch, dim = spare[: self.term_bits], spare[self.term_bits :], len(self.centre)
        coordinates = zip(_split(values, dim), _split(grid, dim), self.centre, strict=True)
        for value, k, centre in coordinates:
            addition = self._adder.on(value, term[self.shift :], scratch=scratch)
            difference = [*load(-centre, term), addition]
            yield from difference
            yield self.product.on(k, term, total, scratch=scratch)
            yield from undone(difference)


@dataclass(frozen=True)
class Tilt(Projection):
    """total = value·2^shift - Σ U[j]·centre[j], for one value that is a projection already."""

    name = "tilt"

    @cached_property
    def registers(self) -> dict[str, int]:
        sizes = {"value": self.value_bits, "grid": len(self.centre) * self.grid_bits}
        return sizes | {"total": self.bits, "scratch": self.term_bits + self.product.scratch}

    @property
    def cost(self) -> GateCost:
        extension = self.signed * (self.bits - self.shift - self.value_bits)
        return (self.value_bits + extension) * CNOT + len(self.centre) * self.product.cost

    def parts(self) -> Iterator[Part]:
        value, grid, total, spare = self.wires.values()
        term, scratch, top = spare[: self.term_bits], spare[self.term_bits :], total[self.shift :]
        yield from copy(value, top[: len(value)])
        yield from fan_out(value[-1], top[len(value) :] if self.signed else [])
        for k, centre in zip(_split(grid, len(self.centre)), self.centre, strict=True):
            product = self.product.on(k, term, total, scratch=scratch)
            yield from [*load(-centre, term), product, *load(-centre, term)]


@dataclass(frozen=True)
class Inlier(Routine):
    """result ^= the signed vector, if the sum of its squares is at most `limit`."""

    dim: int
    bits: int
    limit: int
    name = "inlier"

    @property
    def _sum_bits(self) -> int:
        return signed_bits(2 * max(self.dim * 4 ** (self.bits - 1), self.limit) + 1)

    @property
    def _blocks(self) -> tuple[Product, Add, AtLeast]:
        bits, total = self.bits, self._sum_bits
        return Product(bits, bits, total), Add(bits, total), AtLeast(total, 2 * self.limit + 1)

    @property
    def registers(self) -> dict[str, int]:
        sizes = {"vector": self.dim * self.bits, "result": self.dim * self.bits}
        scratch = self.bits + max(block.scratch for block in self._blocks)
        return sizes | {"garbage": self._sum_bits + 1, "scratch": scratch}

    @property
    def cost(self) -> GateCost:
        product, adder, comparator = self._blocks
        coordinate = product.cost + adder.cost + self.bits * (2 * CNOT + TOFFOLI)
        return self.dim * coordinate + comparator.cost

    def parts(self) -> Iterator[Part]:
        vector, result, (*total, inside), spare = self.wires.values()
        k, scratch = spare[: self.bits], spare[self.bits :]
        product, adder, comparator = self._blocks
        for value in _split(vector, self.dim):
            # With its sign bit flipped, v stands for U = 2v + 1, and U·v - v = 2v².
            factor = [*copy(value, k), (X, [k[-1]])]
            yield from [*factor, product.on(k, value, total, scratch=scratch), *undone(factor)]
            yield inverse(adder.on(value, total, scratch=scratch))
        yield from [comparator.on(total, [inside], scratch=scratch), (X, [inside])]
        yield from ((CCX, [inside, bit, kept]) for bit, kept in zip(vector, result, strict=True))
