"""Which rows a server has accepted, kept as ranges of keys for each destination.

A closed segment counts as delivered once all of its rows are, and is then never looked at again.
"""

import sqlite3
from collections.abc import Iterator
from typing import Literal, NamedTuple

from daq.store.schema import SEGMENT_SPAN
from daq.store.segments import Segment, segment_of

Kind = Literal["scans", "records", "curves", "events", "segments"]
_IN_SEGMENTS: tuple[Kind, ...] = ("scans", "records", "curves")


class Span(NamedTuple):
    """Keys of one table, both ends included."""

    kind: Kind
    first: int
    last: int


def undelivered(db: sqlite3.Connection, destination: str, within: Span) -> list[Span]:
    """Return the runs of pending rows, oldest first, each from its first row to its last."""
    ranges = db.execute(
        "SELECT first, last FROM delivered WHERE destination = ? AND kind = ?"
        " AND first BETWEEN ? AND ? ORDER BY first",
        (destination, *within),
    ).fetchall()
    starts = [within.first, *(last + 1 for _, last in ranges)]
    ends = [*(first - 1 for first, _ in ranges), within.last]
    between = f"FROM {within.kind} WHERE rowid BETWEEN ?1 AND ?2"
    found = (
        db.execute(
            f"SELECT (SELECT min(rowid) {between}), (SELECT max(rowid) {between})", gap
        ).fetchone()
        for gap in zip(starts, ends, strict=True)
        if gap[0] <= gap[1]
    )
    return [Span(within.kind, first, last) for first, last in found if first is not None]


def mark_delivered(db: sqlite3.Connection, destination: str, sent: Span, floor: int) -> None:
    """Record a run of rows, joined to its neighbours. `floor` is its segment's first key."""
    (before,) = db.execute(
        f"SELECT max(rowid) FROM {sent.kind} WHERE rowid >= ? AND rowid < ?", (floor, sent.first)
    ).fetchone()
    first = floor if before is None else before + 1
    touching = "destination = ? AND kind = ? AND first BETWEEN ? AND ? AND last >= ?"
    neighbours = db.execute(
        f"DELETE FROM delivered WHERE {touching} RETURNING first, last",
        (destination, sent.kind, floor, sent.last + 1, first - 1),
    ).fetchall()
    ends = [first, sent.last, *(end for neighbour in neighbours for end in neighbour)]
    db.execute(
        "INSERT INTO delivered VALUES (?, ?, ?, ?)", (destination, sent.kind, min(ends), max(ends))
    )


def undelivered_segments(db: sqlite3.Connection, destination: str) -> Iterator[Segment]:
    """Open segments come first, since an import may be newer. The rest follow, newest first."""
    query = "SELECT length_ms IS NULL, id FROM segments WHERE id BETWEEN ? AND ?"
    runs = undelivered(db, destination, Span("segments", 0, SEGMENT_SPAN))
    rows = [row for run in runs for row in db.execute(query, (run.first, run.last))]
    return (segment_of(db, number * SEGMENT_SPAN) for _, number in sorted(rows, reverse=True))


def mark_segment_if_delivered(db: sqlite3.Connection, destination: str, closed: Segment) -> None:
    tables = (Span(kind, closed.first_key, closed.last_key) for kind in _IN_SEGMENTS)
    if not any(undelivered(db, destination, keys) for keys in tables):
        mark_delivered(db, destination, Span("segments", closed.id, closed.id), floor=0)


def pending_scans(db: sqlite3.Connection, destination: str) -> int:
    """Estimate the backlog from its duration, since counting weeks of rows would read them all."""
    return sum(
        (span.last - span.first) // segment.setup.interval_ms + 1
        for segment in undelivered_segments(db, destination)
        for span in undelivered(db, destination, Span("scans", segment.first_key, segment.last_key))
    )


def count_rejected(db: sqlite3.Connection, destination: str) -> int:
    """Count the lines that the server has rejected."""
    query = "SELECT count(*) FROM set_aside WHERE destination = ?"
    return int(db.execute(query, (destination,)).fetchone()[0])
