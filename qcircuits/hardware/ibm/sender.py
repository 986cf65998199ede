"""One job on its way to IBM. It is in the journal before it can have arrived."""

import logging
import time
import uuid
import warnings
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
from qiskit.providers import QiskitBackendNotFoundError
from qiskit_ibm_runtime import Sampler
from qiskit_ibm_runtime.utils.default_session import get_cm_session, set_cm_session
from requests import PreparedRequest, Response
from requests.adapters import HTTPAdapter
from urllib3.exceptions import ConnectTimeoutError

from qcircuits.arrays import Array
from qcircuits.hardware.devices import Compiled
from qcircuits.hardware.errors import JobError
from qcircuits.hardware.ibm.allowance import RESUME, Allowance, NotYet
from qcircuits.hardware.ibm.faults import ATTEMPTS, causes, is_passing
from qcircuits.hardware.ibm.records import Entry, Job
from qcircuits.hardware.jobs import qpu_seconds
from qcircuits.hardware.synthesis.templates import Template

MAX_PAUSE = 600  # seconds; so that no Retry-After can hang a run for hours
logger = logging.getLogger("qcircuits")


class Post(HTTPAdapter):
    """Carries a submission. Unlike the client's own adapter, it never repeats one.

    A repeat after a server error can leave two jobs in the queue, of which the budget knows one.
    """

    may_have_arrived = False
    response: Response | None = None

    def send(self, request: PreparedRequest, *args: Any, **kwargs: Any) -> Response:
        self.may_have_arrived = True
        try:
            self.response = super().send(request, *args, **kwargs)
        except Exception as error:
            # A refused connection and an unknown host are kinds of this error too.
            if any(isinstance(cause, ConnectTimeoutError) for cause in causes(error)):
                self.may_have_arrived = False
            raise
        self.may_have_arrived = not 400 <= self.response.status_code < 500
        return self.response

    @property
    def asked_pause(self) -> float:
        """The seconds that IBM asked us to wait."""
        text = "" if self.response is None else self.response.headers.get("Retry-After", "")
        return float(text) if text.isdecimal() else 0.0


@contextmanager
def _posting_once(client: Any) -> Iterator[Post]:
    post = Post()
    with ExitStack() as stack:
        stack.callback(post.close)
        for api in client._get_api_clients().values():
            address = f"{api._session.base_url}/jobs"
            api._session.mount(address, post)
            stack.callback(api._session.adapters.pop, address)
        yield post


@contextmanager
def _outside_sessions() -> Iterator[None]:
    """IBM's Sampler would join the user's `with Session(...)`, whose clock no budget bounds."""
    if (theirs := get_cm_session()) is not None:
        warnings.warn(
            "qlangevin's jobs do not join your open Session or Batch, and may wait for it to end. "
            'For one under the budget, leave the with block and set `mode="session"` or "batch"',
            stacklevel=1,
        )
    set_cm_session(None)
    try:
        yield
    finally:
        set_cm_session(theirs)


def _merged(circuits: Mapping[str, Compiled]) -> tuple[list[Any], list[Entry]]:
    """The fewest of IBM's primitive unified blocs that hold these circuits, and their entries.

    Circuits that differ only in their angles travel as one circuit and a table of values.
    """
    groups: dict[Template, dict[str, Array]] = defaultdict(dict)
    for key, circuit in circuits.items():
        groups[circuit.template][key] = circuit.synthesis.shape.angles
    pubs, entries = list[Any](), []
    for template, rows in groups.items():
        native = template.circuit
        if kept := [angle.index for angle in native.parameters]:
            pubs.append((native, np.array([*rows.values()])[:, kept]))
        else:
            pubs += [(native, None)] * len(rows)
        registers = [register.name for register in native.cregs]
        entries += [Entry(key, registers, native.num_clbits) for key in rows]
    return pubs, entries


@dataclass
class Sender:
    allowance: Allowance
    _failures: int = 0

    def send(self, circuits: Mapping[str, Compiled]) -> Job:
        """Submit the circuits, by key, or raise NotYet. The caller holds the journal's lock."""
        backend, account = self.allowance.backend, self.allowance.account
        journal, batch = account.tracker.journal, list(circuits.values())
        pubs, entries = _merged(circuits)
        shots = batch[0].task.shots
        seconds = qpu_seconds(batch, twirling=self.allowance.options.is_twirled)
        tag, place = f"qlangevin-{uuid.uuid4().hex}", (backend.name, backend._instance)
        job = self.allowance.grant(Job(tag, account.label, *place, 0, len(entries), shots, seconds))
        account.met.add(tag)
        account.sent.add(tag)
        with _outside_sessions(), _posting_once(account.tracker.service.client) as post:
            sampler = self._sampler(job)
            journal.add(replace(job, created=time.time()), entries)
            try:
                sent = sampler.run(pubs, shots=shots)
            except Exception as error:
                sent = error  # handled below, or it would be chained to every later error
            except KeyboardInterrupt:
                if not post.may_have_arrived:
                    journal.remove(job)
                raise
        job = replace(job, created=time.time())
        if isinstance(sent, Exception):
            job = self._recover(job, sent, post)
        else:
            job = journal.update(replace(job, id=sent.job_id(), state="queued"))
        self._failures = 0
        return job

    def _sampler(self, job: Job) -> Any:
        group, options = self.allowance.group, self.allowance.options
        sampler = Sampler(mode=group.mode if group else self.allowance.backend)
        for name, value in options.runtime_options.items():
            *path, last = name.split(".")
            setattr(reduce(getattr, path, sampler.options), last, value)
        environment = sampler.options.environment
        environment.job_tags = ["qlangevin", job.tag, *environment.job_tags]
        sampler.options.max_execution_time = job.time_limit
        return sampler

    def _recover(self, job: Job, fault: Exception, post: Post) -> Job:
        """A submission is repeated only if it cannot have arrived."""
        tracker, group = self.allowance.account.tracker, self.allowance.group
        reason = tracker.service.describe(fault)
        if post.may_have_arrived:
            if (job := tracker.locate(tracker.journal.update(job))).id:
                return job
        else:
            job = tracker.journal.charge(job, 0.0, is_settled=True)
            # The client reads the list of devices first, and hides a fault there as a missing one.
            will_pass = is_passing(fault) or isinstance(fault, QiskitBackendNotFoundError)
            self._failures += 1
            if self._failures < ATTEMPTS and (will_pass or (group and group.has_ended())):
                tracker.journal.remove(job)
                pause = min(max(2 ** (self._failures - 1), post.asked_pause), MAX_PAUSE)
                logger.warning("IBM did not take the job (%s); retrying in %g s", reason, pause)
                raise NotYet(pause)
        self._failures = 0
        tracker.journal.update(replace(job, state="unsent", message=reason))
        raise JobError(f"IBM did not take the job ({reason}). To try again, {RESUME}")
