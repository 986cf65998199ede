"""A user's circuit whose instructions must stay as they are, in their order."""

from functools import cached_property
from itertools import groupby

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction

from qcircuits.arithmetic.block import Block
from qcircuits.hardware.synthesis.gates import Synthesis
from qcircuits.hardware.synthesis.templates import Shape

NOT_GATES = "measure", "reset", "barrier", "delay"


def is_elementary(step: CircuitInstruction) -> bool:
    """Whether this is no gate, or a standard one that some device could have as its own."""
    return step.name in NOT_GATES or (step.is_standard_gate() and len(step.qubits) <= 2)


def is_usual(circuit: QuantumCircuit) -> bool:
    """Whether it holds our blocks or CNOTs and then measurements, as estimators build them."""
    names = [name for name, _ in groupby(s.name * (s.name in NOT_GATES) for s in circuit.data)]
    if names not in (["", "measure"], ["measure"]) or circuit.layout is not None:
        return False
    has_blocks = not all(map(is_elementary, circuit.data))
    return has_blocks or all(len(step.qubits) < 2 or step.name == "cx" for step in circuit.data)


class Verbatim:
    """What `Synthesis` is for a user's own gates, for a layout, and for barriers and resets.

    Each run of gates that holds a block of ours is synthesised, and they share the `allowance`.
    With `in_cnots`, so are the others.
    """

    def __init__(
        self, circuit: QuantumCircuit, allowance: float, in_cnots: bool, tie: float
    ) -> None:
        self.circuit = circuit
        self._runs = [list(run) for _, run in groupby(circuit.data, lambda s: s.name in NOT_GATES)]
        ours = [any(isinstance(step.operation, Block) for step in run) for run in self._runs]
        self._written = {
            at: Synthesis(self._of(run), allowance * ours[at] / max(1, sum(ours)), not at, tie)
            for at, run in enumerate(self._runs)
            if run[0].name not in NOT_GATES and (in_cnots or not all(map(is_elementary, run)))
        }

    @cached_property
    def two_qubit_gates(self) -> int:
        kept = (run for at, run in enumerate(self._runs) if at not in self._written)
        own = sum(len(step.qubits) > 1 and step.name != "barrier" for run in kept for step in run)
        return own + sum(part.two_qubit_gates for part in self._written.values())

    @property
    def truncation_error(self) -> float:
        return sum(part.truncation_error for part in self._written.values())

    @cached_property
    def unrolled(self) -> QuantumCircuit:
        circuit = self.circuit.copy_empty_like()
        for at, run in enumerate(self._runs):
            for step in self._written[at].unrolled.data if at in self._written else run:
                circuit.append(step)
        return circuit

    @cached_property
    def shape(self) -> Shape:
        return Shape(self, np.empty(0), lambda: self.unrolled)

    def _of(self, run: list[CircuitInstruction]) -> QuantumCircuit:
        return QuantumCircuit.from_instructions(run, qubits=self.circuit.qubits)
