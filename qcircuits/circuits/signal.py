"""Quantum signal processing: a polynomial of a marked amplitude, from its phase factors."""

from dataclasses import dataclass

import numpy as np
from qiskit.circuit import Gate
from qiskit.circuit.library import RZGate, UGate
from qiskit.synthesis import OneQubitEulerDecomposer

from qcircuits.arithmetic.block import Part
from qcircuits.arrays import ComplexArray
from qcircuits.circuits.marked import Marked

OVERSAMPLING = 64  # points a coefficient, so that the slowly falling cepstrum hardly aliases


@dataclass(frozen=True, eq=False)
class Phases:
    """The gates on the signal qubit, in the order applied."""

    gates: tuple[Gate, ...]
    offset: Gate
    """Their global phase, as a turn of the signal qubit at zero: OpenQASM export would drop it."""

    def around(self, marked: Marked) -> list[Part]:
        """The gates with A and its inverse in turn between them, on one more qubit than A.

        For the polynomial f, the part with the signal qubit at 0 is f(√p)·|0> if f is even, and
        f(√p)·|good>|1> if f is odd.
        """
        signal = marked.num_qubits
        steps = [marked.half_step(signal, backward=backward) for backward in (False, True)]
        parts: list[Part] = [(self.offset, [signal]), (self.gates[0], [signal])]
        for position, gate in enumerate(self.gates[1:]):
            parts += [*steps[position % 2], (gate, [signal])]
        return parts


def solve_phases(chebyshev: ComplexArray) -> Phases:
    """The phases of f = Σ chebyshev[k]·T_k, which has one parity and |f| < 1 on [-1, 1].

    Real coefficients give rotations about one axis, which is QSVT. Complex ones give GQSP.
    """
    from nlft_qsp import GQSPPhaseFactors, Polynomial  # takes seconds to import
    from nlft_qsp.solvers.nlfft import inlft

    degree = len(chebyshev) - 1
    laurent = np.concatenate([chebyshev[:0:-1] / 2, chebyshev[:1], chebyshev[1:] / 2])[::2]
    complement = Polynomial(_complement(laurent)[::-1].conj(), -degree)
    factors = GQSPPhaseFactors.from_nlfs(inlft(complement, Polynomial(-1j * laurent))).iX()
    gates, total, euler = [], 0.0, OneQubitEulerDecomposer("U")
    for position in reversed(range(degree + 1)):
        a, b = factors.processing_operator(position)
        *angles, phase = euler.angles_and_phase(np.array([[a, b], [-np.conj(b), np.conj(a)]]))
        gates.append(UGate(*angles))
        total += phase
    return Phases(tuple(gates), RZGate(-2 * (total % (2 * np.pi))))


def _complement(coefficients: ComplexArray) -> ComplexArray:
    """The Q with |P|² + |Q|² = 1 on the unit circle and no root inside it (Weiss's algorithm).

    The library's own takes degree/(1 - |P|) points, and a phase has 1 - |P| down to 1e-12.
    Our polynomials keep 1 - |P|² within a small factor of its mean, so far fewer do.
    """
    points = 1 << (OVERSAMPLING * len(coefficients)).bit_length()
    cepstrum = np.fft.ifft(np.log(1 - np.abs(np.fft.fft(coefficients, points)) ** 2))
    cepstrum[0] /= 2
    cepstrum[points // 2 :] = 0
    complement: ComplexArray = np.fft.ifft(np.exp(np.fft.fft(cepstrum)))[: len(coefficients)]
    return complement
