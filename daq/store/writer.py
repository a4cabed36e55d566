"""Appends scans to the store, and deletes the old ones that retention no longer keeps.

A new segment begins when the clock steps or the columns change.
"""

import math
import sqlite3
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from daq.core.reading import Now
from daq.store.database import transaction
from daq.store.delivery import Span, undelivered
from daq.store.records import HOUR_MS, add_records, last_key_in, roll_up
from daq.store.segments import Segment, begin_segment, correct_times, open_segments, segment_of
from daq.store.setups import IMPORT, Setup, save_setup

CLOCK_STEP_S = 0.5
_MOST_AT_ONCE = 20_000  # keeps the transaction, and so the log, small


class EncodedScan(NamedTuple):
    """A scan that is ready to be stored, with the I-V curve of a sweep that has just ended."""

    tick: Now
    setup: Setup
    data: bytes
    flags: str | None
    curve: str | None


class _OpenSegment(NamedTuple):
    """The segment being written, with the times that its scans had before any correction."""

    segment: Segment
    last_tick: Now
    next_summary_ms: int  # no record or hour ends before this time

    def continues_with(self, tick: Now, setup: Setup) -> bool:
        last = self.last_tick
        no_clock_step = abs(tick.boot_utc - last.boot_utc) < CLOCK_STEP_S and tick.utc > last.utc
        return no_clock_step and tick.trusted == last.trusted and setup is self.segment.setup

    def summarise_if_due(self, db: sqlite3.Connection) -> "_OpenSegment":
        """Add the records and hours that have ended. Between those times it runs no query."""
        setup, last_scan_ms = self.segment.setup, round(self.last_tick.utc * 1000)
        covered_ms = last_scan_ms + setup.interval_ms
        if covered_ms < self.next_summary_ms:
            return self
        segment = self.segment._replace(last_scan_ms=last_scan_ms)
        add_records(db, segment, closing=False)
        roll_up(db, segment, closing=False)
        next_ms = min((covered_ms // ms + 1) * ms for ms in (setup.record_ms, HOUR_MS))
        return _OpenSegment(segment, self.last_tick, next_ms)


class ScanWriter:
    def __init__(self, boot_id: str) -> None:
        self._boot_id = boot_id
        self._open: _OpenSegment | None = None
        self._may_need_time_correction = True

    def write(
        self, db: sqlite3.Connection, scans: Sequence[EncodedScan], now: Now, *, closing: bool
    ) -> None:
        """Store the scans, and the records and hours that they complete, in one transaction."""
        with transaction(db):
            # If the store has been replaced, the new one does not have our segment.
            ours = "SELECT 1 FROM segments WHERE id = ? AND boot = ? AND length_ms IS NULL"
            current = self._open
            if current and not db.execute(ours, (current.segment.id, self._boot_id)).fetchone():
                current = None
            for tick, setup, data, flags, curve in scans:
                if not (current and current.continues_with(tick, setup)):
                    current = _OpenSegment(self._begin(db, tick, setup), tick, 0)
                key = current.segment.key_at(round(tick.utc * 1000))
                db.execute("INSERT INTO scans VALUES (?, ?, ?)", (key, data, flags))
                if curve:
                    db.execute("INSERT INTO curves VALUES (?, ?)", (key, curve))
                current = _OpenSegment(current.segment, tick, current.next_summary_ms)
            if closing:
                _close_segments(db)
            elif current and scans:
                current = current.summarise_if_due(db)
            if self._may_need_time_correction or not all(scan.tick.trusted for scan in scans):
                correct_times(db, self._boot_id, now)
        self._may_need_time_correction = not now.trusted
        self._open = None if closing else current

    def _begin(self, db: sqlite3.Connection, tick: Now, setup: Setup) -> Segment:
        _close_segments(db)
        number = begin_segment(db, save_setup(db, setup), self._boot_id, tick)
        start_ms = round(tick.utc * 1000)
        return Segment(number, setup, start_ms, tick.trusted, self._boot_id, start_ms, True)


def _close_segments(db: sqlite3.Connection) -> None:
    """Close this writer's segment, and any that a crash left open."""
    for segment in open_segments(db):
        add_records(db, segment, closing=True)
        roll_up(db, segment, closing=True)
        length_ms = segment.last_scan_ms - segment.start_ms
        db.execute("UPDATE segments SET length_ms = ? WHERE id = ?", (length_ms, segment.id))


def delete_old_scans(db: sqlite3.Connection, keep_ms: float, destination: str) -> None:
    """Delete only scans that are in a record, and were delivered if there is a destination.

    Age is the time logged since, not the date, so that a wrong clock can never delete anything.
    """
    allowance = _MOST_AT_ONCE
    for segment in _segments_with_scans(db):
        if segment.setup.source == IMPORT:
            continue
        cutoff_ms = segment.last_scan_ms + 1 - keep_ms
        keep_ms = max(keep_ms - (segment.last_scan_ms - segment.start_ms), 0)
        if cutoff_ms <= segment.start_ms or allowance <= 0:
            continue
        whole = Span("scans", segment.first_key, segment.last_key)
        with transaction(db):
            summarised = last_key_in(db, "records", segment)
            pending = undelivered(db, destination, whole) if destination else []
            limits = [segment.key_at(cutoff_ms), summarised, *(span.first for span in pending)]
            allowance -= db.execute(
                "DELETE FROM scans WHERE key IN"
                " (SELECT key FROM scans WHERE key >= ? AND key < ? ORDER BY key LIMIT ?)",
                (whole.first, min(limits), allowance),
            ).rowcount


def _segments_with_scans(db: sqlite3.Connection) -> Iterator[Segment]:
    """Yield them newest first. Segments that are already empty are skipped at no cost."""
    below = math.inf
    while key := db.execute("SELECT max(key) FROM scans WHERE key < ?", (below,)).fetchone()[0]:
        yield (segment := segment_of(db, key))
        below = segment.first_key
