"""Claims about the building blocks that the paper takes from earlier work."""

import math
from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit

from qcircuits import (
    amplitude_amplification,
    amplitude_estimation,
    linear_amplification,
    probability_to_phase,
)
from qcircuits.arrays import Array
from qcircuits.circuits.amplitude import estimation_circuit
from qcircuits.circuits.grid import Grid
from qcircuits.circuits.marked import Marked
from samplers.verify import bounds
from samplers.verify.checks import STATED, Claim, Interval, Measurement
from samplers.verify.faults import Fault, calling
from samplers.verify.lab import Lab, experiment, measured
from samplers.verify.statistics import distance, root, worst

ROUNDING = 1e-9  # far above double precision's, and far below any fault's
IN_PROOF = "proof of prop:phase-oracle"
BRASSARD = "Brassard et al. 2002"
LINEAR_ERROR = 1.5e-3
LINEAR = f"|amplitude - 4a| ≤ {LINEAR_ERROR} for a ≤ 1/8"
RARELY_FAR = "Pr[error > 2π√(p(1 - p))/M + π²/M²] ≤ 1 - 8/π²"

EXTRA_ITERATION = Fault(
    "One iteration too many",
    calling(lambda sound, a, iterations: sound(a, iterations=iterations + 1)),
)
LOW_DEGREE = Fault(
    "The polynomial has the degree for 20 times the error",
    calling(lambda sound, a, gain, error: sound(a, gain=gain, error=20 * error)),
)
COUNT_OFF = Fault(
    "The counting register is off by one",
    calling(
        lambda _, a, bits: estimation_circuit(
            Marked.from_circuit(a, None), Grid(1, bits, "uniform"), 1.0
        )
    ),
)
SHORT_SERIES = Fault(
    "The series is cut where its tail is the error, and not the error squared",
    calling(lambda sound, a, t, error: sound(a, t=t, error=error**0.5)),
)


def marked(amplitude: float) -> QuantumCircuit:
    """Two entangled qubits, of which the last reads 1 with this amplitude."""
    circuit = QuantumCircuit(2)
    circuit.ry(2 * math.asin(amplitude), 1)
    circuit.cry(1.0, 1, 0)
    return circuit


def flag_chances(lab: Lab, circuits: Sequence[QuantumCircuit]) -> tuple[list[Interval], Array]:
    """The probability that each circuit's last qubit reads 1, and how far noise may move it."""
    flagged = [measured(circuit, [circuit.num_qubits - 1]) for circuit in circuits]
    return [one for (one,) in lab.chances(flagged, [1])], np.array([*map(lab.noise, flagged)])


@experiment(
    Claim("grover", BRASSARD, "|Pr[marked] - sin²((2k + 1)θ)| is 0", EXTRA_ITERATION, STATED)
)
def grover(lab: Lab) -> list[Measurement]:
    ks = range(9)
    circuits = [lab.tested(amplitude_amplification)(marked(0.2), iterations=k) for k in ks]
    expected = np.array([bounds.grover_probability(0.2, iterations=k) for k in ks])
    found, noise = flag_chances(lab, circuits)
    gaps = [*map(distance, found, expected)]
    return [worst("iterations k", ks, gaps, ROUNDING + noise, np.abs(expected - 0.5))]


@experiment(Claim("linear-amplification", IN_PROOF, LINEAR, LOW_DEGREE))
def linear(lab: Lab) -> list[Measurement]:
    amplitudes = np.linspace(0, 1 / 8, lab.trials(16) + 1)
    amplify = lab.tested(linear_amplification)
    circuits = [amplify(marked(a), gain=4, error=LINEAR_ERROR) for a in amplitudes.tolist()]
    found, noise = flag_chances(lab, circuits)
    gaps, random = [*map(distance, map(root, found), 4 * amplitudes)], 0.5**0.5 - 4 * amplitudes
    return [worst("amplitude a", amplitudes.tolist(), gaps, LINEAR_ERROR + np.sqrt(noise), random)]


@experiment(Claim("amplitude-estimation", BRASSARD, RARELY_FAR, COUNT_OFF, STATED))
def estimation(lab: Lab) -> list[Measurement]:
    bits = 4
    estimates = np.sin(np.pi * np.arange(2**bits) / 2**bits) ** 2

    def failure(p: float) -> tuple[Interval, float, float]:
        wrong = np.abs(estimates - p) > bounds.amplitude_estimation_error(p, bits=bits)
        circuit = lab.tested(amplitude_estimation)(marked(math.sqrt(p)), bits=bits)
        bound = bounds.AMPLITUDE_ESTIMATION_FAILURE + lab.noise(circuit)
        return lab.chance(circuit, np.flatnonzero(wrong).tolist()), bound, wrong.mean()

    chances = np.linspace(0.01, 0.99, lab.trials(24)).tolist()
    return [worst("probability p", chances, *zip(*map(failure, chances), strict=True))]


@experiment(Claim("probability-to-phase", IN_PROOF, "|U|0> - exp(10ip)|0>| ≤ 0.001", SHORT_SERIES))
def conversion(lab: Lab) -> list[Measurement]:
    def error(p: float) -> tuple[Interval, float, float]:
        circuit = lab.tested(probability_to_phase)(marked(math.sqrt(p)), t=10, error=1e-3)
        random = math.sqrt(1 - 0.5**circuit.num_qubits)
        return lab.phase_error(circuit, 10 * p), 1e-3 + math.sqrt(lab.noise(circuit)), random

    chances = np.linspace(0, 1, lab.trials(16) + 1).tolist()
    return [worst("probability p", chances, *zip(*map(error, chances), strict=True))]


EXPERIMENTS = grover, linear, estimation, conversion
