"""The commands that check a rig and its computer: `sunrig check`, `probe` and `doctor`."""

import sys
import time
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import click

from daq.config.columns import columns
from daq.core.quantities import format_duration
from daq.hardware.board import MissingHardwareError
from daq.hardware.rtc import read_rtcs
from sunrig.commands.daemons import connect, sim_socket_option
from sunrig.commands.options import json_option, keep_lock, print_json, workspace_options
from sunrig.commissioning.probe.buses import FoundDevice, probe_i2c, probe_one_wire
from sunrig.workspace.workspace import Workspace

_COLOURS = {"ok": "green", "failed": "red", "skipped": "yellow"}


@click.command()
@workspace_options
@json_option
def check(workspace: Workspace, as_json: bool) -> None:
    """Check a rig file, without touching any hardware."""
    rig, warnings = workspace.rig, workspace.rig_file.warnings() + workspace.rig_file.hazards()
    workspace.rig_file.strategy()
    if as_json:
        print_json({"name": rig.name, "columns": columns(rig), "warnings": warnings})
        return
    for warning in warnings:
        click.secho(f"Warning: {warning}", fg="yellow", err=True)
    parts = {"pump": rig.pump, "tracker": rig.tracker, "InfluxDB": rig.influxdb.url}
    channels, devices = len(rig.channels), len(rig.devices)
    click.echo(
        f"{workspace.config} is valid: {channels} channel{'s' * (channels != 1)}"
        f" on {devices} device{'s' * (devices != 1)},"
        f" scanned every {format_duration(rig.scan.interval)}; "
        + ", ".join(name if part else f"no {name}" for name, part in parts.items())
        + "."
    )


@click.command()
@workspace_options
@click.option(
    "--port", "ports", multiple=True, metavar="PORT",
    help="A serial port to search, repeatable. No other is opened.",
)  # fmt: skip
@click.option(
    "--i2c-bus", type=click.IntRange(0, 31), default=1, show_default=True, metavar="N",
    help="The I2C bus to search.",
)  # fmt: skip
@click.option(
    "--last-address", type=click.IntRange(1, 247), default=10, show_default=True, metavar="N",
    help="The highest Modbus address to try. Each takes up to a second.",
)  # fmt: skip
@sim_socket_option
@json_option
def probe(
    workspace: Workspace, ports: tuple[str, ...], i2c_bus: int, last_address: int,
    sim_socket: Path | None, as_json: bool,
) -> None:  # fmt: skip
    """Find what is on the buses, and print tables to paste into a rig file."""
    from sunrig.commissioning.probe.serial_ports import PortProbe

    # Two masters on a bus would corrupt each other's reads.
    keep_lock(workspace.shared_state.claim("acquire"))
    board, clock = connect(sim_socket)
    searches: list[Callable[[], Iterable[FoundDevice]]] = [
        partial(probe_i2c, board, i2c_bus),
        partial(probe_one_wire, board),
        *(PortProbe(board, clock, port, last_address).find for port in dict.fromkeys(ports)),
    ]
    found: list[FoundDevice] = []
    missing = []
    for search in searches:
        try:
            found += search()
        except (MissingHardwareError, OSError) as error:
            missing.append(str(error))
    if as_json:
        print_json({"found": found, "missing": missing})
    else:
        _print_as_toml(found, missing, has_ports=bool(ports))
    if len(missing) == len(searches):
        sys.exit(1)


def _print_as_toml(found: list[FoundDevice], missing: list[str], *, has_ports: bool) -> None:
    for each in found:
        click.echo(f"# {each.where}: {each.what}\n{each.toml}".strip() + "\n")
    remarks = [*missing]
    if not found:
        remarks.append("Nothing was found.")
    if not has_ports:
        remarks.append("No serial port was searched. Name each with --port.")
    remarks.append("Chips on SPI and pulse inputs cannot be searched for.")
    click.echo("\n".join(f"# {remark}" for remark in remarks))


@click.command()
@workspace_options
@click.option(
    "--report", type=click.Path(dir_okay=False, path_type=Path), metavar="FILE",
    help="Also write a report to send to the developers. It holds no secrets.",
)  # fmt: skip
@sim_socket_option
@json_option
def doctor(
    workspace: Workspace, report: Path | None, sim_socket: Path | None, as_json: bool
) -> None:
    """Check this computer's buses, permissions, clock, disk, supply and InfluxDB."""
    from sunrig.commissioning.doctor import buses, computer
    from sunrig.commissioning.doctor.report import write_report

    rig, runtime_dir = workspace.rig, workspace.shared_state.directory
    board, clock = connect(sim_socket)
    results = [
        *buses.check_buses(rig, board if sim_socket else buses.ReadOnlyPi()),
        computer.check_boot_levels(rig),
        computer.check_clock(rig, clock, runtime_dir),
        computer.check_rtc(rig, read_rtcs(), time.time()),
        computer.check_supply(),
        *computer.check_storage(rig, workspace.data_dir, runtime_dir),
        computer.check_influx(workspace.rig_file),
    ]
    failures = sum(result.outcome == "failed" for result in results)
    if as_json:
        print_json({"ok": not failures, "checks": results})
    else:
        width = max(len(result.check) for result in results)
        for result in results:
            outcome = click.style(f"{result.outcome:7}", fg=_COLOURS[result.outcome])
            click.echo(f"{outcome}  {result.check:{width}}  {result.text}")
        click.echo(f"\n{failures or 'None'} of {len(results)} checks failed.")
    if report:
        write_report(report, workspace, results)
    if failures:
        sys.exit(1)
