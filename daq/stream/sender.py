"""Sends pending rows to a server, newest first, so that a backlog never delays live data."""

import sqlite3
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import msgspec

from daq.store.database import transaction
from daq.store.delivery import (
    Span,
    mark_delivered,
    mark_segment_if_delivered,
    undelivered,
    undelivered_segments,
)
from daq.store.events import STORED_EVENT_COLUMNS
from daq.store.schema import SEGMENT_SPAN
from daq.store.segments import Segment, earlier_overlapping, latest_segment
from daq.stream.lines import SegmentLines, event_line

UNREACHABLE = 0
_FIXES = {
    400: "It rejects every line. Check influxdb.url, and org or database.",
    401: "Check the token, or the username and password.",
    403: "Give this login the right to write there.",
    404: "Create the database or bucket, or correct its name. InfluxDB 1.x needs `database`.",
}
_ACCEPTED = 204  # not any 2xx: a captive portal answers 200
_TOO_LARGE = 413
_REJECTED = (400, 422, _TOO_LARGE)
# A server that has rejected this many lines, and never accepted one, is itself at fault.
_MAX_REJECTIONS_BEFORE_SUCCESS = 5
_DAMAGED = "# damaged: "
_MIN_BATCH_LINES = 25
_RECORD_WEIGHT = 5  # a record is about as long as five scans


class Reply(NamedTuple):
    """The server's reply to one write request."""

    status: int
    text: str = ""
    retry_after_s: float | None = None

    @property
    def needs_operator(self) -> bool:
        return self.status in _FIXES

    @property
    def is_busy(self) -> bool:
        return self.status == 429 or self.status >= 500

    def explain(self) -> str:
        if self.status == UNREACHABLE:
            return f"InfluxDB cannot be reached ({self.text}). Check influxdb.url and the network."
        fix = _FIXES.get(self.status, "The data is kept, and will be sent again.")
        return f"InfluxDB answered {self.status} {self.text}".rstrip(". ") + f". {fix}"


Post = Callable[[Sequence[str]], Reply]


class NotAcceptedError(Exception):
    """A request failed because of the server or the network, not because of the data."""

    def __init__(self, reply: Reply) -> None:
        self.reply = reply


class _RowSource(NamedTuple):
    keys: Span
    columns: str
    to_line: Callable[[Any], str]


