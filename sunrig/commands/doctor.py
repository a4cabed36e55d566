"""`sunrig doctor`. Its checks are imported when it runs, so that --help is quick."""

import sys
from pathlib import Path

import click

from sunrig.commands.daemons import connect, sim_socket_option
from sunrig.commands.options import json_option, print_json, workspace_options
from sunrig.commissioning.doctor.finding import Finding
from sunrig.workspace.workspace import Workspace

_COLOURS = {"ok": "green", "failed": "red", "skipped": "yellow"}


@click.command()
@workspace_options
@sim_socket_option
@json_option
def doctor(workspace: Workspace, sim_socket: Path | None, as_json: bool) -> None:
    """Check this computer's buses, rights, clock, disk, supply and InfluxDB."""
    findings = _examine(workspace, sim_socket)
    failures = sum(finding.outcome == "failed" for finding in findings)
    if as_json:
        print_json({"ok": not failures, "checks": findings})
    else:
        width = max(len(finding.check) for finding in findings)
        for finding in findings:
            outcome = click.style(f"{finding.outcome:7}", fg=_COLOURS[finding.outcome])
            click.echo(f"{outcome}  {finding.check:{width}}  {finding.text}")
        click.echo(f"\n{failures or 'None'} of {len(findings)} checks failed.")
    if failures:
        sys.exit(1)


def _examine(workspace: Workspace, sim_socket: Path | None) -> list[Finding]:
    from sunrig.commissioning.doctor.buses import UndisturbedPi, check_buses
    from sunrig.commissioning.doctor.computer import check_clock, check_supply
    from sunrig.commissioning.doctor.influx import check_influx
    from sunrig.commissioning.doctor.storage import check_storage

    rig, runtime_dir = workspace.rig_file.rig, workspace.shared_state.directory
    board, clock = connect(sim_socket)
    return [
        *check_buses(rig, board if sim_socket else UndisturbedPi()),
        check_clock(rig, clock, runtime_dir),
        check_supply(),
        *check_storage(rig, workspace.data_dir, runtime_dir),
        check_influx(workspace.rig_file),
    ]
