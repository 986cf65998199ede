"""Running circuits on a real device: each is paid for once, however often the run restarts."""

import hashlib
import logging
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from qiskit.providers import BackendV2

from qcircuits.arrays import IntArray
from qcircuits.hardware.devices import Calibrated, Compiled, Device
from qcircuits.hardware.errors import JobError, JobPendingError
from qcircuits.hardware.ibm.allowance import RESUME, Allowance, NotYet
from qcircuits.hardware.ibm.billing import Account
from qcircuits.hardware.ibm.journal import Journal
from qcircuits.hardware.ibm.premises import Premises
from qcircuits.hardware.ibm.records import ENDINGS, Job
from qcircuits.hardware.ibm.sender import Sender
from qcircuits.hardware.ibm.service import LEAST_BUSY, NoDeviceError, Service
from qcircuits.hardware.ibm.tracker import Tracker
from qcircuits.hardware.jobs import Usage, pack
from qcircuits.hardware.options import Options
from qcircuits.hardware.preflight import Preflight, Rehearsal
from qcircuits.hardware.synthesis.gates import ROUNDING
from qcircuits.hardware.synthesis.line import LineSynthesis
from qcircuits.hardware.synthesis.templates import Shape, Template
from qcircuits.hardware.synthesis.verbatim import Verbatim

DEFAULT_BUDGET = 60.0  # a tenth of what the Open plan gives in 28 days
MAX_RENEWALS = 3  # of a batch or session in one round; few, so that no run resubmits for ever
# Earlier releases let rounding break ties in `truncated_terms`: as it falls here, or otherwise.
FORMER_TIES = 0.0, -ROUNDING
logger = logging.getLogger("qcircuits")


class Retired(Device):
    """A device that the account no longer offers. What the journal holds of it still replays."""

    def __init__(self, ibm_name: str, reason: str) -> None:
        self.ibm_name, self.reason = ibm_name, reason
        self.name = f"ibm:{ibm_name.removeprefix('ibm_')}"

    def template(self, shape: Shape) -> Template:
        raise ValueError(self.reason)


