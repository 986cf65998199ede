"""Reflections and uniform superpositions, in a number of gates linear in their qubits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from qiskit.circuit.library import CZGate, HGate, RYGate, ZGate

from qcircuits.arithmetic.block import CCX, Part, X, load, undone
from qcircuits.arithmetic.comparators import comparison_step
from qcircuits.arithmetic.routine import AND, CNOT, ROTATION, GateCost, Routine


@dataclass(frozen=True)
class FlipSign(Routine):
    """|state> -> -|state>, by a ladder of ANDs. With `others`, every other state is negated.

    >>> FlipSign(16).cost
    GateCost(toffolis=28, erasures=14, cnots=1, rotations=0)
    """

    bits: int
    state: int = 0
    others: bool = False
    name, part = "flip_sign", "reflections"

    @property
    def registers(self) -> dict[str, int]:
        return {"value": self.bits, "scratch": max(0, self.bits - 2)}

    @property
    def cost(self) -> GateCost:
        return self.scratch * AND + (self.bits > 1) * CNOT

    def parts(self) -> list[Part]:
        value, scratch = self.wires.values()
        ladder, so_far = load(~self.state, value), value[0]
        for bit, result in zip(value[1:-1], scratch, strict=True):
            ladder.append((CCX, [so_far, bit, result]))
            so_far = result
        flip: Part = (CZGate(), [so_far, value[-1]]) if self.bits > 1 else (ZGate(), value)
        minus: list[Part] = [(X, [0]), (ZGate(), [0])] * 2  # OpenQASM would drop a global phase
        return [*ladder, flip, *undone(ladder), *minus * self.others]


@dataclass(frozen=True)
class Spread(Routine):
    """|0> -> Σ |i>/√size over i < size, where size is above half of 2**bits.

    Of the i that share their lower bits ℓ, there is one more if ℓ is below those bits of `size`.
    So each qubit turns by one of two angles, and a running comparison chooses it.
    """

    bits: int
    size: int
    name, part = "prepare", "preparation"

    @property
    def _is_full(self) -> bool:
        return self.size == 1 << self.bits

    @property
    def registers(self) -> dict[str, int]:
        return {"index": self.bits, "scratch": 0 if self._is_full else self.bits}

    @property
    def cost(self) -> GateCost:
        turns = 2 * self.bits * (ROTATION + CNOT)
        return GateCost() if self._is_full else turns + (self.bits - 1) * AND

    def parts(self) -> Iterator[Part]:
        index, reached = self.wires.values()
        if self._is_full:
            yield from ((HGate(), [qubit]) for qubit in index)
            return
        ripple: list[Part] = []
        for qubit in index:
            step: list[Part] = [(X, [reached[0]])]
            if (below := qubit - 1) >= 0:
                step = comparison_step(self.size >> below & 1, below, *reached[below : qubit + 1])
            ripple += step
            yield from step
            more, fewer = (_halving_angle((self.size >> qubit) + extra) for extra in (1, 0))
            for angle in (more + fewer, more - fewer):
                yield from [(RYGate(angle / 2), [qubit]), (CZGate(), [reached[qubit], qubit])]
        yield from undone(ripple)


def _halving_angle(count: int) -> float:
    """The RY that splits `count` equal terms, with the odd one at 0."""
    return 2 * math.atan2(math.sqrt(count // 2), math.sqrt(count - count // 2))
