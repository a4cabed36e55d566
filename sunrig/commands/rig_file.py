"""`sunrig init` and `sunrig check`."""

from pathlib import Path

import click

from daq.config.columns import columns
from daq.core.errors import BadInputError
from daq.core.files import write_whole
from daq.core.quantities import format_duration
from sunrig.commands.options import json_option, print_json, workspace_options
from sunrig.workspace.rig_editing import with_values
from sunrig.workspace.workspace import Workspace


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True), default="rig.toml")
@workspace_options
def init(workspace: Workspace, file: str) -> None:
    """Write a commented rig file to start from (rig.toml, or - for standard output)."""
    rig_file = workspace.rig_file
    text = with_values(rig_file.text, rig_file.overrides)
    if file == "-":
        click.echo(text, nl=False)
        return
    if Path(file).exists():
        raise BadInputError(f"{file} exists already. Name another file, or remove it first.")
    try:
        write_whole(Path(file), text.encode())
    except OSError as error:
        raise BadInputError(f"{file}: {error.strerror}. Choose another folder.") from None
    click.echo(f"Wrote {file}. Edit it, then run: sunrig check -c {file}")


@click.command()
@workspace_options
@json_option
def check(workspace: Workspace, as_json: bool) -> None:
    """Check a rig file, without touching any hardware."""
    rig = workspace.rig
    if as_json:
        print_json({"name": rig.name, "columns": columns(rig)})
        return
    parts = {"pump": rig.pump, "tracker": rig.tracker, "InfluxDB": rig.influxdb.url}
    click.echo(
        f"{workspace.config} is valid: {len(rig.channels)} channels on {len(rig.devices)} devices,"
        f" scanned every {format_duration(rig.scan.interval)}; "
        + ", ".join(name if part else f"no {name}" for name, part in parts.items())
        + "."
    )
