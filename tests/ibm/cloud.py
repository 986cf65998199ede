"""The requests that IBM's client makes, and their answers."""

import json
import re
from collections import defaultdict
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import jwt
from urllib3.exceptions import NewConnectionError

from tests.ibm import device, workloads
from tests.ibm.workloads import DONE, DROPPED, OPEN, PAID, TIMED_OUT, Clock, Job, Session

KEY = "made-up-secret"
ROUTES = {
    "token": "POST /identity/token",
    "instances": "POST /v3/resources/search",
    "plan": "GET /(open|paid)",
    "backends": "GET /backends",
    "configuration": r"GET /backends/(\w+)/configuration",
    "calibration": r"GET /backends/(\w+)/properties",
    "device_status": r"GET /backends/(\w+)/status",
    "usage": "GET /instances/usage",
    "submit": "POST /jobs",
    "search": "GET /jobs",
    "job": r"GET /jobs/(\w+)",
    "result": r"GET /jobs/(\w+)/results",
    "bill": r"GET /jobs/(\w+)/metrics",
    "cancel": r"POST /jobs/(\w+)/cancel",
    "open_session": "POST /sessions",
    "session": r"GET /sessions/(\w+)",
    "close_session": r"PATCH /sessions/(\w+)",
}


class Killed(BaseException):
    """The client's process ends here."""


class Refusal(Exception):  # noqa: N818
    """An HTTP status other than 200, and its text."""


def offline():
    raise NewConnectionError(None, f"no route for {KEY}")


def possible(point, fault):
    """A job that was taken cannot have met a refusal, or a connection that was never made."""
    return reset if point == "submitted" and fault in (offline, 429, 404) else fault


def stall():
    raise TimeoutError


def reset():
    raise ConnectionResetError(f"reset for {KEY}")


