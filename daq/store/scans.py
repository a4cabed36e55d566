"""Scans as rows: flags as JSON, and values as packed decimal.

Packed decimal is the text of a JSON array, at two characters to a byte. That halves its size, and
loses no digit. In a hex dump, `c` is a comma, `d` a dot, `b` a minus sign (below zero), `a` an
absent value, and `f` fills the last byte.
"""

import heapq
import math
import sqlite3
from binascii import hexlify
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import msgspec

from daq.core.reading import Reading, rejects
from daq.store.segments import Segment, furthest_segment, segment_of, segments_between

# A record is timestamped after its segment's last scan, by less than this.
_OVERHANG_MS = 86_400_000

_decode_flags = msgspec.json.Decoder(dict[str, str]).decode
COMMA = ord("c")
_TO_HEX = bytes.maketrans(b",.-n", b"cdba")
_FROM_HEX = bytes.maketrans(b"cdbf", b",.- ")
_decode = msgspec.json.Decoder(list[float | None]).decode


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


def as_hex(values: Sequence[float | None]) -> str:
    return msgspec.json.encode(values).translate(_TO_HEX, delete=b"[]ul+").decode()


def pack_hex(texts: Iterable[str]) -> list[bytearray]:
    """Return bytearrays, which sqlite3 binds faster than bytes."""
    return [bytearray.fromhex(text + "f" if len(text) % 2 else text) for text in texts]


def pack(values: Sequence[float | None]) -> bytes:
    return bytes(pack_hex([as_hex(values)])[0])


def unpack(data: bytes, count: int) -> list[float | None]:
    """A damaged row raises msgspec.DecodeError, as a damaged row of any other table does."""
    if not isinstance(data, bytes):
        raise msgspec.DecodeError("a scan's data is not a blob")
    values = _decode(b"[%b]" % hexlify(data).translate(_FROM_HEX).replace(b"a", b"null"))
    if len(values) != count:
        raise msgspec.DecodeError(f"a scan has {len(values)} values for {count} columns")
    return values
