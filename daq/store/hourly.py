"""The hourly roll-up of the records, so that a year can be drawn without reading them all.

A row is shaped and keyed like a record. Imported scans have no records, and are rolled up directly.
"""

import math
import sqlite3
from collections.abc import Iterator, Sequence
from itertools import groupby

import msgspec

from daq.core.reading import rounded
from daq.store.records import Statistics, decode_record, statistics_of_scans
from daq.store.segments import Segment
from daq.store.setups import IMPORT

HOUR_MS = 3_600_000

_Hours = Iterator[tuple[int, list[Statistics | None]]]


def roll_up(db: sqlite3.Connection, segment: Segment, *, closing: bool) -> None:
    """Add the hours that are complete. On closing, add the unfinished one too."""
    span = (segment.first_key, segment.last_key)
    (done,) = db.execute("SELECT max(key) FROM hours WHERE key BETWEEN ? AND ?", span).fetchone()
    since = done or segment.first_key
    covered_ms = segment.last_scan_ms + segment.setup.interval_ms
    if not closing and covered_ms // HOUR_MS == segment.time_ms(since) // HOUR_MS:
        return
    read = _from_scans if segment.setup.source == IMPORT else _from_records
    for number, statistics in read(db, segment, since):
        end_ms = (number + 1) * HOUR_MS
        if end_ms <= covered_ms or closing:
            row = (
                segment.key_at(min(end_ms, covered_ms)),
                msgspec.json.encode(statistics).decode(),
            )
            db.execute("INSERT INTO hours VALUES (?, ?)", row)


def _from_records(db: sqlite3.Connection, segment: Segment, since: int) -> _Hours:
    query = "SELECT * FROM records WHERE key > ? AND key <= ? ORDER BY key"
    records = (decode_record(segment, *row) for row in db.execute(query, (since, segment.last_key)))
    names, directions = segment.setup.units, segment.setup.directions
    for number, group in groupby(records, key=lambda record: (record.time_ms - 1) // HOUR_MS):
        rows = [record.statistics for record in group]
        yield (
            number,
            [merge_statistics([row[name] for row in rows], name in directions) for name in names],
        )


def _from_scans(db: sqlite3.Connection, segment: Segment, since: int) -> _Hours:
    query = "SELECT * FROM scans WHERE key >= ? AND key <= ? ORDER BY key"
    rows = db.execute(query, (since, segment.last_key))
    for number, group in groupby(rows, key=lambda row: segment.time_ms(row[0]) // HOUR_MS):
        yield number, statistics_of_scans(segment.setup, group)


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
