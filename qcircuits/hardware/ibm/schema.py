"""The journal's tables, and the steps that bring an older file up to them."""

import sqlite3
from pathlib import Path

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


def upgrade(database: sqlite3.Connection, path: Path) -> None:
    """Make the file a journal of today's format, within the caller's transaction."""
    ((owner,),), ((version,),) = (
        database.execute(f"PRAGMA {name}") for name in ("application_id", "user_version")
    )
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
