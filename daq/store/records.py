"""Records: statistics of the good values in each interval, timestamped at its end.

They are computed from stored scans, so the two agree even after a crash.
"""

import math
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import msgspec

from daq.core.reading import rejects, rounded
from daq.scan.averages import mean_direction
from daq.store.packing import unpack
from daq.store.scans import decode_flags, rows_in_time_order
from daq.store.segments import Segment
from daq.store.setups import Setup


class Statistics(NamedTuple):
    mean: float
    min: float
    max: float
    std: float  # of the population, as Campbell loggers give it
    n: int


# What each statistic is called in exports and in InfluxDB.
SUFFIXES = ("_mean", "_min", "_max", "_std", "_count")

_decode = msgspec.json.Decoder(list[Statistics | None]).decode


class StoredRecord(NamedTuple):
    time_ms: int
    segment: Segment
    statistics: dict[str, Statistics | None]


def decode_record(segment: Segment, key: int, data: str) -> StoredRecord:
    statistics = dict(zip(segment.setup.units, _decode(data), strict=True))
    return StoredRecord(segment.time_ms(key), segment, statistics)


def read_records(
    db: sqlite3.Connection, start_ms: float = -math.inf, end_ms: float = math.inf
) -> Iterator[StoredRecord]:
    """Read the records whose interval ends after the start, and no later than the end."""
    for _, _, segment, row in rows_in_time_order(db, "records", start_ms + 1, end_ms + 1):
        yield decode_record(segment, *row)


def add_records(db: sqlite3.Connection, segment: Segment, *, closing: bool) -> None:
    """Add the records that the segment's scans complete.

    On closing, an unfinished interval gets a record too, timestamped where its scans end.
    """
    record_ms, interval_ms = segment.setup.record_ms, segment.setup.interval_ms
    span = (segment.first_key, segment.last_key)
    (done,) = db.execute("SELECT max(key) FROM records WHERE key BETWEEN ? AND ?", span).fetchone()
    covered_ms = segment.last_scan_ms + interval_ms
    if done and not closing and covered_ms < segment.time_ms(done) + record_ms:
        return
    rows = db.execute(
        "SELECT key, data, flags FROM scans WHERE key BETWEEN ? AND ? ORDER BY key",
        (done or segment.first_key, segment.last_key),
    )
    for number, group in groupby(rows, key=lambda row: segment.time_ms(row[0]) // record_ms):
        end_ms = (number + 1) * record_ms
        if end_ms <= covered_ms or closing:
            record = msgspec.json.encode(statistics_of_scans(segment.setup, group))
            key = segment.key_at(min(end_ms, covered_ms))
            db.execute("INSERT INTO records VALUES (?, ?)", (key, record.decode()))


def statistics_of_scans(setup: Setup, rows: Iterable[Any]) -> list[Statistics | None]:
    """Return the statistics of each column, given rows of the `scans` table."""
    scans = [_good_values(setup, data, flags) for _, data, flags in rows]
    columns = zip(setup.units, zip(*scans, strict=True), strict=True)
    return [statistics_of(values, name in setup.directions) for name, values in columns]


def _good_values(setup: Setup, data: bytes, flags: str | None) -> list[float | None]:
    values = unpack(data, len(setup.units))
    if flagged := decode_flags(flags):
        named = zip(setup.units, values, strict=True)
        return [None if rejects(flagged.get(name)) else value for name, value in named]
    return values


def statistics_of(column: Sequence[float | None], is_direction: bool) -> Statistics | None:
    values = [value for value in column if value is not None]
    if not values:
        return None
    n, low, high = len(values), min(values), max(values)
    mean = math.fsum(values) / n
    if low == high:
        return Statistics(rounded(mean), low, high, 0, n)
    std = math.dist(values, [mean] * n) / math.sqrt(n)
    if is_direction:
        mean, std = mean_direction(values)
    return Statistics(rounded(mean), low, high, rounded(std), n)
