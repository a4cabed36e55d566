"""`sunrig tracker plan`."""

from datetime import datetime

import click

from daq.config.tracker import Tracker
from daq.core.errors import BadInputError
from sunrig.commands.options import json_option, print_json, workspace_options
from sunrig.workspace.times import iso_time, parse_time
from sunrig.workspace.workspace import Workspace
from tracker.mount import describe, mount_of, surface_of
from tracker.schedule import moves_on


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
