"""Summarises a period of the store for the dashboard: points for charts, and energy totals."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from daq.config.columns import derived_channels, inputs_of
from daq.config.rig import Rig
from daq.store.corrections import measuring_rig
from daq.store.records import HOUR_MS, Statistics, merge_statistics
from daq.store.segments import Segment, segments_between
from daq.store.setups import IMPORT, Setup
from daq.store.summaries import corrected_summaries
from sunrig.workspace.times import DAY_MS

_SEGMENTS_AT_ONCE_MS = 10 * DAY_MS
_MIN_REFERENCE_WH = 0.1
_SHORTEST_RECORD_MS = 30_000  # a day of shorter records is too slow to read every few seconds


class _ChartPoint(NamedTuple):
    first_ms: int
    last_ms: int
    interval_ms: float  # the usual time between the channel's readings
    figures: Statistics | None


def history(
    db: sqlite3.Connection, names: Sequence[str], start_ms: int, end_ms: int, points: int
) -> dict[str, Any]:
    """Downsample the channels, keeping the peaks and the gaps."""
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


def energy(
    db: sqlite3.Connection, rig: Rig, start_ms: int, end_ms: int
) -> dict[str, dict[str, float | None]]:
    """Each collector's energy as logged, with no gaps filled. `sunrig report` has the full results.

    The gain counts only times when both the collector and its reference were read.
    """
    names = [name for name, each in derived_channels(rig).items() if each.quantity != "temp_cell"]
    pairs = {
        name: (f"{name}_power", f"{collector.reference}_power")
        for name, collector in rig.collectors.items()
        if collector.reference
    }
    totals_wh: dict[str, float] = defaultdict(float)
    shared_wh = {name: [0.0, 0.0] for name in rig.collectors}
    for means in _interval_means(db, names, start_ms, end_ms):
        for name, (watts, hours) in means.items():
            totals_wh[name] += watts * hours
        for name, pair in pairs.items():
            if means.keys() >= set(pair):
                hours = min(means[column][1] for column in pair)
                for side, column in enumerate(pair):
                    shared_wh[name][side] += means[column][0] * hours
    rounded_wh = {name: round(total, 3) for name, total in totals_wh.items()}
    return {
        name: {
            "electric_wh": rounded_wh.get(f"{name}_power"),
            "thermal_wh": rounded_wh.get(f"{name}_heat"),
            "gain_pct": round(100 * (own / other - 1), 2) if other > _MIN_REFERENCE_WH else None,
        }
        for name, (own, other) in shared_wh.items()
    }


def _interval_means(
    db: sqlite3.Connection, names: list[str], start_ms: int, end_ms: int
) -> Iterator[dict[str, tuple[float, float]]]:
    """Each column's mean in each record or hour, and the hours for which it was read."""
    for segment in segments_between(db, start_ms, end_ms):
        setup = segment.setup
        stored = [name for name in names if name in setup.units]
        interval_h = {name: reading_interval_ms(setup, name) / HOUR_MS for name in stored}
        has_few_records = setup.source != IMPORT and setup.record_ms >= _SHORTEST_RECORD_MS
        period = (start_ms, end_ms, setup.record_ms if has_few_records else HOUR_MS)
        for summary in corrected_summaries(db, segment, stored, *period):
            named = zip(stored, summary.figures, strict=True)
            yield {name: (f.mean, f.n * interval_h[name]) for name, f in named if f}
