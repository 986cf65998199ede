"""Gates in the form that evaluation on packed bits reads fastest."""

import numpy as np
from qiskit.circuit import Gate

from qcircuits.arithmetic.block import CCX, CX, Block, Part, X, inverse
from qcircuits.arithmetic.routine import RoutineGate
from qcircuits.arrays import ComplexArray, IntArray
from qcircuits.circuits.gates import DiagonalBlock
from qcircuits.circuits.walk import gate_parts
from qcircuits.errors import RunError
from qcircuits.execution.natives import is_mcx, is_native
from qcircuits.execution.sparse import Bits, final_terms
from qcircuits.oracles.lookup import OracleCall

Toffolis = list[tuple[int, int, int]]
"""Two controls and a target for each gate of a run. The control -1 is always on."""
Program = list[Toffolis | Part]
NEGLIGIBLE = 1e-12  # far above the rounding in a gate's matrix, and below what any shot shows


class SuperposedError(RunError):
    """A work qubit is not a function of the live qubits."""


class Programs:
    """The parts of each gate, with runs of X, CX and Toffoli joined. Each is read once."""

    def __init__(self) -> None:
        self._known: dict[int, tuple[Gate, Program]] = {}  # holding a gate keeps its id in use

    def __call__(self, gate: Gate) -> Program:
        if isinstance(gate, RoutineGate):  # these recur from circuit to circuit
            if not isinstance(gate.compiled, list):
                gate.compiled = _reversed(self(gate.inverse())) if gate.inverted else _compile(gate)
            return gate.compiled
        if id(gate) not in self._known:
            self._known[id(gate)] = gate, _compile(gate)
        return self._known[id(gate)][1]

    def superposes(self, gate: Gate) -> bool:
        """Whether one of its own parts takes a basis state to several."""
        parts = (step[0] for step in self(gate) if not isinstance(step, list))
        return any(is_native(p) and not is_mcx(p) and basis_action(p) is None for p in parts)


def oracle_action(call: OracleCall, inputs: Bits) -> tuple[Bits, ComplexArray]:
    """The images of basis states under an oracle that superposes inside, as a Fourier adder does.

    Each input is simulated once, and remembered for the later circuits of an estimate.
    """
    distinct, places = np.unique(inputs.T, axis=0, return_inverse=True)
    while missing := [state for state in distinct if state.tobytes() not in call.images]:
        try:
            bits, origins, amplitudes = final_terms(call.definition, np.array(missing).T)
        except RunError as error:
            raise SuperposedError(
                f"the oracle cannot be simulated: {error}; use Toffolis"
            ) from None
        if len(set(origins.tolist())) < len(origins):
            raise SuperposedError("the oracle leaves its value or work qubits in superposition")
        for state, image, amplitude in zip(missing, bits.T, amplitudes, strict=False):
            call.images[state.tobytes()] = image, amplitude / abs(amplitude)
    images, factors = zip(*(call.images[state.tobytes()] for state in distinct), strict=True)
    return np.array(images)[places.ravel()].T, np.array(factors)[places.ravel()]


def _compile(gate: Gate) -> Program:
    program: Program = []
    run: Toffolis = []
    for part, wires in gate_parts(gate):
        if part is CX or part is CCX or part is X or part.name in ("x", "cx", "ccx"):
            if not run:
                program.append(run)
            run.append((-1, -1, *wires)[-3:])  # type: ignore[arg-type]
        else:
            program.append((part, wires))
            run = []
    return program


def _reversed(program: Program) -> Program:
    return [step[::-1] if isinstance(step, list) else inverse(step) for step in program[::-1]]


def basis_action(gate: Gate) -> tuple[IntArray | None, ComplexArray] | None:
    """Each basis state's image (None if all stay) and factor, if the gate superposes none."""
    if isinstance(gate, Block):
        return (None, gate.entries) if isinstance(gate, DiagonalBlock) else None
    matrix = gate.to_matrix()
    if np.count_nonzero(np.abs(matrix) > NEGLIGIBLE) > len(matrix):
        return None
    sources, targets = np.arange(len(matrix)), np.abs(matrix).argmax(axis=0)
    return None if (targets == sources).all() else targets, matrix[targets, sources]
