"""The executor behind every noisy backend."""

import logging
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any, Protocol, Self, TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.result import Counts, QuasiDistribution
from qiskit_aer import AerSimulator

from qcircuits.arrays import IntArray
from qcircuits.execution.driver import Seed, make_rng
from qcircuits.execution.executor import Calibration, Executor, Task
from qcircuits.execution.kinds import is_hardware_name, is_ibm_device, is_ibm_model
from qcircuits.execution.primitive import has_errors
from qcircuits.hardware.devices import Calibrated, Compiled, Device, Footprint
from qcircuits.hardware.errors import BudgetError, require_extra
from qcircuits.hardware.intake import runnable
from qcircuits.hardware.jobs import MAX_EXECUTIONS, Usage, pieces
from qcircuits.hardware.mitigation import mitigated, references
from qcircuits.hardware.noise.models import Model, depolarising, fake_device, modelled
from qcircuits.hardware.noise.own import Uncalibrated
from qcircuits.hardware.options import Options
from qcircuits.hardware.preflight import Preflight, Rehearsal, RehearsalStop
from qcircuits.validation import check_count

if TYPE_CHECKING:
    from qcircuits.hardware.ibm.remote import Remote


class HasCircuit(Protocol):
    @property
    def circuit(self) -> QuantumCircuit: ...


Measured: TypeAlias = QuantumCircuit | HasCircuit
SHOTS = 1000  # by default; a third of a second, beside a job's two


