"""Readout mitigation on models of IBM's devices, against three times the plain shots."""

import warnings

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit

from benchmarks.harness import parse_arguments, sweep
from qcircuits import (
    AccuracyWarning,
    Hardware,
    amplitude_amplification,
    jordan_circuit,
    linear_amplification,
)
from qcircuits.readouts.counts import tally
from qlangevin.demos.demo import exact_law

SHOTS, TRIALS = 4000, 60


def flag_of(circuit):
    circuit.add_register(ClassicalRegister(1))
    circuit.measure(-1, 0)
    return circuit


def rare():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cry(2 * np.arcsin(0.08**0.5), 0, 1)
    return circuit


def problem(name):
    """A circuit, and the error in what is read from its counts."""
    if name in ("gradient", "jordan's histogram"):
        readout = jordan_circuit(
            lambda points: points @ [1.3, -0.6], [0, 0], bits=3, gradient_bound=3, smoothness=1
        )
        circuit = readout.circuit
        if name == "gradient":
            return circuit, lambda counts: np.linalg.norm(readout.decode(counts) - [1.3, -0.6])
    elif name == "grover":
        circuit = flag_of(amplitude_amplification(rare(), iterations=3))
    else:
        circuit = flag_of(linear_amplification(rare(), gain=2, error=0.002))

    def distance(counts):
        shots = tally(counts, circuit)
        return np.abs(shots / shots.sum() - exact_law(circuit)).sum() / 2

    return circuit, distance


def measure(device, read):
    """Root mean square errors. Mitigation runs three circuits, so the plain run gets 3·SHOTS."""
    hardware, (circuit, error) = Hardware(f"fake:{device}"), problem(read)
    found = {"two_qubit_gates": hardware.preflight(circuit).two_qubit_gates}
    for name, shots in ("plain", 3 * SHOTS), ("mitigated", SHOTS):
        runs = (
            hardware.counts(circuit, shots, mitigate=name == "mitigated", seed=seed)
            for seed in range(TRIALS)
        )
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            found[name] = round(float(np.sqrt(np.mean([error(counts) ** 2 for counts in runs]))), 4)
    return found


if __name__ == "__main__":
    reads = "grover", "linear", "jordan's histogram", "gradient"
    cells = [
        {"device": device, "read": read} for device in ("kingston", "manila") for read in reads
    ]
    cells = [c for c in cells if c["device"] == "kingston" or c["read"] in reads[:2]]
    sweep("mitigation", measure, cells, parse_arguments(__doc__))
