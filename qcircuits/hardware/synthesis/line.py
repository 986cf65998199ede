"""A shallow circuit on a line of qubits, with the readout qubit at one end.

The reflection about a uniform index does not care how the rows are numbered, even if the numbering
depends on the readout qubit, and nor does the herald. So no CNOT is ever undone: each only renames
the rows, and later rotations follow the new names. Heralded outcomes keep their probabilities.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import ParameterVector

from qcircuits.arrays import Array, IntArray
from qcircuits.circuits.shallow import Shallow, blank, measured
from qcircuits.circuits.walsh import walsh_terms
from qcircuits.hardware.synthesis.templates import Shape

Move = tuple[int, int]
"""A CNOT's control and target."""

BEAM = 32  # a wider search may save a CNOT, and takes longer in proportion
MAX_INDEX_QUBITS = 5  # a step then takes 86 CNOTs, and each qubit more than doubles that


@dataclass(frozen=True, eq=False)
class Pattern:
    """The circuit for every table of one size. Parameter j is weights[j] × Walsh term terms[j]."""

    circuit: QuantumCircuit
    terms: IntArray
    weights: Array
    cnots: int


class LineSynthesis:
    """What `Synthesis` is for other circuits."""

    truncation_error = 0.0

    def __init__(self, gate: Shallow) -> None:
        self.gate, self.pattern = gate, pattern(gate.num_qubits - 1, gate.steps)
        self.two_qubit_gates = self.pattern.cnots

    @classmethod
    def of(cls, circuit: QuantumCircuit) -> "LineSynthesis | None":
        """None unless `shallow_circuit` built this circuit, over a small uniform index."""
        width = circuit.num_qubits - 1
        if not 1 <= width <= MAX_INDEX_QUBITS or len(circuit.data) != width + 2:
            return None
        gate, *ending = circuit.data
        if isinstance(gate.operation, Shallow) and gate.operation.phase is not None:
            in_place = gate.qubits == tuple(blank(width).qubits)
            return cls(gate.operation) if in_place and ending == _ending(width) else None
        return None

    @cached_property
    def shape(self) -> Shape:
        gate, pattern = self.gate, self.pattern
        assert gate.phase is not None
        turns = 2 * np.angle(np.split(gate.phase.entries, 2)[1])
        terms = walsh_terms(turns[np.arange(len(turns)) ^ gate.shift])
        angles = pattern.weights * terms[pattern.terms]
        angles[0] -= gate.angle
        line = (gate.num_qubits - 1, *range(gate.num_qubits - 1))
        return Shape(pattern, angles, lambda: pattern.circuit, line)

    @cached_property
    def unrolled(self) -> QuantumCircuit:
        return self.pattern.circuit.assign_parameters(self.shape.angles)


@cache
def _ending(width: int) -> list[object]:
    return list(measured(blank(width).copy_empty_like()).data)


@cache
def step_cnots(width: int) -> float:
    """The CNOTs in a step of a long circuit.

    >>> step_cnots(2)
    3.0
    """
    return (pattern(width, 9).cnots - pattern(width, 1).cnots) / 8


