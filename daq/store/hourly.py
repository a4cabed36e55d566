"""The hourly roll-up of the records, so that a year can be drawn without reading them all.

A row is shaped and keyed like a record. Imported scans have no records, and are rolled up directly.
"""

import math
import sqlite3
from collections.abc import Sequence

import msgspec

from daq.core.reading import rounded
from daq.store.records import Statistics, decode_record, new_intervals, statistics_of_scans
from daq.store.segments import Segment
from daq.store.setups import IMPORT

HOUR_MS = 3_600_000


def roll_up(db: sqlite3.Connection, segment: Segment, *, closing: bool) -> None:
    """Add the hours that are complete. On closing, add the unfinished one too."""
    setup = segment.setup
    source = "scans" if setup.source == IMPORT else "records"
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
