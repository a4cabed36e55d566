"""Compares each step (test condition) of an experiment with its first, repeat by repeat.

A sensor's error is the same in both steps of a pair, so most of it cancels from their ratio. What
remains is mostly the scatter between repeats.
"""

import sqlite3
from typing import NamedTuple

import numpy as np

from daq.store.experiments import Experiment, read_experiments
from sunrig.analysis.intervals import Floats
from sunrig.analysis.metrics import Metrics
from sunrig.analysis.uncertainty import Sensors, UncertainValue, u95_of_mean
from sunrig.results.acceptance import Acceptance, find_acceptance, scanned_offsets
from sunrig.results.period import PeriodAnalysis
from sunrig.results.trials import MeasuredTrial, measure_trials


class StepMetric(NamedTuple):
    label: str
    unit: str
    change_unit: str  # a change in % is stored as a fraction


STEP_METRICS = {
    "power_w": StepMetric("Electric power", "W", "%"),
    "heat_w": StepMetric("Heat", "W", "%"),
    "swept_power_w": StepMetric("I-V maximum power", "W", "%"),
    "cell_over_air_k": StepMetric("Cells above air", "K", "K"),
}
_LEAST_BASE = 0.02  # of the other step's value: a ratio to almost zero is meaningless


class StepResult(NamedTuple):
    trials: list[MeasuredTrial]
    levels: Metrics
    changes: Metrics  # from the plan's first step

    def mean(self, key: str) -> float | None:
        values = [trial.means[key][0] for trial in self.trials if key in trial.means]
        return float(np.mean(values)) if values else None

    @property
    def hour(self) -> float:
        return float(np.mean([trial.hour for trial in self.trials]))


class StepComparison(NamedTuple):
    experiment: Experiment
    steps: dict[str, StepResult]  # those that have a trial
    acceptance: Acceptance | str | None  # of a scan of offsets, or why it cannot be found


def compare_experiments(db: sqlite3.Connection, analysis: PeriodAnalysis) -> list[StepComparison]:
    """Compare the steps of each experiment that has trials in the period."""
    return [
        compare(analysis.sensors, experiment, trials)
        for experiment in read_experiments(db)
        if experiment.plan.collector in analysis.rig.collectors
        and (trials := list(measure_trials(db, analysis, experiment)))
    ]


def compare(
    sensors: Sensors, experiment: Experiment, trials: list[MeasuredTrial]
) -> StepComparison:
    plan = experiment.plan
    by_step = {name: [trial for trial in trials if trial.step == name] for name in plan.steps}
    first = next(iter(by_step.values()))
    # A scan of offsets is too quick for any temperature to settle, and has no baseline step.
    is_scan = bool(scanned_offsets(plan))
    compared = {"power_w": STEP_METRICS["power_w"]} if is_scan else STEP_METRICS
    steps = {}
    for name, own in by_step.items():
        if not own:
            continue
        result = steps[name] = StepResult(own, {}, {})
        for key, metric in compared.items():
            values, bases = _by_repeat(own, key), _by_repeat(first, key)
            if values:
                result.levels[key] = _mean(sensors, np.array(list(values.values())))
            pairs = np.array([(values[n], bases[n]) for n in values if n in bases])
            if own is first or not len(pairs) or is_scan:
                continue
            if metric.change_unit == "K":
                result.changes[key] = _mean(sensors, pairs[:, 0] - pairs[:, 1])
            elif change := _ratio(sensors, pairs[:, 0], pairs[:, 1]):
                result.changes[key] = change
    return StepComparison(experiment, steps, find_acceptance(plan, trials))


def _by_repeat(trials: list[MeasuredTrial], key: str) -> dict[int, Floats]:
    return {trial.repeat: trial.means[key] for trial in trials if key in trial.means}


def _mean(sensors: Sensors, repeats: Floats) -> UncertainValue:
    return _estimate(sensors, repeats.mean(axis=0), repeats[:, 0])


def _ratio(sensors: Sensors, own: Floats, base: Floats) -> UncertainValue | None:
    """The ratio of the sums, minus 1. Using sums weights each repeat by its size."""
    if base[:, 0].mean() <= _LEAST_BASE * abs(own[:, 0].mean()):
        return None
    ratio = own.sum(axis=0) / base.sum(axis=0)
    residuals = (own[:, 0] - ratio[0] * base[:, 0]) / base[:, 0].mean()
    estimate = _estimate(sensors, ratio, residuals)
    return estimate._replace(value=estimate.value - 1)


def _estimate(sensors: Sensors, rows: Floats, repeats: Floats) -> UncertainValue:
    """One repeat shows no scatter, so it gets no uncertainty rather than too small a one."""
    if len(repeats) < 2:
        return UncertainValue(float(rows[0]))
    return sensors.estimate(rows, u95_of_mean(repeats))
