"""Write staged rows to the store: all of them, or none."""

import sqlite3
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from daq.core.errors import SunrigError
from daq.core.reading import Now
from daq.store.database import Store, transaction
from daq.store.events import Event, add_events, read_events
from daq.store.records import (
    HOUR_MS,
    Statistics,
    add_records,
    decode_record,
    merge_statistics,
    roll_up,
    statistics_of,
)
from daq.store.schema import SEGMENT_SPAN
from daq.store.segments import Segment, begin_segment, open_segments, segments_between
from daq.store.setups import IMPORT, Setup, save_setup
from sunrig.importing.batch import Batch, ColumnValues
from sunrig.importing.duplicates import RowValues, compare, stored
from sunrig.importing.reading.numbers import rounded
from sunrig.importing.staging import LONGEST_MS, Staged
from sunrig.importing.table import Ints
from sunrig.workspace.workspace import refuse_other_source

_FIELDS_AT_ONCE = 3 * 250
_PAUSE_S = 0.12  # longer than SQLite's longest wait between tries for the lock
_LONGEST_ROLLED_UP_STEP_MS = 300_000  # beyond it, the roll-up would be half as large as the scans


@contextmanager
def reading(store: Store, sources: set[str]) -> Iterator[sqlite3.Connection | None]:
    """Open the store, if it exists, and check that it accepts readings from these sources."""
    if not store.path.exists():
        yield None
        return
    with store.reading() as db:
        refuse_other_source(store, db, sources)
        yield db


@contextmanager
def writing(store: Store, sources: set[str]) -> Iterator["Writer"]:
    with _connected(store) as db:
        writer = Writer(db)
        try:
            with transaction(db):
                refuse_other_source(store, db, sources)
                yield writer
        except BaseException:
            writer.undo()
            raise


@contextmanager
def _connected(store: Store) -> Iterator[sqlite3.Connection]:
    """Connect. A new store is built in a temporary folder, with no WAL for speed, then moved in."""
    if store.path.exists():
        with closing(store.connect()) as db:
            yield db
        return
    store.path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".import-", dir=store.path.parent) as folder:
        draft = Store(Path(folder))
        with closing(draft.connect()) as db:
            db.execute("PRAGMA journal_mode = MEMORY")
            yield db
            db.execute("PRAGMA journal_mode = WAL")
        if store.path.exists():
            raise SunrigError(f"{store.path}: another sunrig has just made it. Import again.")
        draft.path.rename(store.path)


