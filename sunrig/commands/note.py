"""`sunrig note`."""

from contextlib import closing

import click

from daq.store.segments import latest_segment
from sunrig.commands.options import workspace_options
from sunrig.workspace.notes import add_note
from sunrig.workspace.times import iso_time, parse_time
from sunrig.workspace.workspace import Workspace


@click.command()
@click.argument("text", nargs=-1, required=True)
@click.option("--at", metavar="TIME", help="When it happened, if not now.")
@workspace_options
def note(workspace: Workspace, text: tuple[str, ...], at: str | None) -> None:
    """Add TEXT to the logbook. It appears in plots and reports."""
    with closing(workspace.store.connect_to_read()) as db:
        latest = latest_segment(db)
    zone = latest.setup.zone if latest else workspace.rig_file.rig.site.zone
    utc = None if at is None else parse_time(at, zone, "--at").timestamp()
    utc = add_note(workspace.store, workspace.shared_state, " ".join(text), utc)
    click.echo(f"Noted at {iso_time(utc // 1, zone)}.")
