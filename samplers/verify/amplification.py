"""Claims about the building blocks that the paper takes from earlier work."""

import math

import numpy as np
from qiskit import QuantumCircuit

from qcircuits import (
    amplitude_amplification,
    amplitude_estimation,
    linear_amplification,
    probability_to_phase,
)
from samplers.verify import bounds
from samplers.verify.checks import Claim, Interval, Measurement
from samplers.verify.lab import Lab, experiment, measured
from samplers.verify.statistics import distance, root, worst

ROUNDING = 1e-9
IN_PROOF = "proof of prop:phase-oracle"


def marked(amplitude: float) -> QuantumCircuit:
    """Two entangled qubits, of which the last reads 1 with this amplitude."""
    circuit = QuantumCircuit(2)
    circuit.ry(2 * math.asin(amplitude), 1)
    circuit.cry(1.0, 1, 0)
    return circuit


def flag_chance(lab: Lab, circuit: QuantumCircuit) -> Interval:
    return lab.chance(measured(circuit, [circuit.num_qubits - 1]), [1])


@experiment(Claim("grover", "Brassard et al. 2002", "|Pr[marked] - sin²((2k + 1)θ)| is 0"))
def grover(lab: Lab) -> list[Measurement]:
    def gap(k: int) -> Interval:
        found = flag_chance(lab, amplitude_amplification(marked(0.2), iterations=k))
        return distance(found, bounds.grover_probability(0.2, iterations=k))

    return [worst("iterations k", range(9), [gap(k) for k in range(9)], ROUNDING)]


@experiment(Claim("linear-amplification", IN_PROOF, "|amplitude - 4a| ≤ 0.001 for a ≤ 1/8"))
def linear(lab: Lab) -> list[Measurement]:
    def gap(a: float) -> Interval:
        found = flag_chance(lab, linear_amplification(marked(a), gain=4, error=1e-3))
        return distance(root(found), 4 * a)

    amplitudes = np.linspace(0, 1 / 8, lab.trials(16) + 1).tolist()
    return [worst("amplitude a", amplitudes, [gap(a) for a in amplitudes], 1e-3)]


@experiment(
    Claim(
        "amplitude-estimation",
        "Brassard et al. 2002",
        "Pr[error > 2π√(p(1 - p))/M + π²/M²] ≤ 1 - 8/π²",
    )
)
def estimation(lab: Lab) -> list[Measurement]:
    bits = 4
    estimates = np.sin(np.pi * np.arange(2**bits) / 2**bits) ** 2

    def failure(p: float) -> Interval:
        wrong = np.abs(estimates - p) > bounds.amplitude_estimation_error(p, bits=bits)
        circuit = amplitude_estimation(marked(math.sqrt(p)), bits=bits)
        return lab.chance(circuit, np.flatnonzero(wrong).tolist())

    chances = np.linspace(0.01, 0.99, lab.trials(24)).tolist()
    failures = [failure(p) for p in chances]
    return [worst("probability p", chances, failures, bounds.AMPLITUDE_ESTIMATION_FAILURE)]


@experiment(Claim("probability-to-phase", IN_PROOF, "|U|0> - exp(10ip)|0>| ≤ 0.001"))
def conversion(lab: Lab) -> list[Measurement]:
    def error(p: float) -> Interval:
        return lab.phase_error(probability_to_phase(marked(math.sqrt(p)), t=10, error=1e-3), 10 * p)

    chances = np.linspace(0, 1, lab.trials(16) + 1).tolist()
    return [worst("probability p", chances, [error(p) for p in chances], 1e-3)]


EXPERIMENTS = grover, linear, estimation, conversion
