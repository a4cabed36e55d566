"""Each collector's energy over a period, as logged. `sunrig report` has the full results."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator

from daq.config.columns import derived_channels
from daq.config.rig import Rig
from daq.store.hourly import HOUR_MS
from daq.store.segments import segments_between
from daq.store.setups import IMPORT
from daq.store.summaries import corrected_summaries
from sunrig.web.history import reading_interval_ms

_MIN_REFERENCE_WH = 0.1
_SHORTEST_RECORD_MS = 30_000  # a day of shorter records is too slow to read every few seconds


def energy(
    db: sqlite3.Connection, rig: Rig, start_ms: int, end_ms: int
) -> dict[str, dict[str, float | None]]:
    """Gaps are not filled. The gain counts only times when collector and reference were read."""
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
