"""How complete and how sound the data is."""

import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from daq.reading import Flag
from daq.store.scans import decode_flags
from daq.store.segments import Segment
from daq.store.setups import IMPORT
from sunrig.analysis.day import Day

_SHORTEST_GAP_S = 120


class Coverage(NamedTuple):
    daylight_s: float
    measured_s: dict[str, float]  # of the daylight, by column
    gaps: list[tuple[float, float]]  # daylight in which nothing at all was logged, in UTC seconds


def coverage_of(day: Day) -> Coverage:
    timeline, daylight_s = day.timeline, day.sun.daylight_s
    logged = sum(timeline.cover.values(), np.zeros_like(daylight_s))
    # Only what lies between readings: the hours before the first and after the last are no gap.
    empty = np.flatnonzero((logged[1:-1] == 0) & (daylight_s[1:-1] >= _SHORTEST_GAP_S)) + 1
    return Coverage(
        float(daylight_s.sum()),
        {column: float(cover @ daylight_s) for column, cover in timeline.cover.items()},
        [(float(timeline.edges[n]), float(timeline.edges[n + 1])) for n in empty],
    )


def count_flags(
    db: sqlite3.Connection, segments: Sequence[Segment], start_ms: float, end_ms: float
) -> dict[str, Counter[str]]:
    """Of the scans that are still kept, by column and flag."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    query = (
        "SELECT flags, count(*) FROM scans WHERE key >= ? AND key < ? AND flags NOT NULL GROUP BY 1"
    )
    for segment in segments:
        for flags, scans in db.execute(query, (segment.key_at(start_ms), segment.key_at(end_ms))):
            for column, flag in decode_flags(flags).items():
                if flag not in (Flag.BETWEEN, Flag.INPUT):
                    counts[column][flag] += scans
    return dict(counts)


def cautions(segments: Sequence[Segment]) -> Iterator[str]:
    """What a reader must know before quoting any figure from these segments."""
    if any(segment.setup.source == "simulator" for segment in segments):
        yield "These readings come from the simulator, not from a real rig."
    if not all(segment.trusted for segment in segments):
        yield "Nothing vouched for the clock during part of this period, so its times may be wrong."
    if any(_repeat(*pair) for pair in combinations(segments, 2)):
        yield "Some channels were logged twice for the same times. Only the first is counted."


def _repeat(one: Segment, other: Segment) -> bool:
    if max(one.start_ms, other.start_ms) >= min(one.last_scan_ms, other.last_scan_ms):
        return False
    is_live = IMPORT not in (one.setup.source, other.setup.source)
    return is_live or bool(one.setup.units.keys() & other.setup.units.keys())
