"""The stored event log: each decision, alarm and change of state, with its reason."""

import sqlite3
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple

from daq.core.reading import Now

Level = Literal["info", "warning", "alarm"]


class Event(NamedTuple):
    when: Now
    daemon: str
    level: Level
    kind: str
    text: str


class StoredEvent(NamedTuple):
    key: int
    time_ms: int
    trusted: bool
    daemon: str
    level: Level
    kind: str
    text: str


STORED_EVENT_COLUMNS = ", ".join(StoredEvent._fields)


def add_events(db: sqlite3.Connection, events: Iterable[Event], boot_id: str) -> None:
    db.executemany(
        "INSERT INTO events (time_ms, trusted, boot, uptime_ms, daemon, level, kind, text)"
        " VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        (
            (round(when.utc * 1000), when.trusted, boot_id, round(when.monotonic * 1000), *what)
            for when, *what in events
        ),
    )


def read_events(db: sqlite3.Connection, start_ms: float, end_ms: float) -> Iterator[StoredEvent]:
    query = f"SELECT {STORED_EVENT_COLUMNS} FROM events WHERE time_ms >= ? AND time_ms < ?"
    return map(StoredEvent._make, db.execute(f"{query} ORDER BY time_ms, key", (start_ms, end_ms)))


def latest_events(
    db: sqlite3.Connection, start_ms: float, end_ms: float, kind: str | None, most: int
) -> list[StoredEvent]:
    """Return events newest first. A `kind` of None selects every kind."""
    rows = db.execute(
        f"SELECT {STORED_EVENT_COLUMNS} FROM events WHERE time_ms >= ? AND time_ms < ?"
        " AND kind = ifnull(?, kind) ORDER BY time_ms DESC, key DESC LIMIT ?",
        (start_ms, end_ms, kind, most),
    )
    return list(map(StoredEvent._make, rows))
