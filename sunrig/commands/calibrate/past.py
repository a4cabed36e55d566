"""`sunrig calibrate apply`."""

from contextlib import closing

import click

from daq.core.errors import BadInputError
from daq.store.corrections import Correction, add_correction
from daq.store.segments import read_segments
from sunrig.commands.calibrate.fits import measured_channel
from sunrig.commands.options import period_options, workspace_options
from sunrig.workspace.times import iso_time, period_ms
from sunrig.workspace.workspace import Workspace


@click.command()
@click.argument("channel")
@workspace_options
@period_options
@click.option("--undo", is_flag=True, help="Remove all of this channel's corrections.")
def apply(
    workspace: Workspace, channel: str, since: str | None, until: str | None, undo: bool
) -> None:
    """Apply CHANNEL's calibration, as the rig file now has it, to the data already stored."""
    calibration, zone = (
        measured_channel(workspace, channel).calibration,
        workspace.rig_file.rig.site.zone,
    )
    start_ms, end_ms = period_ms(since, until, zone)
    workspace.store.connect_to_read().close()
    with closing(workspace.store.connect()) as db:
        if undo:
            removed = db.execute("DELETE FROM corrections WHERE channel = ?", (channel,)).rowcount
            click.echo(f"Removed {removed} of {channel}'s corrections.")
            return
        held = [
            s for s in read_segments(db)
            if channel in s.setup.units and s.start_ms < end_ms and start_ms <= s.last_scan_ms
        ]  # fmt: skip
        if not held:
            raise BadInputError(f"{workspace.store.path}: no {channel} in that period. Widen it.")
        start_ms = max(start_ms, min(s.start_ms for s in held))
        # A running daemon goes on with the old calibration until it is restarted.
        end_ms = min(end_ms, max(s.last_scan_ms for s in held) + 1)
        add_correction(db, Correction(channel, start_ms, end_ms, calibration))
    first, last = (iso_time(ms // 1000, zone) for ms in (start_ms, end_ms))
    click.echo(
        f"Corrected {channel} from {first} to {last}. `export --original` shows the old values."
    )
