"""Jobs and sessions on a clock, billed as IBM's guides to usage and to time limits describe."""

import math
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime

OPEN = "crn:v1:bluemix:public:quantum-computing:us-east:a/made-up:open::"
PAID = "crn:v1:bluemix:public:quantum-computing:us-east:a/made-up:paid::"
BILLED = 3.0  # for a job of few shots
LOADING_SECONDS, UNITS_A_SECOND = 2, 0.016667
IDLE_SECONDS = 60  # after which a session lets go of the device, and its clock stops
DONE, CANCELLED = {"status": "Completed"}, {"status": "Cancelled"}
FAILED = {"status": "Failed", "reason": "the fridge warmed up", "reason_code": 9999}
DROPPED = {"status": "Failed", "reason": "the session has been closed", "reason_code": 1217}
TIMED_OUT = {"status": "Cancelled", "reason": "RAN TOO LONG", "reason_code": 1305}


def job_seconds(sizes, rep_delay):
    """Rounded up, which is the dearest way to read a service that reports whole seconds."""
    return math.ceil(LOADING_SECONDS + sum(shots * (rep_delay + each) for shots, each in sizes))


def in_units(seconds):
    amount = {"value": seconds * UNITS_A_SECOND, "unit": "resource_units"}
    details = [amount | {"metric": {"id": "qpu", "value": seconds}}] if seconds else []
    return amount | {"details": details}


def stamp(seconds, now):
    return datetime.fromtimestamp(seconds, UTC).isoformat() if seconds <= now else None


class Clock:
    """Takes the place of the time module, so that waiting takes no time."""

    def __init__(self):
        self.now = 1_790_000_000.0

    def time(self):
        return self.now

    def sleep(self, seconds):
        assert seconds >= 0
        self.now += seconds

    def __getattr__(self, name):
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(time, name)


@dataclass
class Job:
    id: str
    instance: str
    request: dict
    result: str
    created: float
    start: float
    end: float
    ending: dict
    shown: float
    """When the search begins to find it."""
    billing_lag: float
    gates: set = field(default_factory=set)

    @property
    def limit(self):
        return self.request["cost"]

    @property
    def seconds(self):
        return self.end - self.start

    def state(self, now):
        if now >= self.end:
            return self.ending
        return {"status": "Running" if now >= self.start else "Queued"}

    def stop(self, now, ending=CANCELLED):
        self.start, self.end, self.ending = min(self.start, now), now, ending


@dataclass
class Session:
    id: str
    mode: str
    life: float
    closed: float = math.inf
    jobs: list = field(default_factory=list)

    @property
    def start(self):
        return min((job.start for job in self.jobs if job.seconds), default=math.inf)

    @property
    def expiry(self):
        """Its life runs from the start of its first job."""
        return self.start + self.life

    def cancel(self, now):
        self.closed = min(self.closed, now)
        for job in self.jobs:
            if job.start > now:
                job.stop(now)

    @property
    def end(self):
        """It takes no job once closed, but those that it has begun go on."""
        return max([min(self.closed, self.expiry), *(job.end for job in self.jobs)])

    def accepts(self, now):
        return now < min(self.closed, self.expiry)

    def seconds(self, now=math.inf):
        ran = sorted((job for job in self.jobs if job.seconds), key=lambda job: job.start)
        idle = IDLE_SECONDS * (self.mode == "dedicated")
        nexts = [job.start for job in ran[1:]] + [self.end]
        return sum(
            max(0, min(job.end + idle, following, now) - job.start)
            for job, following in zip(ran, nexts, strict=False)
        )
