"""`sunrig tracker plan` and `compare`, which work out the moves and move nothing."""

from datetime import date, datetime
from pathlib import Path

import click

from daq.config.tracker import Tracker
from daq.core.errors import BadInputError
from sunrig.commands.options import (
    Between,
    json_option,
    print_json,
    progress_bar,
    workspace_options,
)
from sunrig.workspace.times import iso_time, parse_time
from sunrig.workspace.workspace import Workspace
from tracker.mount import describe, mount_of, surface_of
from tracker.schedule import moves_on

_USUAL_TILTS = {"vertical": (15, 35, 45, 55), "north-south": (0, 15, 30, 45)}
_CLEAR_SKY_YEAR = (date(2026, 1, 1), 365)


def tracker_of(workspace: Workspace) -> Tracker:
    if workspace.rig.tracker is None:
        raise BadInputError(f"{workspace.config}: this rig has no [tracker]. Add one.")
    return workspace.rig.tracker


@click.command()
@workspace_options
@click.option("--date", "day", metavar="DATE", help="The day to plan; today by default.")
@json_option
def plan(workspace: Workspace, day: str | None, as_json: bool) -> None:
    """List the day's moves, for the motor or for the operator."""
    rig, tracker = workspace.rig, tracker_of(workspace)
    zone, mount = rig.site.zone, mount_of(rig)
    date = (parse_time(day, zone, "--date") if day else datetime.now(zone)).date()
    moves = moves_on(rig, date)
    if as_json:
        documents = []
        for move in moves:
            azimuth, tilt = surface_of(mount, move.pose)
            elevation = {"elevation": round(90 - tilt, 3)} if tracker.has_two_axes else {}
            angle = round(move.pose[0], 3) + 0.0  # no negative zero
            where = {"azimuth": azimuth, **elevation, "tilt": tilt, "angle": angle}
            documents.append({"time": iso_time(move.utc, zone), **where})
        print_json({"moves": documents})
        return
    by_hand = "" if tracker.motors or not moves else " There is no motor: turn the rig by hand."
    click.echo(f"{date}, {rig.site.timezone}, {tracker.mode} mode: {len(moves)} moves.{by_hand}")
    for move in moves:
        click.echo(f"{iso_time(move.utc, zone)[11:19]}  {describe(mount, move.pose)}")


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
    from sunrig.simulation import tracker_comparison as comparison
    from sunrig.simulation.scenario import choose_weather

    rig, tracker = workspace.rig, tracker_of(workspace)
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
    with progress_bar("Comparing") as show_progress:
        results = comparison.compare(rig, tracker, sky, tried, show_progress)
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
