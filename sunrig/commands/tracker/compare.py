"""`sunrig tracker compare`."""

import sys
from datetime import date
from pathlib import Path

import click

from daq.core.errors import BadInputError
from sunrig.commands.options import Between, json_option, print_json, workspace_options
from sunrig.commands.tracker.plan import tracker_of
from sunrig.workspace.workspace import Workspace

_USUAL_TILTS = {"vertical": (15, 35, 45, 55), "north-south": (0, 15, 30, 45)}
_CLEAR_SKY_YEAR = (date(2026, 1, 1), 365)


@click.command()
@workspace_options
@click.option(
    "--weather",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Use the days of this weather file instead of a clear-sky year.",
)
@click.option(
    "--tilt",
    "tilts",
    type=Between(0, 90),
    multiple=True,
    metavar="DEGREES",
    help="A tilt to try as well as the rig's own. Repeatable.",
)
@click.option(
    "--plot",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Draw it as PNG, SVG or PDF. Default: tracker-compare.png, unless --json is given.",
)
@json_option
def compare(
    workspace: Workspace,
    weather: Path | None,
    tilts: tuple[float, ...],
    plot: Path | None,
    as_json: bool,
) -> None:
    """Compare each mode and tilt: irradiation, pointing error and motor moves."""
    from rich.console import Console
    from rich.progress import Progress

    from sunrig.simulation import tracker_comparison as comparison
    from sunrig.simulation.scenario import choose_weather

    rig, tracker = workspace.rig_file.rig, tracker_of(workspace)
    plot = plot or (None if as_json else Path("tracker-compare.png"))
    if plot and (plot.suffix.lower() not in (".png", ".svg", ".pdf") or not plot.parent.is_dir()):
        raise BadInputError(
            f"--plot {plot}: name a .png, .svg or .pdf file in a folder that exists."
        )
    if tilts and tracker.mount not in _USUAL_TILTS:
        raise BadInputError(
            f"--tilt: the {tracker.mount} mount sets the tilt itself. Leave it out."
        )
    own_tilt = rig.tracked_tilt_deg if tracker.mount in _USUAL_TILTS else None
    tried = (
        [None] if own_tilt is None else sorted({own_tilt, *(tilts or _USUAL_TILTS[tracker.mount])})
    )
    if weather:
        sky = comparison.Daylight(rig.site, *choose_weather(rig, weather, seed=0))
    else:
        sky = comparison.Daylight(rig.site, comparison.ClearSkyWeather(rig.site), *_CLEAR_SKY_YEAR)
    if not sky.ghi.sum() > 0:
        raise BadInputError(f"{weather}: the irradiance is zero while the sun is up. Check [site].")
    with Progress(
        console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
    ) as bar:
        task = bar.add_task("Comparing", total=len(tried) * len(comparison.strategies(tracker)))
        results = comparison.compare(rig, tracker, sky, tried, lambda: bar.advance(task))
    days = len(sky.days)
    period = f"{days} day{'s' * (days > 1)} of {weather.name}" if weather else "a clear-sky year"
    title = f"{rig.name}, {tracker.mount} mount: {period}"
    if plot:
        from sunrig.reporting.tracker_plot import draw

        draw(results, own_tilt, title, plot)
    if as_json:
        print_json({"days": days, "outcomes": [result._asdict() for result in results]})
        return
    row = "{:>4}  {:22}{:>9}{:>12}{:>12}{:>9}".format
    click.echo(
        f"{title}\n\n" + row("Tilt", "Tracking", "kWh/m²", "Of perfect", "Mean error", "Moves")
    )
    for name, tilt, kwh_m2, share, error, moves in results:
        cells = (f"{kwh_m2:.{2 if kwh_m2 < 100 else 0}f}", f"{share:.1f} %", f"{error:.2f}°", moves)
        click.echo(row("" if tilt is None else f"{tilt:g}°", name, *cells))
    click.echo(f"\nThe plot is in {plot}.")
