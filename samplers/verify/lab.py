"""What an experiment works with. Only here, in verification, are exact probabilities read."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar, cast

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit

from qcircuits import Estimate
from qcircuits.arrays import Array
from qcircuits.estimators.estimator import Reading
from qcircuits.execution.driver import Context, Plan, ShotStream, run, run_together
from qcircuits.execution.executor import Executor
from qcircuits.execution.simulator import Simulator
from qcircuits.hardware.executor import calibrated_footprint
from samplers.verify.checks import Claim, Interval, Measurement
from samplers.verify.faults import Fault
from samplers.verify.statistics import root, share_interval

T = TypeVar("T")
SHOTS = 2000  # so a probability is known to about 0.01
MIN_TRIALS = 8  # fewer give no useful standard error
# A calibration gives averages over states, and the worst state suffers up to twice as much.
WORST_CASE = 2
MAX_NOISE = 0.5  # past this a pass would say next to nothing, so the bound is made vacuous


@dataclass(frozen=True)
class Lab:
    executor: Executor
    rng: np.random.Generator
    effort: float = 1.0
    fault: Fault | None = None

    def tested(self, component: T) -> T:
        """What an experiment tests: the component itself, or under a control its faulty twin."""
        if self.fault and isinstance(component, self.fault.kind):
            return cast(T, self.fault.spoil(component))
        return component

    @property
    def is_ideal(self) -> bool:
        return isinstance(self.executor, Simulator)

    def trials(self, usual: int, least: int = MIN_TRIALS) -> int:
        return max(min(usual, least), math.ceil(usual * self.effort))

    def context(self) -> Context:
        return Context(self.rng.spawn(1)[0])

    def run(self, plan_for: Callable[[Context], Plan[Reading]]) -> tuple[Array, int]:
        """A plan's result, and its queries."""
        context = self.context()
        return run(plan_for(context), context, self.executor).value, context.ledger.queries

    def repeat(self, estimator: Callable[..., Estimate], trials: int) -> tuple[Array, Array]:
        """The values, (trials, d), and the queries of independent estimates."""
        found = [estimator(backend=self.executor, seed=rng) for rng in self.rng.spawn(trials)]
        values = np.array([np.atleast_1d(estimate.value) for estimate in found])
        return values, np.array([estimate.queries for estimate in found], dtype=np.float64)

    def chance(self, circuit: QuantumCircuit, outcomes: Sequence[int]) -> Interval:
        return self.chances([circuit], outcomes)[0][0]

    def chances(
        self, circuits: Sequence[QuantumCircuit], *events: Sequence[int]
    ) -> list[list[Interval]]:
        """Of each set of outcomes in each circuit: exact on a simulator, else from one job."""
        if isinstance(self.executor, Simulator):
            laws = map(self.executor.probabilities, circuits)
            return [[Interval.exact(law[list(event)].sum()) for event in events] for law in laws]
        plans = [(ShotStream(circuit).take(SHOTS), self.context()) for circuit in circuits]
        return [
            [share_interval(int(np.isin(shots, event).sum()), SHOTS) for event in events]
            for shots in run_together(plans, self.executor)
        ]

    def noise(self, circuit: QuantumCircuit) -> float:
        """The most by which a device's calibrated noise moves a probability. 0 on other backends.

        That is the chance that anything goes wrong in a shot, and what truncation drops.
        """
        whole = circuit if circuit.num_clbits else measured(circuit, range(circuit.num_qubits))
        if (size := calibrated_footprint(self.executor, whole)) is None:
            return 0.0
        noise = float(1 - (size.fidelity * size.coherence) ** WORST_CASE + size.truncation_error)
        return noise if noise <= MAX_NOISE else 1.0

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
