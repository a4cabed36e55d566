"""The text of the daily summary."""

import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime

from daq.config.rig import Rig
from daq.store.events import read_events
from daq.store.records import StoredRecord, read_records


class _ChannelTotals:
    """The duration, time integral and peak of one channel's good values."""

    hours = integral = 0.0
    peak = float("-inf")


def summarise_day(db: sqlite3.Connection, rig: Rig, until: datetime, active: list[str]) -> str:
    midnight = until.replace(hour=0, minute=0, second=0, microsecond=0, fold=0)
    period_ms = (midnight.timestamp() * 1000, until.timestamp() * 1000)
    by_channel: dict[str, _ChannelTotals] = defaultdict(_ChannelTotals)
    logged_h = 0.0
    for record in read_records(db, *period_ms):
        hours = _length_h(record)
        logged_h += hours
        for name, statistics in record.statistics.items():
            if statistics:
                totals = by_channel[name]
                totals.hours += hours
                totals.integral += statistics.mean * hours
                totals.peak = max(totals.peak, statistics.max)
    raised = Counter(event.kind for event in read_events(db, *period_ms) if event.level == "alarm")
    counted = [name if times == 1 else f"{name} ({times} times)" for name, times in raised.items()]
    lines = [
        f"Logged {logged_h:.1f} h of the {(period_ms[1] - period_ms[0]) / 3.6e6:.1f} h so far.",
        *_results(rig, dict(by_channel), logged_h),
        f"Alarms today: {', '.join(counted) or 'none'}.",
        f"Still active: {', '.join(active) or 'none'}.",
    ]
    return "\n".join(lines)


def _length_h(record: StoredRecord) -> float:
    """The hours that a record covers. A segment's first and last records may be short."""
    record_ms = record.segment.setup.record_ms
    start_ms = max((record.time_ms - 1) // record_ms * record_ms, record.segment.start_ms)
    return (record.time_ms - start_ms) / 3.6e6


def _results(rig: Rig, by_channel: dict[str, _ChannelTotals], logged_h: float) -> Iterator[str]:
    def total(channel: str | None, unit: str) -> list[str]:
        if channel not in by_channel:
            return []
        totals = by_channel[channel]
        missing_min = round((logged_h - totals.hours) * 60)
        gaps = f" ({missing_min} min missing)" if missing_min else ""
        return [f"{totals.integral:z.0f} {unit}{gaps}"]

    for irradiation in total(rig.channel_for("ghi"), "Wh/m² on the horizontal"):
        yield f"Irradiation: {irradiation}."
    for name in rig.collectors:
        results = total(f"{name}_power", "Wh electric") + total(f"{name}_heat", "Wh of heat")
        if cells := by_channel.get(f"{name}_temp_cell"):
            results.append(f"cells up to {cells.peak:.0f} °C")
        if results:
            yield f"{name}: {', '.join(results)}."
