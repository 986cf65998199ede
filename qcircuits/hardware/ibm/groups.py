"""A batch or a session, which IBM ends when its time is up."""

import time
import weakref
from contextlib import suppress
from datetime import datetime
from typing import Any

from qiskit.providers import BackendV2
from qiskit_ibm_runtime import Batch, Session

from qcircuits.hardware.errors import JobError
from qcircuits.hardware.ibm.faults import is_passing, retrying
from qcircuits.hardware.ibm.service import Service

CLOCK_SLACK = 2  # seconds; IBM's timestamps may be whole ones


class Group:
    """A session if it is given a life in seconds, and otherwise a batch."""

    def __init__(
        self, service: Service, backend: BackendV2, life: int | None = None, job_limit: int = 0
    ) -> None:
        self._service, self.job_limit = service, job_limit
        kind, name = (Batch, "batch") if life is None else (Session, "session")
        self._kind = name
        try:  # a repeat is safe: a session costs nothing before its first job
            self.mode = retrying(service.describe)(kind, backend, life)
        except Exception as error:
            remedy = "run again" if is_passing(error) else "use job mode, which every plan has"
            reason = service.describe(error)
            raise JobError(f"could not open a {name} ({reason}); {remedy}") from None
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
