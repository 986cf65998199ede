"""qiskit-algorithms' amplitude estimators, with shots drawn from the exact law of their circuits.

After k Grover steps the flag reads 1 with probability sin²((2k + 1)·θ). Drawing from that law in
place of simulating lets every setting be tried thousands of times. The estimators' own code picks
the depths and reads the counts.
"""

from functools import cache
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
from qiskit import QuantumCircuit
from qiskit_algorithms import (
    AlgorithmError,
    EstimationProblem,
    IterativeAmplitudeEstimation,
    MaximumLikelihoodAmplitudeEstimation,
)
from qiskit_algorithms.amplitude_estimators import iae

MAX_JOBS = 80  # past this the iterative estimator has stalled
PROBLEM = EstimationProblem(QuantumCircuit(1), [0])  # only its test for a good state is used
cached_interval = cache(iae._clopper_pearson_confint)


def grover_circuit(steps):
    """What the estimators and the sampler need of a circuit."""
    return SimpleNamespace(
        steps=steps, num_qubits=1, num_ancillas=0, cregs=[SimpleNamespace(name="flag")]
    )


class Flags(dict):
    @property
    def flag(self):
        return self["flag"]


class GroverSampler:
    """Charges one query for each state preparation or inverse, so 2k + 1 a shot."""

    def __init__(self, probability, shots, rng):
        self.angle, self.default_shots, self.rng = np.arcsin(np.sqrt(probability)), shots, rng
        self.queries = self.jobs = 0

    def run(self, pubs):
        self.jobs += 1
        if self.jobs > MAX_JOBS:
            raise TimeoutError
        results = [self.measure(2 * circuit.steps + 1) for (circuit,) in pubs]
        return SimpleNamespace(result=lambda: results)

    def measure(self, calls):
        shots = self.default_shots
        self.queries += calls * shots
        ones = int(self.rng.binomial(shots, np.sin(calls * self.angle) ** 2))
        bits = SimpleNamespace(get_counts=lambda: {"1": ones, "0": shots - ones})
        return SimpleNamespace(data=Flags(flag=bits), metadata={"shots": shots})


class Iterative(IterativeAmplitudeEstimation):
    def construct_circuit(self, estimation_problem, k=0, measurement=False):
        return grover_circuit(k)


class Likelihood(MaximumLikelihoodAmplitudeEstimation):
    def construct_circuits(self, estimation_problem, measurement=False):
        return [grover_circuit(steps) for steps in self._evaluation_schedule]

    @staticmethod
    def compute_confidence_interval(result, alpha, kind):
        return 0, 1  # not used here, and slower than the estimate


def iterative(sampler, angle_error, *, alpha, growth):
    return Iterative(min(0.5, 3.5 * angle_error), alpha, min_ratio=growth, sampler=sampler)


def likelihood(sampler, angle_error, *, growth):
    """Depths that grow geometrically up to what the Fisher information asks for."""
    deepest = np.sqrt((1 - growth**-2) / sampler.default_shots) / (2 * angle_error)
    calls = deepest / growth ** np.arange(max(1, np.log(deepest) / np.log(growth)))
    schedule = sorted({0, *(max(0, round((call - 1) / 2)) for call in calls)})

    def minimise(objective, bounds):
        """The default search, vectorised: a grid over every fringe, then a finer one."""
        coarse = np.linspace(*bounds[0], 16 * (2 * schedule[-1] + 1))
        best = np.argmin(objective(coarse))
        fine = np.linspace(coarse[max(best - 1, 0)], coarse[min(best + 1, len(coarse) - 1)], 65)
        return fine[np.argmin(objective(fine))]

    return Likelihood(schedule, minimise, sampler)


RIVALS = {
    "iterative": (
        iterative,
        [
            {"shots": shots, "alpha": alpha, "growth": growth}
            for shots in (10, 16, 25, 40)
            for alpha in (0.003, 0.03, 0.2)
            for growth in (2, 3)
        ],
    ),
    "likelihood": (
        likelihood,
        [
            {"shots": shots, "growth": growth}
            for shots in (3, 5, 8, 12, 20, 32, 50)
            for growth in (1.2, 1.4, 1.7, 2)
        ],
    ),
}


def run_rival(name, probability, angle_error, trials, rng, *, shots, **settings):
    """The errors in the probability, and the queries. Runs that stall are left out."""
    errors, queries = [], []
    with patch.object(iae, "_clopper_pearson_confint", cached_interval):
        for _ in range(trials):
            sampler = GroverSampler(probability, shots, rng)
            try:
                result = RIVALS[name][0](sampler, angle_error, **settings).estimate(PROBLEM)
            except AlgorithmError:
                if sampler.jobs <= MAX_JOBS:
                    raise
            else:
                errors.append(result.estimation - probability)
                queries.append(sampler.queries)
    return np.array(errors), np.array(queries)
