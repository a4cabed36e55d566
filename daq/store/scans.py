"""Scans as rows: packed values, and flags as JSON."""

import heapq
import math
import sqlite3
from collections.abc import Iterator
from typing import Any, NamedTuple

import msgspec

from daq.core.reading import Reading, rejects
from daq.store.packing import pack, unpack
from daq.store.segments import Segment, furthest_segment, segment_of, segments_between

# A record is timestamped after its segment's last scan, by less than this.
_OVERHANG_MS = 86_400_000

_decode_flags = msgspec.json.Decoder(dict[str, str]).decode


class StoredScan(NamedTuple):
    time_ms: int
    segment: Segment
    values: dict[str, float | None]  # suspect values too: see `flags`
    flags: dict[str, str]

    def good(self, column: str) -> float | None:
        return None if rejects(self.flags.get(column)) else self.values.get(column)


def encode_scan(readings: dict[str, Reading], columns: dict[str, str]) -> tuple[bytes, str | None]:
    values = pack([readings[name].value for name in columns])
    flags = {name: reading.flag for name, reading in readings.items() if reading.flag}
    return values, msgspec.json.encode(flags).decode() if flags else None


def decode_flags(flags: str | None) -> dict[str, str]:
    return _decode_flags(flags) if flags else {}


def decode_scan(segment: Segment, key: int, data: bytes, flags: str | None) -> StoredScan:
    columns = segment.setup.units
    values = dict(zip(columns, unpack(data, len(columns)), strict=True))
    return StoredScan(segment.time_ms(key), segment, values, decode_flags(flags))


def rows_between(
    db: sqlite3.Connection, table: str, segment: Segment, start_ms: float, end_ms: float
) -> sqlite3.Cursor:
    """Read one segment's rows in time order, from the start up to just before the end."""
    query = f"SELECT * FROM {table} WHERE key >= ? AND key < ? ORDER BY key"
    return db.execute(query, (segment.key_at(start_ms), segment.key_at(end_ms)))


def rows_in_time_order(
    db: sqlite3.Connection, table: str, start_ms: float, end_ms: float
) -> Iterator[tuple[int, int, Segment, Any]]:
    """Read a period of `scans`, `records` or `curves`, as (time, segment id, segment, row)."""

    def rows_of(segment: Segment) -> Iterator[tuple[int, int, Segment, Any]]:
        for row in rows_between(db, table, segment, start_ms, end_ms):
            yield segment.time_ms(row[0]), segment.id, segment, row

    return heapq.merge(*map(rows_of, segments_between(db, start_ms - _OVERHANG_MS, end_ms)))


def read_scans(
    db: sqlite3.Connection, start_ms: float = -math.inf, end_ms: float = math.inf
) -> Iterator[StoredScan]:
    for _, _, segment, row in rows_in_time_order(db, "scans", start_ms, end_ms):
        yield decode_scan(segment, *row)


def last_scan(db: sqlite3.Connection) -> StoredScan | None:
    if not (segment := furthest_segment(db)):
        return None
    query = "SELECT * FROM scans WHERE key <= ? ORDER BY key DESC LIMIT 1"
    row = db.execute(query, (segment.last_key,)).fetchone()
    return decode_scan(segment_of(db, row[0]), *row) if row else None