class Remote:
    def __init__(self, backend: str | BackendV2, options: Options) -> None:
        self.options, self.budget = options, options.max_qpu_seconds or DEFAULT_BUDGET
        if options.fractional and options.is_twirled:
            raise ValueError("IBM cannot twirl fractional gates; leave out one of the two options")
        self.journal = Journal(options.journal)
        earlier = self.journal.jobs(options.label)
        self._any_device = backend == f"ibm:{LEAST_BUSY}"
        self.service = Service(None if isinstance(backend, str) else backend.service)
        if isinstance(backend, str):
            # A labelled run stays on the device where it began.
            asked = earlier[-1].device if earlier and self._any_device else backend[len("ibm:") :]
            backend = self._look_up(asked)
        self.device = backend if isinstance(backend, Retired) else self._calibrated(backend)
        self._name = backend.ibm_name if isinstance(backend, Retired) else backend.name
        variant = options.purchase[2]
        self.premises = Premises(self.journal, options.label, self._name, variant, self._any_device)
        self.tracker = Tracker(self.journal, self.service)
        self._account = Account(self.tracker, options.label)
        self._allowance = Allowance(self._account, backend, options, self.budget)
        self._sender = Sender(self._allowance)

    def _look_up(self, asked: str) -> BackendV2 | Retired:
        try:
            return self.service.device(asked, self.options.fractional)
        except NoDeviceError as error:
            if used := {asked, f"ibm_{asked}"} & {job.device for job in self.journal.jobs()}:
                return Retired(used.pop(), str(error))
            raise

    def _calibrated(self, device: BackendV2) -> Calibrated:
        if device.is_mock:
            raise ValueError(f"{device.name} returns random data; use fake:NAME for a model")
        name = f"ibm:{device.name.removeprefix('ibm_')}"
        target = self.service.read("read the calibration", lambda: device.target)
        if self.options.fractional and "rzz" not in target:
            raise ValueError(f"{name} was loaded without use_fractional_gates=True, or has none")
        return Calibrated(name, device, self.options, target)

    @property
    def usage(self) -> Usage:
        return self._account.usage

    def priced(self, preflight: Preflight) -> Preflight:
        """The preflight, with who would pay."""
        if isinstance(self.device, Retired):
            plan = "nobody: the device is gone, so jobs can only be replayed"
            return replace(preflight, plan=plan)
        instance = self.device.backend._instance
        quota, plan = self.service.quota(instance), self.service.plan(instance)
        return replace(preflight, quota_seconds=quota, plan=plan)

    def run(self, circuits: Sequence[Compiled]) -> list[IntArray]:
        for circuit in circuits:
            if circuit.is_large:  # before its gates are written out
                circuit.check(self.options.force)
        keys = self._keys(circuits)
        unique = {key: circuit for circuit, key in keys.items()}
        for _ in range(1 + MAX_RENEWALS):
            jobs = [self.tracker.refresh(job, self.options.wait) for job in self._place(unique)]
            ended, group = [job for job in jobs if job.state in ENDINGS], self._allowance.group
            # IBM drops the jobs that are still queued when their batch or session ends.
            was_dropped = ended and all(job.state in ("failed", "cancelled") for job in ended)
            if not (was_dropped and group and group.has_ended()):
                break
        for job in ended:
            reason = f" ({job.message})" if job.message and job.state != "cancelled" else ""
            raise JobError(f"job {job.id} {ENDINGS[job.state]}{reason}. To resubmit, {RESUME}")
        if pending := [job.name for job in jobs if not job.is_final]:
            raise JobPendingError(pending)
        shots: dict[str, Any] = {e.key: e.outcomes for j in jobs for e in self.journal.entries(j)}
        return [shots[keys[circuit]] for circuit in circuits]

    @contextmanager
    def unfinished(self, circuit: Compiled) -> Iterator[int | None]:
        """A seed for a circuit that has none. It is kept until the circuit's shots have come."""
        names = [f"counts {self.options.label} {key}" for key in self._spellings(circuit)]
        name = next(filter(self.journal.seed, names), names[0])
        yield self.journal.seed(name) or self.journal.new_seed(name)
        self.journal.forget_seed(name)

    def close(self) -> None:
        if self._account.met:  # a dry run must not close the session of a run in progress
            self._allowance.close()

    def _keys(self, circuits: Sequence[Compiled]) -> dict[Compiled, str]:
        """The key that each circuit was bought under, or else today's."""
        known = {circuit: self._spellings(circuit) for circuit in circuits}
        attempts = self._attempts([key for keys in known.values() for key in keys])
        held = {key for _, keys in attempts for key in keys}
        return {c: next((k for k in keys if k in held), keys[0]) for c, keys in known.items()}

    def _spellings(self, circuit: Compiled) -> list[str]:
        """Today's key, and then those that an earlier release may have given the circuit."""
        ties = () if isinstance(circuit.synthesis, LineSynthesis) else FORMER_TIES
        return [self._key(circuit), *(self._key(replace(circuit, tie=tie)) for tie in ties)]

    def _attempts(self, keys: Collection[str]) -> list[tuple[Job, list[str]]]:
        attempts = self.journal.attempts(keys)
        return [each for each in attempts if self._any_device or each[0].device == self._name]

    def _key(self, circuit: Compiled) -> str:
        """What makes two circuits the same purchase. A layout does only if it was chosen."""
        task, gates = circuit.task, circuit.synthesis.unrolled
        *switches, others = self.options.purchase
        identity = repr((task.seed, task.shots, *switches)) + others + circuit.role
        if isinstance(circuit.synthesis, Verbatim):  # its wires may be the device's own
            identity += repr((gates.num_qubits, gates.layout is None))
        digest = hashlib.sha256(identity.encode())
        for gate in gates.data:
            wires = [gates.find_bit(bit).index for bit in (*gate.qubits, *gate.clbits)]
            angles = [round(float(angle) * 1e6) for angle in gate.params]
            name = f"delay in {gate.operation.unit}" if gate.name == "delay" else gate.name
            values = gate.params if gate.name == "delay" else angles
            digest.update(repr((name, wires, values)).encode())
        return digest.hexdigest()

    def _place(self, circuits: Mapping[str, Compiled]) -> list[Job]:
        """The jobs that hold these circuits, submitted where the journal has none."""
        placed: dict[str, Job] = {}
        keys = {circuit: key for key, circuit in circuits.items()}
        while len(placed) < len(circuits):
            try:
                with self.journal.exclusive():
                    placed |= self._journalled(circuits.keys() - placed)
                    if missing := [c for key, c in circuits.items() if key not in placed]:
                        self._check(missing)
                        self.premises.save()
                        batch = next(pack(missing, self.options.is_twirled))
                        job = self._sender.send({keys[circuit]: circuit for circuit in batch})
                        logger.info("job %s submitted to %s", job.id, self.device.name)
                        placed |= {keys[circuit]: job for circuit in batch}
            except NotYet as pause:
                time.sleep(pause.seconds)
        return [self.journal.job(tag) for tag in dict.fromkeys(j.tag for j in placed.values())]

    def _journalled(self, keys: Collection[str]) -> dict[str, Job]:
        """The job that each circuit is in, for those that have run or still may."""
        attempts, found = self._attempts(keys), dict[str, Job]()
        self._account.met.update(job.tag for job, _ in attempts)
        for job, held in reversed(attempts):
            if wanted := set(held) - found.keys():
                job = self.tracker.look_again(job)
                if job.state not in (*ENDINGS, "unsent"):
                    found |= dict.fromkeys(wanted, job)
                    if job.device != self._name or not job.is_final:
                        logger.info("taking up job %s on %s", job.name, job.device)
        return found

    def _check(self, circuits: Sequence[Compiled]) -> None:
        """Every guard but the budget, for a whole round before any of it is sent."""
        if isinstance(self.device, Retired):
            raise ValueError(f"the journal does not hold this run whole, and {self.device.reason}")
        for circuit in circuits:
            circuit.check(self.options.force)
        for template, circuit in {circuit.template: circuit for circuit in circuits}.items():
            if refusal := self.device.refusal(self.device.inspect(circuit), self.options.force):
                raise ValueError(refusal)
            self.device.backend.check_faulty(template.circuit)
        if not self.options.confirm:
            first = Rehearsal(self.device, self.options, self.budget)
            first.spare_jobs = 0
            first.count(circuits)
            raise ValueError(
                f"nothing was submitted, because a real device needs confirmation. The first round "
                f"of circuits alone: {self.priced(first.preflight)}. Pass "
                "backend=qcircuits.Hardware(..., confirm=True, max_qpu_seconds=...); its preflight "
                "method prices the whole run"
            )
