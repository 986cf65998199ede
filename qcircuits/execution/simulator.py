"""Shots from an ideal statevector simulation."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, repeat
from typing import TypeVar, cast

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from qcircuits.arithmetic.block import Part
from qcircuits.arrays import Array, ComplexArray, IntArray
from qcircuits.circuits.forms import work_qubits
from qcircuits.circuits.gates import Composite
from qcircuits.circuits.template import Bound, built
from qcircuits.circuits.walk import circuit_parts, flatten, measured_qubits, read_outcomes
from qcircuits.execution.batch import Program
from qcircuits.execution.driver import outcome_type
from qcircuits.execution.executor import Task
from qcircuits.execution.limits import USE_BLOCKS
from qcircuits.execution.natives import is_native
from qcircuits.execution.packed import Narrowed, narrowed, unpacked
from qcircuits.execution.programs import SuperposedError
from qcircuits.execution.threads import one_thread

T = TypeVar("T")
Reader = Callable[[IntArray], IntArray]
"""From basis states to outcomes."""

SPARE_SHOTS = 8  # free until used; they save simulating again after a failed herald
BATCH_QUBITS = 17  # of all the states of a batch, 2 MB; a larger one is no quicker
MAX_COMPILED_GATES = 64  # each may hold as many numbers as the state
MAX_DENSE_QUBITS = 34  # 256 GB
MAX_FALLBACK_QUBITS = 26  # 1 GB, as under the default limits


def compiled(circuit: QuantumCircuit, compile_gate: Callable[[Gate, list[int]], T]) -> Iterator[T]:
    """Each native gate in order, as an engine compiles it. One that recurs is compiled once."""
    known: dict[tuple[int, ...], tuple[Gate, T]] = {}  # holding the gate keeps its id in use

    def compile_parts(parts: Iterable[Part]) -> Iterator[T]:
        for gate, qubits in flatten(parts, is_native):
            key = (id(gate), *qubits)
            if key not in known:
                if len(known) == MAX_COMPILED_GATES:
                    known.clear()
                known[key] = gate, compile_gate(gate, list(qubits))
            yield known[key][1]

    for gate, qubits in circuit_parts(circuit):
        if isinstance(gate, Composite) and gate.times > 1:
            body = [(part, [qubits[wire] for wire in wires]) for part, wires in gate.body]
            yield from chain.from_iterable(repeat(list(compile_parts(body)), gate.times))
        else:
            yield from compile_parts([(gate, qubits)])


@dataclass(frozen=True)
class Simulator:
    """An executor over an engine that returns a circuit's state before its measurements."""

    name: str
    final_state: Callable[[QuantumCircuit], ComplexArray]
    packs_bits: bool = False
    """Whether the arithmetic form's work qubits are evaluated on packed bits, outside the state.

    The explicit form's always are: its lookups' scratch would square the size of an index.
    """
    program: type[Program] | None = None
    """Compiles a template. Without it, each circuit is built and run alone."""
    draws_spares = True

    @property
    def packed_forms(self) -> tuple[str, ...]:
        return ("explicit", "arithmetic") if self.packs_bits else ("explicit",)

    @one_thread
    def run(self, tasks: Sequence[Task]) -> list[IntArray]:
        outcomes, batches = {}, defaultdict(list)
        for place, (runnable, shots, seed, _) in enumerate(tasks):
            uniform = np.random.default_rng(seed).random(shots + SPARE_SHOTS)
            if isinstance(runnable, Bound) and (program := self.compile(runnable)):
                batches[program, shots].append((-runnable.power, place, runnable, uniform))
            else:
                outcomes[place] = self._sample(built(runnable), uniform)
        for (program, _), members in batches.items():
            members.sort()
            size = max(1, 2**BATCH_QUBITS >> program.qubits)
            for first in range(0, len(members), size):
                _, places, batch, uniforms = zip(*members[first : first + size], strict=True)
                outcomes.update(zip(places, program.sample(batch, np.array(uniforms)), strict=True))
        return [outcomes[place] for place in range(len(tasks))]

    def compile(self, bound: Bound) -> Program | None:
        """Its template's program, which is made once."""
        template, kind = bound.template, self.program
        if kind not in template.compiled:
            is_bindable = (
                bound.num_qubits <= MAX_DENSE_QUBITS and kind and kind.suits(template.circuit)
            )
            template.compiled[kind] = kind(template.circuit) if kind and is_bindable else None
        return cast(Program | None, template.compiled[kind])

    def probabilities(self, circuit: QuantumCircuit) -> Array:
        """The exact probability of each outcome. For verification only, never for estimates."""
        weights, read = self._basis_probabilities(circuit)
        outcomes = read(np.arange(len(weights)))
        return np.bincount(outcomes, weights, 2**circuit.num_clbits).astype(np.float64)

    def _sample(self, circuit: QuantumCircuit, uniform: Array) -> IntArray:
        weights, read = self._basis_probabilities(circuit)
        cumulative = np.cumsum(weights, out=weights)
        return read(np.searchsorted(cumulative, uniform * cumulative[-1], "right"))

    def _basis_probabilities(self, circuit: QuantumCircuit) -> tuple[Array, Reader]:
        simulated, read = circuit, partial(read_outcomes, circuit)
        if work_qubits(circuit) and (self.packs_bits or circuit.qregs[-1].name != "work"):
            try:
                narrow = narrowed(circuit)
                simulated, read = narrow.circuit, partial(_read_packed, circuit, narrow)
            except SuperposedError:
                if circuit.num_qubits > MAX_FALLBACK_QUBITS:
                    raise
        if simulated.num_qubits > MAX_DENSE_QUBITS:
            raise ValueError(
                f"{self.name} cannot hold the state of {simulated.num_qubits} qubits; "
                + (USE_BLOCKS if work_qubits(simulated) else "ask for less")
            )
        state = self.final_state(simulated)
        return state.real**2 + state.imag**2, read


def _read_packed(circuit: QuantumCircuit, narrow: Narrowed, basis_states: IntArray) -> IntArray:
    outcomes: IntArray = np.zeros(len(basis_states), dtype=outcome_type(circuit))
    for clbit, qubit in measured_qubits(circuit).items():
        bits = unpacked(narrow.columns[qubit], narrow.circuit.num_qubits)[basis_states]
        outcomes |= bits.astype(outcomes.dtype) << clbit
    return outcomes
