"""Append scans to the store, in a new segment whenever the clock breaks or the columns change."""

import sqlite3
from collections.abc import Sequence
from typing import NamedTuple

from daq.core.now import Now
from daq.store.database import transaction
from daq.store.hourly import roll_up
from daq.store.records import summarise
from daq.store.segments import Segment, begin_segment, correct_times, open_segments
from daq.store.setups import Setup, save_setup

CLOCK_STEP_S = 0.5


class EncodedScan(NamedTuple):
    tick: Now
    setup: Setup
    data: bytes
    flags: str | None
    curve: str | None


class _Run(NamedTuple):
    """The open segment, timed as its scans were, before any correction."""

    segment: Segment
    last_tick: Now

    def continues_with(self, tick: Now, setup: Setup) -> bool:
        last = self.last_tick
        unstepped = abs(tick.boot_utc - last.boot_utc) < CLOCK_STEP_S and tick.utc > last.utc
        return unstepped and tick.trusted == last.trusted and setup is self.segment.setup


class ScanWriter:
    def __init__(self, boot_id: str) -> None:
        self._boot_id = boot_id
        self._run: _Run | None = None
        self._may_be_mistimed = True

    def write(
        self, db: sqlite3.Connection, scans: Sequence[EncodedScan], now: Now, *, closing: bool
    ) -> None:
        """All of the scans or none."""
        with transaction(db):
            # If the store has been replaced, the new one does not have our segment.
            ours = "SELECT 1 FROM segments WHERE id = ? AND boot = ? AND length_ms IS NULL"
            run = self._run
            if run and not db.execute(ours, (run.segment.id, self._boot_id)).fetchone():
                run = None
            for tick, setup, data, flags, curve in scans:
                fits = run is not None and run.continues_with(tick, setup)
                segment = run.segment if run and fits else self._begin(db, tick, setup)
                time_ms = round(tick.utc * 1000)
                db.execute(
                    "INSERT INTO scans VALUES (?, ?, ?)", (segment.key_at(time_ms), data, flags)
                )
                if curve:
                    db.execute("INSERT INTO curves VALUES (?, ?)", (segment.key_at(time_ms), curve))
                run = _Run(segment._replace(last_scan_ms=time_ms), tick)
            if closing:
                _close_segments(db)
            elif run and scans:
                summarise(db, run.segment, closing=False)
                roll_up(db, run.segment, closing=False)
            if self._may_be_mistimed or not all(scan.tick.trusted for scan in scans):
                correct_times(db, self._boot_id, now)
        self._may_be_mistimed = not now.trusted
        self._run = None if closing else run

    def _begin(self, db: sqlite3.Connection, tick: Now, setup: Setup) -> Segment:
        _close_segments(db)
        number = begin_segment(db, save_setup(db, setup), self._boot_id, tick)
        start_ms = round(tick.utc * 1000)
        return Segment(number, setup, start_ms, tick.trusted, self._boot_id, start_ms, True)


def _close_segments(db: sqlite3.Connection) -> None:
    """Ours, and any that a crash left open."""
    for segment in open_segments(db):
        summarise(db, segment, closing=True)
        roll_up(db, segment, closing=True)
        length_ms = segment.last_scan_ms - segment.start_ms
        db.execute("UPDATE segments SET length_ms = ? WHERE id = ?", (length_ms, segment.id))
