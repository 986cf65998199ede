"""What an experiment works with. Only here, in verification, are exact probabilities read."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit

from qcircuits import Estimate
from qcircuits.arrays import Array
from qcircuits.execution.driver import Context, Executor, Plan, ShotStream, run
from qcircuits.execution.simulator import Simulator
from samplers.verify.checks import Claim, Interval, Measurement
from samplers.verify.statistics import root, share_interval

SHOTS = 2000
MIN_TRIALS = 8


@dataclass(frozen=True)
class Lab:
    executor: Executor
    rng: np.random.Generator
    effort: float = 1.0

    def trials(self, usual: int) -> int:
        return max(min(usual, MIN_TRIALS), math.ceil(usual * self.effort))

    def context(self) -> Context:
        return Context(self.rng.spawn(1)[0])

    def run(self, plan_for: Callable[[Context], Plan[Array]]) -> tuple[Array, int]:
        """A plan's result, and its queries."""
        context = self.context()
        return run(plan_for(context), context, self.executor), context.ledger.queries

    def repeat(self, estimator: Callable[..., Estimate], trials: int) -> tuple[Array, Array]:
        """The values, (trials, d), and the queries of independent estimates."""
        found = [estimator(backend=self.executor, seed=rng) for rng in self.rng.spawn(trials)]
        values = np.array([np.atleast_1d(estimate.value) for estimate in found])
        return values, np.array([estimate.queries for estimate in found], dtype=np.float64)

    def chance(self, circuit: QuantumCircuit, outcomes: Sequence[int]) -> Interval:
        """The probability of these outcomes: exact on a simulator, and from shots elsewhere."""
        if isinstance(self.executor, Simulator):
            return Interval.exact(self.executor.probabilities(circuit)[list(outcomes)].sum())
        shots = run(ShotStream(circuit).take(SHOTS), self.context(), self.executor)
        return share_interval(int(np.isin(shots, outcomes).sum()), SHOTS)

    def phase_error(self, circuit: QuantumCircuit, phase: float) -> Interval:
        """|U|0> - exp(i·phase)|0>|. Shots cannot see the phase, only the part that leaves |0>."""
        if isinstance(self.executor, Simulator):
            state = self.executor.final_state(circuit)
            state[0] -= np.exp(1j * phase)
            return Interval.exact(float(np.linalg.norm(state)))
        value, low, high = self.chance(measured(circuit, range(circuit.num_qubits)), [0])
        return root(Interval(1 - value, 1 - high, 1 - low))


def measured(circuit: QuantumCircuit, qubits: Sequence[int]) -> QuantumCircuit:
    copy = circuit.copy_empty_like()
    for instruction in circuit.data:  # a full copy would give each repeat a gate of its own
        copy._append(instruction)
    copy.add_register(ClassicalRegister(len(qubits), "outcome"))
    copy.measure(qubits, copy.clbits)
    return copy


Measure = Callable[[Lab], Sequence[Measurement]]


@dataclass(frozen=True)
class Experiment:
    """One set of runs, which gives a measurement for each of its claims."""

    claims: tuple[Claim, ...]
    measure: Measure
    runs_chains: bool = False


def experiment(*claims: Claim, runs_chains: bool = False) -> Callable[[Measure], Experiment]:
    return lambda measure: Experiment(claims, measure, runs_chains)
