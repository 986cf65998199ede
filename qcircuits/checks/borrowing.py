"""Finding an address qubit that a transpiler took for clean scratch.

The result is a sound oracle of another function, so its outputs show nothing. Its course does: the
qubit has an AND of others added to it before its value reaches any other qubit. Scratch that is
borrowed with care is given back with its value still unread. Following Bloch vectors makes this
blind to routing and to the basis.
"""

import numpy as np

from qcircuits.arrays import IntArray
from qcircuits.execution.driver import Context
from qcircuits.execution.sparse import Bits, bloch_vectors
from qcircuits.oracles.circuit_oracle import CircuitOracle

TRANSPILED_GATES = {"u", "u2", "u3", "sx", "t", "rx", "ry", "r"}
BASES = 64  # addresses, each of which is run with each of its bits flipped too
TOLERANCE = 1e-3  # of a Bloch vector: far above rounding, and far below any gate's turn


def borrowed_qubits(oracle: CircuitOracle, context: Context, rng: np.random.Generator) -> list[int]:
    circuit, count = oracle.plain, oracle.address_qubits
    if oracle.circuit.layout is None and TRANSPILED_GATES.isdisjoint(circuit.count_ops()):
        return []
    bases = rng.choice(2**count, min(BASES, 2**count), replace=False)
    flipped = bases ^ np.r_[0, 1 << np.arange(count)][:, None]
    addresses, place = np.unique(flipped, return_inverse=True)
    place = place.reshape(flipped.shape)
    inputs = np.zeros((circuit.num_qubits, len(addresses)), dtype=np.bool_)
    inputs[:count] = addresses >> np.arange(count)[:, None] & 1
    context.ledger.checks += len(addresses) * oracle.cost
    flips = np.zeros((circuit.num_qubits, count, len(bases)), dtype=np.bool_)
    flips[range(count), range(count)] = True  # whether each qubit flips with each address bit
    feels = flips[..., 0].copy()
    holds, is_pure = feels.copy(), np.ones(circuit.num_qubits, dtype=np.bool_)
    when_read = flips[:count].copy()  # the flips of the qubit that last held each bit unread
    for changed in bloch_vectors(circuit, inputs):
        for qubit, vectors in changed.items():
            if len(vectors) < len(addresses):  # too large a state for Toffolis to have made
                return []
            moves = np.linalg.norm(vectors[place[1:]] - vectors[place[0]], axis=-1)
            flips[qubit] = moves > 2 - TOLERANCE
            feels[qubit], holds[qubit] = moves.max(axis=1) > TOLERANCE, flips[qubit].all(axis=1)
            is_pure[qubit] = np.linalg.norm(vectors, axis=1).min() > 1 - TOLERANCE
        # Entanglement could hide from Bloch vectors that a bit has spread.
        is_unread = (feels.sum(axis=0) == 1) & holds.any(axis=0) & is_pure.all()
        when_read[is_unread] = flips[holds.argmax(axis=0)[is_unread]]
    values = flips[count : count + oracle.dim * oracle.encoding.bits]
    return [bit for bit in range(count) if _stands_in(bit, when_read[bit], values, bases)]


def _stands_in(bit: int, held: Bits, values: Bits, bases: IntArray) -> bool:
    """Whether a value takes this bit, at 0 and at 1, for a factor of the AND added to it."""
    factors = held & ~held.all(axis=1, keepdims=True)
    alike = values & factors & values[:, bit, None]
    is_set = bases >> bit & 1 == 1
    return bool((alike[..., is_set].any(axis=-1) & alike[..., ~is_set].any(axis=-1)).any())
