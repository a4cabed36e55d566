"""The findings on the terminal."""

from rich.console import Console
from rich.table import Table

from sunrig.analysis.quantities import COLLECTOR, EXPECTED, WEATHER
from sunrig.reporting.parts import UNSTATED_MARK, headed, local, percent, written
from sunrig.reporting.steps import acceptance_text, heading, results_table
from sunrig.reporting.summary import basis, cautions, missing, model_note, period_text, unstated
from sunrig.results.findings import Findings

_MOST_DAYS = 14
_MOST_EVENTS = 6


def show(findings: Findings) -> None:
    console, study = Console(highlight=False, markup=False, emoji=False), findings.study
    console.print(f"{study.rig.name}: {period_text(findings)}", style="bold")
    for table in (_period(findings), _sky(findings), _days(findings)):
        if table.rows:
            console.print("", table, sep="\n")
    for comparison in findings.experiments:
        head, rows = results_table(comparison)
        table = _table(*head)
        for row in rows:
            table.add_row(*row)
        title = f"{heading(comparison)} {acceptance_text(comparison)}".strip()
        console.print("", title, table, sep="\n")
    lines = list(cautions(findings))
    if names := unstated(findings):
        lines.append(f"{UNSTATED_MARK} The rig file states no uncertainty for {', '.join(names)}.")
    if note := model_note(findings):
        lines.append(note)
    lines += [f"Missing for {name}: {what}: {why}." for name, what, why in missing(findings)]
    lines += [
        f"{local(event.time_ms / 1000, study.rig.site.zone)} {event.kind}: {event.text}"
        for event in findings.events[:_MOST_EVENTS]
    ]
    if len(findings.events) > _MOST_EVENTS:
        lines.append(f"... and {len(findings.events) - _MOST_EVENTS} more: see `sunrig events`.")
    console.print("", *lines, sep="\n", soft_wrap=True)


def _table(first: str, *others: str) -> Table:
    table = Table(box=None, pad_edge=False)
    table.add_column(first)
    for label in others:
        table.add_column(label, justify="right")
    return table


def _period(findings: Findings) -> Table:
    found = findings.collectors
    table = _table("± at 95 %", *found or [""])
    for key, (label, unit, *_) in (COLLECTOR | EXPECTED).items():
        figures = [each.period.get(key) for each in found.values()]
        if any(figures):
            cells = (written(figure, unit, signed="gain" in key) for figure in figures)
            table.add_row(headed(label, unit), *cells)
    if table.rows:
        for row in basis(findings):
            table.add_row(*row)
    return table


def _sky(findings: Findings) -> Table:
    study, table = findings.study, _table("The sky", "", "Daylight known, %")
    for key, figure in study.weather_figures(study.days).items():
        table.add_row(
            headed(*WEATHER[key][:2]), written(figure), percent(study.sky_covered(key, study.days))
        )
    return table


def _days(findings: Findings) -> Table:
    kinds = {"electric_wh": "electric, Wh", "thermal_wh": "heat, Wh"}
    columns = {
        f"{name} {kind}": [figures.get(key) for figures in found.days.values()]
        for name, found in findings.collectors.items()
        for key, kind in kinds.items()
        if key in found.period
    }
    table, days = _table("Day", *columns), findings.study.days
    if columns and 1 < len(days) <= _MOST_DAYS:
        for day, *figures in zip(days, *columns.values(), strict=True):
            table.add_row(str(day), *map(written, figures))
    return table
