"""From a probability p to the phase exp(i·t·p), by generalized quantum signal processing."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from scipy.special import jv

from qcircuits.arrays import ComplexArray
from qcircuits.circuits.even_grover import EvenGrover
from qcircuits.circuits.marked import Marked, Reused, on_registers
from qcircuits.circuits.queries import stamped
from qcircuits.circuits.signal import Phases, solve_phases
from qcircuits.validation import check_array, check_positive

LONGEST_SEGMENT = 256  # its phases take a quarter of a second to solve
FINEST_ERROR = 1e-6  # of a segment; its square is near the rounding of double precision


@dataclass(frozen=True)
class Conversion:
    """exp(i·time·p) to within `error` in norm, as equal segments.

    With p = cos²α, exp(iτp) = exp(iτ/2)·Σ_k i^k·J_k(τ/2)·exp(2ikα), and each use of A or its
    inverse gives a factor exp(±iα). A series that is off by δ leaks an amplitude near √δ out of
    |0>, so it is cut where its tail is error²/6.
    """

    time: float
    error: float
    after: EvenGrover | None = None
    """The amplification that A has been through. The phase is that of p before it."""

    @property
    def segments(self) -> int:
        span = 2 * self.after.largest if self.after else 1
        return max(1, math.ceil(abs(self.time) * span / LONGEST_SEGMENT))

    @property
    def uses(self) -> int:
        """Of A and its inverse."""
        return self.segments * 2 * (len(_series(*self._segment)) - 1)

    @property
    def _segment(self) -> tuple[float, float, EvenGrover | None]:
        error = max(self.error / self.segments, FINEST_ERROR)
        return abs(self.time) / self.segments, error, self.after

    def gate(self, marked: Marked, name: str = "to_phase") -> Reused:
        """On the qubits of A and then a signal qubit, all of which return to zero."""
        if self.error < FINEST_ERROR * self.segments:
            raise ValueError(
                "double precision cannot give phases this accurate; allow an error "
                f"{math.ceil(FINEST_ERROR * self.segments / self.error):,} times as large"
            )
        phases = _segment_phases(*self._segment, negative=self.time < 0)
        return Reused(name, marked.num_qubits + 1, phases.around(marked), self.segments)


@lru_cache(maxsize=1024)
def _series(time: float, error: float, after: EvenGrover | None) -> ComplexArray:
    """The coefficients of cos 2kα, cut short and scaled to a modulus below 1."""
    if after:
        series, leak = after.series(time, error / 2), 0.75 * error**2
    else:
        orders = np.arange(int(time / 2) + 80)
        series = np.where(orders, 2, 1) * 1j ** (orders % 4) * jv(orders, time / 2)
        series, leak = series * np.exp(0.5j * time), error**2
    tails = np.cumsum(np.abs(series[:0:-1]))[::-1]  # of the orders past each
    order = max(1, int(np.argmax(tails <= leak / 6)))
    return series[: order + 1] * (1 - 2 * max(float(tails[order]), FINEST_ERROR**2 / 8))


@lru_cache(maxsize=256)
def _segment_phases(time: float, error: float, after: EvenGrover | None, negative: bool) -> Phases:
    series = _series(time, error, after)
    chebyshev = np.zeros(2 * len(series) - 1, dtype=np.complex128)
    chebyshev[::2] = series.conj() if negative else series
    return solve_phases(chebyshev)


def probability_to_phase(
    circuit: QuantumCircuit | Gate, *, t: float, error: float, flag: int | None = None
) -> QuantumCircuit:
    """A circuit U with |U|0> - exp(i·t·p)|0>| ≤ error, on one more qubit than `circuit`.

    p is the probability that the qubit `flag` reads 1 after `circuit`. U uses that circuit and
    its inverse about |t| + log(1/error) times, and never under a control.

    >>> from qiskit.quantum_info import Statevector
    >>> coin = QuantumCircuit(1)
    >>> _ = coin.h(0)
    >>> state = Statevector(probability_to_phase(coin, t=3, error=1e-3))
    >>> float(np.angle(state[0]).round(3))
    1.5
    """
    marked = Marked.from_circuit(circuit, flag)
    conversion = Conversion(float(check_array("t", t, ())), check_error(error))
    parts = [(conversion.gate(marked), range(marked.num_qubits + 1))]
    return stamped(on_registers(parts, state=marked.num_qubits, signal=1))


def check_error(error: float) -> float:
    if check_positive("error", error) >= 1:
        raise ValueError(f"error must be below 1, not {error!r}")
    return float(error)
