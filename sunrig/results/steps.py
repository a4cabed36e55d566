"""Compare an experiment's steps with its first, repeat by repeat.

A sensor's error runs through both steps of a pair, so it cancels from their ratio as far as it
really does. What remains is mostly the scatter between repeats.
"""

import sqlite3
from typing import NamedTuple

import numpy as np
from scipy import stats

from daq.store.experiments import Experiment, read_experiments
from sunrig.analysis.figures import Figures
from sunrig.analysis.stretches import Floats
from sunrig.analysis.uncertainty import Estimate, Sensors
from sunrig.results.acceptance import Acceptance, find_acceptance, scanned_offsets
from sunrig.results.study import Study
from sunrig.results.trials import Measured, measure_trials


class Outcome(NamedTuple):
    label: str
    unit: str
    change_unit: str  # a change in % is held as a fraction


OUTCOMES = {
    "power_w": Outcome("Electric power", "W", "%"),
    "heat_w": Outcome("Heat", "W", "%"),
    "swept_power_w": Outcome("Swept maximum power", "W", "%"),
    "cell_over_air_k": Outcome("Cells over air", "K", "K"),
}
_LEAST_BASE = 0.02  # of the other step's: a ratio to next to nothing means nothing


class StepResult(NamedTuple):
    trials: list[Measured]
    levels: Figures
    changes: Figures  # from the plan's first step

    def mean(self, key: str) -> float | None:
        values = [trial.means[key][0] for trial in self.trials if key in trial.means]
        return float(np.mean(values)) if values else None

    @property
    def hour(self) -> float:
        return float(np.mean([trial.hour for trial in self.trials]))


class Comparison(NamedTuple):
    experiment: Experiment
    steps: dict[str, StepResult]  # those that have a trial
    acceptance: Acceptance | str | None  # of a scan of offsets, or why it cannot be found


def compare_experiments(db: sqlite3.Connection, study: Study) -> list[Comparison]:
    """Each that has trials in the study's period."""
    return [
        compare(study.sensors, experiment, trials)
        for experiment in read_experiments(db)
        if experiment.plan.collector in study.rig.collectors
        and (trials := list(measure_trials(db, study, experiment)))
    ]


def compare(sensors: Sensors, experiment: Experiment, trials: list[Measured]) -> Comparison:
    plan = experiment.plan
    by_step = {name: [trial for trial in trials if trial.step == name] for name in plan.steps}
    first = next(iter(by_step.values()))
    # A scan of offsets is too quick for any temperature to settle, and has no step for a base.
    is_scan = bool(scanned_offsets(plan))
    outcomes = {"power_w": OUTCOMES["power_w"]} if is_scan else OUTCOMES
    steps = {}
    for name, own in by_step.items():
        if not own:
            continue
        result = steps[name] = StepResult(own, {}, {})
        for key, outcome in outcomes.items():
            values, bases = _by_repeat(own, key), _by_repeat(first, key)
            if values:
                result.levels[key] = _mean(sensors, np.array(list(values.values())))
            pairs = np.array([(values[n], bases[n]) for n in values if n in bases])
            if own is not first and len(pairs) and not is_scan:
                find = _ratio if outcome.change_unit == "%" else _difference
                if change := find(sensors, pairs[:, 0], pairs[:, 1]):
                    result.changes[key] = change
    return Comparison(experiment, steps, find_acceptance(plan, trials))


def _by_repeat(trials: list[Measured], key: str) -> dict[int, Floats]:
    return {trial.repeat: trial.means[key] for trial in trials if key in trial.means}


def _mean(sensors: Sensors, repeats: Floats) -> Estimate:
    return _estimate(sensors, repeats.mean(axis=0), repeats[:, 0])


def _difference(sensors: Sensors, own: Floats, base: Floats) -> Estimate | None:
    return _mean(sensors, own - base)


def _ratio(sensors: Sensors, own: Floats, base: Floats) -> Estimate | None:
    """Of the sums, less 1, so that each repeat counts by its size."""
    if base[:, 0].mean() <= _LEAST_BASE * abs(own[:, 0].mean()):
        return None
    ratio = own.sum(axis=0) / base.sum(axis=0)
    misses = (own[:, 0] - ratio[0] * base[:, 0]) / base[:, 0].mean()
    estimate = _estimate(sensors, ratio, misses)
    return estimate._replace(value=estimate.value - 1)


def _estimate(sensors: Sensors, rows: Floats, repeats: Floats) -> Estimate:
    """One repeat says nothing of the scatter, so it gets no uncertainty, rather than too little."""
    if len(repeats) < 2:
        return Estimate(float(rows[0]))
    return sensors.estimate(rows, float(stats.t.ppf(0.975, len(repeats) - 1) * stats.sem(repeats)))
