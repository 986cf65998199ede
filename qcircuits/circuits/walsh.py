"""Diagonals and multiplexed rotations as CNOTs and one rotation for each Walsh term."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from qiskit.circuit import Gate
from qiskit.circuit.library import CXGate

from qcircuits.arrays import Array

NEGLIGIBLE_ANGLE = 1e-14


def walsh_terms(angles: Array) -> Array:
    """The w with angles[x] = Σ_m w[m]·(-1)^popcount(m & x)."""
    terms = np.array(angles, dtype=np.float64)
    for qubit in range(len(terms).bit_length() - 1):
        pairs = terms.reshape(-1, 2, 2**qubit)
        pairs[:, 0], pairs[:, 1] = pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]
    return terms / len(terms)


def parity_rotations(
    rotation: Callable[[float], Gate], terms: Array, controls: Sequence[int], target: int
) -> Iterator[tuple[Gate, list[int]]]:
    """Rotate `target` by ±terms[m] for each m, with the sign of the parity of controls m.

    Masks come in Gray-code order, so a full set of terms takes one CNOT each.
    """
    order = np.arange(len(terms))
    order ^= order >> 1
    held = 0
    for mask in [*order[np.abs(terms[order]) > NEGLIGIBLE_ANGLE].tolist(), None]:
        for bit, control in enumerate(controls):
            if (held ^ (mask or 0)) >> bit & 1:
                yield CXGate(), [control, target]
        if mask is not None:
            yield rotation(float(terms[mask])), [target]
            held = mask
