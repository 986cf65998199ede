"""Comparisons with constants, and the functions that they cut into pieces."""

from collections.abc import Iterator
from dataclasses import dataclass

from qcircuits.arithmetic.block import CCX, CX, Part, X, copy, fan_out, load, undone
from qcircuits.arithmetic.routine import AND, CNOT, TOFFOLI, GateCost, Routine


def comparison_step(threshold_bit: int, bit: int, below: int, result: int) -> list[Part]:
    """Whether a number reaches a threshold, from its top `bit` and the answer for those `below`."""
    if threshold_bit:
        return [(CCX, [bit, below, result])]
    negation: list[Part] = [(X, [bit]), (X, [below])]
    return [*negation, (CCX, [bit, below, result]), *negation, (X, [result])]


@dataclass(frozen=True)
class AtLeast(Routine):
    """flag ^= (value ≥ threshold), for a signed value and a threshold in its range."""

    bits: int
    threshold: int
    name = "at_least"

    def __post_init__(self) -> None:
        assert -(1 << self.bits - 1) <= self.threshold < 1 << self.bits - 1

    @property
    def registers(self) -> dict[str, int]:
        return {"value": self.bits, "flag": 1, "scratch": self.bits + 1}

    @property
    def cost(self) -> GateCost:
        return self.bits * AND + CNOT

    def parts(self) -> list[Part]:
        value, (flag,), answers = self.wires.values()
        threshold = self.threshold + (1 << self.bits - 1)  # both count up from the lowest value
        ripple: list[Part] = [(X, [value[-1]]), (X, [answers[0]])]
        for i, bit in enumerate(value):
            ripple += comparison_step(threshold >> i & 1, bit, answers[i], answers[i + 1])
        return [*ripple, (CX, [answers[-1], flag]), *undone(ripple)]


@dataclass(frozen=True)
class Piecewise(Routine):
    """result ^= pieces[j], where edges[j] is the last edge that the signed value reaches.

    A piece is a constant, or None for the value itself. Below the first edge the function is 0.
    """

    bits: int
    result_bits: int
    edges: tuple[int, ...]
    pieces: tuple[int | None, ...]
    name = "piecewise"

    @property
    def comparators(self) -> list[AtLeast]:
        return [AtLeast(self.bits, edge) for edge in self.edges]

    @property
    def registers(self) -> dict[str, int]:
        sizes = {"value": self.bits, "result": self.result_bits, "garbage": len(self.edges)}
        return sizes | {"scratch": self.comparators[0].scratch}

    @property
    def cost(self) -> GateCost:
        cost = len(self.edges) * self.comparators[0].cost + (len(self.edges) - 1) * CNOT
        for piece in self.pieces:
            cost += self.result_bits * TOFFOLI if piece is None else piece.bit_count() * CNOT
        return cost

    def parts(self) -> Iterator[Part]:
        value, result, flags, scratch = self.wires.values()
        for comparator, flag in zip(self.comparators, flags, strict=True):
            yield comparator.on(value, [flag], scratch=scratch)
        yield from copy(flags[1:], flags[:-1])  # now only the piece that holds the value has a 1
        for piece, flag in zip(self.pieces, flags, strict=True):
            if piece is None:
                yield from ((CCX, [flag, value[i], bit]) for i, bit in enumerate(result))
            else:
                yield from fan_out(flag, (wire for _, (wire,) in load(piece, result)))
