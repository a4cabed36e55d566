"""What was measured in each accepted trial of an experiment."""

import sqlite3
from collections.abc import Iterator
from datetime import date, datetime
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pvlib

from daq.config.columns import EXPERIMENT_STEP
from daq.config.plan import Plan
from daq.store.curves import read_curves
from daq.store.experiments import Experiment, Trial
from sunrig.analysis.day import Day, Series, overlap
from sunrig.analysis.intervals import Floats
from sunrig.analysis.output import output_of
from sunrig.results.period import PeriodAnalysis

_FULL_SUN_W_M2 = 1000
_LOWEST_SUN_DEG = 85  # from the zenith


class MeasuredTrial(NamedTuple):
    step: str
    repeat: int
    hour: float  # of its middle, by the site's clock
    means: dict[str, Floats]  # with a row for each sensor's error


def measure_trials(
    db: sqlite3.Connection, analysis: PeriodAnalysis, experiment: Experiment
) -> Iterator[MeasuredTrial]:
    """The means of each trial that is within the period and has records in the store."""
    plan, zone = experiment.plan, analysis.rig.site.zone
    start_ms, end_ms = analysis.period_ms

    def day_of(trial: Trial) -> date:
        return datetime.fromtimestamp(trial.start_ms / 1000, zone).date()

    within = (t for t in experiment.trials if start_ms <= t.start_ms and t.end_ms <= end_ms)
    for each, trials in groupby(within, key=day_of):
        day = Day(analysis.rig, analysis.sensors, analysis.reader.timeline(each))
        series = _series(day, plan)
        for trial in trials:
            means = _means(day, series, trial, plan.label_of(trial.step))
            if "irradiance" not in means or means["irradiance"][0] <= 0:
                continue
            # The I-V sweep comes last, and its curve has the timestamp of the trial's last scan.
            for _, curve in read_curves(db, trial.end_ms, trial.end_ms + 1):
                if plan.steps[trial.step].iv:
                    means["swept_power_w"] = np.full(analysis.sensors.rows, curve.pmp_w)
            if not plan.steps[trial.step].pump_on:
                means.pop("heat_w", None)  # the water was not checked for steady state
            for key in means.keys() - {"irradiance", "flow_l_h"}:
                means[key] = means[key] * _FULL_SUN_W_M2 / means["irradiance"]
            middle = datetime.fromtimestamp((trial.start_ms + trial.end_ms) / 2000, zone)
            repeat = (trial.number - 1) // len(plan.steps)
            yield MeasuredTrial(trial.step, repeat, middle.hour + middle.minute / 60, means)


def _series(day: Day, plan: Plan) -> dict[str, Series]:
    own = output_of(day, plan.collector)
    # If the steps move the tracker, POA irradiance is their effect and must not be divided out.
    irradiance = _facing_sun(day, plan) if plan.moves_tracker else own.poa or day.column(plan.light)
    cell, air = own.cell, day.get("temp_air", own.name)
    named = {
        "irradiance": irradiance,
        "flow_l_h": day.get("flow", own.name) if own.collector.cooled else None,
        "power_w": own.power,
        "heat_w": day.heat_by_flow(own.name),
        "cell_over_air_k": cell and air and Series(cell.values - air.values, overlap(cell, air)),
    }
    return {key: series for key, series in named.items() if series}


def _facing_sun(day: Day, plan: Plan) -> Series | None:
    """Irradiance on a plane that faces the sun. Unlike GHI, it changes little on a clear day."""
    total, dhi, zenith = day.column(plan.light), day.get("dhi"), day.sun.zenith
    if not total or plan.light != day.column_for("ghi"):
        return total
    if dhi:
        diffuse, cover = dhi.values, overlap(total, dhi)
    else:
        number = day.timeline.day.timetuple().tm_yday
        diffuse, cover = pvlib.irradiance.erbs(total.values, zenith, number)["dhi"], total.cover
    beam = (total.values - diffuse) / np.cos(np.radians(np.minimum(zenith, _LOWEST_SUN_DEG)))
    return Series(beam if day.rig.collectors[plan.collector].direct_only else beam + diffuse, cover)


def _means(day: Day, series: dict[str, Series], trial: Trial, label: int) -> dict[str, Floats]:
    """Average over the records that have the step's label for their whole length."""
    middles_ms, labels = day.timeline.middles * 1000, day.timeline.values.get(EXPERIMENT_STEP)
    is_inside = (trial.start_ms < middles_ms) & (middles_ms < trial.end_ms) & (labels == label)
    weights = {key: each.cover * day.timeline.seconds * is_inside for key, each in series.items()}
    return {key: series[key].values @ w / w.sum() for key, w in weights.items() if w.any()}
