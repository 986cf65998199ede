"""The number format of an oracle's value registers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qcircuits.arrays import Array, IntArray
from qcircuits.validation import check_array, check_count, check_positive

MAX_BITS = 52  # every word is then exact in double precision


@dataclass(frozen=True)
class FixedPoint:
    """Multiples of `step`, held in `bits` qubits as two's complement.

    With `signed=False` the words count up from zero, as in Qiskit's adders and multipliers.

    >>> quarters = FixedPoint(bits=4, step=0.25)
    >>> quarters.encode([0.8, -0.25]).tolist()
    [3, 15]
    >>> quarters.decode([3, 15]).tolist()
    [0.75, -0.25]
    >>> FixedPoint(bits=4, step=0.25, signed=False).decode([3, 15]).tolist()
    [0.75, 3.75]
    """

    bits: int
    step: float = 1.0
    signed: bool = True

    def __post_init__(self) -> None:
        if check_count("bits", self.bits) > MAX_BITS:
            raise ValueError(f"bits must be at most {MAX_BITS}, not {self.bits}")
        check_positive("step", self.step)
        if not isinstance(self.signed, bool | np.bool_):
            raise ValueError(f"signed must be True or False, not {self.signed!r}")

    @property
    def negatives(self) -> int:
        """How many words stand for values below zero."""
        return 1 << self.bits - 1 if self.signed else 0

    @property
    def low(self) -> float:
        return -self.negatives * float(self.step)

    @property
    def high(self) -> float:
        return (2.0**self.bits - self.negatives - 1) * self.step

    def encode(self, values: ArrayLike) -> IntArray:
        """The nearest words. A value out of range is refused, never wrapped."""
        multiples = np.rint(check_array("values", values) / self.step)
        if np.any((multiples < -self.negatives) | (multiples >= 2**self.bits - self.negatives)):
            is_unsigned = multiples.min() < 0 and not self.signed
            raise ValueError(
                f"a value lies outside the register's range [{self.low:g}, {self.high:g}]; "
                + ("use signed=True" if is_unsigned else "use more bits or a larger step")
            )
        words: IntArray = multiples.astype(np.int64) % 2**self.bits
        return words

    def decode(self, words: ArrayLike) -> Array:
        above_lowest = (np.asarray(words, dtype=np.int64) + self.negatives) % 2**self.bits
        values: Array = (above_lowest - self.negatives) * self.step
        return values

    def unpack(self, states: IntArray, registers: int) -> Array:
        """The values, (len(states), registers), that basis states of adjacent registers hold."""
        return self.decode(states[:, None] >> self.bits * np.arange(registers) & 2**self.bits - 1)

    def round(self, values: ArrayLike) -> Array:
        return self.decode(self.encode(values))
