"""Go through the days of a period, and keep what the report needs of each."""

import sqlite3
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from daq.config.rig import Rig
from daq.core.errors import BadInputError
from daq.store.segments import Segment
from sunrig.analysis.day import Day, Series, shared
from sunrig.analysis.figures import (
    Figures,
    Matching,
    collector_figures,
    match_by_rating,
    match_side_by_side,
    weather_figures,
)
from sunrig.analysis.logbook import Logbook, Timeline
from sunrig.analysis.output import Output, as_set_up, output_of
from sunrig.analysis.profile import Profile, profile_of
from sunrig.analysis.quality import Coverage, Key, coverage_of, gaps_in
from sunrig.analysis.samples import Samples, bright_samples, steady_samples
from sunrig.analysis.stretches import Floats
from sunrig.analysis.sums import Sums, added, collector_sums, expected_sums, weather_sums
from sunrig.analysis.uncertainty import Estimate, Sensors
from sunrig.simulation.expected import expected_of

MOST_PROFILES = 8
_LEAST_MATCHING_HOURS = 3


@dataclass
class CollectorStudy:
    matching: Matching
    sums: dict[date, Sums] = field(default_factory=dict)
    power_readings: dict[date, Floats] = field(default_factory=dict)  # their sum and number
    max_cell_c: dict[date, float] = field(default_factory=dict)
    methods: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    bright: list[Samples] = field(default_factory=list)
    steady: list[Samples] = field(default_factory=list)


