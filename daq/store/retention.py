"""Retention: deletes old scans, and keeps their records."""

import math
import sqlite3
from collections.abc import Iterator

from daq.store.database import transaction
from daq.store.delivery import Span, undelivered
from daq.store.records import last_key_in
from daq.store.segments import Segment, segment_of
from daq.store.setups import IMPORT

_MOST_AT_ONCE = 20_000  # keeps the transaction, and so the log, small


def delete_old_scans(db: sqlite3.Connection, keep_ms: float, destination: str) -> None:
    """Delete only scans that are in a record, and were delivered if there is a destination.

    Age is the time logged since, not the date, so that a wrong clock can never delete anything.
    """
    allowance = _MOST_AT_ONCE
    for segment in _segments_with_scans(db):
        if segment.setup.source == IMPORT:
            continue
        cutoff_ms = segment.last_scan_ms + 1 - keep_ms
        keep_ms = max(keep_ms - (segment.last_scan_ms - segment.start_ms), 0)
        if cutoff_ms <= segment.start_ms or allowance <= 0:
            continue
        whole = Span("scans", segment.first_key, segment.last_key)
        with transaction(db):
            summarised = last_key_in(db, "records", segment)
            pending = undelivered(db, destination, whole) if destination else []
            limits = [segment.key_at(cutoff_ms), summarised, *(span.first for span in pending)]
            allowance -= db.execute(
                "DELETE FROM scans WHERE key IN"
                " (SELECT key FROM scans WHERE key >= ? AND key < ? ORDER BY key LIMIT ?)",
                (whole.first, min(limits), allowance),
            ).rowcount


def _segments_with_scans(db: sqlite3.Connection) -> Iterator[Segment]:
    """Yield them newest first. Segments that are already empty are skipped at no cost."""
    below = math.inf
    while key := db.execute("SELECT max(key) FROM scans WHERE key < ?", (below,)).fetchone()[0]:
        yield (segment := segment_of(db, key))
        below = segment.first_key
