"""Data coverage, gaps, flags, and cautions about the data."""

import sqlite3
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from daq.config.loader import load_rig
from daq.config.rig import Rig
from daq.core.channel import IRRADIANCE_ROLES
from daq.core.reading import Flag
from daq.store.scans import decode_flags
from daq.store.segments import Segment
from daq.store.setups import IMPORT
from sunrig.analysis.day import Day, Series
from sunrig.analysis.output import CollectorOutput

_SHORTEST_GAP_S = 120
_DEFAULT_RIG = Path(__file__).parent.parent / "rigs" / "cspvt.toml"
_SET_UP = ("area_m2", "aperture_m2", "tilt_deg", "azimuth_deg", "tracked", "cooled", "module")
Key = str | tuple[str | None, str]  # a column, or else a collector (or the sky) and a quantity


class Gap(NamedTuple):
    """A period in which nothing was logged, in UTC seconds."""

    start: float
    end: float
    daylight_s: float


class Coverage(NamedTuple):
    daylight_s: float
    measured_s: dict[Key, float]  # of the daylight
    bounds: tuple[float, float]
    gaps: list[Gap]


def coverage_of(day: Day, outputs: Iterable[CollectorOutput]) -> Coverage:
    edges, daylight_s = day.timeline.edges.tolist(), day.sun.daylight_s
    logged = sum(day.timeline.cover.values(), np.zeros_like(daylight_s))
    named: dict[Key, Series | None] = {(None, role): day.get(role) for role in IRRADIANCE_ROLES}
    for own in outputs:
        parts = {"irradiance": own.poa, "power": own.power, "heat": own.heat}
        named |= {(own.name, quantity): series for quantity, series in parts.items()}
    covers = {key: series.cover for key, series in named.items() if series}
    covers.update(day.timeline.cover.items())
    return Coverage(
        float(daylight_s.sum()),
        {key: float(cover @ daylight_s) for key, cover in covers.items()},
        (edges[0], edges[-1]),
        [Gap(edges[n], edges[n + 1], daylight_s[n]) for n in np.flatnonzero(logged == 0)],
    )


def gaps_in(days: Sequence[Coverage]) -> list[tuple[float, float]]:
    """The gaps between readings that include daylight or a whole day."""
    gaps = [gap for day in days for gap in day.gaps]
    spans = pairwise(day.bounds for day in days)
    gaps += [Gap(end, start, start - end) for (_, end), (start, _) in spans if end < start]
    joined: list[Gap] = []
    for each in sorted(gaps):
        if joined and joined[-1].end == each.start:
            before = joined.pop()
            joined.append(Gap(before.start, each.end, before.daylight_s + each.daylight_s))
        else:
            joined.append(each)
    return [
        (start, end)
        for start, end, daylight_s in joined
        if daylight_s >= _SHORTEST_GAP_S and days[0].bounds[0] < start and end < days[-1].bounds[1]
    ]


def count_flags(
    db: sqlite3.Connection, segments: Sequence[Segment], start_ms: float, end_ms: float
) -> dict[str, Counter[str]]:
    """Count the flags of the scans that retention has not removed, by column and flag."""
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


def cautions(rig: Rig, segments: Sequence[Segment], conflicting: set[str]) -> Iterator[str]:
    """What a reader must know before quoting any figure from these segments."""
    if any(segment.setup.source == "simulator" for segment in segments):
        yield "These readings come from the simulator, not from a real rig."
    if not all(segment.trusted for segment in segments):
        yield "The clock was not synchronised for part of this period, so its times may be wrong."
    if conflicting:
        yield (
            "Some times were logged twice, with different values, and only the first are counted:"
            f" {', '.join(sorted(conflicting))}."
        )
    if any(segment.setup.source == IMPORT for segment in segments) and _is_default(rig):
        yield (
            f"The imported readings are taken to be from the built-in rig “{rig.name}”, with its"
            " areas, ratings and sensors. If they are not, the efficiencies, ratios and"
            " uncertainties are wrong: import them into new --data, naming their rig with -c."
        )
    for name in rig.collectors:
        if len(_set_ups(name, segments)) > 1:
            yield (
                f"The rig file's collector “{name}” changed during this period, but one description"
                " serves for all of it. Report on each part with --from and --to."
            )


def _is_default(rig: Rig) -> bool:
    default = load_rig(_DEFAULT_RIG).rig
    areas = [[(c.area_m2, c.aperture_m2) for c in r.collectors.values()] for r in (rig, default)]
    return rig.name == default.name and areas[0] == areas[1]


def _set_ups(name: str, segments: Sequence[Segment]) -> set[str]:
    """The different settings that the collector had while it was measured."""
    return {
        repr([described.get(key) for key in _SET_UP])
        for setup in {segment.setup for segment in segments}
        if (described := setup.settings["collectors"].get(name))
        and any(column.startswith(f"{name}_") for column in setup.units)
    }
