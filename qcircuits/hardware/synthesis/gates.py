"""Our circuits in CNOTs and one-qubit gates, as few as a stated error allows."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Operation
from qiskit.circuit.library import CXGate, get_standard_gate_name_mapping
from qiskit.synthesis import OneQubitEulerDecomposer, TwoQubitBasisDecomposer
from scipy.linalg import null_space

from qcircuits.arithmetic.block import Block, Part
from qcircuits.arrays import Array, ComplexArray
from qcircuits.circuits.gates import Composite, DiagonalBlock, Multiplexer
from qcircuits.circuits.grid import WINDOWS, Grid, window_gate
from qcircuits.circuits.walk import circuit_parts, flatten, gate_parts, with_gates
from qcircuits.circuits.walsh import parity_cnots, phase_cnots, phase_parts, unwrap, walsh_terms
from qcircuits.hardware.synthesis.templates import Shape, early_phases

ROUNDING = 1e-9  # radians; the rounding of many terms, so dropped even with no allowance
NEGLIGIBLE = 1e-10  # singular values that are 0 but for rounding lie far below this
STANDARD_GATES = frozenset(get_standard_gate_name_mapping())


class Synthesis:
    """One circuit on its way to a device. Counting is quick; only `unrolled` writes gates out.

    Its phase gates share `allowance` equally. Their errors add up to at most that, which bounds
    the distance between the exact and the truncated state.
    """

    def __init__(
        self,
        circuit: QuantumCircuit,
        allowance: float,
        is_fresh: bool = True,
        tie: float = ROUNDING,
    ) -> None:
        """`is_fresh` says that the qubits start at zero. `tie` is as in `truncated_terms`."""
        self.circuit, self._tie = circuit, tie
        self._parts = list((_with_cheap_windows if is_fresh else circuit_parts)(circuit))
        self._bodies: dict[int, tuple[Gate, list[Gate]]] = {}
        self._terms: dict[int, tuple[Array, float]] = {}
        # A dither is linear, so it needs no share.
        phases = self._total(lambda gate: _is_phase(gate) and gate.name != "dither")
        self._share = allowance / max(1, phases)

    @cached_property
    def two_qubit_gates(self) -> int:
        """The CNOTs before routing, counted without unrolling any repeat.

        >>> from qcircuits.circuits.grid import Grid, readout_circuit
        >>> circuit = readout_circuit(Grid(dim=1, bits=3), [])
        >>> Synthesis(circuit, 0).two_qubit_gates  # the window 3, the transform 6
        9
        """
        return round(self._total(self._cnots))

    @cached_property
    def truncation_error(self) -> float:
        return self._total(lambda gate: self._truncated(gate)[1] if _is_phase(gate) else 0)

    @cached_property
    def unrolled(self) -> QuantumCircuit:
        written: dict[int, tuple[Gate, list[Part]]] = {}
        parts: list[Part] = []
        for gate, qubits in flatten(self._parts, lambda gate: _is_phase(gate) or _is_basic(gate)):
            if not _is_phase(gate):
                parts.append((gate, qubits))
                continue
            if id(gate) not in written:
                terms, _ = truncated_terms(gate.entries, self._share, self._tie)
                written[id(gate)] = gate, list(phase_parts(terms))
            parts += [(part, [qubits[i] for i in wires]) for part, wires in written[id(gate)][1]]
        return with_gates(self.circuit, parts)

    @cached_property
    def shape(self) -> Shape:
        return early_phases(self.unrolled)

    def _truncated(self, gate: DiagonalBlock) -> tuple[Array, float]:
        if id(gate) not in self._terms:
            self._terms[id(gate)] = truncated_terms(gate.entries, self._share, self._tie)
        return self._terms[id(gate)]

    def _cnots(self, gate: Gate) -> int:
        if _is_phase(gate):
            return phase_cnots(self._truncated(gate)[0])
        if isinstance(gate, Multiplexer):
            return parity_cnots(walsh_terms(gate.angles))
        return int(gate.num_qubits == 2)

    def _total(self, of_leaf: Callable[[Gate], float]) -> float:
        """The sum over every use of every leaf. Each distinct gate is opened once."""
        totals: dict[int, float] = {}

        def total(gate: Gate) -> float:
            if id(gate) not in totals:
                if _is_phase(gate) or isinstance(gate, Multiplexer) or _is_basic(gate):
                    totals[id(gate)] = of_leaf(gate)
                else:
                    times = gate.times if isinstance(gate, Composite) else 1
                    totals[id(gate)] = times * sum(map(total, self._body(gate)))
            return totals[id(gate)]

        return sum(total(gate) for gate, _ in self._parts)

    def _body(self, gate: Gate) -> list[Gate]:
        """One round of a gate's parts. They are kept, so that their ids stay theirs."""
        if id(gate) not in self._bodies:
            parts = gate.body if isinstance(gate, Composite) else gate_parts(gate)
            self._bodies[id(gate)] = gate, [part for part, _ in parts]
        return self._bodies[id(gate)][1]


