"""Each experiment's steps, side by side."""

from collections.abc import Iterator
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sunrig.reporting import style
from sunrig.reporting.parts import Part, Plot, ReportTable
from sunrig.reporting.summary import conditions_table, experiment_heading, results_table
from sunrig.results.acceptance import ACCEPTED_SHARE, Acceptance, scanned_offsets
from sunrig.results.report import ReportResults
from sunrig.results.steps import STEP_METRICS, StepComparison

_MOST_UPRIGHT_NAMES = 4


def experiments(report: ReportResults) -> Iterator[Part]:
    for comparison in report.experiments:
        experiment, steps = comparison.experiment, comparison.steps.values()
        plan, first = experiment.plan, next(iter(experiment.plan.steps))
        source = f"as found from {plan.light}" if plan.moves_tracker else "on the collector"
        yield experiment_heading(comparison)
        caption = (
            f"The steps of “{experiment.name}”, scaled to an irradiance of 1000 W/m² {source}."
            " Each ± is at 95 % confidence."
        )
        if any(step.changes for step in steps):
            caption += (
                f" Each change is from “{first}”, paired within repeats, so most of the sensors'"
                " errors cancel from it."
            )
        yield ReportTable(caption, *results_table(comparison))
        if keys := [key for key in STEP_METRICS if any(key in step.levels for step in steps)]:
            caption = "Each trial as a dot, and each step's mean with its 95 % interval."
            is_scan = bool(scanned_offsets(plan))
            figure = _scan_plot(comparison) if is_scan else _steps_plot(comparison, keys)
            yield Plot(f"experiment-{experiment.id}", caption, figure)
        caption = "The mean conditions of each step. Only what the step sets should differ."
        yield ReportTable(caption, *conditions_table(comparison))


def _steps_plot(comparison: StepComparison, keys: list[str]) -> Figure:
    figure, names = style.new_figure(2.8), list(comparison.steps)
    slant: dict[str, Any] = {"rotation": 45, "ha": "right"}
    if len(names) <= _MOST_UPRIGHT_NAMES and len("".join(names)) * len(keys) <= 60:
        slant = {}
    for axes, key in zip(figure.subplots(1, len(keys), squeeze=False)[0], keys, strict=True):
        _draw(axes, comparison, key, {name: place for place, name in enumerate(names)})
        axes.set_xticks(range(len(names)), names, **slant)
        axes.set_xlim(-0.5, len(names) - 0.5)
        axes.grid(axis="x", visible=False)
    return figure


def _scan_plot(comparison: StepComparison) -> Figure:
    figure, axes = style.new_axes(3)
    offsets = scanned_offsets(comparison.experiment.plan)
    curve = {
        offset: level.value
        for name, offset in offsets.items()
        if name in comparison.steps and (level := comparison.steps[name].levels.get("power_w"))
    }
    axes.plot(list(curve), list(curve.values()), color=style.BLUE, lw=0.8)
    _draw(axes, comparison, "power_w", offsets)
    axes.set_xlabel("Offset from the sun, °")
    if isinstance(found := comparison.acceptance, Acceptance):
        level_w, edges = ACCEPTED_SHARE * max(curve.values()), [found.low_deg, found.high_deg]
        label = f"{100 * ACCEPTED_SHARE:g} % of the peak"
        axes.plot(edges, [level_w] * 2, "|--", color=style.RED, ms=10, label=label)
        axes.legend()
        # A lens's peak would be lost among offsets that are wide enough for a reflector.
        reach_deg = 6 * max(map(abs, edges))
        if reach_deg < max(map(abs, curve)):
            axes.set_xlim(-reach_deg, reach_deg)
    return figure


def _draw(axes: Axes, comparison: StepComparison, key: str, places: dict[str, float]) -> None:
    for name, step in comparison.steps.items():
        if level := step.levels.get(key):
            values = [trial.means[key][0] for trial in step.trials if key in trial.means]
            style.dots(axes, [places[name]] * len(values), values, style.ORANGE)
            axes.errorbar(
                places[name], level.value, level.u95, fmt="_", ms=10, lw=0.8, color=style.BLUE
            )
    axes.set_ylabel(f"{STEP_METRICS[key].label}, {STEP_METRICS[key].unit}")
