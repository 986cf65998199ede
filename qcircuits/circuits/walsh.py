"""Diagonals and multiplexed rotations as CNOTs and one rotation for each Walsh term."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from qiskit.circuit import Gate
from qiskit.circuit.library import CXGate, GlobalPhaseGate, RZGate

from qcircuits.arithmetic.block import Part
from qcircuits.arrays import Array, IntArray

NEGLIGIBLE_ANGLE = 1e-14  # some tens of roundings of an angle near 1, and not worth a CNOT
PHASE_ROUNDING = 1e-12  # radians, in a phase of many turns


def walsh_terms(angles: Array) -> Array:
    """The w with angles[x] = Σ_m w[m]·(-1)^popcount(m & x)."""
    terms = np.array(angles, dtype=np.float64)
    for qubit in range(len(terms).bit_length() - 1):
        pairs = terms.reshape(-1, 2, 2**qubit)
        pairs[:, 0], pairs[:, 1] = pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]
    return terms / len(terms)


def unwrap(angles: Array) -> Array:
    """Add whole turns, so that the angles' polynomial in the bits has the least coefficients.

    A smooth phase has few large Walsh terms, but wrapped into (-π, π] it has them all.
    """
    smooth = angles.copy()
    for sign in (-1, 1):  # to the coefficients, then back
        for qubit in range(len(angles).bit_length() - 1):
            pairs = smooth.reshape(-1, 2, 2**qubit)
            pairs[:, 1] += sign * pairs[:, 0]
        if sign == -1:
            smooth -= 2 * np.pi * np.round(smooth / (2 * np.pi))
    unwrapped: Array = angles + 2 * np.pi * np.round((smooth - angles) / (2 * np.pi))
    return unwrapped


def sparsest_terms(angles: Array) -> Array:
    """The Walsh terms of phases, with or without whole turns added, whichever leaves fewer."""
    spectra = walsh_terms(angles), walsh_terms(unwrap(angles))
    rounded = (np.where(np.abs(terms) > PHASE_ROUNDING, terms, 0) for terms in spectra)
    return min(rounded, key=lambda terms: int(np.count_nonzero(terms)))


def parity_rotations(
    rotation: Callable[[float], Gate], terms: Array, controls: Sequence[int], target: int
) -> Iterator[Part]:
    """Rotate `target` by ±terms[m] for each m, with the sign of the parity of controls m.

    Masks come in Gray-code order, so a full set of terms takes one CNOT each.
    """
    held = 0
    for mask in [*_masks(terms).tolist(), None]:
        for bit, control in enumerate(controls):
            if (held ^ (mask or 0)) >> bit & 1:
                yield CXGate(), [control, target]
        if mask is not None:
            yield rotation(float(terms[mask])), [target]
            held = mask


def parity_cnots(terms: Array) -> int:
    """The CNOTs in `parity_rotations` of these terms."""
    masks = np.concatenate([[0], _masks(terms), [0]])
    return int(np.bitwise_count(masks[1:] ^ masks[:-1]).sum())


def _masks(terms: Array) -> IntArray:
    order = np.arange(len(terms))
    order ^= order >> 1
    return order[np.abs(terms[order]) > NEGLIGIBLE_ANGLE]


def phase_parts(terms: Array) -> Iterator[Part]:
    yield GlobalPhaseGate(terms[0]), []
    for top in range(len(terms).bit_length() - 1):
        yield from parity_rotations(RZGate, -2 * terms[2**top : 2 ** (top + 1)], range(top), top)


def phase_cnots(terms: Array) -> int:
    """The CNOTs in `phase_parts(terms)`."""
    tops = range(len(terms).bit_length() - 1)
    return sum(parity_cnots(2 * terms[2**top : 2 ** (top + 1)]) for top in tops)
