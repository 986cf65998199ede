"""Qiskit's counts, in any of the shapes that they come in."""

import re
from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from qcircuits.arrays import Array, IntArray
from qcircuits.validation import check_array

Counts = Mapping[Any, float]
SHOTS_OF_A_DISTRIBUTION = 10_000  # for probabilities that name none: shot noise is then under 1%


def tally(counts: Counts, circuit: QuantumCircuit) -> Array:
    """The shots of each outcome of `circuit`, where classical bit 0 is the lowest.

    >>> tally({"0 1": 3, "0x2": 1, 3: 5}, QuantumCircuit(2, 2)).tolist()
    [0.0, 3.0, 1.0, 5.0]
    """
    if not isinstance(counts, Mapping):
        raise ValueError(
            f"counts must map each outcome of one circuit to its shots, not be a "
            f"{type(counts).__name__}; pass result.get_counts(), or from a sampler "
            "result[0].data.outcome.get_counts()"
        )
    shots = _shots(counts)
    registers = [name for name, _ in getattr(counts, "creg_sizes", None) or ()]
    by_qubit = len(registers) == 1 and registers[0].startswith("meas")  # measure_all's name
    outcomes = [_outcome(key, circuit, by_qubit) for key in counts]
    return np.bincount(outcomes, shots, 2**circuit.num_clbits).astype(np.float64)


def in_qubit_order(shots: Array, circuit: QuantumCircuit) -> Array:
    """The tally that `shots` would be, if their bit k had been measured from qubit k."""
    if circuit.num_qubits != circuit.num_clbits:
        return shots
    return np.bincount(_as_measured(np.arange(len(shots)), circuit), shots).astype(np.float64)


def _shots(counts: Counts) -> Array:
    """Shots, from shots or probabilities. Mitigation makes them fractional, and some negative."""
    values = check_array("the shots in counts", list(counts.values()), (len(counts),))
    is_whole, total = not (values % 1).any(), values.sum()
    if total <= 0 or values.min() < (0 if is_whole else -total / 2):
        raise ValueError("counts must hold at least one shot, and no large negative number")
    kept: Array = values.clip(min=0)
    if isinstance(named := getattr(counts, "shots", None), Integral):  # a QuasiDistribution's
        total = int(named)
    elif not is_whole and total < np.count_nonzero(values):  # each outcome seen has a shot
        total = SHOTS_OF_A_DISTRIBUTION
    return kept * float(total / kept.sum())


def _outcome(key: object, circuit: QuantumCircuit, by_qubit: bool) -> int:
    width, qubits = circuit.num_clbits, circuit.num_qubits
    if isinstance(key, str) and re.fullmatch("[01][01 _]*", key):
        *later, first = key.split()
        if len(first) == width and [len(bits) >= qubits for bits in later] == [True]:
            return int(first, 2)  # measure_all() has added a register
        if len(bits := re.sub("[ _]", "", key)) == qubits and (by_qubit or qubits > width):
            return int(_as_measured(int(bits, 2), circuit))
        if len(bits) == width:
            return int(bits, 2)
    elif isinstance(key, str) and re.fullmatch("0x[0-9a-fA-F]+|0b[01]+", key):
        if int(key, 0) < 2**width:
            return int(key, 0)
    elif isinstance(key, Integral) and 0 <= int(key) < 2**width:
        return int(key)
    raise ValueError(
        f"{key!r} is not an outcome of this circuit, which measures {width} bits; "
        "pass the counts of its own .circuit"
    )


def _as_measured(states: IntArray | int, circuit: QuantumCircuit) -> IntArray | int:
    """The outcome that the circuit's own measurements give for each basis state of its qubits."""
    outcomes: IntArray | int = 0
    for step in circuit.data[-circuit.num_clbits :]:
        qubit, clbit = (circuit.find_bit(bit).index for bit in (*step.qubits, *step.clbits))
        outcomes = outcomes | (states >> qubit & 1) << clbit
    return outcomes
