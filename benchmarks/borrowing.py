"""How often the check of an oracle notices that transpiling borrowed an address qubit."""

from collections import Counter

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap

from benchmarks.harness import parse_arguments, sweep
from qcircuits import CircuitOracle, FixedPoint
from qcircuits.checks.oracle import check_oracle
from qcircuits.execution.driver import Context
from qcircuits.execution.sparse import sample_from

TARGETS = [
    {"basis_gates": ["u", "cx"]},
    {"basis_gates": ["rz", "sx", "x", "cz"], "coupling_map": CouplingMap.from_line(9)},
    {"basis_gates": ["rz", "sx", "x", "ecr"], "coupling_map": CouplingMap.from_grid(3, 3)},
]


def random_oracle(address, rng):
    circuit = QuantumCircuit(address + 2 + rng.integers(2))
    for _ in range(rng.integers(1, 5)):
        controls = rng.choice(address, rng.integers(1, min(address, 5) + 1), replace=False)
        state = int(rng.integers(2 ** len(controls)))
        circuit.mcx(controls.tolist(), address + int(rng.integers(2)), ctrl_state=state)
    return circuit


def truth_table(oracle, rng):
    address = oracle.address_qubits
    inputs = np.zeros((oracle.plain.num_qubits, 2**address), dtype=bool)
    inputs[:address] = np.arange(2**address) >> np.arange(address)[:, None] & 1
    return sample_from(oracle.plain, inputs, 1, rng)[: address + 2]


def measure(trials):
    rng, counts = np.random.default_rng(1), Counter()
    for trial in range(trials):
        address = int(rng.integers(4, 7))
        source = random_oracle(address, rng)
        options = {"optimization_level": int(rng.integers(4)), **TARGETS[trial % 3]}
        compiled = transpile(
            source, seed_transpiler=0, qubits_initially_zero=trial % 2 > 0, **options
        )
        meant, given = (
            CircuitOracle(circuit, address_qubits=address, encoding=FixedPoint(2, signed=False))
            for circuit in (source, compiled)
        )
        context = Context(rng)
        try:
            check_oracle(given, context)
            is_flagged = "oracle scratch" in context.alarms
        except ValueError:
            is_flagged = True
        kind = "sound" if (truth_table(meant, rng) == truth_table(given, rng)).all() else "spoiled"
        counts.update({kind: 1, f"{kind}_flagged": is_flagged})
    return dict(counts)


if __name__ == "__main__":
    sweep("borrowing", measure, [{"trials": 300}], parse_arguments(__doc__))
