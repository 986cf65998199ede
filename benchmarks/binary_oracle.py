"""The two-qubit gates of a shallow step, were its oracle to write each value into qubits.

On a device the oracle is compiled into angles. This is a lean version of the oracle that the query
counts assume: it looks up four bits, turns the readout by them, and erases them. It leaves out the
arctangent, and erases without a measurement, as the shallow circuits have none before their end.
"""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit_ibm_runtime import fake_provider

from benchmarks.harness import parse_arguments, sweep
from qcircuits.hardware.synthesis.line import step_cnots

BITS, STEPS, TABLES = 4, 4, 20
INDEX, BOTH, VALUE, READOUT = [0, 1], 2, range(3, 3 + BITS), 3 + BITS


def lookup(words):
    """Each bit of a table of four rows is a sum modulo 2 of 1, the index bits and their AND."""
    circuit = QuantumCircuit(READOUT + 1)
    circuit.rccx(*INDEX, BOTH)  # its inverse undoes the phase that it leaves
    terms = words[0] ^ words[1], words[0] ^ words[2], np.bitwise_xor.reduce(words)
    for bit, qubit in enumerate(VALUE):
        if words[0] >> bit & 1:
            circuit.x(qubit)
        for control, term in zip([*INDEX, BOTH], terms, strict=True):
            if term >> bit & 1:
                circuit.cx(control, qubit)
    return circuit


def step(words):
    circuit = lookup(words)
    for bit, qubit in enumerate(VALUE):
        circuit.crz(0.05 * 2**bit, qubit, READOUT)
    circuit.compose(lookup(words).inverse(), inplace=True)
    circuit.h(INDEX)
    circuit.x(INDEX)
    circuit.cz(*INDEX)
    circuit.x(INDEX)
    circuit.h(INDEX)
    return circuit


def measure(device):
    """The mean over random tables, each routed by Qiskit at its highest level."""
    backend = getattr(fake_provider, f"Fake{device.title()}")()
    rng, counts = np.random.default_rng(0), []
    for words in rng.integers(2**BITS, size=(TABLES, 4)):
        circuit = step(words).repeat(STEPS)
        routed = transpile(circuit, backend, optimization_level=3, seed_transpiler=0)
        counts.append(routed.count_ops()["cz"] / STEPS)
    return {
        "compiled": step_cnots(len(INDEX)),
        "binary": float(np.mean(counts)),
        "range": [min(counts), max(counts)],
    }


if __name__ == "__main__":
    sweep("binary_oracle", measure, [{"device": "kingston"}], parse_arguments(__doc__))
