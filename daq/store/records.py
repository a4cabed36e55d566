"""Records: statistics of the good values in each interval, timestamped at its end.

They are computed from stored scans, so the two agree even after a crash. They are rolled up into
hours of the same shape, so that a year can be drawn without reading them all.
"""

import math
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import msgspec

from daq.core.reading import rejects, rounded
from daq.scan.derived import mean_direction
from daq.store.scans import decode_flags, rows_in_time_order, unpack
from daq.store.segments import Segment
from daq.store.setups import IMPORT, Setup

HOUR_MS = 3_600_000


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


def last_key_in(db: sqlite3.Connection, table: str, segment: Segment) -> int:
    """Return the key of the segment's last row in a table, or its first key if it has no row."""
    query = f"SELECT ifnull(max(key), ?1) FROM {table} WHERE key BETWEEN ?1 AND ?2"
    return int(db.execute(query, (segment.first_key, segment.last_key)).fetchone()[0])


def new_intervals(
    db: sqlite3.Connection, segment: Segment, source: str, table: str, length_ms: int, closing: bool
) -> Iterator[tuple[int, Iterable[Any]]]:
    """Yield the key of each finished interval that `table` lacks, with its rows from `source`.

    On closing, an unfinished interval is included too, timestamped where its scans end.
    """
    since = last_key_in(db, table, segment)
    covered_ms = segment.last_scan_ms + segment.setup.interval_ms
    if not closing and covered_ms // length_ms == segment.time_ms(since) // length_ms:
        return
    lag = 1 if source == "records" else 0  # a record belongs to the time before its timestamp
    query = f"SELECT * FROM {source} WHERE key BETWEEN ? AND ? ORDER BY key"
    rows = db.execute(query, (since + lag, segment.last_key))
    for number, group in groupby(rows, key=lambda row: segment.time_ms(row[0] - lag) // length_ms):
        end_ms = (number + 1) * length_ms
        if end_ms <= covered_ms or closing:
            yield segment.key_at(min(end_ms, covered_ms)), group


def add_records(db: sqlite3.Connection, segment: Segment, *, closing: bool) -> None:
    """Add the records that the segment's scans complete."""
    record_ms = segment.setup.record_ms
    for key, rows in new_intervals(db, segment, "scans", "records", record_ms, closing):
        record = msgspec.json.encode(statistics_of_scans(segment.setup, rows))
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


def roll_up(db: sqlite3.Connection, segment: Segment, *, closing: bool) -> None:
    """Add the hours that are complete. On closing, add the unfinished one too."""
    setup = segment.setup
    source = "scans" if setup.source == IMPORT else "records"  # an import has no records
    for key, rows in new_intervals(db, segment, source, "hours", HOUR_MS, closing):
        if source == "scans":
            hour = statistics_of_scans(setup, rows)
        else:
            records = [decode_record(segment, *row).statistics for row in rows]
            hour = [
                merge_statistics([record[name] for record in records], name in setup.directions)
                for name in setup.units
            ]
        db.execute("INSERT INTO hours VALUES (?, ?)", (key, msgspec.json.encode(hour).decode()))


def merge_statistics(column: Sequence[Statistics | None], is_direction: bool) -> Statistics | None:
    """Combine the statistics of several intervals. Directions are averaged from their means."""
    parts = [part for part in column if part]
    if len(parts) < 2:
        return parts[0] if parts else None
    means, lows, highs, _, counts = zip(*parts, strict=True)
    n = sum(counts)
    if is_direction:
        east = sum(math.sin(math.radians(part.mean)) * part.n for part in parts)
        north = sum(math.cos(math.radians(part.mean)) * part.n for part in parts)
        mean = round(math.degrees(math.atan2(east, north)), 4) % 360
        offsets = [(each - mean + 180) % 360 - 180 for each in means]
    else:
        mean = sum(part.mean * part.n for part in parts) / n
        offsets = [each - mean for each in means]
    spread = sum((p.std * p.std + off * off) * p.n for p, off in zip(parts, offsets, strict=True))
    return Statistics(rounded(mean), min(lows), max(highs), rounded(math.sqrt(spread / n)), n)
