"""`sunrig tracker align`."""

from typing import Any

import click

from daq.config.columns import columns
from daq.config.rig import Rig
from daq.core.errors import BadInputError, SunrigError, suggestion
from sunrig.commands.options import (
    Between,
    json_option,
    print_json,
    progress_bar,
    workspace_options,
    write_option,
)
from sunrig.commands.tracker.motion import command_and_follow
from sunrig.commands.tracker.planning import tracker_of
from sunrig.workspace.workspace import Workspace
from tracker.alignment_scan import Progress, read_passes


@click.command()
@workspace_options
@click.option(
    "--channel",
    metavar="NAME",
    help="The channel that peaks on the sun. Default: the tracked pyrheliometer, or the current.",
)
@click.option(
    "--reference", metavar="NAME", help="A channel that the tracker does not turn. Default: ghi."
)
@click.option(
    "--span",
    type=Between(0.5, 90),
    metavar="DEGREES",
    help="How far to search to each side. Default: 40, or 8 with two axes.",
)
@click.option(
    "--settle",
    "settle_s",
    type=Between(0, 300),
    default=0.5,
    metavar="SECONDS",
    help="Wait this long at each point. A thermopile needs several seconds.",
)
@click.option(
    "--fresh", is_flag=True, help="Discard the day's earlier scans: the rig has been moved."
)
@click.option("--no-sweep", is_flag=True, help="Only fit the alignment scans that have been made.")
@write_option
@json_option
def align(workspace: Workspace, no_sweep: bool, write: bool, as_json: bool, **scan: Any) -> None:
    """Scan across the sun, and find how far the rig is off north and off level."""
    from sunrig.commissioning.alignment import propose

    rig, tracker = workspace.rig, tracker_of(workspace)
    if not tracker.motors:
        raise BadInputError(
            f"{workspace.config}: an alignment scan needs a motor. Add [tracker.motor]."
        )
    if write:
        workspace.require_own_rig_file()
    if not no_sweep:
        _scan(workspace, **scan)
    passes = [
        p for p in read_passes(workspace.data_dir) if len(p.points[0].pose) == len(tracker.motors)
    ]
    if not passes:
        raise BadInputError(
            f"{workspace.data_dir}: there are no alignment scans. Leave out --no-sweep."
        )
    estimates, scans, left_out = propose(rig, tracker, passes)
    if write:
        workspace.edit_rig_file(
            {("tracker", "alignment", name): e.value_deg for name, e in estimates.items()}
        )
    if as_json:
        figures = {name: estimate._asdict() for name, estimate in estimates.items()}
        print_json({"alignment": figures, "sweeps": scans, "left_out": left_out, "written": write})
        return
    click.echo(
        f"From {scans} alignment scan{'s' * (scans > 1)}, with 95 % uncertainties:\n\n"
        "[tracker.alignment]"
    )
    for name, (value, uncertainty) in estimates.items():
        click.echo(f"{name} = {value:.3f}  # ± {uncertainty:.3f}")
    if "lean_north_deg" not in estimates and tracker.mount in ("vertical", "azimuth-elevation"):
        click.echo(
            "\nThis takes the base's lean as known. To fit it, scan morning, noon and afternoon."
        )
    click.echo(
        f"\nWritten to {workspace.config}. Restart `sunrig track` to use it."
        if write
        else "\nNothing was changed. To keep this, run again with --no-sweep --write."
    )


def default_channels(rig: Rig) -> tuple[str | None, str | None]:
    """The channel that peaks on the sun, and the reference channel."""
    tracked = next(name for name, collector in rig.collectors.items() if collector.tracked)
    beam = rig.channel_for("dni", tracked)
    is_tracked = beam is not None and rig.channels[beam].collector == tracked
    return beam if is_tracked else rig.channel_for("current", tracked), rig.channel_for("ghi")


def _scan(
    workspace: Workspace, channel: str | None, reference: str | None, span: float | None, **how: Any
) -> None:
    rig = workspace.rig
    usual_channel, usual_reference = default_channels(rig)
    names = {"channel": channel or usual_channel, "reference": reference or usual_reference}
    for option, name in names.items():
        if name not in columns(rig):
            raise BadInputError(
                f"--{option} must name a channel; {suggestion(name or '', columns(rig))}"
            )
    span_deg = span or (8 if tracker_of(workspace).has_two_axes else 40)
    with progress_bar("Scanning") as show_progress:
        try:
            for _ in command_and_follow(workspace, "align", **names, span_deg=span_deg, **how):
                if progress := workspace.shared_state.read("alignment-scan", Progress):
                    if progress.problem:
                        raise SunrigError(progress.problem)
                    if progress.done == progress.total:
                        return
                    show_progress(progress.done / progress.total)
        except KeyboardInterrupt:
            workspace.send("track", "resume")
            raise
