"""A NumPy statevector that applies each structured gate as one array operation."""

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from functools import partial
from itertools import chain, repeat

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from scipy.linalg.blas import zgeru

from qcircuits.arrays import Array, ComplexArray, IntArray
from qcircuits.circuits.gates import Dense, DiagonalBlock, Multiplexer, Shuffle
from qcircuits.circuits.states import Reflection, UniformReflection, preparation_angles
from qcircuits.circuits.template import IndexSlot, Tables
from qcircuits.circuits.walk import flatten
from qcircuits.execution.batch import Program
from qcircuits.execution.natives import is_mcx, is_native
from qcircuits.execution.simulator import compiled
from qcircuits.execution.threads import one_thread

Action = Callable[[ComplexArray], ComplexArray]
"""A gate on the middle axis of (higher qubits, its qubits, lower qubits). It may work in place."""

MAX_WIDENED_SIZE = 16  # rows; the widened matrix is mostly zeros, which are multiplied too
MAX_FUSED_QUBITS = 7  # of an index whose closing gates become one matrix; wider is slower
MAX_KEPT_QUBITS = 18  # 4 MB of entries; keeping them saves working them out again


@one_thread
def final_state(circuit: QuantumCircuit) -> ComplexArray:
    state = np.zeros(2**circuit.num_qubits, dtype=np.complex128)
    state[0] = 1
    negated = False
    for action, negates in compiled(circuit, _compile):
        state = action(state)
        negated ^= negates
    return (np.negative(state, out=state) if negated else state).reshape(-1)


