"""Means of the good readings over intervals that are counted from each local midnight."""

import heapq
import math
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, time, timedelta
from itertools import groupby
from typing import NamedTuple
from zoneinfo import ZoneInfo

from daq.core.errors import BadInputError
from daq.core.quantities import format_duration, parse_duration
from daq.core.reading import rounded
from daq.store.corrections import Corrector
from daq.store.records import decode_record
from daq.store.scans import decode_scan
from daq.store.segments import Segment
from daq.store.setups import IMPORT
from sunrig.workspace.times import DAY_MS


class _Part(NamedTuple):
    """Some columns' values at one time, each with the seconds of readings that it covers."""

    time_ms: int
    trusted: bool
    values: dict[str, tuple[float, float]]


def parse_interval(text: str) -> float:
    with suppress(ValueError):
        if (length_ms := round(parse_duration(text) * 1000)) and DAY_MS % length_ms == 0:
            return length_ms / 1000
    raise BadInputError(f"Interval {text}: give one that divides a day, such as 10s, 15min or 1d.")


def interval_means(
    db: sqlite3.Connection, segments: list[Segment], corrector: Corrector | None, names: list[str],
    period_ms: tuple[float, float], interval_s: float, zone: ZoneInfo,
) -> Iterator[tuple[int, bool, list[float | str | None]]]:  # fmt: skip
    """Yield each interval's end time and means. An interval with nothing logged has no row."""
    length_ms = round(interval_s * 1000)
    wanted = [s for s in segments if s.start_ms <= period_ms[1] and s.last_scan_ms >= period_ms[0]]
    for setup in (segment.setup for segment in wanted):
        if setup.means.intersection(names) and length_ms % setup.interval_ms:
            step = format_duration(setup.interval_ms / 1000)
            raise BadInputError(
                f"Imported means of {step} cannot be split. Give a multiple of {step}."
            )
    streams = [_parts(db, s, corrector, names, period_ms, length_ms) for s in wanted]
    parts = heapq.merge(*streams, key=lambda part: part.time_ms)
    directions = {name for segment in wanted for name in segment.setup.directions}
    return (
        _row(end_ms, group, names, directions)
        for end_ms, group in groupby(parts, key=lambda part: _end_ms(part.time_ms, length_ms, zone))
    )


def _parts(
    db: sqlite3.Connection, segment: Segment, corrector: Corrector | None, names: list[str],
    period_ms: tuple[float, float], length_ms: int,
) -> Iterator[_Part]:  # fmt: skip
    """Read records where possible, because they are fewer and are kept longer than scans."""
    setup, (start_ms, end_ms) = segment.setup, period_ms
    step_s, names = setup.interval_ms / 1000, [name for name in names if name in setup.units]
    from_records = setup.source != IMPORT and length_ms % setup.record_ms == 0
    query = f"SELECT * FROM {'records' if from_records else 'scans'} WHERE key BETWEEN ? AND ?"
    for row in db.execute(query, (segment.key_at(start_ms), segment.key_at(end_ms))):
        if from_records:
            record = decode_record(segment, *row)
            statistics = (corrector.record(record) if corrector else record).statistics
            means = {n: (f.mean, f.n * step_s) for n in names if (f := statistics[n])}
            spots = None
        else:
            scan = decode_scan(segment, *row)
            scan = corrector.scan(scan) if corrector else scan
            good = {n: (v, step_s) for n in names if (v := scan.good(n)) is not None}
            means = {n: good.pop(n) for n in setup.means & good.keys()}
            spots = good if set(names) - setup.means else None
        # A mean's timestamp is the end of its interval, so it belongs to the moment before.
        time_ms = segment.time_ms(row[0])
        if (means or spots is None) and start_ms <= time_ms - 1 < end_ms:
            yield _Part(time_ms - 1, segment.trusted, means)
        if spots is not None and start_ms <= time_ms < end_ms:
            yield _Part(time_ms, segment.trusted, spots)


def _end_ms(time_ms: int, length_ms: int, zone: ZoneInfo) -> int:
    """Return the end of a time's interval. A day of 23 or 25 hours still ends at midnight."""
    day = datetime.fromtimestamp(time_ms / 1000, zone).date()
    first_ms, last_ms = (
        round(datetime.combine(day + timedelta(n), time(), zone).timestamp() * 1000) for n in (0, 1)
    )
    end_ms = time_ms + length_ms - (time_ms - first_ms) % length_ms
    return last_ms if length_ms == DAY_MS else min(end_ms, last_ms)


def _row(
    end_ms: int, parts: Iterator[_Part], names: list[str], directions: set[str]
) -> tuple[int, bool, list[float | str | None]]:
    totals, seconds, trusted = dict.fromkeys(names, 0j), dict.fromkeys(names, 0.0), True
    for part in parts:
        trusted &= part.trusted
        for name, (value, weight) in part.values.items():
            if not math.isnan(value):
                angle = math.radians(value)
                vector = complex(math.cos(angle), math.sin(angle)) if name in directions else value
                totals[name] += weight * vector
                seconds[name] += weight

    def mean(name: str) -> float:
        if name in directions:
            return round(math.degrees(math.atan2(totals[name].imag, totals[name].real)), 4) % 360
        return rounded(totals[name].real / seconds[name])

    return end_ms, trusted, [mean(name) if seconds[name] else None for name in names]
