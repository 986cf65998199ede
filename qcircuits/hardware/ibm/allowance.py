"""Whether a job may go now, and the time limit that keeps it within the budget."""

import logging
import math
import time
import weakref
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from qiskit.providers import BackendV2
from qiskit_ibm_runtime import Batch
from qiskit_ibm_runtime import Session as IbmSession

from qcircuits.hardware.errors import JobError, JobPendingError
from qcircuits.hardware.ibm.billing import Account
from qcircuits.hardware.ibm.faults import is_passing, retrying
from qcircuits.hardware.ibm.records import MAX_JOB_SECONDS, Job, Session
from qcircuits.hardware.ibm.service import Service
from qcircuits.hardware.ibm.tracker import LAST_POLL
from qcircuits.hardware.jobs import JOBS_A_WINDOW, WINDOW_SECONDS
from qcircuits.hardware.options import Options

CLOCK_SLACK = 2  # seconds; IBM's timestamps may be whole ones
RESUME = "run again with the same seed; finished jobs are kept and not paid for again"
MAX_SESSION_SECONDS = 8 * 3600  # the life that IBM gives one by default on a paid plan
BILL_PATIENCE, BILL_POLL = 300, 5  # seconds; waiting may free budget, but holds the run up
logger = logging.getLogger("qcircuits")


class Group:
    """A session if it is given a life in seconds, and otherwise a batch. IBM ends both in time."""

    def __init__(
        self, service: Service, backend: BackendV2, life: int | None = None, job_limit: int = 0
    ) -> None:
        self._service, self.job_limit = service, job_limit
        kind, self._kind = (Batch, "batch") if life is None else (IbmSession, "session")
        try:  # a repeat is safe: a session costs nothing before its first job
            self.mode = retrying(service.describe)(kind, backend, life)
        except Exception as error:
            remedy = "run again" if is_passing(error) else "use job mode, which every plan has"
            reason = service.describe(error)
            raise JobError(f"could not open a {self._kind} ({reason}); {remedy}") from None
        self.id: str = self.mode.session_id
        self.close = weakref.finalize(self, _close, self.mode)

    def has_ended(self) -> bool:
        """Whether its time is up, or this run has closed it. If someone else did, the run stops."""
        if not self.close.alive:
            return True
        details = self._service.read("read the state of the batch or session", self.mode.details)
        if details["state"] != "closed" and details["accepting_jobs"]:
            return False
        start, end = (_timestamp(details[name]) for name in ("started_at", "closed_at"))
        if end - start < details["max_time"] - CLOCK_SLACK:
            self.close.detach()
            raise JobError(
                f"the {self._kind} {self.id} was cancelled or closed at IBM before its time was "
                "up, so nothing more was submitted. To go on, run again with the same seed"
            )
        return True


def _timestamp(text: str | None) -> float:
    """What has not happened yet counts as now."""
    return datetime.fromisoformat(text).timestamp() if text else time.time()


def _close(mode: Any) -> None:
    with suppress(Exception):  # one that stays open times out by itself
        mode.close()


class NotYet(Exception):  # noqa: N818
    """The job may go after a pause, which is taken without the journal's lock."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds


@dataclass
class Allowance:
    """Keeps the sum of IBM's bills, and of the limits of what it has yet to bill, within budget."""

    account: Account
    backend: BackendV2
    options: Options
    budget: float
    group: Group | None = None
    _waiting_since: float | None = None

    def grant(self, job: Job) -> Job:
        """The job with its time limit and its session. The caller holds the journal's lock."""
        self._keep_pace(job)
        self.account.catch_up()
        self.account.settle(self.group.id if self.group else None)
        need, in_session = self._need(job), self.options.mode == "session"
        if self.group and (self.group.has_ended() or (in_session and self._outgrown(need))):
            self.close()
        if in_session and self.group:
            return replace(job, time_limit=self.group.job_limit, session=self.group.id)
        # A job that IBM ends is paid for and lost, so the limit is generous.
        limit = min(3 * need + 15, MAX_JOB_SECONDS)
        left = self._left(need + in_session, limit)
        self._check_quota(job, need)
        service = self.account.tracker.service
        if not in_session:
            if self.options.mode == "batch":
                self.group = self.group or Group(service, self.backend)
            return replace(job, time_limit=min(limit, left))
        # When a session's life ends, its running job goes on, and is billed too.
        limit = min(limit, max(need, left // 3))
        life = min(left - limit, MAX_SESSION_SECONDS)
        group = Group(service, self.backend, life, limit)
        self.account.tracker.journal.save_session(Session(group.id, job.instance, life + limit))
        self.account.met.add(group.id)
        self.group = group
        return replace(job, time_limit=limit, session=group.id)

    def close(self) -> None:
        if self.group:
            self.group.close()
        self.group = None
        self.account.settle()

    def _keep_pace(self, job: Job) -> None:
        now = time.time()
        recent = self.account.tracker.journal.jobs_between(now - WINDOW_SECONDS, now)
        times = sorted(other.created for other in recent if other.instance == job.instance)
        if len(times) >= JOBS_A_WINDOW:
            raise NotYet(times[-JOBS_A_WINDOW] + WINDOW_SECONDS - now + 0.1)

    def _need(self, job: Job) -> int:
        """The estimate in whole seconds, or what the last job of this size took if that is more."""
        taken = [
            other.qpu_seconds + (other.state == "timed-out")
            for other in self.account.jobs
            if other.is_settled
            and other.state in ("done", "timed-out")
            and (other.circuits, other.shots) == (job.circuits, job.shots)
        ]
        return math.ceil(max([job.qpu_seconds, *taken[-1:]]))

    def _outgrown(self, need: int) -> bool:
        assert self.group is not None
        return need > self.group.job_limit or self.account.usage.most_seconds > self.budget

    def _left(self, need: int, wanted: int) -> int:
        """The whole seconds that are free, once waiting would free no more."""
        usage = self.account.usage
        left = math.floor(self.budget - usage.most_seconds + 1e-9)
        if left < wanted and self.account.awaits_bill:
            if running := [job.name for job in self.account.jobs if not job.is_final]:
                if not self.options.wait:
                    raise JobPendingError(running)
                raise NotYet(LAST_POLL)
            if self._waiting_since is None:
                logger.info("waiting for IBM's bill, which decides what is left of the budget")
                self._waiting_since = time.time()
            if time.time() < self._waiting_since + BILL_PATIENCE:
                raise NotYet(BILL_POLL)
        self._waiting_since = None
        if left < need:
            usage.stop(need, self.budget, f" and {RESUME}")
        return left

    def _check_quota(self, job: Job, need: int) -> None:
        """IBM would take the job, and keep it in the queue until the quota is renewed."""
        quota = self.account.tracker.service.quota(job.instance)
        if quota is not None and quota < need:
            raise JobError(
                f"the IBM instance has {quota:g} QPU seconds left, and the next job needs about "
                f"{need}. When it has more, {RESUME}"
            )
