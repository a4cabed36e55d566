"""Finds duplicate rows: within a file, in another file, or in the store."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from daq.store.scans import unpack
from daq.store.segments import segments_between
from sunrig.importing.log import ImportLog
from sunrig.importing.table import Bools, Floats, Ints, Rows

CONFLICT = "repeated-time"
_ROW_NUMBERS = ("RECORD", "RECNBR")  # each of a logger's tables counts its own
_ROWS_AT_ONCE = 5000


class RowValues(NamedTuple):
    names: Sequence[str]
    time_ms: Ints
    values: Floats


def in_time_order(rows: Rows, last_ms: int | None, log: ImportLog) -> Rows:
    """Sort the rows, keeping the first of each time. `last_ms` is the time of the row before."""
    steps = np.diff(rows.time_ms, prepend=rows.time_ms[0] - 1 if last_ms is None else last_ms)
    if (steps > 0).all():
        return rows
    if len(steps) > 2 and (steps[1:] < 0).all():
        log.info("The newest rows come first.")
    elif len(back := np.flatnonzero(steps < 0)):
        when = int(rows.time_ms[back[0]])
        cause = "the time runs backwards; the rows are put in order"
        log.warn("backward-time", cause, rows.lines[back].tolist(), time_ms=when)
    _, firsts, first_of = np.unique(rows.time_ms, return_index=True, return_inverse=True)
    table = np.column_stack(list(rows.values.values()))
    is_duplicate = firsts[first_of] != np.arange(len(steps))
    differs = _differ(table, table[firsts[first_of]])
    skip_duplicates(rows.time_ms, rows.lines, is_duplicate, differs, log)
    return Rows(
        rows.time_ms[firsts],
        rows.lines[firsts],
        {number: values[firsts] for number, values in rows.values.items()},
        {number: garbled[firsts] for number, garbled in rows.garbled.items()},
    )


def skip_duplicates(
    time_ms: Ints, lines: Ints, is_duplicate: Bools, differs: Bools, log: ImportLog
) -> None:
    for kind, cause, which in (
        ("repeated-row", "an earlier row is repeated", is_duplicate & ~differs),
        (CONFLICT, "an earlier time is repeated with other values", is_duplicate & differs),
    ):
        if which.any():
            log.skip(kind, cause, lines[which].tolist(), int(time_ms[which][0]))


def compare(new: RowValues, earlier: Iterable[RowValues]) -> tuple[Bools, Bools]:
    """Mark the rows that `earlier` has in full, and those that differ in a shared column."""
    is_stored, differs = np.zeros((2, len(new.time_ms)), bool)
    names = [name for name in new.names if name.upper() not in _ROW_NUMBERS] or new.names
    for old in earlier:
        shared = np.isin(names, old.names)
        _, ours, theirs = np.intersect1d(new.time_ms, old.time_ms, True, return_indices=True)
        if shared.any() and len(ours):
            mine = new.values[ours][:, np.isin(new.names, names)]
            places = [old.names.index(name) for name in names if name in old.names]
            differs[ours] |= _differ(mine[:, shared], old.values[theirs][:, places])
            is_stored[ours] |= np.isnan(mine[:, ~shared]).all(axis=1)
    return is_stored, differs


def stored(db: sqlite3.Connection, first_ms: int, last_ms: int) -> Iterator[RowValues]:
    for segment in segments_between(db, first_ms, last_ms):
        columns = list(segment.setup.units)
        keys = (segment.key_at(first_ms), segment.key_at(last_ms))
        cursor = db.execute("SELECT key, data FROM scans WHERE key BETWEEN ? AND ?", keys)
        while rows := cursor.fetchmany(_ROWS_AT_ONCE):
            time_ms = np.array([segment.time_ms(key) for key, _ in rows])
            values = np.array([unpack(data, len(columns)) for _, data in rows], dtype=float)
            yield RowValues(columns, time_ms, values)


def _differ(one: Floats, other: Floats) -> Bools:
    """Mark the rows in which any value differs."""
    return np.asarray(~np.isclose(one, other, rtol=1e-6, atol=0, equal_nan=True).all(axis=1))
