"""Collects everything that a report contains, from the analysis of its period."""

import sqlite3
from collections import Counter
from datetime import date
from typing import NamedTuple

import numpy as np

from daq.core.iv_curve import Curve
from daq.store.curves import read_curves
from daq.store.events import StoredEvent, read_events
from sunrig.analysis.metrics import Metrics
from sunrig.analysis.output import aperture_m2
from sunrig.analysis.quality import cautions, count_flags
from sunrig.analysis.quantities import missing_from
from sunrig.analysis.samples import joined
from sunrig.analysis.soiling import Soiling, find_soiling
from sunrig.analysis.temperature import CellModel, Coefficient, fit_cell_model, fit_coefficient
from sunrig.analysis.thermal_curve import ThermalCurve, fit_thermal_curve
from sunrig.analysis.uncertainty import UncertainValue
from sunrig.results.period import PeriodAnalysis
from sunrig.results.steps import StepComparison, compare_experiments

SHORT_BELOW = 0.9
_MOST_CURVES = 6
_CURVE_BAND_W_M2 = 100


class CollectorResults(NamedTuple):
    days: dict[date, Metrics]
    period: Metrics
    matching: UncertainValue | None  # from side-by-side days
    thermal_curve: ThermalCurve | None
    coefficient: Coefficient | None
    cell_model: CellModel | None
    soiling: Soiling | None
    missing: dict[str, str]  # why each absent result is absent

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


class ReportResults(NamedTuple):
    analysis: PeriodAnalysis
    collectors: dict[str, CollectorResults]
    curves: Curves
    flags: dict[str, Counter[str]]
    event_counts: Counter[str]
    events: list[StoredEvent]  # notes, warnings and alarms
    cautions: list[str]
    experiments: list[StepComparison]


def collect_results(db: sqlite3.Connection, analysis: PeriodAnalysis) -> ReportResults:
    counts: Counter[str] = Counter()
    notable = []
    for event in read_events(db, *analysis.period_ms):
        counts[event.kind] += 1
        if event.level != "info" or event.kind == "note":
            notable.append(event)
    return ReportResults(
        analysis,
        {name: _of_collector(analysis, name) for name in analysis.rig.collectors},
        _curves(db, analysis),
        count_flags(db, analysis.segments, *analysis.period_ms),
        counts,
        notable,
        list(cautions(analysis.rig, analysis.segments, analysis.conflicting)),
        compare_experiments(db, analysis),
    )


def _of_collector(analysis: PeriodAnalysis, name: str) -> CollectorResults:
    kept, collector = analysis.collectors[name], analysis.rig.collectors[name]
    days = {day: analysis.metrics(name, [day]) for day in analysis.days}
    period = analysis.metrics(name, analysis.days)
    missing, bright = missing_from(period, collector), joined(kept.bright)
    curve: ThermalCurve | str | None = None
    if collector.cooled:
        curve = fit_thermal_curve(analysis.sensors, joined(kept.steady), aperture_m2(collector))
    coefficient, cell_model = fit_coefficient(bright), fit_cell_model(bright)
    fits = {
        "thermal_curve": curve,
        "temperature_coefficient": coefficient,
        "cell_model": cell_model,
    }
    missing |= {key: why for key, why in fits.items() if isinstance(why, str)}
    ratios = {day: f["soiling_ratio"] for day, f in days.items() if "soiling_ratio" in f}
    factor = kept.matching.power
    return CollectorResults(
        days,
        period,
        analysis.sensors.estimate(factor, kept.matching.scatter * factor[0])
        if isinstance(factor, np.ndarray)
        else None,
        None if isinstance(curve, str) else curve,
        None if isinstance(coefficient, str) else coefficient,
        None if isinstance(cell_model, str) else cell_model,
        find_soiling(ratios) if ratios else None,
        missing,
    )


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