@lru_cache(maxsize=128)
def pattern(width: int, steps: int) -> Pattern:
    circuit, rows = blank(width).copy_empty_like(), range(2**width)
    *index, readout = circuit.qubits
    wires, angles = [readout, *index], iter(ParameterVector("a", (steps + 1) * len(rows)))
    # Term t turns the parity of the readout and of the index bits in t. At first, each index wire
    # is taken to hold its bit plus the readout, which the uniform state cannot tell from its bit.
    masks = [row << 1 | ~row.bit_count() & 1 for row in rows]
    signs, terms, weights = [1] * len(rows), [], []

    def walk(parities: list[int], moves: tuple[Move, ...]) -> Iterator[tuple[int, int]]:
        """Make the moves, and yield each parity's number and wire when it first shows."""
        left = dict(enumerate(parities))
        for move in (None, *moves):
            if move:
                circuit.cx(wires[move[0]], wires[move[1]])
                left = {number: after(mask, move) for number, mask in left.items()}
            for number in [number for number, mask in left.items() if mask.bit_count() == 1]:
                yield number, left.pop(number).bit_length() - 1

    circuit.h(wires)
    for step in range(steps + 1):
        moves = tour(frozenset(masks), width + 1)
        for term, wire in walk(masks, moves):
            circuit.rz(next(angles), wires[wire])
            terms.append(term)
            weights.append(signs[term] * (0.5 if step in (0, steps) else 1))
        masks = _moved(masks, moves)
        circuit.h(index)
        if step < steps:
            circuit.x(readout)  # an echo: the qubit's own drift now cancels from step to step
            signs = [-sign if mask & 1 else sign for sign, mask in zip(signs, masks, strict=True)]
            moves = _reflection(frozenset(masks), width)
            for _, wire in walk([row << 1 for row in rows[1:]], moves):
                circuit.rz(2 * np.pi / len(rows), wires[wire])
            circuit.h(index)
            masks = _moved(masks, _between_hadamards(moves))
    circuit.h(readout)
    cnots = circuit.count_ops().get("cx", 0)
    return Pattern(measured(circuit), np.array(terms), np.array(weights, dtype=np.float64), cnots)


@cache
def _reflection(masks: frozenset[int], width: int) -> tuple[Move, ...]:
    """The moves of a phase on the zero index, or their mirror image if that suits the next turn."""
    moves = tour(frozenset(range(2, 2 ** (width + 1), 2)), width + 1)
    mirrored = tuple((width + 1 - control, width + 1 - target) for control, target in moves)

    def next_cost(moves: tuple[Move, ...]) -> int:
        return len(tour(frozenset(_moved(list(masks), _between_hadamards(moves))), width + 1))

    return min(moves, mirrored, key=next_cost)


def _between_hadamards(moves: tuple[Move, ...]) -> tuple[Move, ...]:
    return tuple((target, control) for control, target in moves)


def _moved(masks: list[int], moves: tuple[Move, ...]) -> list[int]:
    for move in moves:
        masks = [after(mask, move) for mask in masks]
    return masks


def after(mask: int, move: Move) -> int:
    """The same parity in terms of the wires after a CNOT."""
    control, target = move
    return mask ^ (mask >> target & 1) << control


@cache
def tour(masks: frozenset[int], wires: int) -> tuple[Move, ...]:
    """Few CNOTs between neighbours that bring each parity onto a wire, by a beam search.

    A parity is a mask of the wires whose bits add up to it. The wires are not restored. Wire 0 is
    never a target, and is a control only if a parity needs it.

    >>> tour(frozenset({0b010, 0b100, 0b111}), wires=3)
    ((2, 1), (0, 1))
    """
    moves = [(wire + side, wire) for wire in range(1, wires) for side in (-1, 1)][:-1]
    if not any(mask & 1 for mask in masks):
        del moves[:1]
    beam: dict[frozenset[int], tuple[Move, ...]] = {_unseen(masks): ()}
    while frozenset() not in beam:
        reached = {
            _unseen(frozenset(after(mask, move) for mask in left)): (*path, move)
            for left, path in beam.items()
            for move in moves
        }
        beam = {left: reached[left] for left in sorted(reached, key=_remoteness)[:BEAM]}
    return beam[frozenset()]


def _unseen(masks: frozenset[int]) -> frozenset[int]:
    return frozenset(mask for mask in masks if mask & mask - 1)


def _remoteness(masks: frozenset[int]) -> tuple[int, int, int]:
    """Some move always lowers the first two, so the search ends."""
    distances = [_distance(mask) for mask in masks]
    return len(masks), min(distances, default=0), sum(distances)


@cache
def _distance(mask: int) -> int:
    """The CNOTs that one parity takes: one to fill each gap, and one to join each neighbour."""
    span = (mask // (mask & -mask)).bit_length()
    return 2 * span - mask.bit_count() - 1
