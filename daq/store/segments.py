"""A segment is a run of scans with the same setup and no clock step.

Scans are timed from their segment's start, so correcting a month of them changes one number.
"""

import math
import sqlite3
from typing import NamedTuple

from daq.core.reading import Now
from daq.store.schema import SEGMENT_END_MS, SEGMENT_SPAN
from daq.store.setups import IMPORT, Setup, read_setup

_LAST_LOGGED = f"""(SELECT segments.id FROM segments JOIN setups ON setups.id = setup
    WHERE source != '{IMPORT}' ORDER BY segments.id DESC LIMIT 1)"""


class Segment(NamedTuple):
    id: int
    setup: Setup
    start_ms: int
    trusted: bool
    boot_id: str
    last_scan_ms: int
    is_open: bool

    @property
    def first_key(self) -> int:
        return self.id * SEGMENT_SPAN

    @property
    def last_key(self) -> int:
        return self.first_key + SEGMENT_SPAN - 1

    def overlaps(self, other: "Segment") -> bool:
        return self.start_ms <= other.last_scan_ms and other.start_ms <= self.last_scan_ms

    def has_scans_in(self, start_ms: float, end_ms: float) -> bool:
        return self.start_ms < end_ms and start_ms <= self.last_scan_ms

    def time_ms(self, key: int) -> int:
        return self.start_ms + key - self.first_key

    def key_at(self, time_ms: float) -> int:
        """Return the key of this time, clamped to the segment."""
        return self.first_key + int(min(max(time_ms - self.start_ms, 0), SEGMENT_SPAN - 1))


def read_segments(db: sqlite3.Connection) -> list[Segment]:
    """Return every segment, in order of creation. Years of restarts make thousands."""
    return _select(db, "1")


def segments_between(db: sqlite3.Connection, start_ms: float, end_ms: float) -> list[Segment]:
    """Return the segments whose scans may reach into a period, both ends included."""
    return _select(db, f"{SEGMENT_END_MS} >= ? AND start_ms <= ?", start_ms, end_ms)


def open_segments(db: sqlite3.Connection) -> list[Segment]:
    return segments_between(db, math.inf, math.inf)


def earlier_overlapping(db: sqlite3.Connection, segment: Segment) -> list[Segment]:
    """Return synchronised segments whose times this one repeats. Imports may overlap freely."""
    if segment.setup.source == IMPORT:
        return []
    near = f"{SEGMENT_END_MS} >= ? AND trusted AND +id < ?"  # the plus keeps SQLite to the index
    others = _select(db, near, segment.start_ms, segment.id)
    return [other for other in others if other.setup.source != IMPORT and other.overlaps(segment)]


def segment_of(db: sqlite3.Connection, key: int) -> Segment:
    (segment,) = _select(db, "id = ?", key // SEGMENT_SPAN)
    return segment


def latest_segment(db: sqlite3.Connection) -> Segment | None:
    """Return the last segment that the rig logged, or else the last that was imported."""
    found = _select(db, f"id = ifnull({_LAST_LOGGED}, (SELECT max(id) FROM segments))")
    return found[0] if found else None


def furthest_segment(db: sqlite3.Connection) -> Segment | None:
    """Of the last logged segment and any imported since, return the one that ends latest."""
    since = f"SELECT id FROM segments WHERE id >= ifnull({_LAST_LOGGED}, 0)"
    found = _select(db, f"id = ({since} ORDER BY +{SEGMENT_END_MS} DESC, id DESC LIMIT 1)")
    return found[0] if found else None


def _select(db: sqlite3.Connection, condition: str, *values: float) -> list[Segment]:
    rows = db.execute(
        f"""SELECT id, setup, start_ms, trusted, boot, length_ms IS NULL, coalesce(length_ms, (
                SELECT max(key) - id * {SEGMENT_SPAN} FROM scans
                WHERE key >= id * {SEGMENT_SPAN} AND key < (id + 1) * {SEGMENT_SPAN}
            ), 0) FROM segments WHERE {condition}""",
        values,
    ).fetchall()
    setups = {setup: read_setup(db, setup) for setup in {row[1] for row in rows}}
    return [
        Segment(number, setups[setup], start, bool(trusted), boot, start + length, bool(is_open))
        for number, setup, start, trusted, boot, is_open, length in sorted(rows)
    ]


def begin_segment(db: sqlite3.Connection, setup_id: int, boot_id: str, first: Now) -> int:
    cursor = db.execute(
        "INSERT INTO segments (setup, start_ms, trusted, boot, uptime_ms) VALUES (?, ?, ?, ?, ?)",
        (setup_id, round(first.utc * 1000), first.trusted, boot_id, round(first.monotonic * 1000)),
    )
    return int(cursor.lastrowid or 0)


def correct_times(db: sqlite3.Connection, boot_id: str, now: Now) -> None:
    """Once the clock is synchronised, correct the earlier timestamps of this boot."""
    if now.trusted:
        for table, column in (("segments", "start_ms"), ("events", "time_ms")):
            db.execute(
                f"UPDATE {table} SET {column} = uptime_ms + ?, trusted = 1"
                " WHERE NOT trusted AND boot = ?",
                (round(now.boot_utc * 1000), boot_id),
            )


def invalidate_timestamps(db: sqlite3.Connection, boot_id: str, boot_utc: float) -> None:
    """Mark the timestamps from a wrongly set clock, to be corrected and streamed again."""
    mistimed = "boot = ? AND abs({} - uptime_ms - ?) < 500"
    values = (boot_id, round(boot_utc * 1000))
    db.execute(f"UPDATE events SET trusted = 0 WHERE {mistimed.format('time_ms')}", values)
    update = f"UPDATE segments SET trusted = 0 WHERE {mistimed.format('start_ms')} RETURNING id"
    for (number,) in db.execute(update, values).fetchall():
        forget = "DELETE FROM delivered WHERE first / ? = ? OR kind = 'segments'"
        db.execute(forget, (SEGMENT_SPAN, number))
