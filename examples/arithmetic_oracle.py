"""Jordan's algorithm on f(x) = x², computed by reversible arithmetic, with no table."""

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister

from qcircuits import CircuitOracle, FixedPoint, estimate_gradient

ADDRESS_BITS, VALUE_BITS = 4, 13
SPACING = 2.0**-8


def add_power_of_two(circuit, controls, register, power):
    """register += 2^power where all controls are 1: an increment of the bits from `power` up."""
    for top in reversed(range(power, len(register))):
        circuit.mcx([*controls, *register[power:top]], register[top])


def quadratic_oracle(x):
    """|k>|0> -> |k>|f(x_k) - f(x_0)> on the grid x_k = x + SPACING·(k - 7.5), for 0.03 < x < 1.

    In units of SPACING² that is k² + c·k, where c = 2·x_0/SPACING must be a whole number.
    """
    k, value = QuantumRegister(ADDRESS_BITS, "k"), QuantumRegister(VALUE_BITS + 1, "value")
    circuit = QuantumCircuit(k, value)
    slope = round(2 * x / SPACING) - (2**ADDRESS_BITS - 1)
    for i in range(ADDRESS_BITS):
        add_power_of_two(circuit, [k[i]], value, 2 * i)
        for j in range(i):
            add_power_of_two(circuit, [k[i], k[j]], value, i + j + 1)
        for power in np.flatnonzero(slope >> np.arange(VALUE_BITS) & 1):
            add_power_of_two(circuit, [k[i]], value, i + power)
    encoding = FixedPoint(len(value), step=SPACING**2)
    return CircuitOracle(circuit, address_qubits=ADDRESS_BITS, encoding=encoding, spacing=SPACING)


if __name__ == "__main__":
    oracle = quadratic_oracle(x=0.75)
    estimate = estimate_gradient(oracle, [0.75], rmse=0.2, gradient_bound=2, smoothness=2, seed=0)
    print(f"f'(0.75) = 1.5; measured {estimate.value[0]:.2f} with {estimate.queries} queries")
