"""Circuits packed into jobs within IBM's limits, and what those jobs cost."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from qcircuits.execution.executor import Task
from qcircuits.hardware.devices import Compiled
from qcircuits.hardware.errors import BudgetError

MAX_SHOTS = 100_000  # the max_shots of a device such as Kingston
MAX_CIRCUITS = 10_000  # rows of angles, for the most part; it bounds the size of one request
MAX_EXECUTIONS = 10**7  # IBM's limit on the shots of all a job's circuits
MAX_JOB_GATES = 5 * 10**6  # two-qubit gates; a job is held to what IBM allows one circuit
JOBS_A_WINDOW, WINDOW_SECONDS = 5, 60  # what the reference of IBM's API allows
JOB_SECONDS = 2.0  # the overhead of a job in IBM's rule of thumb
SHOT_OVERHEAD = 1e-4  # beside the rep_delay; IBM's quick formula has 0.35 ms for one of 0.25


@dataclass
class Usage:
    """What a run has taken so far."""

    jobs: int = 0
    qpu_seconds: float = 0.0
    replayed_jobs: int = 0
    """Jobs among these that an earlier attempt submitted, and that were not paid for again."""
    approximated_circuits: int = 0
    """Circuits too large for a model to simulate gate by gate."""
    held_seconds: float = 0.0
    """What IBM may yet bill beyond `qpu_seconds`, by the time limits of what it has not settled."""
    shots: int = 0
    """Those asked for in all jobs, with any that calibrate the readout."""

    @property
    def most_seconds(self) -> float:
        return self.qpu_seconds + self.held_seconds

    def stop(self, seconds: float, budget: float, remedy: str = "") -> NoReturn:
        held = f"{self.held_seconds:.1f} are held until IBM's bill is known, "
        raise BudgetError(
            f"stopped at the budget of {budget:g} QPU seconds: {self.qpu_seconds:.1f} are spent, "
            f"{held if self.held_seconds > 0 else ''}and the next job needs about {seconds:.1f}; "
            f"raise `max_qpu_seconds`{remedy}"
        )


def pieces(task: Task, min_shots: int) -> list[Task]:
    """The task with at least `min_shots`, in equal parts that a device accepts.

    More shots cost next to nothing beside one more job, which is what a herald's top-up takes.
    """
    min_shots = 1 if task.own_shots else min_shots
    count = -(-max(task.shots, min_shots) // MAX_SHOTS)
    shots = -(-max(task.shots, min_shots) // count)
    seeds = np.random.default_rng(task.seed).integers(2**62, size=count)
    return [Task(task.circuit, shots, int(seed), task.own_shots) for seed in seeds]


def pack(circuits: Sequence[Compiled], twirling: bool = False) -> Iterator[list[Compiled]]:
    """The fewest jobs, in order. The circuits of one job must have equal shots."""
    by_shots: dict[int, list[Compiled]] = defaultdict(list)
    for circuit in circuits:
        by_shots[circuit.task.shots].append(circuit)
    for shots, group in by_shots.items():
        job: list[Compiled] = []
        gates, most = 0, min(MAX_CIRCUITS, MAX_EXECUTIONS // shots_run(shots, twirling))
        for circuit in group:
            gates += circuit.synthesis.two_qubit_gates
            if job and (len(job) == most or gates > MAX_JOB_GATES):
                yield job
                job, gates = [], circuit.synthesis.two_qubit_gates
            job.append(circuit)
        yield job


def qpu_seconds(
    job: Sequence[Compiled], circuit_seconds: float | None = None, twirling: bool = False
) -> float:
    """IBM's rule of thumb, plus the length of the circuits: their own, unless one is given."""
    lengths = (c.footprint.seconds if circuit_seconds is None else circuit_seconds for c in job)
    shots = shots_run(job[0].task.shots, twirling)
    between = job[0].device.rep_delay + SHOT_OVERHEAD
    return JOB_SECONDS + shots * sum(between + length for length in lengths)


def shots_run(shots: int, twirling: bool) -> int:
    """IBM twirls a circuit in up to 32 ways, each with equal shots and at least 64.

    >>> shots_run(8, True), shots_run(130, True), shots_run(130, False)
    (64, 192, 130)
    """
    each = max(64, -(-shots // 32)) if twirling else 1
    return each * -(-shots // each)
