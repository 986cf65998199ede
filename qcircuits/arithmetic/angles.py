"""Angles by shifts and additions, with no table of coefficients; phases at one rotation a bit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise

from qiskit.circuit.library import PhaseGate, RZGate

from qcircuits.arithmetic.adders import Add, AddOrSubtract
from qcircuits.arithmetic.block import CX, Part, X, copy, fan_out, inverse, load
from qcircuits.arithmetic.routine import CNOT, ROTATION, GateCost, Routine


@dataclass(frozen=True)
class Cordic(Routine):
    """The angle of the vector (x ≥ 0, y), as Σ ±arctan(2^-i) with a minus where signs[i] is 1.

    Step i turns the vector towards the x axis by arctan(2^-i), which takes only shifts and sums.
    That halves y, so its old sign stays behind in the bit that it no longer needs.
    """

    bits: int
    """Of y, which is signed. x has one fewer."""
    steps: int
    name = "arctan"

    @staticmethod
    def plan(error: float) -> tuple[int, int]:
        """The steps and the least length of the vector at which the angle errs by `error`."""
        steps = max(2, math.ceil(math.log2(6 / error)))
        return steps, math.ceil(3 * (steps + 5) / error)

    def error(self, length: float) -> float:
        """For a vector at least this long, whose two inputs may each be off by one."""
        return 3 * 2.0**-self.steps + 1.5 * (self.steps + 5) / length

    @property
    def angles(self) -> list[float]:
        return [math.atan(2.0**-i) for i in range(self.steps)]

    @cached_property
    def _y_adders(self) -> list[AddOrSubtract]:
        widths = range(self.bits + 2, self.bits + 3 - self.steps, -1)
        return [AddOrSubtract(width - 1, width, signed=False) for width in widths]

    @cached_property
    def _x_adders(self) -> list[Add]:
        """Leaving x as it is at step i moves the angle by 2^(1-3i), so most steps do."""
        steps = min(math.ceil(self.steps / 3) + 1, self.steps - 1, self.bits // 2 + 1)
        widths = (min(self.bits + 2 - 2 * i, self.bits + 1 - i) for i in range(steps))
        return [Add(width, self.bits + 1, signed=False) for width in widths]

    @cached_property
    def registers(self) -> dict[str, int]:
        garbage = 5 + sum(adder.source_bits for adder in self._x_adders)
        scratch = max(adder.scratch for adder in (self._y_adders[0], self._x_adders[-1]))
        return {"x": self.bits - 1, "y": self.bits, "garbage": garbage, "scratch": scratch}

    @property
    def signs(self) -> list[int]:
        """The wires that hold the result."""
        return [*self.wires["y"], *self.wires["garbage"][2:5]][: -self.steps - 1 : -1]

    @property
    def cost(self) -> GateCost:
        x_steps = (adder.cost + 2 * adder.source_bits * CNOT for adder in self._x_adders)
        return sum((*x_steps, *(adder.cost for adder in self._y_adders)), 3 * CNOT)

    def parts(self) -> Iterator[Part]:
        given_x, given_y, garbage, scratch = self.wires.values()
        x, y = [*given_x, *garbage[:2]], [*given_y, *garbage[2:5]]
        ends = pairwise(accumulate((adder.source_bits for adder in self._x_adders), initial=5))
        sizes = [garbage[start:stop] for start, stop in ends]
        yield from fan_out(given_y[-1], garbage[2:5])
        for i, y_adder in enumerate(self._y_adders):
            sign, size = y.pop(), sizes[i] if i < len(sizes) else range(0)
            yield from [*copy(y[i : i + len(size)], size), *fan_out(sign, size)]  # |y|/2^i
            yield y_adder.on([sign], x[i:], y, scratch=scratch)
            if size:
                yield self._x_adders[i].on(size, x, scratch=scratch)


@dataclass(frozen=True)
class SquareRoot(Routine):
    """⌊√value⌋, in place of the top `bits` of the value, one digit at a time without restoring.

    The value is below 4**bits, in a register of 2·bits + 1.
    """

    bits: int
    name = "square_root"

    @property
    def _adders(self) -> list[AddOrSubtract]:
        return [AddOrSubtract(found + 2, found + 3, signed=False) for found in range(self.bits)]

    @property
    def registers(self) -> dict[str, int]:
        return {"value": 2 * self.bits + 1, "scratch": 3 + self._adders[-1].scratch}

    @property
    def cost(self) -> GateCost:
        return sum((adder.cost for adder in self._adders), 4 * (self.bits - 1) * CNOT)

    def parts(self) -> Iterator[Part]:
        value, (one, overshot, control, *scratch) = self.wires.values()
        yield X, [one]
        for found, adder in enumerate(self._adders):
            top = len(value) - found
            root, remainder = value[top:], value[top - adder.bits : top]
            # After a digit 0 the remainder is negative: add 4·root + 3, not subtract 4·root + 1.
            choice: list[Part] = []
            if root:
                choice = [*fan_out(root[0], [overshot, control]), (X, [overshot]), (X, [control])]
            yield from choice
            yield adder.on([control], [one, overshot, *root], remainder, scratch=scratch)
            yield from [*choice, (X, [remainder[-1]])]
        yield X, [one]


@dataclass(frozen=True)
class Arcsine(Routine):
    """arcsin √(value/full), for 0 ≤ value ≤ full, as the angle of (√(full - value), √value)."""

    full: int
    error: float
    name = "arcsin_root"

    @cached_property
    def cordic(self) -> Cordic:
        return Cordic(self._root.bits + 1, Cordic.plan(self.error)[0])

    @cached_property
    def _shift(self) -> int:
        """Zeros below the value, which make the vector long enough."""
        return max(0, 2 * Cordic.plan(self.error)[1].bit_length() + 1 - self.full.bit_length())

    @cached_property
    def _root(self) -> SquareRoot:
        return SquareRoot((self.full.bit_length() + self._shift + 1) // 2)

    @property
    def _adder(self) -> Add:
        return Add(self.full.bit_length(), self.full.bit_length())

    @cached_property
    def registers(self) -> dict[str, int]:
        bits, roots = self.full.bit_length(), 2 * self._root.registers["value"]
        garbage = roots - bits + 1 + self.cordic.registers["garbage"]
        scratch = max(self._adder.scratch, self._root.scratch, self.cordic.scratch)
        return {"value": bits, "garbage": garbage, "scratch": scratch}

    @cached_property
    def _layout(self) -> tuple[list[int], list[int], list[int]]:
        """The two numbers under the roots, and the wires of the angle."""
        value, garbage, _ = self.wires.values()
        size, low = self._root.registers["value"], self._shift
        rest, free = list(garbage[:size]), garbage[size:]
        own = [*free[:low], *value, *free[low : size - len(value)]]
        roots = [*rest[-self._root.bits :], *own[-self._root.bits :]]
        return rest, own, [*roots, *free[size - len(value) :]]

    @property
    def signs(self) -> list[int]:
        return [self._layout[2][wire] for wire in self.cordic.signs]

    @property
    def cost(self) -> GateCost:
        return self._adder.cost + 2 * self._root.cost + self.cordic.cost

    def parts(self) -> Iterator[Part]:
        (value, _, scratch), (rest, own, vector) = self.wires.values(), self._layout
        difference = rest[self._shift : self._shift + len(value)]
        yield from load(self.full, difference)
        yield inverse(self._adder.on(value, difference, scratch=scratch))
        yield from (self._root.on(wires, scratch=scratch) for wires in (rest, own))
        yield self.cordic.on(vector, scratch=scratch)


@dataclass(frozen=True)
class BitPhases(Routine):
    """The phase exp(i·Σ angles[j]·bit[j]): with angles that double, linear in the register."""

    angles: tuple[float, ...]
    name, part, recurs = "bit_phases", "phases", False

    @property
    def registers(self) -> dict[str, int]:
        return {"value": len(self.angles)}

    @property
    def cost(self) -> GateCost:
        return len(self.angles) * ROTATION

    def parts(self) -> Iterator[Part]:
        return ((PhaseGate(angle), [bit]) for bit, angle in enumerate(self.angles))


@dataclass(frozen=True)
class SignPhases(Routine):
    """The phase exp(i·Σ ±angles[j]), with a minus where sign[j] is 1.

    With `flagged`, a flag at 1 reverses the whole phase, so this turns the flag about Z.
    """

    angles: tuple[float, ...]
    flagged: bool = False
    name, part = "sign_phases", "phases"

    @property
    def registers(self) -> dict[str, int]:
        return {"sign": len(self.angles), "flag": int(self.flagged)}

    @property
    def cost(self) -> GateCost:
        return len(self.angles) * (ROTATION + 2 * self.flagged * CNOT)

    def parts(self) -> Iterator[Part]:
        for sign, angle in enumerate(self.angles):
            reverse: list[Part] = [(CX, [flag, sign]) for flag in self.wires["flag"]]
            yield from [*reverse, (RZGate(-2 * angle), [sign]), *reverse]
