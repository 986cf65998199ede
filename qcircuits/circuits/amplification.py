"""Amplitude amplification: Grover's, and the linear kind that the paper's phase oracle needs."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import GlobalPhaseGate, XGate

from qcircuits.arithmetic.block import Part
from qcircuits.circuits.conversion import check_error
from qcircuits.circuits.marked import Marked, Reused, flip, on_registers
from qcircuits.circuits.queries import stamped
from qcircuits.circuits.signal import Phases, solve_phases
from qcircuits.validation import check_count, check_positive

# Degree over gain, and the relative error down to which it keeps the polynomial below 1.
DEGREE_RATIOS = (
    (1.4, 5e-2),
    (3.0, 3e-3),
    (4.7, 2e-4),
    (6.6, 1.5e-5),
    (8.5, 1.5e-6),
    (10.4, 1.5e-7),
    (12.3, 1.5e-8),
    (14.2, 1.5e-9),
)
MAX_DEGREE = 100_000  # its phases take minutes to solve
FIT_POINTS = 64  # ample: at any gain, the fitted range holds under two periods of the top order


@dataclass(frozen=True)
class Grover:
    """An amplitude sin θ becomes sin(gain·θ), for an odd gain."""

    gain: int

    @property
    def degree(self) -> int:
        """The uses of A and its inverse."""
        return self.gain

    def __call__(self, marked: Marked) -> Marked:
        qubits = range(marked.num_qubits)
        step: list[Part] = [
            (flip(1, 1), [marked.flag]),
            (marked.gate.inverse(), qubits),
            (flip(len(marked.work), 0), marked.work),
            (marked.gate, qubits),
            (GlobalPhaseGate(np.pi), []),
        ]
        parts: list[Part] = [(marked.gate, qubits)]
        if self.gain > 1:
            parts.append((Reused("grover", len(qubits), step, self.gain // 2), qubits))
        return replace(marked, gate=Reused("amplify", len(qubits), parts))


@dataclass(frozen=True)
class Linear:
    """An amplitude a ≤ 1/(2·gain) becomes gain·a·(1 + r), where |r| ≤ `tolerance`.

    This is W in the proof of the paper's phase oracle. The paper amplifies up to 1, but a
    polynomial that must stay below 1 needs a margin.
    """

    gain: float
    tolerance: float

    @property
    def degree(self) -> int:
        """The uses of A and its inverse."""
        return math.ceil(self._rung[0] * self.gain + 3) | 1

    @property
    def _rung(self) -> tuple[float, float]:
        fitting = (rung for rung in DEGREE_RATIOS if rung[1] <= self.tolerance)
        return next(fitting, DEGREE_RATIOS[-1])

    def __call__(self, marked: Marked) -> Marked:
        """The new flag is one more qubit, after those of A."""
        if self.tolerance < DEGREE_RATIOS[-1][1]:
            raise ValueError(
                "double precision cannot give phases this accurate; allow an error "
                f"{math.ceil(DEGREE_RATIOS[-1][1] / self.tolerance):,} times as large"
            )
        if self.degree > MAX_DEGREE:
            raise ValueError(
                f"a gain of {self.gain:g} needs degree {self.degree:,} and the limit is "
                f"{MAX_DEGREE:,}; ask for a smaller gain or a larger error"
            )
        flag = marked.num_qubits
        phases = _linear_phases(self.gain, self.degree, self._rung[1])
        parts = [*phases.around(marked), (XGate(), [flag])]
        return Marked(Reused("amplify", flag + 1, parts), flag, (*marked.work, flag))


@lru_cache(maxsize=128)
def _linear_phases(gain: float, degree: int, tolerance: float) -> Phases:
    """For the odd polynomial of least mean square that is linear enough, by ridge regression."""
    orders = np.arange(1, degree + 1, 2)
    points = np.cos(np.linspace(0, np.pi / 2, FIT_POINTS, endpoint=False)) / (2 * gain)
    ratios = np.sin(np.outer(np.arcsin(points), orders)) / (gain * points[:, None])
    left, singular, right = np.linalg.svd(ratios, full_matrices=False)
    for ridge in singular[0] * np.geomspace(1, 1e-14, 300):
        weights = left.sum(axis=0) * singular / (singular**2 + ridge**2)
        if np.abs(left @ (singular * weights) - 1).max() <= 0.95 * tolerance:
            break
    chebyshev = np.zeros(degree + 1, dtype=np.complex128)
    chebyshev[1::2] = (weights @ right) * (-1) ** (orders // 2)  # T_k(sin θ) = ±sin kθ
    return solve_phases(chebyshev)


def linear_amplification(
    circuit: QuantumCircuit | Gate, *, gain: float, error: float, flag: int | None = None
) -> QuantumCircuit:
    """Multiply by `gain` the amplitude a with which the qubit `flag` reads 1, by QSVT.

    The result has one more qubit, which is the new flag. For every a ≤ 1/(2·gain) it reads 1 with
    an amplitude within `error` of gain·a, and the other qubits then hold the marked state.

    >>> from qiskit.quantum_info import Statevector
    >>> rare = QuantumCircuit(1)
    >>> _ = rare.ry(2 * math.asin(0.1), 0)
    >>> state = Statevector(linear_amplification(rare, gain=4, error=1e-4))
    >>> float(state[0b11].real.round(3))
    0.4
    """
    marked = Marked.from_circuit(circuit, flag)
    if check_positive("gain", gain) < 1:
        raise ValueError(f"gain must be 1 or above, not {gain!r}")
    amplified = Linear(float(gain), 2 * check_error(error))(marked)
    parts = [(amplified.gate, range(amplified.num_qubits))]
    return stamped(on_registers(parts, state=marked.num_qubits, flag=1))


def amplitude_amplification(
    circuit: QuantumCircuit | Gate, *, iterations: int, flag: int | None = None
) -> QuantumCircuit:
    """Grover's amplification of the part of `circuit`'s state in which the qubit `flag` reads 1.

    An amplitude sin θ becomes sin((2·iterations + 1)·θ), in as many uses of the circuit.

    >>> from qiskit.quantum_info import Statevector
    >>> search = QuantumCircuit(3)  # marks one of four items
    >>> _ = search.h([0, 1]), search.ccx(0, 1, 2)
    >>> state = Statevector(amplitude_amplification(search, iterations=1))
    >>> float(state.probabilities()[0b111].round(6))
    1.0
    """
    marked = Marked.from_circuit(circuit, flag)
    amplified = Grover(2 * check_count("iterations", iterations, least=0) + 1)(marked)
    return stamped(on_registers(amplified.gate.body, state=marked.num_qubits))