class Sender:
    def __init__(
        self, post: Post, destination: str, batch_lines: int, poll: Callable[[], bool]
    ) -> None:
        """`poll` is called between requests. If it returns False, sending stops."""
        self._post = post
        self._destination = destination
        self._batch_lines = self._max_lines = batch_lines
        self._poll = poll
        self.accepted = self._rejections = 0
        self.last_rejection = ""

    def send_newest(self, db: sqlite3.Connection, boot_id: str) -> bool:
        """Send one batch from each table. Return False if that leaves nothing to send.

        Rows from this boot wait until the clock is synchronised, since their times may change.
        """
        more = self._send_events(db, boot_id)
        for segment in undelivered_segments(db, self._destination):
            if not segment.trusted and segment.boot_id == boot_id:
                continue
            if self._send_batches(db, _sources_in(db, segment)):
                return True
            if not segment.is_open:
                with transaction(db):
                    mark_segment_if_delivered(db, self._destination, segment)
                return True
        return more

    def send_lines(self, lines: Sequence[str]) -> bool:
        """Send lines that are not in the store yet. Return False if sending was stopped.

        One that is rejected is passed over. It is set aside when it comes again, from the store.
        """
        done = 0
        while done < len(lines) and self._poll():
            batch = list(enumerate(lines[done : done + self._batch_lines]))
            done += sum(len(part) for part, _ in self._deliver(batch))
        return done == len(lines)

    def resend_rejected(self, db: sqlite3.Connection) -> None:
        query = (
            "SELECT id, line FROM set_aside WHERE destination = ? AND id > ? ORDER BY id LIMIT ?"
        )
        done = 0
        while rows := db.execute(query, (self._destination, done, self._batch_lines)).fetchall():
            done = rows[-1][0]
            for part, rejection in self._deliver(rows):
                if not rejection:
                    with transaction(db):
                        db.executemany("DELETE FROM set_aside WHERE id = ?", [r[:1] for r in part])

    def _send_events(self, db: sqlite3.Connection, boot_id: str) -> bool:
        query = "SELECT min(key) FROM events WHERE NOT trusted AND boot = ?"
        (first_unsynchronised,) = db.execute(query, (boot_id,)).fetchone()
        keys = Span("events", 0, (first_unsynchronised or SEGMENT_SPAN) - 1)
        if not (undelivered(db, self._destination, keys) and (latest := latest_segment(db))):
            return False
        to_line = partial(event_line, latest=latest)
        return self._send_batches(db, [_RowSource(keys, STORED_EVENT_COLUMNS, to_line)])

    def _send_batches(self, db: sqlite3.Connection, sources: Iterable[_RowSource]) -> bool:
        """Send one batch from each source, and return whether any has more."""
        more = False
        for source in sources:
            if pending := undelivered(db, self._destination, source.keys):
                more |= self._send_batch(db, source, pending[-1]) > pending[0].first
        return more

    def _send_batch(self, db: sqlite3.Connection, source: _RowSource, pending: Span) -> int:
        """Send the newest of the pending rows, and return the oldest key in the batch."""
        weight = _RECORD_WEIGHT if pending.kind == "records" else 1
        rows = db.execute(
            f"SELECT {source.columns} FROM {pending.kind} WHERE key BETWEEN ? AND ?"
            " ORDER BY key DESC LIMIT ?",
            (pending.first, pending.last, max(self._batch_lines // weight, 1)),
        ).fetchall()
        for part, rejection in self._deliver([(row[0], _line_of(source, row)) for row in rows]):
            with transaction(db):
                if rejection:
                    db.execute(
                        "INSERT INTO set_aside (destination, line, reason) VALUES (?, ?, ?)",
                        (self._destination, part[0][1], rejection),
                    )
                sent = Span(pending.kind, part[-1][0], part[0][0])
                mark_delivered(db, self._destination, sent, source.keys.first)
        return int(rows[-1][0]) if rows else pending.first

    def _deliver(self, rows: list[tuple[int, str]]) -> Iterator[tuple[list[tuple[int, str]], str]]:
        """Send the rows. Yield each accepted part, and each rejected line with the reason.

        A 400 does not say which lines were kept, so the batch is halved to find the bad ones.
        """
        parts = [rows]
        while parts and self._poll():
            part = parts.pop()
            half = len(part) // 2
            lines = [line for _, line in part]
            is_damaged = any(line.startswith(_DAMAGED) for line in lines)
            reply = Reply(400, "the stored row is damaged") if is_damaged else self._post(lines)
            if reply.status == _ACCEPTED:
                self.accepted += len(part)
                self._batch_lines = min(self._batch_lines + len(part), self._max_lines)
                yield part, ""
            elif reply.status not in _REJECTED:
                if reply.status == UNREACHABLE:  # a slow link may time out on every full batch
                    self._batch_lines = min(self._batch_lines, max(half, _MIN_BATCH_LINES))
                raise NotAcceptedError(reply)
            elif len(part) == 1:
                self._rejections += 1
                if self._rejections > _MAX_REJECTIONS_BEFORE_SUCCESS and not self.accepted:
                    raise NotAcceptedError(reply)
                self.last_rejection = f"{reply.status} {reply.text}"
                yield part, self.last_rejection
            else:
                parts += [part[half:], part[:half]]
                if reply.status == _TOO_LARGE:
                    self._batch_lines = self._max_lines = min(self._max_lines, half)


def _line_of(source: _RowSource, row: Any) -> str:
    try:
        return source.to_line(row)
    except (KeyError, ValueError, TypeError, msgspec.DecodeError):
        return f"{_DAMAGED}{row!r}"


def _sources_in(db: sqlite3.Connection, segment: Segment) -> Iterator[_RowSource]:
    lines = SegmentLines(segment, earlier_overlapping(db, segment))
    keys = (segment.first_key, segment.last_key)
    yield _RowSource(Span("scans", *keys), "*", lines.scan)
    yield _RowSource(Span("records", *keys), "*", lines.record)
    yield _RowSource(Span("curves", *keys), "*", lines.curve)
