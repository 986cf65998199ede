"""Amplitude estimation: phase estimation of the rotation that a marked preparation makes."""

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import ZGate

from qcircuits.arithmetic.block import Part
from qcircuits.circuits.grid import WINDOWS, Grid
from qcircuits.circuits.marked import Marked, Reused, on_registers
from qcircuits.circuits.queries import stamped
from qcircuits.validation import check_choice, check_count

MAX_BITS = 20  # a shot then uses the circuit a million times
COUNTER = "amplitude_counter"  # in the metadata: its bits and its window, for the decoder


def estimation_circuit(marked: Marked, grid: Grid, dither: float | None = None) -> QuantumCircuit:
    """Read ±size·arcsin(√p)/π - dither, in size - 1 uses of A.

    Each counting qubit chooses the direction of its half steps, which takes half the uses that
    switching whole Grover steps on and off would.
    """
    first = marked.num_qubits
    qubits = range(first)
    there, back = (marked.half_step(first, backward=backward) for backward in (False, True))
    turns: list[Part] = [(Reused("half_step", first + 1, there), [*qubits, first])]
    for bit in range(1, grid.bits):
        steps = Reused("grover", first + 1, [*back, *there], 2 ** (bit - 1))
        turns.append((steps, [*qubits, first + bit]))
    parts = [
        *grid.open(first, None if dither is None else np.array([dither])),
        *turns,
        (ZGate(), [first]),  # moves the reading by half a turn, from arccos to arcsin
        *grid.close(first),
    ]
    circuit = on_registers(parts, state=first, count=grid.bits)
    circuit.add_register(ClassicalRegister(grid.bits, "outcome"))
    circuit.measure(circuit.qubits[: first - 1 : -1], circuit.clbits)
    return circuit


def amplitude_estimation(
    circuit: QuantumCircuit | Gate, *, bits: int, flag: int | None = None, window: str = "uniform"
) -> QuantumCircuit:
    """A measured circuit whose outcome y estimates p as sin²(π·y/2**bits).

    p is the probability that the qubit `flag` reads 1 after `circuit`, which is used 2**bits - 1
    times. The "uniform" `window` is the textbook one; "sine" has far lighter tails.
    `decode_amplitude` turns the counts into one estimate with an interval.

    >>> from qiskit.primitives import StatevectorSampler
    >>> coin = QuantumCircuit(1)
    >>> _ = coin.h(0)
    >>> result = StatevectorSampler(seed=0).run([amplitude_estimation(coin, bits=3)]).result()
    >>> sorted(result[0].data.outcome.get_int_counts())  # sin²(2π/8) = sin²(6π/8) = 1/2
    [2, 6]
    """
    marked = Marked.from_circuit(circuit, flag)
    check_choice("window", window, WINDOWS)
    if check_count("bits", bits) > MAX_BITS:
        raise ValueError(f"bits must be at most {MAX_BITS}, not {bits}")
    measured = estimation_circuit(marked, Grid(1, bits, window))
    measured.metadata = {COUNTER: [int(bits), window]}
    return stamped(measured)