class Study:
    def __init__(self, db: sqlite3.Connection, rig: Rig, period_ms: tuple[float, float]) -> None:
        self.rig = rig
        self.period_ms = period_ms
        self.logbook = Logbook(db, rig, period_ms)
        self.sensors = Sensors(rig, self.logbook.units)
        self.weather: dict[date, Sums] = {}
        self.coverage: dict[date, Coverage] = {}
        self.profiles: list[Profile] = []
        self.disputed: set[str] = set()  # of the columns that the figures use
        whole_store = Logbook(db, rig)
        self.collectors = {
            name: CollectorStudy(self._matching(whole_store, name)) for name in rig.collectors
        }
        days = self.logbook.days()
        drawn = {round(n) for n in np.linspace(0, len(days) - 1, MOST_PROFILES)}
        for number, each in enumerate(days):
            self._take_in(Day(rig, self.sensors, self.logbook.timeline(each)), number in drawn)

    @property
    def days(self) -> list[date]:
        return list(self.coverage)

    @property
    def segments(self) -> list[Segment]:
        start_ms, end_ms = self.period_ms
        return [
            s for s in self.logbook.segments if s.start_ms < end_ms and s.last_scan_ms >= start_ms
        ]

    @property
    def gaps(self) -> list[tuple[float, float]]:
        return gaps_in(list(self.coverage.values()))

    def covered(self, key: Key, days: list[date]) -> float | None:
        """The share of these days' daylight in which it has good readings."""
        daylight_s = sum(self.coverage[day].daylight_s for day in days)
        measured_s = sum(self.coverage[day].measured_s.get(key, 0) for day in days)
        return round(measured_s / daylight_s, 4) if daylight_s else None

    def sky_covered(self, figure: str, days: list[date]) -> float | None:
        """The same, of the light behind one of the sky's figures."""
        role = figure.removesuffix("_wh_m2").replace("clearness_index", "ghi")
        return self.covered((None, role), days)

    def weather_figures(self, days: list[date]) -> Figures:
        return weather_figures(self.sensors, added(self.weather[day] for day in days))

    def figures(self, name: str, days: list[date]) -> Figures:
        """Over one day, or several together."""
        kept, collector = self.collectors[name], self.rig.collectors[name]
        sums = added(kept.sums[day] for day in days)
        if apart := [day for day in days if day not in (collector.side_by_side or ())]:
            # On the days of matching there is no gain to find, so they must not dilute it.
            compared = added(kept.sums[day] for day in apart)
            sums = {key: parts for key, parts in sums.items() if "gain" not in key} | {
                key: parts for key, parts in compared.items() if "gain" in key
            }
        else:
            collector = as_set_up(self.rig, name, days[0])
        figures = collector_figures(self.sensors, collector, kept.matching, sums)
        total_w, readings = np.sum([kept.power_readings[day] for day in days], axis=0)
        if readings:
            figures["mean_power_w"] = Estimate(float(total_w / readings))
        if hottest := [kept.max_cell_c[day] for day in days if day in kept.max_cell_c]:
            figures["max_cell_c"] = Estimate(max(hottest))
        return figures

    def _take_in(self, day: Day, is_drawn: bool) -> None:
        outputs = {name: output_of(day, name) for name in self.rig.collectors}
        timeline, coverage = day.timeline, coverage_of(day, outputs.values())
        has_readings = any(count for _, count in timeline.readings.values())
        if not has_readings or (_is_stray(timeline, coverage) and len(self.logbook.days()) > 1):
            return
        self.coverage[timeline.day] = coverage
        self.disputed |= timeline.disputed.intersection(self.sensors.names)
        self.weather[timeline.day] = weather_sums(day)
        modelled = expected_of(day) if self.rig.simulator.collectors else {}
        for name, own in outputs.items():
            kept, reference = self.collectors[name], outputs.get(own.collector.reference or "")
            kept.sums[timeline.day] = collector_sums(day, own, reference)
            kept.power_readings[timeline.day] = timeline.readings.get(f"{name}_power", np.zeros(2))
            if own.cell and own.cell.cover.any():
                kept.max_cell_c[timeline.day] = float(own.cell.values[0, own.cell.cover > 0].max())
            for quantity, method in own.methods.items():
                kept.methods[quantity][method] += 1
            if own.collector != self.rig.collectors[name]:
                continue  # its model and its fits are of the collector with its concentrator on
            if name in modelled and name in self.rig.simulator.collectors:
                kept.sums[timeline.day] |= expected_sums(day, own, *modelled[name][:2])
            kept.bright.append(bright_samples(day, own))
            kept.steady.append(steady_samples(day, own))
        if is_drawn:
            self.profiles.append(profile_of(day, list(outputs.values())))

    def _matching(self, logbook: Logbook, name: str) -> Matching:
        collector = self.rig.collectors[name]
        if collector.reference is None:
            return Matching(1)
        if not collector.side_by_side:
            return match_by_rating(collector, self.rig.collectors[collector.reference])
        sums, hourly_wh = [], []
        for each in sorted(set(collector.side_by_side)):
            day = Day(self.rig, self.sensors, logbook.timeline(each))
            own, other = output_of(day, name), output_of(day, collector.reference)
            sums.append(collector_sums(day, own, other))
            hourly_wh.append(_hourly_wh(day, own, other))
            if hourly_wh[-1].shape[1] < _LEAST_MATCHING_HOURS:
                raise BadInputError(
                    f"Side-by-side day {each}: the store has under {_LEAST_MATCHING_HOURS} hours of"
                    f" power from both {name} and {other.name}. Import it, or name another day."
                )
        return match_side_by_side(added(sums), np.hstack(hourly_wh))


def _is_stray(timeline: Timeline, coverage: Coverage) -> bool:
    """A file's first mean or last reading, stamped at midnight, does not make another day."""
    logged_s = max((cover @ timeline.seconds for cover in timeline.cover.values()), default=0)
    if not logged_s:
        return len(timeline.seconds) == 1  # a reading at any other time would cut the day
    return bool(logged_s <= timeline.step_s) and not any(coverage.measured_s.values())


def _hourly_wh(day: Day, own: Output, other: Output) -> Floats:
    if not (own.power and other.power):
        return np.zeros((2, 0))
    both = Series(
        np.array([own.power.values[0], other.power.values[0]]), shared(own.power, other.power)
    )
    hourly = day.blocks(3600).mean(both, least_cover=0.5)
    return hourly[:, (hourly > 0.01 * both.values.max()).all(axis=0)]
