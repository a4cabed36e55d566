"""Collects everything that a report contains, from the analysis of its period."""

import sqlite3
from collections import Counter
from typing import NamedTuple, TypeVar

import numpy as np

from daq.store.curves import Curve, read_curves
from daq.store.events import StoredEvent, read_events
from sunrig.analysis.fits import find_soiling, fit_cell_model, fit_coefficient, fit_thermal_curve
from sunrig.analysis.output import aperture_m2
from sunrig.analysis.quality import cautions, count_flags
from sunrig.analysis.quantities import missing_from
from sunrig.analysis.samples import joined
from sunrig.analysis.uncertainty import UncertainValue
from sunrig.results.period import PeriodAnalysis
from sunrig.results.steps import compare_experiments

SHORT_BELOW = 0.9
_MOST_CURVES = 6
_CURVE_BAND_W_M2 = 100
_Fit = TypeVar("_Fit")


class CollectorResults:
    """One collector's metrics and fits. `missing` says why each absent result is absent."""

    def __init__(self, analysis: PeriodAnalysis, name: str) -> None:
        kept, self.collector = analysis.collectors[name], analysis.rig.collectors[name]
        self.days = {day: analysis.metrics(name, [day]) for day in analysis.days}
        self.period = analysis.metrics(name, analysis.days)
        self.missing = missing_from(self.period, self.collector)
        self.matching = None  # unless there are side-by-side days
        if isinstance(factor := kept.matching.power, np.ndarray):
            self.matching = analysis.sensors.estimate(factor, kept.matching.scatter * factor[0])
        self.thermal_curve = None
        if self.collector.cooled:
            steady, area_m2 = joined(kept.steady), aperture_m2(self.collector)
            curve = fit_thermal_curve(analysis.sensors, steady, area_m2)
            self.thermal_curve = self._or_missing("thermal_curve", curve)
        bright = joined(kept.bright)
        self.coefficient = self._or_missing("temperature_coefficient", fit_coefficient(bright))
        self.cell_model = self._or_missing("cell_model", fit_cell_model(bright))
        ratios = {day: f["soiling_ratio"] for day, f in self.days.items() if "soiling_ratio" in f}
        self.soiling = find_soiling(ratios) if ratios else None

    def _or_missing(self, key: str, fit: _Fit | str) -> _Fit | None:
        if isinstance(fit, str):
            self.missing[key] = fit
            return None
        return fit

    @property
    def shortfalls(self) -> dict[str, UncertainValue]:
        """The ratios of measured to expected energy that are too low to be the model's error."""
        shares = {kind: self.period.get(f"{kind}_vs_expected") for kind in ("electric", "thermal")}
        return {
            kind: share for kind, share in shares.items() if share and share.value < SHORT_BELOW
        }


class Curves(NamedTuple):
    total: int
    flagged: int
    shown: list[tuple[int, Curve]]  # spread over the range of irradiance, with their times


class ReportResults:
    def __init__(self, db: sqlite3.Connection, analysis: PeriodAnalysis) -> None:
        self.analysis = analysis
        self.zone = analysis.rig.site.zone
        self.weather = analysis.weather_metrics(analysis.days)
        self.collectors = {name: CollectorResults(analysis, name) for name in analysis.collectors}
        self.curves = _curves(db, analysis)
        self.flags = count_flags(db, analysis.segments, *analysis.period_ms)
        self.cautions = list(cautions(analysis.rig, analysis.segments, analysis.conflicting))
        self.experiments = compare_experiments(db, analysis)
        self.event_counts: Counter[str] = Counter()
        self.events: list[StoredEvent] = []  # notes, warnings and alarms
        for event in read_events(db, *analysis.period_ms):
            self.event_counts[event.kind] += 1
            if event.level != "info" or event.kind == "note":
                self.events.append(event)


def _curves(db: sqlite3.Connection, analysis: PeriodAnalysis) -> Curves:
    total = flagged = 0
    latest: dict[float, tuple[int, Curve]] = {}  # in each band of irradiance
    for time_ms, curve in read_curves(db, *analysis.period_ms):
        total += 1
        flagged += bool(curve.flag)
        if not curve.flag:
            band = curve.irradiance // _CURVE_BAND_W_M2 if curve.irradiance else round(curve.isc_a)
            latest[band] = (time_ms, curve)
    ranked = sorted(latest.values(), key=lambda each: -each[1].isc_a)
    places = np.unique(np.linspace(0, len(ranked) - 1, min(len(ranked), _MOST_CURVES)).round())
    return Curves(total, flagged, [ranked[int(place)] for place in places])
