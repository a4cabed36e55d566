"""`sunrig report`."""

import sqlite3
from datetime import date
from pathlib import Path

import click
from msgspec.structs import replace

from daq.config.rig import Rig
from daq.core.errors import BadInputError
from sunrig.commands.options import json_option, period_options, print_json, workspace_options
from sunrig.workspace.times import parse_time, period_ms
from sunrig.workspace.workspace import Workspace


@click.command()
@workspace_options
@period_options
@click.option("-o", "--output", type=click.Path(dir_okay=False, path_type=Path), metavar="FILE",
              help="The HTML file; by default report.html, or none with --json.")  # fmt: skip
@click.option("--plots", type=click.Path(file_okay=False, path_type=Path), metavar="DIR",
              help="Also save each plot here, as PNG and SVG.")  # fmt: skip
@click.option("--side-by-side", multiple=True, metavar="DATE",
              help="A day on which the collectors were set up alike; repeatable.")  # fmt: skip
@json_option
def report(
    workspace: Workspace, since: str | None, until: str | None, output: Path | None,
    plots: Path | None, side_by_side: tuple[str, ...], as_json: bool,
) -> None:  # fmt: skip
    """Calculate energies, efficiencies and gains, with their uncertainties."""
    page = output or (None if as_json else Path("report.html"))
    if page and page.suffix.lower() not in (".html", ".htm"):
        raise BadInputError(f"--output {page}: the report is a web page. End its name with .html.")
    if page and not page.parent.is_dir():
        raise BadInputError(f"--output {page}: there is no folder {page.parent}. Make it first.")
    with workspace.store.reading() as db:
        from sunrig.results.period import PeriodAnalysis
        from sunrig.results.report import ReportResults

        db.execute("BEGIN")  # one view of a store that may be growing
        rig = rig_for_analysis(workspace, db, since, until)
        days = [parse_time(text, rig.site.zone, "--side-by-side").date() for text in side_by_side]
        analysis = PeriodAnalysis(
            db, _matched_on(rig, days), period_ms(since, until, rig.site.zone)
        )
        if not analysis.days:
            fix = (
                "Widen --from and --to."
                if since or until
                else "Log for a minute, or import a file."
            )
            raise BadInputError(f"{workspace.store.path}: there is nothing to report on. {fix}")
        results = ReportResults(db, analysis)
    if page or plots:
        from sunrig.reporting.page import write_report

        write_report(results, page, plots)
    if as_json:
        from sunrig.reporting.document import as_document

        print_json(as_document(results))
        return
    from sunrig.reporting.terminal import show

    show(results)
    click.echo(f"\nThe report is {page}" + (f", and its plots are in {plots}." if plots else "."))


def rig_for_analysis(
    workspace: Workspace, db: sqlite3.Connection, since: str | None, until: str | None
) -> Rig:
    """The rig that -c names, or else the one that the period's last readings were taken with."""
    from daq.store.segments import read_segments
    from daq.store.setups import IMPORT
    from sunrig.workspace.stored_rig import rig_of, with_settings

    origin = click.get_current_context().get_parameter_source("config")
    if origin is not click.core.ParameterSource.DEFAULT or not (segments := read_segments(db)):
        return workspace.rig
    start_ms, end_ms = period_ms(since, until, segments[-1].setup.zone)
    within = [s for s in segments if s.has_scans_in(start_ms, end_ms)]
    # Prefer the settings stored with logged readings to those stored with imported ones.
    logged = [segment for segment in within if segment.setup.source != IMPORT]
    setup = (logged or within or segments)[-1].setup
    return with_settings(setup, workspace.settings) if workspace.settings else rig_of(setup)


def _matched_on(rig: Rig, days: list[date]) -> Rig:
    if not days:
        return rig
    if not any(collector.reference for collector in rig.collectors.values()):
        fix = 'Give one a reference = "NAME" in the rig file.'
        raise BadInputError(f"--side-by-side: no collector is compared with another. {fix}")
    matched = {name: replace(c, side_by_side=days) for name, c in rig.collectors.items()}
    return replace(rig, collectors=matched)
