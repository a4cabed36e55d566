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
from sunrig.analysis.day import Day, Series, shared
from sunrig.analysis.output import output_of
from sunrig.analysis.stretches import Floats
from sunrig.results.study import Study

_FULL_SUN_W_M2 = 1000
_LOWEST_SUN_DEG = 85  # from the zenith


class Measured(NamedTuple):
    step: str
    repeat: int
    hour: float  # of its middle, by the site's clock
    means: dict[str, Floats]  # with a row for each sensor's error


def measure_trials(
    db: sqlite3.Connection, study: Study, experiment: Experiment
) -> Iterator[Measured]:
    """Those within the study's period whose records are in the store."""
    plan, zone = experiment.plan, study.rig.site.zone
    start_ms, end_ms = study.period_ms

    def day_of(trial: Trial) -> date:
        return datetime.fromtimestamp(trial.start_ms / 1000, zone).date()

    within = (t for t in experiment.trials if start_ms <= t.start_ms and t.end_ms <= end_ms)
    for each, trials in groupby(within, key=day_of):
        day = Day(study.rig, study.sensors, study.logbook.timeline(each))
        series = _series(day, plan)
        for trial in trials:
            means = _means(day, series, trial, plan.label_of(trial.step))
            if "light" not in means or means["light"][0] <= 0:
                continue
            # The sweep comes last, and the scan that ends the trial carries its curve.
            for _, curve in read_curves(db, trial.end_ms, trial.end_ms + 1):
                if plan.steps[trial.step].iv:
                    means["swept_power_w"] = np.full(study.sensors.rows, curve.pmp_w)
            if not plan.steps[trial.step].pump_on:
                means.pop("heat_w", None)  # nothing saw to it that the water was steady
            for key in means.keys() - {"light", "flow_l_h"}:
                means[key] = means[key] * _FULL_SUN_W_M2 / means["light"]
            middle = datetime.fromtimestamp((trial.start_ms + trial.end_ms) / 2000, zone)
            repeat = (trial.number - 1) // len(plan.steps)
            yield Measured(trial.step, repeat, middle.hour + middle.minute / 60, means)


def _series(day: Day, plan: Plan) -> dict[str, Series]:
    own = output_of(day, plan.collector)
    # The light on a plane that the steps turn is their effect, so it must not be divided out.
    light = _facing_sun(day, plan) if plan.moves_tracker else own.light or day.column(plan.light)
    cell, air = own.cell, day.get("temp_air", own.name)
    named = {
        "light": light,
        "flow_l_h": day.get("flow", own.name) if own.collector.cooled else None,
        "power_w": own.power,
        "heat_w": day.heat_by_flow(own.name),
        "cell_over_air_k": cell and air and Series(cell.values - air.values, shared(cell, air)),
    }
    return {key: series for key, series in named.items() if series}


def _facing_sun(day: Day, plan: Plan) -> Series | None:
    """Unlike the light on a level plane, this changes little through a clear day."""
    light, dhi, zenith = day.column(plan.light), day.get("dhi"), day.sun.zenith
    if not light or plan.light != day.column_for("ghi"):
        return light
    if dhi:
        diffuse, cover = dhi.values, shared(light, dhi)
    else:
        number = day.timeline.day.timetuple().tm_yday
        diffuse, cover = pvlib.irradiance.erbs(light.values, zenith, number)["dhi"], light.cover
    beam = (light.values - diffuse) / np.cos(np.radians(np.minimum(zenith, _LOWEST_SUN_DEG)))
    return Series(beam if day.rig.collectors[plan.collector].direct_only else beam + diffuse, cover)


def _means(day: Day, series: dict[str, Series], trial: Trial, label: int) -> dict[str, Floats]:
    """Over the records that bear the step's label from end to end."""
    middles_ms, labels = day.timeline.middles * 1000, day.timeline.values.get(EXPERIMENT_STEP)
    is_inside = (trial.start_ms < middles_ms) & (middles_ms < trial.end_ms) & (labels == label)
    weights = {key: each.cover * day.timeline.seconds * is_inside for key, each in series.items()}
    return {key: series[key].values @ w / w.sum() for key, w in weights.items() if w.any()}
