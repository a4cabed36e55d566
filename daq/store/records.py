"""Records: statistics of the good values in each interval, stamped at its end.

They are computed from stored scans, so a crash cannot leave the two at odds.
"""

import math
import sqlite3
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import msgspec

from daq.core.reading import rejects, rounded
from daq.scan.averages import mean_direction
from daq.store.packing import unpack
from daq.store.scans import decode_flags, rows_in_time_order
from daq.store.segments import Segment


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
    """Records whose interval ends after the start, and no later than the end."""
    for _, _, segment, row in rows_in_time_order(db, "records", start_ms + 1, end_ms + 1):
        yield decode_record(segment, *row)


def summarise(db: sqlite3.Connection, segment: Segment, *, closing: bool) -> None:
    """Add the records that the segment's scans complete.

    On closing, an unfinished interval gets a record too, stamped where its scans end.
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
            scans = [_good_values(segment, data, flags) for _, data, flags in group]
            named = zip(segment.setup.units, zip(*scans, strict=True), strict=True)
            directions = segment.setup.directions
            record = msgspec.json.encode(
                [statistics_of(each, name in directions) for name, each in named]
            )
            key = segment.key_at(min(end_ms, covered_ms) if closing else end_ms)
            db.execute("INSERT INTO records VALUES (?, ?)", (key, record.decode()))


def _good_values(segment: Segment, data: bytes, flags: str | None) -> list[float | None]:
    values = unpack(data, len(segment.setup.units))
    if flagged := decode_flags(flags):
        named = zip(segment.setup.units, values, strict=True)
        return [None if rejects(flagged.get(name)) else value for name, value in named]
    return values


def statistics_of(column: Sequence[float | None], is_direction: bool) -> Statistics | None:
    values = [value for value in column if value is not None]
    if not values:
        return None
    mean = math.fsum(values) / len(values)
    std = math.dist(values, [mean] * len(values)) / math.sqrt(len(values))
    low, high = min(values), max(values)
    if is_direction and low < high:
        mean, std = mean_direction(values)
    return Statistics(rounded(mean), low, high, rounded(std) if low < high else 0, len(values))