@dataclass(frozen=True, eq=False)
class Hardware(Options):
    """A noisy backend with its options. Pass it as `backend` to any function that runs circuits.

    `backend` is "noisy:P", "fake:NAME", "ibm:NAME", "ibm:least-busy", one of IBM's backend objects,
    or an AerSimulator. `compile`, `preflight` and `counts` take a circuit of your own.
    A real device needs `confirm=True`, stops at `max_qpu_seconds`, and journals each job,
    so that a run repeated with the same seed takes up its jobs instead of paying for them again.

    >>> from qcircuits import estimate_gradient
    >>> def slope(backend):
    ...     return estimate_gradient(
    ...         lambda points: points[:, 0] ** 2, [1.5],
    ...         rmse=0.3, gradient_bound=3.2, smoothness=2, backend=backend, seed=0,
    ...     )
    >>> hardware = Hardware("noisy:0.01", shots=64)
    >>> hardware.preflight(slope).jobs
    1
    >>> estimate = slope(hardware)
    >>> round(estimate.value[0]), estimate.queries
    (3, 128)
    """

    backend: str | BackendV2
    draws_spares, is_noisy = False, True

    def __post_init__(self) -> None:
        super().__post_init__()
        is_own = isinstance(self.backend, AerSimulator)
        is_named = is_hardware_name(self.backend)
        if not (is_named or self.is_real or is_ibm_model(self.backend) or is_own):
            raise ValueError(
                f"unknown hardware backend {self.backend!r}; choose from noisy:P, fake:NAME, "
                "ibm:NAME, ibm:least-busy, or give one of IBM's backends or an AerSimulator"
            )
        if not self.is_real and (self.mode != "job" or not self.wait):
            raise ValueError("a model has no queue: mode and no-wait are for ibm: backends")
        if (self.is_real or is_own) and self.drift:
            raise ValueError(
                "a device has a drift of its own: drift is for noisy: and fake: models"
            )
        is_abstract = str(self.backend).startswith("noisy:")
        if self.fractional and (is_abstract or is_own):
            raise ValueError("`fractional` is for fake: and ibm: backends")
        if is_abstract and (self.initial_layout, self.optimization_level) != (None, None):
            raise ValueError(
                "noisy:P is not transpiled for, so it takes no `initial_layout` or "
                "`optimization_level`"
            )

    @property
    def is_real(self) -> bool:
        if isinstance(self.backend, str):
            return self.backend.startswith("ibm:")
        return is_ibm_device(self.backend)

    @property
    def device(self) -> Device:
        return self._runner.device

    @property
    def name(self) -> str:
        return self.device.name

    @property
    def min_shots(self) -> int:
        return self.shots

    @property
    def is_device(self) -> bool:
        is_modelled = not self.name.startswith("noisy:") and self.device.calibration is not None
        return is_modelled or self.is_real  # a retired one too, or its replay would plan otherwise

    @property
    def calibration(self) -> Calibration | None:
        """What estimators plan from: on a real device, the one that their run began with."""
        if isinstance(self._runner, Model):
            return self.device.calibration
        return self._runner.premises.calibration(self.device.calibration)

    @property
    def budget(self) -> float | None:
        return self._runner.budget

    @property
    def usage(self) -> Usage:
        return self._runner.usage

    def connect(self) -> Self:
        """Load the model or reach the device now, instead of at the first circuit."""
        _ = self._runner
        return self

    def compile(self, circuit: Measured) -> QuantumCircuit:
        """What the device would be sent for a `Readout` or a measured circuit.

        That is in the device's gates and on its qubits, and has the same classical registers. A
        circuit that is already transpiled stays as it is.

        >>> from qcircuits import jordan_circuit
        >>> slope = jordan_circuit(lambda x: x[:, 0], [0], bits=3, gradient_bound=3, smoothness=1)
        >>> Hardware("noisy:0.01").compile(slope).count_ops()["cx"]
        9
        """
        (compiled,) = self._compiled(Task(_circuit_of(circuit), 1, 0, own_shots=True))
        # Circuits that are too deep to return a signal can still be looked at.
        if refusal := self.device.refusal(compiled.footprint, force=True):
            raise ValueError(refusal)
        native, original = compiled.native, compiled.task.circuit
        native.name, native.metadata = original.name, deepcopy(original.metadata)
        return native

    def counts(
        self, circuit: Measured, shots: int = SHOTS, *, mitigate: bool = False, seed: Seed = None
    ) -> Counts | QuasiDistribution:
        """Run a `Readout` or a measured circuit for `shots`, under the budget and the journal.

        With `mitigate`, two more circuits of as many shots measure the readout errors, and the
        result is the quasi-probabilities with those undone. With a `seed`, a repeat gives the same
        counts, and costs nothing. Without one, only a call that did not finish is taken up.

        >>> bell = QuantumCircuit(2)
        >>> _ = bell.h(0), bell.cx(0, 1), bell.measure_all()
        >>> sorted(Hardware("noisy:0").counts(bell, shots=100, seed=0))
        ['00', '11']
        """
        task = _task(circuit, shots, seed, mitigate)
        with ExitStack() as stack:
            if seed is None and not isinstance(self._runner, Model):
                known = task._replace(seed=int(mitigate))
                seed = stack.enter_context(self._runner.unfinished(self._compiled(known)[0]))
                task = _task(circuit, shots, seed, mitigate)
            outcomes, *calibrations = self._outcomes(self._with_references(task, mitigate))
        if mitigate:
            return mitigated(task.circuit.num_clbits, outcomes, *calibrations)
        return Counts(
            Counter(map(hex, outcomes.tolist())),
            creg_sizes=[[register.name, register.size] for register in task.circuit.cregs],
            memory_slots=task.circuit.num_clbits,
        )

    def preflight(
        self,
        run: Callable[[Executor], object] | Measured,
        shots: int = SHOTS,
        *,
        mitigate: bool = False,
    ) -> Preflight:
        """What a run would take. Nothing is submitted.

        `run` is a function of a backend, which is tried on the ideal simulator. Or it is a
        `Readout` or a measured circuit, with the `shots` and `mitigate` that `counts` would get.
        """
        rehearsal = Rehearsal(self.device, self, self.budget)
        if callable(run):
            with suppress(RehearsalStop):
                run(rehearsal)
        else:
            rehearsal.spare_jobs = 0
            rows = self._with_references(_task(run, shots, 0, mitigate), mitigate)
            rehearsal.count([circuit for row in rows for circuit in row])
        found = rehearsal.preflight
        return found if isinstance(self._runner, Model) else self._runner.priced(found)

    def run(self, tasks: Sequence[Task]) -> list[IntArray]:
        """For estimators. `counts` runs a circuit of your own."""
        if not isinstance(tasks, Sequence) or not all(isinstance(task, Task) for task in tasks):
            raise ValueError("to run a circuit of your own, call .counts(circuit, shots=1000)")
        return self._outcomes([self._compiled(task) for task in tasks])

    def begin(self, run: str) -> None:
        """For estimators: say which run the next circuits belong to."""
        if not isinstance(self._runner, Model):
            self._runner.premises.run = run

    def recall(self, name: str, today: Any, formerly: Any = None) -> Any:
        """For estimators: a choice as an earlier attempt at the run made it, or else `today`'s."""
        if isinstance(self._runner, Model):
            return today
        return self._runner.premises.recall(name, today, formerly)

    def _compiled(self, task: Task) -> list[Compiled]:
        return [Compiled(p, self.device, self.truncation_error) for p in pieces(task, self.shots)]

    def _with_references(self, task: Task, mitigate: bool) -> list[list[Compiled]]:
        row = self._compiled(task)
        return [row, *map(list, zip(*map(references, row), strict=True))] if mitigate else [row]

    def _outcomes(self, rows: Sequence[Sequence[Compiled]]) -> list[IntArray]:
        """One round. Each row is the pieces of one circuit."""
        try:
            outcomes = iter(self._runner.run([circuit for row in rows for circuit in row]))
        except BudgetError as error:
            self.stops.append(error)
            raise
        return [np.concatenate(list(islice(outcomes, len(row)))) for row in rows]

    @cached_property
    def stops(self) -> list[BudgetError]:
        """Each time that the budget has stopped a run."""
        return []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Close the batch or session, if one is open. Jobs in flight go on."""
        if "_runner" in vars(self) and not isinstance(self._runner, Model):
            self._runner.close()

    @cached_property
    def _runner(self) -> "Model | Remote":
        if self.is_real:
            require_extra()
            from qcircuits.hardware.ibm.remote import Remote

            return Remote(self.backend, self)
        if self.runtime_options:
            logging.getLogger("qcircuits").warning(
                "decoupling, twirling and sampler options are not applied: IBM's service adds "
                "them, not a model"
            )
        if isinstance(self.backend, AerSimulator):
            own = Calibrated if has_errors(self.backend.target) else Uncalibrated
            return Model(own(self.backend.name, self.backend, self), self, self.backend)
        if not isinstance(self.backend, str):
            return Model(modelled(self.backend, self), self)
        kind, _, detail = self.backend.partition(":")
        device = depolarising(detail) if kind == "noisy" else fake_device(detail, self)
        return Model(device, self)


def calibrated_footprint(executor: Executor, circuit: QuantumCircuit) -> Footprint | None:
    """What a circuit becomes on an IBM device or its model. None for any other executor."""
    hardware = executor._options if isinstance(executor, Rehearsal) else executor
    if not isinstance(hardware, Hardware) or not isinstance(hardware.device, Calibrated):
        return None
    return Compiled(Task(circuit, 1, 0), hardware.device, hardware.truncation_error).footprint


def _circuit_of(given: Measured) -> QuantumCircuit:
    return runnable(getattr(given, "circuit", given))


def _task(circuit: Measured, shots: int, seed: Seed, mitigate: bool) -> Task:
    """Mitigation changes the seed, so that a circuit and its references are bought together."""
    if check_count("shots", shots) > MAX_EXECUTIONS:
        raise ValueError(f"shots must be at most {MAX_EXECUTIONS:,}, not {shots:,}")
    number = int(make_rng(seed).integers(2**62)) + bool(mitigate)
    return Task(_circuit_of(circuit), int(shots), number, own_shots=True)
