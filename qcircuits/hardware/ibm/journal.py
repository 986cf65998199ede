"""A record of every job and its shots, written before anything is sent or waited for."""

import json
import os
import secrets
import sqlite3
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import astuple, fields, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from qcircuits.arrays import IntArray
from qcircuits.hardware.errors import from_extra
from qcircuits.hardware.ibm.records import Entry, Job, Session

APPLICATION_ID = 0x514C4A31  # marks an SQLite file as ours
STEPS = (  # each leads from one format to the next, and an empty file has format 0
    (
        """CREATE TABLE jobs (tag TEXT PRIMARY KEY, label TEXT, device TEXT, instance TEXT,
            created REAL, circuits INTEGER, shots INTEGER, qpu_seconds REAL, id TEXT, state TEXT,
            message TEXT)""",
        """CREATE TABLE circuits (key TEXT, tag TEXT, position INTEGER, registers TEXT,
            bits INTEGER, outcomes BLOB, PRIMARY KEY (tag, position))""",
        "CREATE INDEX circuit_keys ON circuits (key)",
        "CREATE INDEX job_ids ON jobs (id)",
        "CREATE TABLE seeds (command TEXT PRIMARY KEY, seed INTEGER)",
        f"PRAGMA application_id = {APPLICATION_ID}",
    ),
    (
        "ALTER TABLE jobs ADD COLUMN time_limit INTEGER",
        # Format 1 did not tell a bill from an estimate, so IBM is asked again.
        "ALTER TABLE jobs ADD COLUMN is_settled INTEGER DEFAULT 0",
        "ALTER TABLE jobs ADD COLUMN session TEXT",
        """CREATE TABLE sessions (id TEXT PRIMARY KEY, instance TEXT, time_limit INTEGER,
            qpu_seconds REAL, is_settled INTEGER)""",
        """CREATE TABLE calibrations (label TEXT, device TEXT, saved REAL, numbers TEXT,
            PRIMARY KEY (label, device))""",
    ),
    ("CREATE TABLE premises (name TEXT, value TEXT, device TEXT, PRIMARY KEY (name, device))",),
)
FORMAT_VERSION = len(STEPS)
AMONG = "IN (SELECT value FROM json_each(?))"  # any number of values, as one parameter
Billed = TypeVar("Billed", Job, Session)


