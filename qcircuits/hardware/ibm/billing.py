"""What IBM has billed for a run, and the most that it may yet bill."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from qcircuits.hardware.ibm.faults import http_status, is_passing
from qcircuits.hardware.ibm.records import Job, Session, billed, most_seconds
from qcircuits.hardware.ibm.tracker import Tracker
from qcircuits.hardware.jobs import Usage


@dataclass
class Account:
    """The jobs of a run's label, every attempt at one of its circuits, and their sessions.

    They are read from the journal each time, since another copy of the run may have added some.
    """

    tracker: Tracker
    label: str
    met: set[str] = field(default_factory=set)
    """The tags of jobs that this process has sent or found, and the ids of its sessions."""
    sent: set[str] = field(default_factory=set)

    @property
    def jobs(self) -> list[Job]:
        return self.tracker.journal.jobs(self.label, self.met)

    @property
    def sessions(self) -> list[Session]:
        used = self.met | {job.session for job in self.jobs}
        return [session for session in self.tracker.journal.sessions() if session.id in used]

    @property
    def usage(self) -> Usage:
        jobs = self.jobs
        items, arrived = billed(jobs, self.sessions), [j for j in jobs if j.state != "unsent"]
        spent = sum(item.qpu_seconds for item in items)
        return Usage(
            jobs=len(arrived),
            qpu_seconds=spent,
            replayed_jobs=sum(job.id is not None and job.tag not in self.sent for job in arrived),
            shots=sum(job.circuits * job.shots for job in arrived),
            held_seconds=sum(map(most_seconds, items)) - spent,
        )

    @property
    def awaits_bill(self) -> bool:
        items = billed([job for job in self.jobs if job.id], self.sessions)
        return not all(item.is_settled for item in items)

    def catch_up(self) -> None:
        """Find out what became of each job. The caller holds the journal's lock."""
        for job in self.jobs:
            if not job.is_settled:
                self.tracker.refresh(self.tracker.locate(job))

    def settle(self, open_session: str | None = None) -> None:
        """Ask once for each missing bill, and close the sessions that earlier attempts left open.

        A fault is no reason to stop: what has no bill counts at its time limit.
        """
        for job in self.jobs:
            try:
                settle_job(self.tracker, job)
            except Exception as error:
                if is_passing(error):
                    break  # the others would take as long to fail
        for session in self.sessions:
            if not session.is_settled:
                with suppress(Exception):
                    _settle_session(self.tracker, session, close=session.id != open_session)


def settle_job(tracker: Tracker, job: Job) -> Job:
    """Store IBM's bill for a job that has ended, if there is one yet."""
    if job.is_settled or job.id is None or not job.is_final:
        return job
    api = tracker.service.api(job.instance)
    try:
        # A job's own usage() says 0 both for a pending bill and for a job that never ran.
        usage = api.job_metadata(job.id).get("usage") or {}
    except Exception as error:
        if http_status(error) not in (403, 404):
            raise
        return tracker.journal.charge(job, job.time_limit or job.qpu_seconds, is_settled=True)
    seconds = _seconds(usage.get("qpu_charge_time_seconds"), usage)
    if usage.get("status", "pending") == "pending" or seconds is None:
        return job
    if job.time_limit is None:
        job = _with_its_session(tracker, job)
    return tracker.journal.charge(job, seconds, is_settled=True)


def _seconds(stated: float | None, usage: Mapping[str, Any]) -> float | None:
    """IBM is dropping its fields in seconds for resource units, which have no fixed rate in time.

    The seconds stay in the details, as the quantity that the units were worked out from.
    """
    if stated is not None:
        return stated
    details = usage.get("details") or ()
    metrics: list[Any] = [(entry.get("metric") or {}).get("value") for entry in details]
    if metrics:
        return None if None in metrics else float(sum(metrics))
    return 0.0 if usage.get("value") == 0 else None


def _with_its_session(tracker: Tracker, job: Job) -> Job:
    """Format 1 kept no sessions, so IBM is asked whether the job ran in one."""
    api = tracker.service.api(job.instance)
    if not (name := api.job_get(job.id).get("session_id")):
        return job
    details = api.session_details(name)
    if details["mode"] != "dedicated":
        return job
    tracker.journal.save_session(Session(name, job.instance, 2 * details["max_ttl"]))
    return replace(job, session=name)


def _settle_session(tracker: Tracker, session: Session, close: bool) -> None:
    api = tracker.service.api(session.instance)
    if close:
        api.close_session(session.id)  # its jobs go on
    details = api.session_details(session.id)
    seconds = _seconds(details.get("elapsed_time"), details.get("usage") or {})
    is_billed = (details.get("usage") or {}).get("status") != "pending" and (
        seconds is not None or not details.get("started_at")
    )
    is_settled = details["state"] == "closed" and is_billed
    tracker.journal.save_session(replace(session, qpu_seconds=seconds or 0, is_settled=is_settled))