class BlocksProgram(Program):
    final_state = final_state
    slab = 2**15  # with the table that multiplies it, 1 MB: a core's cache

    def __init__(self, template: QuantumCircuit) -> None:
        super().__init__(template)
        index, every = self.index_qubits, 2**self.index_qubits
        for gate in self.body.before:
            if isinstance(gate, UniformReflection):  # no gate of the body fills the other columns
                self.width, self.index_state = gate.size, self.index_state[: gate.size]
        fixed = [part for part in self.closing if not isinstance(part[0], IndexSlot)]
        self._on_grid: list[Action] = []
        self._on_index: list[Action] = [
            lambda rows: np.pad(rows, [(0, 0), (0, every - self.width)])
        ]
        for gate, qubits in flatten(fixed, is_native):
            if qubits[0] < index:
                self._on_index.append(_compile(gate, list(qubits))[0])
            else:
                self._on_grid.append(_compile(gate, [at - index for at in qubits], self.width)[0])
        if index <= MAX_FUSED_QUBITS:
            identity = np.eye(self.width, dtype=np.complex128)
            matrix = _after(self._on_index, identity).reshape(-1, every)
            self._on_index = [lambda rows: rows.dot(matrix)]

    def run_body(self, states: ComplexArray, tables: Tables, powers: Sequence[int]) -> None:
        self._repeat(self.body.before, 1, states, tables)
        done = 0
        for count in range(len(powers), 0, -1):  # the first `count` circuits have steps left
            if (power := powers[count - 1]) > done:
                self._repeat(self.body.repeated, power - done, states[:count], tables)
                done = power
        self._repeat(self.body.after, 1, states, tables)

    def close(self, states: ComplexArray, tables: Tables) -> ComplexArray:
        return _after(self._on_grid, states).reshape(states.shape)

    def close_rows(self, rows: ComplexArray, places: IntArray, tables: Tables) -> ComplexArray:
        if "amplitudes" not in tables:
            return _after(self._on_index, rows).reshape(len(rows), -1)
        for qubit in reversed(range(self.index_qubits)):
            turns = np.exp(-0.5j * preparation_angles(tables["amplitudes"], qubit))
            own = turns[places // self.height, None, None]
            pairs = rows.reshape(len(rows), -1, 2, 2**qubit)
            rows = pairs * own.real + pairs[:, :, ::-1] * (own.imag * [[-1], [1]])
        return rows.reshape(len(places), -1)

    def _repeat(self, gates: list[Gate], times: int, states: ComplexArray, tables: Tables) -> None:
        rows, count = states.reshape(-1, self.width), len(states)
        diagonals = [tables[gate.name][:count] if gate.name in tables else None for gate in gates]
        for diagonal in chain.from_iterable(repeat(diagonals, times)):
            if diagonal is not None:
                states *= diagonal
            elif "amplitudes" in tables:
                for amplitudes, own in zip(tables["amplitudes"], states, strict=False):
                    _reflect_rows(amplitudes, own)
            else:
                _reflect_rows(self.index_state, rows)


def _after(actions: Iterable[Action], states: ComplexArray) -> ComplexArray:
    for action in actions:
        states = action(states)
    return states


def _compile(gate: Gate, qubits: list[int], below: int = 1) -> tuple[Action, bool]:
    """The action on a whole state, and whether it leaves out a factor of -1 to save a pass.

    `below` is the length of a last axis under all the qubits.
    """
    first, count = (qubits[0] if qubits else 0), len(qubits)
    negates = isinstance(gate, Reflection)
    if isinstance(gate, DiagonalBlock) and qubits == list(range(count)) and below == 1:
        return partial(_multiply_lowest, _entries(gate)), False
    if qubits != list(range(first, first + count)):
        return partial(
            _scattered, None if is_mcx(gate) else _action(gate, 0), qubits, below
        ), negates
    action, shape = _action(gate, below << first), (-1, 1 << count, below << first)
    return lambda state: action(state.reshape(shape)), negates


def _scattered(
    action: Action | None, qubits: list[int], below: int, state: ComplexArray
) -> ComplexArray:
    """Act on qubits that are not a consecutive run. No action means a controlled X."""
    tensor = state.reshape(-1, *(2,) * (max(qubits) + 1), below)
    axes = [tensor.ndim - 2 - qubit for qubit in reversed(qubits)]
    view = np.moveaxis(tensor, axes, range(len(axes)))
    if action is None:
        pair = np.moveaxis(view, 0, len(axes) - 1)[(1,) * (len(axes) - 1)]
        pair[...] = pair[::-1].copy()
    else:
        view[...] = action(view.reshape(1, 2 ** len(axes), -1)).reshape(view.shape)
    return tensor


def _action(gate: Gate, lower: int) -> Action:
    """`lower` is the length of the last axis, or 0 if that is not known."""
    if isinstance(gate, DiagonalBlock):
        entries = _entries(gate)[:, None]
        return lambda state: np.multiply(state, entries, out=state)
    if isinstance(gate, Reflection):
        amplitudes = gate.amplitudes.astype(np.complex128)
        if lower == 1:
            return lambda state: _reflect_rows(amplitudes, state[..., 0])
        return partial(_reflect, amplitudes)
    if isinstance(gate, Multiplexer):
        return partial(_multiplex, gate.matrices[:, 0, :1], gate.matrices[:, 1, :1])
    if isinstance(gate, Shuffle):
        return lambda state: np.ascontiguousarray(state[:, gate.sources])
    if is_mcx(gate):
        return _flip
    matrix = gate.matrix if isinstance(gate, Dense) else gate.to_matrix()
    if 1 < lower <= MAX_WIDENED_SIZE // len(matrix):  # one large product beats many tiny ones
        widened = matrix[:, None, :, None] * np.eye(lower)[:, None]
        matrix, lower = widened.reshape(len(matrix) * lower, -1), 1
    if lower == 1:
        return lambda state: state.reshape(-1, len(matrix)) @ matrix.T
    return partial(np.matmul, matrix)


def _entries(gate: DiagonalBlock) -> ComplexArray:
    """A circuit lives until the next garbage collection, so it must not keep large entries."""
    return (copy(gate) if gate.num_qubits > MAX_KEPT_QUBITS else gate).entries


def _multiply_lowest(entries: ComplexArray, state: ComplexArray) -> ComplexArray:
    rows = state.reshape(-1, len(entries))
    rows *= entries
    return rows


def _reflect(amplitudes: ComplexArray, state: ComplexArray) -> ComplexArray:
    """1 - 2|p><p|."""
    state -= (amplitudes @ state)[:, None] * (2 * amplitudes)[:, None]
    return state


def _reflect_rows(amplitudes: ComplexArray, rows: ComplexArray) -> ComplexArray:
    """The same as a rank-one update, which is in place if the rows lie together."""
    # After the vectors: their strides, the matrix, and leave to overwrite. Keywords are slower.
    columns: ComplexArray = zgeru(-2, amplitudes, rows.dot(amplitudes), 1, 1, rows.T, 1, 1, 1)
    return columns.T


def _multiplex(cos: Array, sin: Array, state: ComplexArray) -> ComplexArray:
    halves = state.reshape(len(state), 2, len(cos), -1)
    turned: ComplexArray = halves * cos
    turned[:, 0] -= halves[:, 1] * sin
    turned[:, 1] += halves[:, 0] * sin
    return turned


def _flip(state: ComplexArray) -> ComplexArray:
    size = state.shape[1]
    state[:, [size // 2 - 1, size - 1]] = state[:, [size - 1, size // 2 - 1]]
    return state
