"""Downsamples channels over any period for the charts, keeping the peaks and the gaps."""

import sqlite3
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from daq.config.columns import derived_channels, inputs_of
from daq.store.corrections import measuring_rig
from daq.store.hourly import merge_statistics
from daq.store.records import Statistics
from daq.store.segments import Segment, segments_between
from daq.store.setups import IMPORT, Setup
from daq.store.summaries import corrected_summaries
from sunrig.workspace.times import DAY_MS

_SEGMENTS_AT_ONCE_MS = 10 * DAY_MS


class _ChartPoint(NamedTuple):
    first_ms: int
    last_ms: int
    interval_ms: float  # the usual time between the channel's readings
    figures: Statistics | None


def history(
    db: sqlite3.Connection, names: Sequence[str], start_ms: int, end_ms: int, points: int
) -> dict[str, Any]:
    step_ms = -(-(end_ms - start_ms) // points)
    if step_ms > DAY_MS / 4:  # only whole days, or the daily cycle would alias
        step_ms += -step_ms % DAY_MS
    found: dict[str, dict[int, _ChartPoint]] = {name: {} for name in names}
    units: dict[str, str] = {}
    is_trusted = True
    for segment in _segments(db, start_ms, end_ms):
        units |= segment.setup.units
        is_trusted &= segment.trusted
        for name, number, point in _points(db, segment, names, start_ms, end_ms, step_ms):
            if other := found[name].get(number):
                figures = merge_statistics(
                    [other.figures, point.figures], name in segment.setup.directions
                )
                ends = min(other.first_ms, point.first_ms), max(other.last_ms, point.last_ms)
                point = _ChartPoint(*ends, point.interval_ms, figures)
            found[name][number] = point
    return {
        "from_ms": start_ms,
        "to_ms": end_ms,
        "time_trusted": is_trusted,
        "stored": list(units),
        "channels": {
            name: {"unit": units.get(name), "points": list(_rows(found[name], step_ms))}
            for name in names
        },
    }


def _segments(db: sqlite3.Connection, start_ms: int, end_ms: int) -> Iterator[Segment]:
    """Reads a few at a time to save memory, since each may include a whole rig file."""
    seen: set[int] = set()
    for since_ms in range(start_ms, end_ms, _SEGMENTS_AT_ONCE_MS):
        for segment in segments_between(db, since_ms, min(since_ms + _SEGMENTS_AT_ONCE_MS, end_ms)):
            if segment.id not in seen:
                seen.add(segment.id)
                yield segment


def _points(
    db: sqlite3.Connection, segment: Segment, names: Sequence[str],
    start_ms: int, end_ms: int, step_ms: int,
) -> Iterator[tuple[str, int, _ChartPoint]]:  # fmt: skip
    setup = segment.setup
    intervals_ms = {name: reading_interval_ms(setup, name) for name in names if name in setup.units}
    summaries = corrected_summaries(db, segment, list(intervals_ms), start_ms, end_ms, 2 * step_ms)
    for number, group in groupby(summaries, key=lambda s: (s.first_ms - start_ms) // step_ms):
        rows = list(group)
        for place, (name, interval_ms) in enumerate(intervals_ms.items()):
            if good := [row for row in rows if row.figures[place]]:
                figures = merge_statistics(
                    [row.figures[place] for row in good], name in setup.directions
                )
                ends = good[0].first_ms, good[-1].last_ms
                yield name, number, _ChartPoint(*ends, interval_ms, figures)


def _rows(points: dict[int, _ChartPoint], step_ms: int) -> Iterator[tuple[float | None, ...]]:
    """Time, mean, minimum and maximum. A gap is a row with a time and no values."""
    before = None
    for _, point in sorted(points.items()):
        if before and point.first_ms - before.last_ms > max(1.5 * before.interval_ms, step_ms):
            yield (before.last_ms + point.first_ms) // 2, None, None, None
        if point.figures:
            yield (point.first_ms + point.last_ms) // 2, *point.figures[:3]
        before = point


def reading_interval_ms(setup: Setup, name: str) -> float:
    """The time between readings. For a computed channel it is that of its fastest input."""
    # A device may be read less often than once a scan.
    intervals_s = {key: each.get("interval") for key, each in setup.settings["devices"].items()}
    if setup.source == IMPORT or not any(intervals_s.values()):
        return setup.interval_ms
    rig = measuring_rig(setup)

    def interval_ms(column: str) -> float:
        if column in rig.measured:
            return (intervals_s[rig.channels[column].device] or 0) * 1000 or setup.interval_ms
        is_computed = column in rig.channels or column in derived_channels(rig)
        return min(map(interval_ms, inputs_of(rig, column) if is_computed else ()), default=0)

    return interval_ms(name) or setup.interval_ms
