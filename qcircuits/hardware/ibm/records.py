"""What the journal holds."""

from collections.abc import Sequence
from dataclasses import dataclass

from qcircuits.arrays import IntArray

MAX_JOB_SECONDS = 3 * 3600  # IBM ends any job after this much QPU time
ENDINGS = {
    "failed": "failed",
    "timed-out": "ran out of QPU time",
    "cancelled": "was cancelled",
    "empty": "finished, but IBM holds no result for it",
}


@dataclass(frozen=True)
class Job:
    tag: str
    """Our name for the job, which IBM's service can be searched by before its id is known."""
    label: str
    device: str
    instance: str | None
    created: float
    circuits: int
    shots: int
    qpu_seconds: float
    """An estimate, until the job is settled."""
    id: str | None = None
    state: str = "submitting"
    """Then "queued", "running", and "done" once its shots are stored; or "unsent", or an ending."""
    message: str = ""
    time_limit: int | None = None
    """The QPU seconds after which IBM was told to end it. Format 1 did not record them."""
    is_settled: bool = False
    """Whether `qpu_seconds` is IBM's final bill."""
    session: str | None = None
    """The session that is billed in its place."""

    @property
    def is_final(self) -> bool:
        return self.state in ("done", "unsent", *ENDINGS)

    @property
    def name(self) -> str:
        return self.id or self.tag


@dataclass(frozen=True)
class Session:
    """A device reserved for one run, and billed by the clock."""

    id: str
    instance: str | None
    time_limit: int
    """Its life, and the limit of the job that may still be running when that ends."""
    qpu_seconds: float = 0.0
    is_settled: bool = False


@dataclass(frozen=True)
class Entry:
    """A circuit of a job."""

    key: str
    registers: Sequence[str]
    bits: int
    outcomes: IntArray | None = None


def billed(jobs: Sequence[Job], sessions: Sequence[Session]) -> list[Job | Session]:
    """What IBM charges for."""
    return [*(job for job in jobs if job.session is None), *sessions]


def most_seconds(item: Job | Session) -> float:
    """The most that IBM may bill."""
    return item.qpu_seconds if item.is_settled else item.time_limit or MAX_JOB_SECONDS
