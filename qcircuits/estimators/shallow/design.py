"""The depth and the shots of each round, from declared bounds and the device's calibration.

Lengths are in units of sigma, so a scale is the product of the circuit's own and sigma.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from qcircuits.arrays import Array, IntArray
from qcircuits.execution.executor import Calibration
from qcircuits.hardware.synthesis.line import step_cnots

SCALES = (2.0, 1.6, 1.3, 1.0, 0.8, 0.6, 0.45, 0.3, 0.2)  # a larger one is cheaper, and more biased
TURN = 0.6  # radians that one standard deviation of the mean may turn the readout qubit
RUNG = 1.2  # from one depth to the next
SHOTS = 20  # in a round, on an ideal machine
CIRCUITS = 4  # in a round: two quadratures, and both signs of the scale
MAX_REFINEMENT = 3  # of the error in one round, or the centre would be too far off
MAX_LOSS = 1.2  # of the deepest circuit, which still leaves 30% of its shots intact
FINEST_PHASE = 0.02  # radians; a device's coherent errors are not trusted to cancel below this
BIAS_SHARE = 0.35  # of the error, for the part of the state that is not an eigenvector
# The shares of a loss that fail the herald, and that shrink the signal of the shots that pass it.
HERALD_SHARE, FADING_SHARE = 0.7, 0.35
UNKNOWN_LOSS = 0.02  # for each row in each step, on a noisy backend without a calibration


@dataclass(frozen=True)
class Noise:
    """Losses, as in `Calibration`."""

    step: float = 0.0
    fixed: float = 0.0

    @classmethod
    def of(cls, index_qubits: int, calibration: Calibration | None, is_noisy: bool) -> "Noise":
        if calibration is None:
            return cls(UNKNOWN_LOSS * 2**index_qubits * is_noisy)
        if index_qubits > (widest := len(calibration.gate_loss)):
            raise ValueError(
                f"on this device the shallow estimator takes at most {2**widest} rows or seeds, "
                f"and these need an index of {index_qubits} qubits; use fewer, or a simulator"
            )
        step = calibration.gate_loss[index_qubits - 1] * step_cnots(index_qubits)
        return cls(step, step / 2 + calibration.readout_loss[index_qubits - 1])

    def loss(self, steps: IntArray | int) -> Array:
        return np.asarray(self.fixed + self.step * steps, dtype=np.float64)

    def times(self, factor: float) -> "Noise":
        return Noise(factor * self.step, factor * self.fixed)

    def worth(self, steps: int) -> float:
        """What a shot tells of the phase: its Fisher information, which is 1 without noise."""
        loss = min(float(self.loss(steps)), 5)
        signal = math.exp(-2 * FADING_SHARE * loss)
        return math.exp(-HERALD_SHARE * loss) * signal / (2 - signal)

    @property
    def deepest(self) -> float:
        """The steps past which a query tells less than it would in a shorter circuit."""
        if not self.step:
            return math.inf
        return max(1, min(0.6, MAX_LOSS - self.fixed) / self.step)


def rung(steps: float) -> int:
    """The depth at or below `steps`, from a ladder so sparse that circuits share templates.

    Depths with a common factor would all confuse the same two means.

    >>> [rung(steps) for steps in (0.2, 5, 9.9, 100)]
    [1, 5, 8, 95]
    """
    return int(RUNG ** math.floor(math.log(max(1, int(steps)) + 0.999, RUNG)))


@dataclass(frozen=True)
class Design:
    scale: float
    noise: Noise
    goal: float
    """The standard error at which to stop."""
    rarest: float
    """The least weight of a row."""
    max_steps: float = math.inf

    @classmethod
    def reaching(cls, goal: float, rarest: float, noise: Noise) -> "Design":
        """The largest scale at which the worst table's bias is a small share of the error."""
        for scale in SCALES:
            design = cls(scale, noise, goal, rarest)
            if phase_bias(scale, rarest) <= BIAS_SHARE * design.final_phase:
                break
        return design

    @property
    def gain(self) -> float:
        """The turn in a step for a unit of the mean, on a table with all the variance allowed."""
        return self.scale / (1 + (self.scale / 4) ** 2)

    @property
    def deepest(self) -> float:
        return min(self.noise.deepest, self.max_steps)

    @property
    def final_phase(self) -> float:
        """The error in the last round's phase that the goal allows."""
        return min(SHOTS**-0.5, self.gain * self.deepest * self.goal)

    @property
    def is_trusted(self) -> bool:
        return self.final_phase >= FINEST_PHASE

    def bias(self, steps: int) -> float:
        """The most that the likelihood overlooks, in a mean that rests on circuits this deep."""
        return phase_bias(self.scale, self.rarest) / (self.gain * steps)

    def information(self, steps: int) -> float:
        """Of one shot, about the mean."""
        return (self.gain * steps) ** 2 * self.noise.worth(steps)

    def next_round(self, error: float) -> tuple[int, int]:
        """The steps, and the shots of each circuit, when the mean is known to within `error`."""
        missing = 1.1 / self.goal**2 - 1 / error**2
        enough = math.sqrt(missing / SHOTS) / self.gain
        allowed = TURN / (self.gain * error)
        steps = rung(min(allowed, self.deepest, 1.25 * enough + 1))
        wanted = missing / self.information(steps)
        most = SHOTS / self.noise.worth(steps)
        if allowed > self.deepest:  # no deeper round will follow
            most = max(most, (MAX_REFINEMENT**2 - 1) / (error**2 * self.information(steps)))
        return steps, max(1, round(min(wanted, most) / CIRCUITS + 0.2))

    def rounds(self, error: float) -> Iterator[tuple[int, int]]:
        """Those of a run in which each tells what it should."""
        while error > self.goal:
            steps, shots = self.next_round(error)
            yield steps, shots
            error = (error**-2 + CIRCUITS * shots * self.information(steps)) ** -0.5

    def under(self, noise: Noise) -> "Design":
        return replace(self, noise=noise)


def phase_bias(scale: float, rarest: float) -> float:
    """The radians by which the index state, as it is no eigenvector, can move a reading.

    That is twice its weight on the other eigenvectors, which is largest for one rare spike.
    """
    rarest = min(rarest, 0.5)
    odds, spread = rarest / (1 - rarest), (scale / 4) ** 2
    gap = math.sqrt(rarest + spread * (1 - rarest)) - math.sqrt(rarest * (1 + spread * odds))
    return 2 * (1 - rarest) * gap**2 / (1 + spread)