class Writer:
    """Writes in one transaction. While a rig is logging, it commits after each batch instead."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self.db = db
        self._shares_lock = bool(open_segments(db))
        self._ends_before: dict[int, tuple[Segment, int | None]] = {}  # None for a new segment
        self._committed = False

    @property
    def begun(self) -> list[Segment]:
        return [segment for segment, end_ms in self._ends_before.values() if end_ms is None]

    def add(self, staged: Staged) -> None:
        segment = None
        for batch in staged.spool.batches():
            if self._shares_lock and self._ends_before:
                self._release_lock_briefly()
            segment = self._add_batch(staged, batch, segment)
        if segment and staged.setup.source != IMPORT:
            add_records(self.db, segment, closing=True)
            roll_up(self.db, segment, closing=True)

    def add_events(self, events: Sequence[Event]) -> None:
        """Add the events that are not stored yet."""
        if events:
            times_ms = [round(event.when.utc * 1000) for event in events]
            there = {
                (e.time_ms, e.text) for e in read_events(self.db, min(times_ms), max(times_ms) + 1)
            }
            timed = zip(times_ms, events, strict=True)
            add_events(self.db, (e for ms, e in timed if (ms, e.text) not in there), IMPORT)

    def _release_lock_briefly(self) -> None:
        self._committed = True
        self.db.commit()
        time.sleep(_PAUSE_S)
        self.db.execute("BEGIN IMMEDIATE")

    def _add_batch(self, staged: Staged, batch: Batch, before: Segment | None) -> Segment:
        db, first_ms, last_ms = self.db, int(batch.time_ms[0]), int(batch.time_ms[-1])
        if staged.setup.source == IMPORT:
            self._refuse_concurrent_import(staged, batch)
        candidates = [before] if before else self._continued_by(staged.setup, first_ms)
        fitting = (
            s for s in candidates if s.last_scan_ms < first_ms <= last_ms < s.start_ms + LONGEST_MS
        )
        segment = next(fitting, None)
        if segment:
            self._ends_before.setdefault(segment.id, (segment, segment.last_scan_ms))
            self._mark_pending(segment)
        else:
            now = Now(first_ms / 1000, 0, staged.trusted)
            number = begin_segment(db, save_setup(db, staged.setup), IMPORT, now)
            segment = Segment(number, staged.setup, first_ms, staged.trusted, IMPORT, 0, False)
            self._ends_before[number] = (segment, None)
        _insert_scans(db, segment, batch)
        segment = self._end_at(segment, last_ms)
        if segment.setup.source != IMPORT:
            add_records(db, segment, closing=False)
        elif segment.setup.interval_ms <= _LONGEST_ROLLED_UP_STEP_MS:
            _roll_up_batch(db, segment, batch)
        return segment

    def _refuse_concurrent_import(self, staged: Staged, batch: Batch) -> None:
        first_row = RowValues(list(staged.setup.units), batch.time_ms[:1], batch.values[:1])
        first_ms = int(batch.time_ms[0])
        is_stored, _ = compare(first_row, stored(self.db, first_ms, first_ms))
        if is_stored.any():
            raise SunrigError(f"{staged.name}: another import has just added it. Import again.")

    def _continued_by(self, setup: Setup, first_ms: int) -> list[Segment]:
        """Find the segments that a later download continues, so that no interval is lost."""
        near = segments_between(self.db, first_ms - 2 * setup.interval_ms, first_ms)
        return [
            s for s in near if setup.source == IMPORT and _table_of(s.setup) == _table_of(setup)
        ]

    def _end_at(self, segment: Segment, last_ms: int) -> Segment:
        update = "UPDATE segments SET length_ms = ? WHERE id = ?"
        self.db.execute(update, (last_ms - segment.start_ms, segment.id))
        return segment._replace(last_scan_ms=last_ms)

    def _mark_pending(self, segment: Segment) -> None:
        """Have the segment streamed again: the streamer may have marked it as finished."""
        covering = "kind = 'segments' AND ?1 BETWEEN first AND last"
        self.db.execute(f"DELETE FROM delivered WHERE {covering} AND first = ?1", (segment.id,))
        self.db.execute(f"UPDATE delivered SET last = ?1 - 1 WHERE {covering}", (segment.id,))

    def undo(self) -> None:
        """Remove the batches that were committed before a failure."""
        if not self._committed:
            return
        db = self.db
        with transaction(db):
            for segment, end_ms in self._ends_before.values():
                ours = "SELECT 1 FROM segments WHERE id = ? AND boot = ?"
                if not db.execute(ours, (segment.id, IMPORT)).fetchone():
                    continue  # begun in the batch that was rolled back
                keys = (segment.key_at(end_ms + 1 if end_ms else 0), segment.last_key)
                for table in ("scans", "records", "hours"):
                    db.execute(f"DELETE FROM {table} WHERE key BETWEEN ? AND ?", keys)
                db.execute("DELETE FROM delivered WHERE first / ? = ?", (SEGMENT_SPAN, segment.id))
                self._mark_pending(segment)
                if end_ms is None:
                    db.execute("DELETE FROM segments WHERE id = ?", (segment.id,))
                elif self._end_at(segment, end_ms).setup.interval_ms <= _LONGEST_ROLLED_UP_STEP_MS:
                    roll_up(db, segment, closing=True)
            db.execute("DELETE FROM setups WHERE id NOT IN (SELECT setup FROM segments)")


def _insert_scans(db: sqlite3.Connection, segment: Segment, batch: Batch) -> None:
    """Insert many rows per statement, for speed. OR FAIL avoids a journal for each statement."""
    keys = (batch.time_ms + (segment.first_key - segment.start_ms)).tolist()
    data, flags = batch.encoded(list(segment.setup.units))
    fields = list(chain.from_iterable(zip(keys, data, flags, strict=True)))
    for start in range(0, len(fields), _FIELDS_AT_ONCE):
        part = fields[start : start + _FIELDS_AT_ONCE]
        rows = ", ".join(["(?, ?, nullif(?, ''))"] * (len(part) // 3))
        db.execute(f"INSERT OR FAIL INTO scans VALUES {rows}", part)


def _table_of(setup: Setup) -> tuple[object, ...]:
    """Return what identifies a logger's table: all of the snapshot except the file's name."""
    return setup.source, setup.units, setup.means, setup.settings | {IMPORT: None}


def _roll_up_batch(db: sqlite3.Connection, segment: Segment, batch: Batch) -> None:
    """Roll up a batch that has just been added at the end of the segment.

    This is daq.store.records on arrays. A test checks that the two agree.
    """
    numbers, starts = np.unique(batch.time_ms // HOUR_MS, return_index=True)
    are_directions = [name in segment.setup.directions for name in segment.setup.units]
    hours = _statistics(batch, starts, are_directions)
    since = segment.key_at(numbers[0] * HOUR_MS) + 1
    begun = "DELETE FROM hours WHERE key BETWEEN ? AND ? RETURNING key, data"
    for row in db.execute(begun, (since, segment.last_key)).fetchall():
        before = decode_record(segment, *row).statistics.values()
        together = zip(before, hours[0], are_directions, strict=True)
        hours[0] = [
            merge_statistics([old, new and Statistics(*new)], is_direction)
            for old, new, is_direction in together
        ]
    ends_ms = np.minimum((numbers + 1) * HOUR_MS, segment.last_scan_ms + segment.setup.interval_ms)
    rows = zip(map(segment.key_at, ends_ms), map(msgspec.json.encode, hours), strict=True)
    db.executemany("INSERT INTO hours VALUES (?, ?)", ((key, data.decode()) for key, data in rows))


def _statistics(batch: Batch, starts: Ints, are_directions: list[bool]) -> list[list[Any]]:
    """Return plain tuples in the order of Statistics: they are several times quicker to make."""
    good = ColumnValues(batch.values, batch.flags).good
    is_known = np.isfinite(good)
    count = np.add.reduceat(is_known, starts, dtype=int)
    mean = np.add.reduceat(np.where(is_known, good, 0), starts) / count.clip(1)
    offsets = np.where(is_known, good - np.repeat(mean, np.diff([*starts, len(good)]), axis=0), 0)
    low, high = np.fmin.reduceat(good, starts), np.fmax.reduceat(good, starts)
    std = np.sqrt(np.add.reduceat(offsets**2, starts) / count.clip(1)) * (low < high)
    statistics = (part.tolist() for part in (rounded(mean), low, high, rounded(std), count))
    hours = [
        [each if each[-1] else None for each in zip(*hour, strict=True)]
        for hour in zip(*statistics, strict=True)
    ]
    for column in np.flatnonzero(are_directions):
        for hour, bearings in zip(hours, np.split(good[:, column], starts[1:]), strict=True):
            hour[column] = statistics_of(bearings[np.isfinite(bearings)].tolist(), True)
    return hours
