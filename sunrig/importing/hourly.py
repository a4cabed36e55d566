"""The hourly roll-up of daq.store.hourly, on arrays. A test checks that the two agree."""

import sqlite3
from typing import Any

import msgspec
import numpy as np

from daq.store.hourly import HOUR_MS, merge_statistics
from daq.store.records import Statistics, decode_record, statistics_of
from daq.store.segments import Segment
from sunrig.importing.batch import Batch, ColumnValues
from sunrig.importing.reading.numbers import rounded
from sunrig.importing.table import Ints

LONGEST_ROLLED_UP_STEP_MS = 300_000  # beyond it, the roll-up would be half as large as the scans


def roll_up_batch(db: sqlite3.Connection, segment: Segment, batch: Batch) -> None:
    """Roll up a batch that has just been added at the end of the segment."""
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
