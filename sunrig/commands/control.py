"""The operator's commands: `sunrig pump`, `reset` and `clock`, and `events` and `note`."""

import click

from daq.core.errors import BadInputError
from daq.store.segments import latest_segment
from sunrig.commands.options import (
    json_option,
    override_option,
    period_options,
    print_json,
    workspace_options,
)
from sunrig.workspace.actions import add_note, reset_latches
from sunrig.workspace.events import list_events
from sunrig.workspace.times import iso_time, parse_time
from sunrig.workspace.workspace import Workspace


@click.command()
@click.argument("state", type=click.Choice(["on", "off", "auto"]))
@override_option("10min")
@workspace_options
def pump(workspace: Workspace, state: str, for_s: float) -> None:
    """Switch the pump on or off by hand for a while. Safety limits still apply."""
    click.echo(workspace.send("acquire", "pump", state=state, for_s=for_s))


@click.command()
@workspace_options
def reset(workspace: Workspace) -> None:
    """Clear the latched alarms, and try again at once. A cause that remains raises them again."""
    click.echo(reset_latches(workspace))


@click.group()
def clock() -> None:
    """Set the time by hand on a rig with no network and no real-time clock."""


@clock.command("set")
@click.argument("time")
@workspace_options
def set_time(workspace: Workspace, time: str) -> None:
    """Set the daemons' time to TIME at the site, as in 2026-03-20T14:30."""
    if ":" not in time:
        raise BadInputError(f"{time}: add the time of day, as in 2026-03-20T14:30.")
    utc = parse_time(time, workspace.rig.site.zone, "TIME").timestamp()
    click.echo(workspace.send("acquire", "clock", utc=utc))


@clock.command()
@workspace_options
def confirm(workspace: Workspace) -> None:
    """Confirm that the time in `sunrig status` is right."""
    click.echo(workspace.send("acquire", "clock", utc=None))


@click.command()
@workspace_options
@period_options
@json_option
def events(workspace: Workspace, since: str | None, until: str | None, as_json: bool) -> None:
    """List the decisions, alarms and changes of state, with their reasons."""
    found = list_events(workspace.store, since, until)
    if as_json:
        print_json({"events": found})
        return
    for event in found:
        mark = " " if event["time_trusted"] else "?"
        click.echo(f"{event['time']}{mark} {event['level']:8}{event['kind']}: {event['text']}")


@click.command()
@click.argument("text", nargs=-1, required=True)
@click.option("--at", metavar="TIME", help="When it happened, if not now.")
@workspace_options
def note(workspace: Workspace, text: tuple[str, ...], at: str | None) -> None:
    """Add TEXT to the event log. It appears in plots and reports."""
    with workspace.store.reading() as db:
        latest = latest_segment(db)
    zone = latest.setup.zone if latest else workspace.rig.site.zone
    utc = None if at is None else parse_time(at, zone, "--at").timestamp()
    utc = add_note(workspace, " ".join(text), utc)
    click.echo(f"Noted at {iso_time(utc // 1, zone)}.")