class Cloud:
    """A point is a name in ROUTES, or "submitted", which is met once a job has been taken.

    A fault is an HTTP status, an exception to raise, a function to call, or None.
    """

    def __init__(self):
        self.clock, self.jobs, self.sessions, self.visits = Clock(), {}, {}, []
        self.faults = defaultdict(list)
        """For each point, what its next visits meet."""
        self.outages = {}
        self.devices = {OPEN: ["ibm_manila", "ibm_other"], PAID: ["ibm_manila"]}
        self.configuration, self.properties = device.described("conf"), device.described("props")
        self.quota, self.jobs_a_minute = 600, 5
        self.queue_seconds, self.ending = 1.0, DONE
        self.job_seconds = None
        """If given, what every job takes, whatever its shots."""
        self.queues, self.allocation = {}, None
        self.says_seconds = True
        """Whether usage comes in seconds too, and not in resource units alone."""
        self.search_lag = self.billing_lag = 0

    @property
    def billed(self):
        """The final bill, if nothing more is asked of the service."""
        alone = [job for job in self.jobs.values() if "session_id" not in job.request]
        return sum(job.seconds for job in alone) + sum(s.seconds() for s in self.sessions.values())

    def fail(self, point, fault, seconds):
        """Every visit meets the fault, from the next one until so many seconds after it."""
        self.outages[point] = SimpleNamespace(fault=fault, seconds=seconds, start=None)

    def respond(self, method, url, headers, body):
        address = urlsplit(url)
        line = f"{method} {address.path.removeprefix('/api/v1')}"
        ((point, match),) = ((p, m) for p, r in ROUTES.items() if (m := re.fullmatch(r, line)))
        self.instance, self.query = headers.get("Service-CRN"), parse_qs(address.query)
        self.body = body.decode() if isinstance(body, bytes) else body
        try:
            self._visit(point)
            if point != "token":
                self._authenticate(headers.get("Authorization", ""))
            answer = getattr(self, f"_{point}")(*match.groups())
        except Refusal as refusal:
            status, text = refusal.args
            return status, json.dumps({"errors": [{"message": text}]}) * (status != 204), {}
        if not answer:
            return 204, "", {}
        return 200, answer if isinstance(answer, str) else json.dumps(answer), {}

    def _visit(self, point):
        self.visits.append(point)
        fault = self.faults[point].pop(0) if self.faults[point] else None
        if outage := self.outages.get(point):
            outage.start = outage.start or self.clock.now
            fault = outage.fault if self.clock.now <= outage.start + outage.seconds else fault
        if isinstance(fault, int):
            raise Refusal(fault, f"trouble with {KEY}")
        if isinstance(fault, BaseException):
            raise fault
        if fault:
            fault()

    def _token(self):
        if parse_qs(self.body)["apikey"] != [KEY]:
            raise Refusal(400, "the API key could not be found")
        return {"access_token": self._signed(int(self.clock.now))}

    def _signed(self, now):
        return jwt.encode({"iat": now, "exp": now + 3600}, KEY * 3)

    def _authenticate(self, header):
        if header != f"apikey {KEY}":  # the client's fallback when it gets no token
            checks = {"verify_exp": False, "verify_iat": False}
            token = jwt.decode(header.removeprefix("Bearer "), KEY * 3, ["HS256"], options=checks)
            if token["exp"] < self.clock.now:
                raise Refusal(401, "the token has expired")

    def _instances(self):
        plans = {PAID: "paid", OPEN: "open"}
        rest = {"doc": {"extensions": {"allocated": True}}, "tags": []}
        rows = [{"crn": crn, "name": n, "service_plan_unique_id": n} for crn, n in plans.items()]
        return {"items": [row | rest for row in rows]}

    def _plan(self, name):
        pricing = {"type": "free" if name == "open" else "paygo"}
        return {"overview_ui": {"en": {"display_name": name}}, "metadata": {"pricing": pricing}}

    def _backends(self):
        rows = [
            {
                "name": name,
                "status": {"name": "online"},
                "qubits": 5,
                "queue_length": self.queues.get(name, place),
            }
            | ({"class": "mock"} if "mock" in name else {})
            for place, name in enumerate(self.devices[self.instance])
        ]
        return {"devices": rows}

    def _configuration(self, name):
        if name not in self.devices[self.instance]:
            raise Refusal(404, "no such device")
        return self.configuration | {"backend_name": name}

    def _calibration(self, name):
        return self.properties

    def _device_status(self, name):
        return {"state": True, "status": "active", "length_queue": 0}

    def _usage(self):
        spent = sum(job.seconds for job in self.jobs.values() if job.end <= self.clock.now)
        limit = self.quota if self.instance == OPEN else None
        amounts = {"consumed": spent, "limit": limit, "allocation": self.allocation}
        rates = {"ru": workloads.UNITS_A_SECOND} | ({"seconds": 1} if self.says_seconds else {})
        return {"usage_limit_reached": limit is not None and spent >= limit} | {
            f"usage_{name}_{unit}": amount * rate
            for name, amount in amounts.items()
            for unit, rate in rates.items()
            if amount is not None
        }

    def _submit(self):
        request, now, name = json.loads(self.body), self.clock.now, f"job{len(self.jobs)}"
        if sum(job.created > now - 60 for job in self.jobs.values()) >= self.jobs_a_minute:
            raise Refusal(429, "too many jobs")
        session = self.sessions.get(request.get("session_id"))
        if session and not session.accepts(now):
            raise Refusal(409, "the session has been closed")
        start = max([now + self.queue_seconds, *(job.end for job in self.jobs.values())])
        result, gates, sizes = device.execute(request["params"])
        asked = request["params"]["options"].get("rep_delay")
        rep_delay = self.configuration["default_rep_delay"] * 1e-6 if asked is None else asked
        needed = self.job_seconds or workloads.job_seconds(sizes, rep_delay)
        seconds = min(needed, request["cost"])
        ending = TIMED_OUT if seconds < needed else self.ending
        course = now, start, start + seconds, ending, now + self.search_lag, self.billing_lag
        job = self.jobs[name] = Job(name, self.instance, request, result, *course, gates)
        if session:
            if start >= session.expiry:
                job.stop(session.expiry, DROPPED)
            session.jobs.append(job)
        self._visit("submitted")
        return {"id": name, "backend": request["backend"]}

    def _search(self):
        rows = [
            self._job(name)
            for name, job in self.jobs.items()
            if job.instance == self.instance
            and job.shown <= self.clock.now
            and set(self.query["tags"]) <= set(job.request["tags"])
        ]
        return {"jobs": rows, "count": len(rows)}

    def _find(self, name):
        if name not in self.jobs or self.jobs[name].instance != self.instance:
            raise Refusal(404, "no such job")
        return self.jobs[name]

    def _job(self, name):
        job = self._find(name)
        known = {key: job.request.get(key) for key in ("backend", "tags", "session_id", "cost")}
        program = {"id": job.request["program_id"]}
        return known | {"id": name, "program": program, "state": job.state(self.clock.now)}

    def _result(self, name):
        job = self._find(name)
        return job.result if job.state(self.clock.now) == DONE else ""

    def _bill(self, name):
        job = self._find(name)
        is_final = self.clock.now >= job.end + job.billing_lag
        seconds, status = (job.seconds, "complete") if is_final else (0, "pending")
        older = {"qpu_charge_time_seconds": seconds} if self.says_seconds else {}
        return {"usage": {"status": status} | workloads.in_units(seconds) | older}

    def _cancel(self, name):
        if self.clock.now >= (job := self._find(name)).end:
            raise Refusal(409, "the job has ended")
        job.stop(self.clock.now)

    def _open_session(self):
        request, name = json.loads(self.body), f"session{len(self.sessions)}"
        if self.instance == OPEN and request["mode"] == "dedicated":
            raise Refusal(400, "the Open plan has no sessions")
        life = request.get("max_ttl", 600 if self.instance == OPEN else 8 * 3600)
        self.sessions[name] = Session(name, request["mode"], life)
        return {"id": name}

    def _session(self, name):
        session, now = self.sessions[name], self.clock.now
        return {
            "mode": session.mode,
            "max_ttl": session.life,
            "state": "closed" if now >= session.end else "active",
            "accepting_jobs": session.accepts(now),
            "started_at": workloads.stamp(session.start, now),
            "closed_at": workloads.stamp(session.end, now),
            "usage": workloads.in_units(session.seconds(now)),
        } | ({"elapsed_time": session.seconds(now)} if self.says_seconds else {})

    def _close_session(self, name):
        self.sessions[name].closed = min(self.sessions[name].closed, self.clock.now)
