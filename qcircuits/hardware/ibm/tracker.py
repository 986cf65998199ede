"""Bringing a journalled job up to date with the service. Nothing here spends QPU time."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qiskit.primitives import DataBin, SamplerPubResult
from qiskit_ibm_runtime import exceptions

from qcircuits.arrays import IntArray
from qcircuits.execution.primitive import read_outcomes
from qcircuits.hardware.errors import JobError
from qcircuits.hardware.ibm.faults import http_status, is_passing
from qcircuits.hardware.ibm.journal import Journal
from qcircuits.hardware.ibm.records import Entry, Job
from qcircuits.hardware.ibm.service import Service

SHOW_SECONDS = 60  # for an accepted job to show up in the search, or a result to be stored
LOST_SECONDS = 24 * 3600  # after which a job that no search has shown is taken never to have come
SEARCH_PAUSE = 5  # a dozen tries within SHOW_SECONDS
FIRST_POLL, LAST_POLL = 0.5, 15  # seconds; a job may end in two, or wait hours in the queue
ENDINGS = {
    exceptions.RuntimeJobMaxTimeoutError: "timed-out",
    exceptions.RuntimeJobFailureError: "failed",
    exceptions.RuntimeInvalidStateError: "cancelled",
}


@dataclass(frozen=True)
class Tracker:
    journal: Journal
    service: Service

    def locate(self, job: Job) -> Job:
        """Search for a submission of unknown outcome by its tag, until it has had time to show.

        One already given up as unsent gets one more search. The caller holds the journal's lock, so
        no other process is still sending it.
        """
        if job.id is not None:
            return job
        deadline = min(job.created, time.time()) + SHOW_SECONDS
        while not (found := self._tagged(job)):
            if job.state == "unsent" or time.time() >= deadline:
                is_lost = job.time_limit is None or time.time() > job.created + LOST_SECONDS
                self.journal.charge(job, 0.0, job.is_settled or is_lost)
                return self.journal.update(replace(job, state="unsent"))
            time.sleep(SEARCH_PAUSE)
        self.journal.charge(job, job.qpu_seconds, is_settled=False)
        return self.journal.update(replace(job, id=found[0]["id"], state="queued", message=""))

    def refresh(self, job: Job, wait: bool = False) -> Job:
        """The job as it stands, or as it ends. A finished job's shots are stored."""
        if job.state == "submitting":
            with self.journal.exclusive():
                job = self.locate(self.journal.job(job.tag))
        if job.is_final:
            return job
        handle, pause = self._handle(job), FIRST_POLL
        if handle is None:
            raise JobError(
                f"IBM has no job {job.id} under this account; use the account that submitted it, "
                f"or give it up with `qlangevin jobs cancel {job.id}`"
            )
        while True:
            status = self.service.read(f"read the state of job {job.id}", handle.status)
            if status in ("DONE", "ERROR", "CANCELLED"):
                return self._collect(job, handle, SHOW_SECONDS)
            state = "running" if status == "RUNNING" else "queued"
            if state != job.state:
                job = self.journal.update(replace(job, state=state))
            if not wait:
                return job
            time.sleep(pause)
            pause = min(1.5 * pause, LAST_POLL)

    def look_again(self, job: Job) -> Job:
        """Before a job is bought anew: an unsent one may have shown up, or a missing result."""
        if job.state == "empty" and (handle := self._handle(job)):
            return self._collect(job, handle, patience=0)
        return self.locate(job)

    def cancel(self, job: Job) -> Job:
        """Stop a job, or give it up. One that has finished in the meantime keeps its shots."""
        with self.journal.exclusive():
            job = self.locate(self.journal.job(job.tag))
        if job.is_final:
            return job
        if (handle := self._handle(job)) is None:
            return self.journal.update(replace(job, state="cancelled", message="unknown to IBM"))

        def stop() -> None:
            with suppress(exceptions.RuntimeInvalidStateError):  # it has ended
                handle.cancel()

        self.service.read(f"cancel job {job.id}", stop)
        try:
            return self.refresh(job)
        except _UnreadableError:
            return self.journal.update(replace(job, state="cancelled", message="unreadable"))

    def _tagged(self, job: Job) -> Any:
        api = self.service.api(job.instance)
        return self.service.read(
            f"find out whether IBM received the job tagged {job.tag}",
            lambda: api.jobs_get(job_tags=[job.tag], descending=False)["jobs"],
        )

    def _handle(self, job: Job) -> Any:
        """None only if the job's own instance says 404. The client's search would hide faults."""
        api = self.service.api(job.instance)

        def fetch() -> Any:
            try:
                found = api.job_get(job.id, exclude_params=True)
            except Exception as error:
                if http_status(error) == 404:
                    return None
                raise
            return self.service.client._decode_job(found | {"backend": None})  # it may be retired

        return self.service.read(f"find job {job.id}", fetch)

    def _collect(self, job: Job, handle: Any, patience: float) -> Job:
        entries, deadline = self.journal.entries(job), time.time() + patience

        def fetch() -> tuple[Job, list[IntArray]]:
            try:
                if (results := handle.result()) is None:
                    return replace(job, state="empty"), []
                return replace(job, state="done"), _unpack(results, entries, job.shots)
            except tuple(ENDINGS) as error:
                state = next(state for kind, state in ENDINGS.items() if isinstance(error, kind))
                return replace(job, state=state, message=self.service.describe(error)), []
            except Exception as error:
                if is_passing(error):
                    raise
                raise _UnreadableError(
                    f"could not read the result of job {job.id}: {self.service.describe(error)}. "
                    f"Run again to retry, or give it up with `qlangevin jobs cancel {job.id}`"
                ) from None

        while True:
            ended, outcomes = self.service.read(f"read the result of job {job.id}", fetch)
            if ended.state != "empty" or time.time() >= deadline:
                return self.journal.update(ended, outcomes)
            time.sleep(SEARCH_PAUSE)


def _unpack(results: Any, entries: list[Entry], shots: int) -> list[IntArray]:
    """The shots of each circuit of a job, in the order of its entries."""
    rows = [
        SamplerPubResult(DataBin(**{name: bits[index] for name, bits in result.data.items()}))
        for result in results
        for index in np.ndindex(result.data.shape)
    ]
    if len(rows) != len(entries):
        raise ValueError(f"it holds {len(rows)} of {len(entries)} circuits")
    return [read_outcomes(row, e.registers, shots) for row, e in zip(rows, entries, strict=True)]


class _UnreadableError(JobError):
    """A job has finished, and what IBM returns for it is not its shots."""
