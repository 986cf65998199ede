"""The check that a user's circuit is an oracle, on a sample of its addresses.

It runs on an ideal local simulation, whatever the backend. So noise cannot trip it, and it costs
no job. Phases and dirty work qubits pass: every call is undone by its inverse, which clears both.
"""

from dataclasses import replace

import numpy as np
from qiskit.circuit import library

from qcircuits.arrays import Array, IntArray
from qcircuits.errors import RunError
from qcircuits.execution.driver import Context
from qcircuits.execution.sparse import Bits, bloch_vectors, sample_from
from qcircuits.oracles.circuit_oracle import CircuitOracle

ADDRESSES, SHOTS = 64, 8  # a fault at a tenth of the addresses shows 99.9% of the time
SEARCHES = 2**10, 2**16  # addresses to try in turn, while every value is 0
ADDERS = library.FullAdderGate, library.HalfAdderGate, library.WeightedSumGate
UNSIGNED_GATES = *ADDERS, library.IntegerComparatorGate, library.MultiplierGate
CAUSES = (
    "Check address_qubits and the order of the registers, and leave out any Hadamards that prepare "
    "the address. If it was transpiled, pass qubits_initially_zero=False to transpile, and pass "
    "its result as it is: to_gate, OpenQASM and transpiling again lose the layout"
)
TRANSPILED_GATES = {"u", "u2", "u3", "sx", "t", "rx", "ry", "r"}
BASES = 64  # addresses, each of which is run with each of its bits flipped too
TOLERANCE = 1e-3  # of a Bloch vector: far above rounding, and far below any gate's turn


def check_oracle(
    oracle: CircuitOracle, context: Context, weights: Array | None = None, sd: float | None = None
) -> int | None:
    """Refuse a circuit that breaks |a>|0> -> |a>|X_a>, and warn of one that seems misdeclared.

    Only addresses of some weight are tried. `sd` bounds the values' standard deviation. Returns
    the number of doubts, or None if the circuit cannot be simulated.
    """
    rng = context.rng.spawn(1)[0]  # the estimate's own draws stay as they were
    total = 2**oracle.address_qubits if weights is None else np.count_nonzero(weights)
    for count, shots in [(ADDRESSES, SHOTS), *((count, 1) for count in SEARCHES)]:
        addresses = _addresses(oracle.address_qubits, weights, count, rng)
        inputs = np.zeros((oracle.plain.num_qubits, len(addresses)), dtype=np.bool_)
        inputs[: oracle.address_qubits] = addresses >> np.arange(oracle.address_qubits)[:, None] & 1
        try:
            outcomes = sample_from(oracle.plain, inputs, shots, rng)
        except RunError as error:
            context.warn("oracle", f"the oracle's circuit could not be checked: {error}. {CAUSES}")
            return None
        addresses = addresses[: outcomes.shape[1]]
        context.ledger.checks += len(addresses) * shots * oracle.cost
        words = _definite_words(oracle, addresses, outcomes)
        if words.any() or len(addresses) < count or len(addresses) == total:
            break
    shares = None if weights is None else weights[addresses]
    doubts = {
        "oracle values": _lost_layout(oracle, outcomes) or _all_zero(oracle, words, outcomes),
        "oracle width": _cut_short(oracle, outcomes),
        "oracle sign": _wrong_sign(oracle, words, shares, sd),
    }
    for qubit in borrowed_qubits(oracle, context, rng)[:1]:
        doubts["oracle scratch"] = (
            f"the oracle uses address qubit {qubit} as scratch before it reads it, as transpile "
            "does in the belief that it holds 0, so its values are likely wrong; pass the circuit "
            "as it was before transpiling, or transpile with qubits_initially_zero=False"
        )
    for kind, doubt in doubts.items():
        if doubt:
            context.warn(kind, doubt)
    return sum(map(bool, doubts.values()))


def _addresses(
    qubits: int, weights: Array | None, count: int, rng: np.random.Generator
) -> IntArray:
    if weights is not None:
        return rng.permutation(np.flatnonzero(weights))[:count]
    size = 2 ** min(qubits, 62)
    return rng.choice(size, min(count, size), replace=False)


def _number(bits: Bits) -> IntArray:
    number: IntArray = np.tensordot(1 << np.arange(len(bits)), bits, axes=1)
    return number


