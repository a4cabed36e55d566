"""`sunrig probe`. The serial drivers are imported when it runs, so that --help is quick."""

import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import click

from daq.hardware.board import MissingHardwareError
from sunrig.commands.daemons import connect, sim_socket_option
from sunrig.commands.options import json_option, keep_lock, print_json, workspace_options
from sunrig.commissioning.probe.buses import Found, probe_i2c, probe_one_wire
from sunrig.workspace.workspace import Workspace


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

    keep_lock(
        workspace.shared_state.claim("acquire")
    )  # two masters on a bus would garble each other's reads
    board, clock = connect(sim_socket)
    searches: list[Callable[[], Iterable[Found]]] = [
        partial(probe_i2c, board, i2c_bus),
        partial(probe_one_wire, board),
        *(PortProbe(board, clock, port, last_address).find for port in dict.fromkeys(ports)),
    ]
    found: list[Found] = []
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


def _print_as_toml(found: list[Found], missing: list[str], *, has_ports: bool) -> None:
    for each in found:
        click.echo(f"# {each.where}: {each.what}\n{each.toml}".strip() + "\n")
    remarks = [*missing]
    if not found:
        remarks.append("Nothing was found.")
    if not has_ports:
        remarks.append("No serial port was searched. Name each with --port.")
    remarks.append("Chips on SPI and pulse inputs cannot be searched for.")
    click.echo("\n".join(f"# {remark}" for remark in remarks))
