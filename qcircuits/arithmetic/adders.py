"""Sums and products, all modulo the size of their target."""

from collections.abc import Iterator
from dataclasses import dataclass

from qcircuits.arithmetic.block import CCX, CX, Part, fan_out, inverse, load
from qcircuits.arithmetic.routine import AND, CNOT, GateCost, Routine


@dataclass(frozen=True)
class Load(Routine):
    """target ^= number, a constant."""

    bits: int
    number: int
    name, recurs = "constant", False

    @property
    def registers(self) -> dict[str, int]:
        return {"target": self.bits}

    @property
    def cost(self) -> GateCost:
        return GateCost()

    def parts(self) -> list[Part]:
        return load(self.number, range(self.bits))


@dataclass(frozen=True)
class Add(Routine):
    """target += source, by a ripple of bits - 1 ANDs. The inverse subtracts.

    >>> Add(16, 16).cost
    GateCost(toffolis=30, erasures=15, cnots=87, rotations=0)
    """

    source_bits: int
    bits: int
    signed: bool = True
    """How a source shorter than the target is extended."""
    name = "plus"

    @property
    def registers(self) -> dict[str, int]:
        scratch = 2 * self.bits - self.source_bits - 1
        return {"source": self.source_bits, "target": self.bits, "scratch": scratch}

    @property
    def cost(self) -> GateCost:
        extension = 2 * self.signed * (self.bits - self.source_bits)
        return (self.bits - 1) * AND + (max(1, 6 * self.bits - 9) + extension) * CNOT

    def parts(self) -> Iterator[Part]:
        source, b, scratch = self.wires.values()
        top, padding = self.bits - 1, scratch[self.bits - 1 :]
        a, carry = [*source, *padding], [-1, *scratch[:top]]  # no carry enters bit 0
        extension = fan_out(source[-1], padding) if self.signed else []
        yield from extension
        for i in range(top):
            yield from fan_out(carry[i], [a[i], b[i]] if i else [])
            yield CCX, [a[i], b[i], carry[i + 1]]
            yield from fan_out(carry[i], [carry[i + 1]] if i else [])
        yield from fan_out(carry[top], [b[top]] if top else [])
        yield CX, [a[top], b[top]]
        for i in reversed(range(top)):
            yield from fan_out(carry[i], [carry[i + 1]] if i else [])
            yield CCX, [a[i], b[i], carry[i + 1]]
            yield from fan_out(carry[i], [a[i]] if i else [])
            yield CX, [a[i], b[i]]
        yield from extension


@dataclass(frozen=True)
class AddOrSubtract(Routine):
    """target += source if the control is 1, and target -= source if it is 0.

    Complementing the target turns a difference into a sum, so the control costs no Toffoli.
    """

    source_bits: int
    bits: int
    signed: bool = True
    name = "plus_minus"

    @property
    def adder(self) -> Add:
        return Add(self.source_bits, self.bits, self.signed)

    @property
    def registers(self) -> dict[str, int]:
        return {"control": 1} | self.adder.registers

    @property
    def cost(self) -> GateCost:
        return self.adder.cost + 2 * self.bits * CNOT

    def parts(self) -> list[Part]:
        (control,), source, target, scratch = self.wires.values()
        complement = fan_out(control, target)
        return [*complement, inverse(self.adder.on(source, target, scratch=scratch)), *complement]


@dataclass(frozen=True)
class Product(Routine):
    """target += (2k + 1 - 2**factor_bits)·source, for an unsigned k and a signed source.

    That factor is a grid's coordinate in half steps. It is Σ ±2^i, with a sign from each bit of k,
    so each bit takes one adder.
    """

    factor_bits: int
    source_bits: int
    bits: int
    name = "times"

    @property
    def rows(self) -> list[AddOrSubtract]:
        widths = range(self.bits, max(0, self.bits - self.factor_bits), -1)
        return [AddOrSubtract(min(self.source_bits, width), width) for width in widths]

    @property
    def registers(self) -> dict[str, int]:
        sizes = {"k": self.factor_bits, "source": self.source_bits, "target": self.bits}
        return sizes | {"scratch": self.rows[0].scratch}

    @property
    def cost(self) -> GateCost:
        return sum((row.cost for row in self.rows), GateCost())

    def parts(self) -> Iterator[Part]:
        k, source, target, scratch = self.wires.values()
        for i, row in enumerate(self.rows):
            yield row.on([k[i]], source[: row.source_bits], target[i:], scratch=scratch)