def _is_phase(gate: Operation) -> bool:
    return isinstance(gate, DiagonalBlock)


def _is_basic(gate: Operation) -> bool:
    if isinstance(gate, Block) or gate.name not in STANDARD_GATES:
        return False
    return bool(gate.name == "cx" or (gate.num_qubits < 2 and isinstance(gate, Gate)))


def _with_cheap_windows(circuit: QuantumCircuit) -> Iterator[Part]:
    """The circuit's parts. A cheap window agrees on |0> only, so its qubits must be fresh."""
    touched: set[int] = set()
    for gate, qubits in circuit_parts(circuit):
        if gate.name == "window" and touched.isdisjoint(qubits):
            same = (name for name in WINDOWS if window_gate(len(qubits), name) is gate)
            gate = cheap_window(len(qubits), name) if (name := next(same, None)) else gate
        touched.update(qubits)
        yield gate, qubits


@cache
def cheap_window(bits: int, name: str) -> Gate:
    """A gate that acts on |0> as `window_gate` does: 2n - 3 CNOTs for a sine, in place of 2^n - 2.

    A sine is the sum of two product states, so each qubit passes one qubit's worth to the next.
    Other windows are returned as they are.
    """
    window = window_gate(bits, name)
    if all(gate.num_qubits == 1 for gate, _ in window.body):
        return window
    rest, stairs = Grid(1, bits, name).amplitudes, []
    for _ in range(bits - 2):  # peel off the lowest qubit
        left, weights, right = np.linalg.svd(rest.reshape(-1, 4), full_matrices=False)
        if weights[2:].sum() > NEGLIGIBLE:
            return window
        rest = (left[:, :2] * weights[:2]).ravel()
        stairs.append(_spread(right[:2].T))
    circuit = QuantumCircuit(bits)
    circuit.compose(_pair_state(rest), [bits - 2, bits - 1], inplace=True)
    for low in reversed(range(bits - 2)):
        circuit.compose(stairs[low], [low, low + 1], inplace=True)
    return Composite("staircase", bits, circuit_parts(circuit))


def _spread(columns: Array) -> QuantumCircuit:
    """|b>|0> -> columns[:, b], with b on the higher qubit. A rotation of R^4 takes two CNOTs."""
    rotation = np.empty((4, 4))
    rotation[:, [0, 2]], rotation[:, [1, 3]] = columns, null_space(columns.T)
    rotation[:, 3] *= np.sign(np.linalg.det(rotation))
    return TwoQubitBasisDecomposer(CXGate())(rotation.astype(complex), approximate=False)


def _pair_state(amplitudes: Array) -> QuantumCircuit:
    """|00> -> a state of two qubits, by its Schmidt form."""
    high, weights, low = np.linalg.svd(amplitudes.reshape(2, 2))
    circuit = QuantumCircuit(2)
    circuit.ry(2 * np.arctan2(weights[1], weights[0]), 1)
    circuit.cx(1, 0)
    for qubit, basis in enumerate([low.T, high]):
        circuit.compose(OneQubitEulerDecomposer("U")(basis.astype(complex)), [qubit], inplace=True)
    return circuit


def truncated_terms(
    entries: ComplexArray, allowance: float, tie: float = ROUNDING
) -> tuple[Array, float]:
    """The Walsh terms of the phases, and the most that any phase moved by those left out.

    Terms on several qubits are dropped, smallest first, while their sum stays within `allowance`.
    The phases are unwrapped unless that adds more than `tie` to such terms. It often adds nothing,
    and rounding, which differs between processors, must not then decide a circuit's journal key.

    >>> terms, error = truncated_terms(np.exp(1j * np.array([0, 2, 4, 6.04])), allowance=0.1)
    >>> int(np.count_nonzero(terms[1:])), round(error, 2)
    (2, 0.01)
    """
    angles = np.angle(entries)
    costly = np.flatnonzero(np.bitwise_count(np.arange(len(angles))) > 1)
    smooth, wrapped = walsh_terms(unwrap(angles)), walsh_terms(angles)
    added = np.abs(smooth[costly]).sum() - np.abs(wrapped[costly]).sum()
    terms = wrapped if added > tie else smooth
    smallest = costly[np.argsort(np.abs(terms[costly]))]
    dropped = smallest[np.cumsum(np.abs(terms[smallest])) <= allowance + ROUNDING]
    error = float(np.abs(terms[dropped]).sum())
    terms[dropped] = 0
    return terms, error
