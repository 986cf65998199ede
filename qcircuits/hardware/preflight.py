"""What a run would take on a device, found by rehearsing it on the ideal simulator."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from qcircuits.arrays import IntArray
from qcircuits.execution.executor import Task
from qcircuits.hardware import jobs
from qcircuits.hardware.devices import Compiled, Device, Footprint, show_fidelity
from qcircuits.hardware.jobs import JOBS_A_WINDOW, WINDOW_SECONDS
from qcircuits.hardware.noise.models import IDEAL
from qcircuits.hardware.options import Options

SPARE_JOBS = 3  # that noise may add to a run whose rounds follow its shots; see docs/ibm.md
FACTS = "calibration", "is_device", "budget", "is_twirled", "device"
PLANNING = *FACTS, "begin", "recall", "compile"
SIZES = "qubits", "depth", "two_qubit_gates", "fidelity", "truncation_error"  # from a Footprint


@dataclass(frozen=True)
class Preflight:
    """The totals of a run, and the size of its least faithful circuit."""

    backend: str
    max_qpu_seconds: float | None = None
    qubits: int = 0
    depth: int | None = 0
    two_qubit_gates: int = 0
    fidelity: float = 1.0
    truncation_error: float = 0.0
    circuits: int = 0
    shots: int = 0
    jobs: int = 0
    qpu_seconds: float = 0.0
    refusal: str | None = None
    """Why the run would be refused. The totals then end at the circuit that was."""
    wall_seconds: float = 0.0
    """The least that the run takes at IBM's pace of jobs. Each round also waits in the queue."""
    quota_seconds: float | None = None
    """The QPU seconds that the IBM instance has left. None on a model, or with no limit."""
    high_qpu_seconds: float = 0.0
    """A budget that nearly always suffices. `qpu_seconds` is the typical cost."""
    plan: str | None = None
    """The IBM instance that will pay, and its plan."""

    def rows(self) -> list[tuple[str, str]]:
        budget = "" if self.max_qpu_seconds is None else f" (budget {self.max_qpu_seconds:g})"
        minutes, quota = self.wall_seconds / 60, self.quota_seconds
        wall = f"{minutes:,.0f} min" if minutes >= 2 else f"{self.wall_seconds:.0f} s"
        high = f"{self.high_qpu_seconds:,.0f} high"
        return [
            ("backend", self.backend),
            ("qubits", f"{self.qubits}"),
            ("depth", "not transpiled" if self.depth is None else f"{self.depth:,}"),
            ("two-qubit gates", f"{self.two_qubit_gates:,}"),
            ("expected fidelity", show_fidelity(self.fidelity)),
            ("truncation error", f"{self.truncation_error:.2g}"),
            ("circuits", f"{self.circuits:,}"),
            ("shots", f"{self.shots:,}"),
            ("jobs", f"{self.jobs:,}"),
            ("QPU seconds", f"{self.qpu_seconds:,.1f} typical, {high}{budget}"),
            *([("paid by", self.plan)] if self.plan else []),
            ("wall time at IBM", f"{wall} or more, and the queue"),
            *([] if quota is None else [("quota left", f"{quota:,.0f} QPU seconds")]),
        ]

    def __str__(self) -> str:
        return ", ".join(f"{name} {value}" for name, value in self.rows())


class RehearsalStop(BaseException):
    """Ends a rehearsal from inside, past any handler of errors in the run."""


class Rehearsal:
    """An executor that answers with ideal shots, and counts what the device would be sent."""

    draws_spares, is_noisy = False, True
    survives_refusals = False
    """Whether the run goes on to other work after a refused round, as verification does."""
    spare_jobs = SPARE_JOBS

    def __init__(self, device: Device, options: Options, budget: float | None) -> None:
        self.name, self.min_shots = device.name, options.shots
        self.preflight = Preflight(device.name, budget)
        self._device, self._options = device, options
        self._whole_seconds = 0
        self._largest: dict[int, int] = {}
        self._worst: Footprint | None = None
        self._submitted: deque[float] = deque(maxlen=JOBS_A_WINDOW)

    def __getattr__(self, name: str) -> Any:
        """A run plans from what the hardware itself would tell it."""
        if name == "counts":
            raise ValueError("to price a circuit of your own, pass it to preflight in place of run")
        if name not in PLANNING:
            raise AttributeError(name)
        return getattr(self._options, name)

    def run(self, tasks: Sequence[Task]) -> list[IntArray]:
        split = [jobs.pieces(task, self.min_shots) for task in tasks]
        allowance = self._options.truncation_error
        circuits = [Compiled(piece, self._device, allowance) for row in split for piece in row]
        for circuit in circuits * self.survives_refusals:
            circuit.check(self._options.force)
        self.count(circuits)
        if self.preflight.refusal:
            raise RehearsalStop
        return [np.concatenate([IDEAL.run([p])[0][: p.shots] for p in row]) for row in split]

    def count(self, circuits: Sequence[Compiled]) -> None:
        for circuit in circuits:
            # Transpiling takes most of the time, so only a record size at each width gets it.
            width, gates = circuit.task.circuit.num_qubits, circuit.synthesis.two_qubit_gates
            if gates > self._largest.get(width, -1) and not self.preflight.refusal:
                self._largest[width] = gates
                self._consider(circuit.footprint)
        assert self._worst is not None
        before, twirling = self.preflight, self._options.is_twirled
        packed = jobs.pack(circuits, twirling)
        lengths = [jobs.qpu_seconds(job, self._worst.seconds, twirling) for job in packed]
        wall = before.wall_seconds
        for seconds in lengths:
            if len(self._submitted) == JOBS_A_WINDOW:
                wall = max(wall, self._submitted[0] + WINDOW_SECONDS)
            self._submitted.append(wall)
            wall += seconds
        # IBM reports whole seconds, and a job's time limit is one too.
        self._whole_seconds += sum(map(math.ceil, lengths))
        typical, high, pause = before.qpu_seconds + sum(lengths), float(self._whole_seconds), 0.0
        if self._options.mode == "session":  # which is billed by the clock
            typical, high, pause = wall, wall + WINDOW_SECONDS, WINDOW_SECONDS / JOBS_A_WINDOW
        self.preflight = replace(
            before,
            circuits=before.circuits + len(circuits),
            shots=before.shots + sum(jobs.shots_run(c.task.shots, twirling) for c in circuits),
            jobs=before.jobs + len(lengths),
            qpu_seconds=typical,
            high_qpu_seconds=high + self.spare_jobs * (math.ceil(lengths[-1]) + pause),
            wall_seconds=wall,
        )

    def _consider(self, size: Footprint) -> None:
        refusal = self._device.refusal(size, self._options.force)
        if refusal or self._worst is None or _badness(size) > _badness(self._worst):
            self._worst = size
            sizes = {name: getattr(size, name) for name in SIZES}
            self.preflight = replace(self.preflight, refusal=refusal, **sizes)


def _badness(size: Footprint) -> tuple[float, int]:
    return -size.fidelity, size.two_qubit_gates
