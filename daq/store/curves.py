"""Reads I-V curves. Each has the key of the first scan after its sweep."""

import math
import sqlite3
from collections.abc import Iterator

import msgspec

from daq.core.iv_curve import Curve
from daq.store.scans import rows_in_time_order

decode_curve = msgspec.json.Decoder(Curve).decode


def read_curves(
    db: sqlite3.Connection, start_ms: float = -math.inf, end_ms: float = math.inf
) -> Iterator[tuple[int, Curve]]:
    for time_ms, _, _, (_, data) in rows_in_time_order(db, "curves", start_ms, end_ms):
        yield time_ms, decode_curve(data)
