"""Measured I-V curves. Each is stored with the key of the first scan after its sweep."""

import math
import sqlite3
from collections.abc import Iterator

import msgspec
from msgspec import Struct

from daq.store.scans import rows_in_time_order

Points = list[tuple[float, float]]  # volts and amps, in rising voltage


class Curve(Struct, frozen=True):
    collector: str
    isc_a: float
    voc_v: float
    pmp_w: float
    vmp_v: float
    fill_factor: float
    irradiance: float | None
    temp_cell: float | None
    light_change_pct: float
    flag: str  # "light-moved" if the irradiance changed during the sweep, or empty
    points: Points


decode_curve = msgspec.json.Decoder(Curve).decode


def read_curves(
    db: sqlite3.Connection, start_ms: float = -math.inf, end_ms: float = math.inf
) -> Iterator[tuple[int, Curve]]:
    for time_ms, _, _, (_, data) in rows_in_time_order(db, "curves", start_ms, end_ms):
        yield time_ms, decode_curve(data)