class Journal:
    """An SQLite file. Each method is one transaction, so a kill leaves it whole."""

    def __init__(self, path: str | os.PathLike[str] | None = None) -> None:
        chosen = path or os.environ.get("QLANGEVIN_JOURNAL")
        chosen = chosen or from_extra("platformdirs").user_data_path("qlangevin") / "jobs.sqlite"
        self.path = Path(chosen).expanduser().resolve()

    def jobs(self, label: str | None = None, tags: Collection[str] = ()) -> list[Job]:
        """Every job, or those of a label and those with the given tags. "" labels none."""
        if label is None:
            return self._jobs("1")
        return self._jobs(f"label = ? OR tag {AMONG}", label or None, json.dumps([*tags]))

    def job(self, name: str) -> Job:
        if found := self._jobs("tag = ? OR id = ?", name, name):
            return found[0]
        raise ValueError(f"{self.path} has no job {name!r}; `qlangevin jobs list` shows its jobs")

    def jobs_between(self, start: float, end: float) -> list[Job]:
        return self._jobs("created > ? AND created <= ?", start, end)

    def attempts(self, keys: Collection[str]) -> list[tuple[Job, list[str]]]:
        """Every job that holds any of these circuits, oldest first, with those that it holds."""
        held: dict[str, list[str]] = {}
        query = f"SELECT tag, key FROM circuits WHERE key {AMONG}"
        for tag, key in self._read(query, json.dumps([*keys])):
            held.setdefault(tag, []).append(key)
        return [(job, held[job.tag]) for job in self.jobs("", held)]

    def entries(self, job: Job) -> list[Entry]:
        query = "SELECT key, registers, bits, outcomes FROM circuits WHERE tag = ?"
        return [
            Entry(key, json.loads(names), bits, raw and np.frombuffer(raw, "<i8").astype(np.int64))
            for key, names, bits, raw in self._read(f"{query} ORDER BY position", job.tag)
        ]

    def add(self, job: Job, entries: Sequence[Entry]) -> None:
        rows = [
            (entry.key, job.tag, position, json.dumps(entry.registers), entry.bits)
            for position, entry in enumerate(entries)
        ]
        slots = ", ".join("?" * len(fields(Job)))
        with self._transaction() as database:
            database.execute(f"INSERT INTO jobs VALUES ({slots})", astuple(job))
            database.executemany("INSERT INTO circuits VALUES (?, ?, ?, ?, ?, NULL)", rows)

    def remove(self, job: Job) -> None:
        with self._transaction() as database:
            for table in ("jobs", "circuits"):
                database.execute(f"DELETE FROM {table} WHERE tag = ?", [job.tag])

    def update(self, job: Job, outcomes: Sequence[IntArray] = ()) -> Job:
        """Store the job's state, unless another process has finished it. Returns what is stored."""
        rows = [(shots.astype("<i8").tobytes(), job.tag, at) for at, shots in enumerate(outcomes)]
        with self._transaction() as database:
            database.execute(
                "UPDATE jobs SET id = ?, state = ?, message = ?, created = ? "
                "WHERE tag = ? AND state != 'done'",
                [job.id, job.state, job.message, job.created, job.tag],
            )
            database.executemany(
                "UPDATE circuits SET outcomes = ? WHERE tag = ? AND position = ?", rows
            )
        return self.job(job.tag)

    def charge(self, job: Job, seconds: float, is_settled: bool) -> Job:
        query = "UPDATE jobs SET qpu_seconds = ?, is_settled = ?, session = ? WHERE tag = ?"
        self._write(query, seconds, is_settled, job.session, job.tag)
        return self.job(job.tag)

    def sessions(self) -> list[Session]:
        rows = self._read("SELECT * FROM sessions ORDER BY rowid")
        return [_with_flag(Session(*row)) for row in rows]

    def save_session(self, session: Session) -> None:
        self._write("INSERT OR REPLACE INTO sessions VALUES (?, ?, ?, ?, ?)", *astuple(session))

    def calibration(self, label: str, device: str, since: float) -> dict[str, Any] | None:
        """One that a release of format 2 kept."""
        query = "SELECT numbers FROM calibrations WHERE label = ? AND device = ? AND saved >= ?"
        rows = self._read(query, label, device, since)
        return json.loads(rows[0][0]) if rows else None

    def premise(self, name: str, device: str | None) -> Any:
        """The first value that was saved under this name, for this device or for any."""
        query = "SELECT value FROM premises WHERE name = ? AND device = COALESCE(?, device)"
        rows = self._read(f"{query} ORDER BY rowid", name, device)
        return json.loads(rows[0][0]) if rows else None

    def save_premise(self, name: str, value: object, device: str) -> None:
        query = "INSERT OR IGNORE INTO premises VALUES (?, ?, ?)"
        self._write(query, name, json.dumps(value), device)

    def seed(self, command: str) -> int | None:
        """The seed of this command's unfinished run."""
        rows = self._read("SELECT seed FROM seeds WHERE command = ?", command)
        return int(rows[0][0]) if rows else None

    def new_seed(self, command: str) -> int | None:
        seed = secrets.randbits(53)  # what a JSON reader keeps
        self._write("INSERT OR IGNORE INTO seeds VALUES (?, ?)", command, seed)
        return self.seed(command)

    def forget_seed(self, command: str) -> None:
        self._write("DELETE FROM seeds WHERE command = ?", command)

    @contextmanager
    def exclusive(self) -> Iterator[None]:
        """Held while deciding to submit, so that two copies of a run do not both decide to."""
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with from_extra("filelock").FileLock(f"{self.path}.lock"):
            yield

    def _jobs(self, condition: str, *values: object) -> list[Job]:
        rows = self._read(f"SELECT * FROM jobs WHERE {condition} ORDER BY rowid", *values)
        return [_with_flag(Job(*row)) for row in rows]

    def _read(self, query: str, *values: object) -> list[Any]:
        if not self.path.exists():
            return []
        with self._transaction() as database:
            return database.execute(query, values).fetchall()

    def _write(self, statement: str, *values: object) -> None:
        with self._transaction() as database:
            database.execute(statement, values)

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with closing(sqlite3.connect(self.path, timeout=60)) as database, database:
                database.execute("BEGIN IMMEDIATE")
                _upgrade(database, self.path)
                yield database
        except sqlite3.Error as error:
            raise ValueError(
                f"cannot use {self.path} as a journal ({error}); repair it or choose another file"
            ) from None


def _with_flag(item: Billed) -> Billed:
    """SQLite stores a bool as a number."""
    return replace(item, is_settled=bool(item.is_settled))


def _upgrade(database: sqlite3.Connection, path: Path) -> None:
    """Make the file a journal of today's format, within the caller's transaction."""
    ((owner,),) = database.execute("PRAGMA application_id")
    ((version,),) = database.execute("PRAGMA user_version")
    if not owner and not database.execute("SELECT 1 FROM sqlite_master").fetchone():
        version = 0
    elif owner != APPLICATION_ID:
        raise ValueError(f"{path} is not a qlangevin journal; choose another file")
    elif not 1 <= version <= FORMAT_VERSION:
        raise ValueError(
            f"{path} has journal format {version} and this qlangevin reads up to "
            f"{FORMAT_VERSION}; upgrade qlangevin, or choose another file"
        )
    for reached, statements in enumerate(STEPS[version:], version + 1):
        for statement in (*statements, f"PRAGMA user_version = {reached}"):
            database.execute(statement)