def _definite_words(oracle: CircuitOracle, addresses: IntArray, outcomes: Bits) -> IntArray:
    """The word in each value register at each address, (addresses, dim)."""
    first, bits = oracle.address_qubits, oracle.encoding.bits
    returned = _number(outcomes[:first])
    for row, shot in np.argwhere(returned != addresses[:, None])[:1]:
        raise ValueError(
            f"the circuit is not an oracle: it must leave its address as it is, but address "
            f"{addresses[row]} came back as {returned[row, shot]}. {CAUSES}"
        )
    starts = range(first, first + oracle.dim * bits, bits)
    words = np.stack([_number(outcomes[start : start + bits]) for start in starts], axis=-1)
    for row, shot, column in np.argwhere(words != words[:, :1])[:1]:
        one, other = oracle.encoding.decode(words[row, [0, shot], column])
        raise ValueError(
            f"the circuit is not an oracle: it must write one definite value, but address "
            f"{addresses[row]} gave both {one:g} and {other:g}. Write the value in binary, not as "
            f"an amplitude (amplitude_estimation takes those), and with exact gates. {CAUSES}"
        )
    return words[:, 0]


def _lost_layout(oracle: CircuitOracle, outcomes: Bits) -> str | None:
    """Whether a transpiled circuit with no layout writes past its values, and has idle qubits."""
    plain, end = oracle.plain, oracle.address_qubits + oracle.dim * oracle.encoding.bits
    if oracle.circuit.layout or {"u", "sx"}.isdisjoint(oracle.circuit.count_ops()):
        return None
    used = {qubit for step in plain.data for qubit in step.qubits}
    is_astray = outcomes[end:].any() or used.isdisjoint(plain.qubits[: oracle.address_qubits])
    if used.issuperset(plain.qubits[end:]) or not is_astray:
        return None
    return (
        "the oracle's circuit seems to be placed on a device, and acts outside its own "
        "registers, but has no layout; pass the circuit as it was before transpiling, or as "
        "transpile returned it"
    )


def _all_zero(oracle: CircuitOracle, words: IntArray, outcomes: Bits) -> str | None:
    if words.any():
        return None
    found = f"the oracle wrote 0 at all {len(words):,} addresses tried"
    if len(written := np.flatnonzero(outcomes[oracle.address_qubits :].any(axis=(1, 2)))):
        return (
            f"{found}, but changed qubit {oracle.address_qubits + written[0]}, which counts as "
            "work; put the value registers straight after the address"
        )
    return (
        f"{found}. If it is a phase oracle, which marks an address by its sign, write the mark to "
        "a value qubit instead, as BitFlipOracleGate does"
    )


def _cut_short(oracle: CircuitOracle, outcomes: Bits) -> str | None:
    """Whether the values run on past their declared end, within a register of the user's."""
    end = oracle.address_qubits + oracle.dim * oracle.encoding.bits
    start = 0
    for register in oracle.registers:
        stop = start + register.size
        if oracle.address_qubits <= start < end < stop and outcomes[end:stop].any():
            return (
                f"the oracle writes to the last {stop - end} of the {register.size} qubits of "
                f"{register.name!r}, which lie past its values and are ignored; raise the "
                "encoding's bits or dim, or give work qubits a register of their own"
            )
        start = stop
    return None


def _wrong_sign(
    oracle: CircuitOracle, words: IntArray, shares: Array | None, sd: float | None
) -> str | None:
    encoding = oracle.encoding
    other = replace(encoding, signed=not encoding.signed)
    values, others = encoding.decode(words), other.decode(words)
    if (values == others).all():
        return None
    row, column = np.argwhere(values != others)[0]

    def spread(values: Array) -> float:
        deviations = values - np.average(values, axis=0, weights=shares)
        return float(np.average((deviations**2).sum(axis=1), weights=shares) ** 0.5)

    sign_qubit = oracle.address_qubits + (column + 1) * encoding.bits - 1
    if encoding.signed and encoding.bits == 1:
        reason = "a signed register of one bit cannot hold a positive value"
    elif encoding.signed and isinstance(gate := oracle.last_gate_on(sign_qubit), UNSIGNED_GATES):
        reason = f"Qiskit's {gate.base_class.__name__}, which writes its top bit, is unsigned"
    elif sd is not None and spread(others) <= sd < spread(values) / 1.001:
        reason = "only then do the values keep within the declared bounds"
    else:
        return None
    return (
        f"the oracle's word {words[row, column]:0{encoding.bits}b} is read as "
        f"{values[row, column]:g}, but seems to mean {others[row, column]:g}: {reason}; "
        f"pass FixedPoint(..., signed={other.signed})"
    )


def borrowed_qubits(oracle: CircuitOracle, context: Context, rng: np.random.Generator) -> list[int]:
    """The address qubits that a transpiler took for clean scratch.

    The result is a sound oracle of another function, so its outputs show nothing. Its course does:
    the qubit has an AND of others added to it before its value reaches any other qubit. Scratch
    that is borrowed with care is given back with its value still unread. Following Bloch vectors
    makes this blind to routing and to the basis.
    """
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
