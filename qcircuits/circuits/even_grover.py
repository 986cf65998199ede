"""Grover's amplification of a small probability, and the phase that undoes its bend.

The paper amplifies linearly, so that a plain conversion can follow. Grover's steps are several
times cheaper, and since their bend is known, the conversion's polynomial can take it out.
"""

import math
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.special import erf, erfcinv

from qcircuits.arithmetic.block import Part
from qcircuits.arrays import Array, ComplexArray
from qcircuits.circuits.marked import Marked, Reused, flip

BEST_ANGLE, WIDEST_ANGLE = 0.6, 1.2  # after amplification; the phase must level off before π/2
SHORTEST_TIME = 6  # more gain shortens a conversion no further than this
# A narrow taper lengthens the series by its sharp edge, and a wide one by a steeper slope.
TAPER, WIDEST_TAPER = 1.1, 0.5
ROUNDING = 4e-15  # of a Fourier coefficient; summed, such noise would keep the tail from ending


@dataclass(frozen=True)
class EvenGrover:
    """For p = sin²θ up to `largest`, the amplitude to stay at |0> becomes cos(gain·θ).

    V and its inverse meet round a flip of the flag. The oracle calls between them cancel, which
    leaves one rotation by twice the angle. So each V takes one query, as it does in the paper.
    """

    gain: int
    largest: float

    @classmethod
    def for_phase(cls, time: float, largest: float) -> "EvenGrover | None":
        """The gain that suits exp(i·time·p), or None where p is too large for any."""
        angle = math.asin(math.sqrt(min(1, largest)))
        if 2 * angle > WIDEST_ANGLE:
            return None
        gain = min(BEST_ANGLE / angle, math.sqrt(time / SHORTEST_TIME))
        return cls(2 * max(1, round(gain / 2)), largest)

    @property
    def degree(self) -> int:
        """The rotations."""
        return self.gain // 2

    def __call__(self, mirror: Marked) -> Marked:
        """Given the gate V†·flip·V."""
        qubits = range(mirror.num_qubits)
        parts: list[Part] = [(mirror.gate, qubits)]
        if self.degree > 1:
            step = [(flip(len(mirror.work), 0), mirror.work), *parts]
            parts.append((Reused("grover", len(qubits), step, self.degree - 1), qubits))
        gate = Reused("amplify", len(qubits), parts)
        gate.pair_with(parts)  # a palindrome of reflections
        return _Staying(gate, mirror.flag, mirror.work)

    def series(self, time: float, error: float) -> ComplexArray:
        """The c for which Σ c[k]·cos(2k·gain·θ) has modulus 1 and the phase time·p ± error.

        The length of the series follows the phase's steepest slope. So past the largest p, where
        no value is needed, the slope is tapered to nothing.
        """
        end = self.gain * math.asin(math.sqrt(self.largest))
        root = math.sqrt(time * self.largest)
        for margin in count(float(erfcinv(min(0.5, 2 * error / (TAPER * root)))), 0.25):
            width = min(TAPER * end / root, WIDEST_TAPER, (np.pi / 2 - end) / margin)
            angles, phase = self._tapered(time, end + margin * width, width)
            used = angles <= end + angles[1]
            if np.abs(phase - time * np.sin(angles / self.gain) ** 2)[used].max() <= error:
                break
        series: ComplexArray = np.fft.fft(np.exp(1j * phase))[: len(phase) // 2] / len(phase)
        series[np.abs(series) < ROUNDING] = 0
        series[1:] *= 2
        return series

    def _tapered(self, time: float, edge: float, width: float) -> tuple[Array, Array]:
        """Amplified angles over one period of π, and the phase at each."""
        steepest = 2 * time * edge / self.gain**2
        points = 1 << int(2 * steepest + 32 / width + 128).bit_length()
        angles = np.linspace(0, np.pi, points, endpoint=False, dtype=np.float64)
        copies = angles + np.pi * np.arange(-2, 2)[:, None]
        window = (erf((copies + edge) / width) - erf((copies - edge) / width)) / 2
        slope = time / self.gain * (np.sin(2 * copies / self.gain) * window).sum(axis=0)
        spectrum = np.fft.rfft(slope)
        spectrum[1:] /= 2j * np.arange(1, len(spectrum))
        phase = np.fft.irfft(spectrum)
        return angles, phase - phase[0]


class _Staying(Marked):
    """Its marked part is the one that stays at |0>."""

    def good(self, control: int, level: int) -> Part:
        return self.zero(control, level)
