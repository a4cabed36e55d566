"""`sunrig pump`, `reset` and `clock`: requests to the running daemons."""

import click

from daq.core.errors import BadInputError
from sunrig.commands.options import override_option, workspace_options
from sunrig.workspace.actions import reset_latches
from sunrig.workspace.times import parse_time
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
    """Clear the latched alarms. A cause that remains will raise its alarm again."""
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
