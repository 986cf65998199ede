"""What the builders of readouts share."""

import numpy as np
from qiskit import QuantumCircuit

from qcircuits.arrays import Array
from qcircuits.circuits.forms import explicit_width, in_form
from qcircuits.circuits.queries import count_queries, stamped
from qcircuits.execution.limits import Limits
from qcircuits.validation import check_count

MIN_BITS, MAX_BITS = 2, 10  # a peak is judged by three cells; each bit doubles a register's cells


def checked_bits(bits: int) -> int:
    if check_count("bits", bits, MIN_BITS) > MAX_BITS:
        raise ValueError(f"bits must be at most {MAX_BITS}, not {bits}")
    return int(bits)


def fitting_encoding(values: Array, error: float) -> str:
    """The narrowest format whose step is a power of two and that rounds by `error` at most.

    >>> fitting_encoding(np.array([0.3, -3.0]), error=0.2)
    'FixedPoint(5, 2**-2)'
    """
    power = int(np.floor(np.log2(2 * error)))
    largest = round(float(np.abs(values).max()) / 2.0**power)
    return f"FixedPoint({largest.bit_length() + 1}, 2**{power})"


def finished(fused: QuantumCircuit, form: str, limits: Limits) -> QuantumCircuit:
    """The circuit in its form, under a name of its own: Qiskit looks results up by name."""
    fused.name = QuantumCircuit().name
    if form == "explicit":
        size = explicit_width(fused), count_queries(fused)
        limits.check(size, "use fewer value bits or the fused form")
    return stamped(in_form(fused, form))
