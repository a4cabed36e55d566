"""`sunrig read`."""

import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import click

from daq.acquisition.scanner import Scanner
from daq.config.columns import columns
from daq.config.hardware import open_buses
from daq.core.errors import BadInputError, SunrigError
from daq.core.problems import suggestion
from daq.core.reading import Flag, Reading
from daq.scan.conversion import Converter
from daq.service.messages import Heartbeat, LatestScan, stamp
from sunrig.commands.daemons import connect, open_service, require_hardware, sim_socket_option
from sunrig.commands.options import json_option, print_json, workspace_options
from sunrig.workspace.status import state_of
from sunrig.workspace.times import iso_time
from sunrig.workspace.workspace import Workspace

_START_UP_SCANS = 5


@click.command()
@click.argument("channel")
@workspace_options
@sim_socket_option
@click.option("--watch", is_flag=True, help="Go on until Ctrl-C.")
@json_option
def read(
    workspace: Workspace, channel: str, sim_socket: Path | None, watch: bool, as_json: bool
) -> None:
    """Show CHANNEL's raw and calibrated values, from the running daemon or else from the device."""
    rig = workspace.rig_file.rig
    units = columns(rig)
    if channel not in units:
        raise BadInputError(f"{channel}: no such channel; {suggestion(channel, units)}")
    if watch and as_json:
        raise BadInputError("--json gives one reading. Leave out --watch.")
    has_sensor = channel in rig.measured and bool(rig.channels[channel].analogs)
    scans = (
        _from_daemon(workspace)
        if _is_acquiring(workspace)
        else _from_devices(workspace, sim_socket)
    )
    with suppress(KeyboardInterrupt):
        for count, latest in enumerate(scans):
            if channel not in latest.readings:
                raise SunrigError(f"{channel} is not being scanned. Restart `sunrig acquire`.")
            value, flag, why = latest.readings[channel]
            if count == 0 and not as_json:
                heading = ", ".join(filter(None, (channel, units[channel])))
                click.echo(
                    f"{'Time':8}" + f"{'Volts':>14}" * has_sensor + f"{'Raw':>14}{heading:>26}"
                )
            if flag == Flag.BETWEEN or (
                flag == Flag.LATE and count < _START_UP_SCANS and not watch
            ):
                continue
            signal, raw = latest.signals.get(channel), _raw(workspace, channel, latest)
            when = iso_time(latest.utc, rig.site.zone)
            if as_json:
                print_json(
                    {
                        "time": when,
                        "signal": signal,
                        "raw": raw,
                        "value": value,
                        "unit": units[channel],
                        "flag": flag,
                        "why": why,
                    }
                )
            else:
                figures = (
                    f"{_figure(signal):>14}" * has_sensor
                    + f"{_figure(raw):>14}{_figure(value):>26}"
                )
                click.echo(when[11:19] + figures + (f"  {flag}: {why}" if flag else ""))
            if not watch:
                return


def _figure(value: float | None) -> str:
    return "-" if value is None else f"{value:.6g}"


def _raw(workspace: Workspace, channel: str, latest: LatestScan) -> float | None:
    rig = workspace.rig_file.rig
    if channel not in rig.measured:
        return None
    converter = Converter(rig, channel)
    cold_c = latest.readings.get(converter.cold_junction or "", Reading(None)).good
    return converter.uncalibrated(Reading(latest.signals.get(channel)), cold_c).value


def _is_acquiring(workspace: Workspace) -> bool:
    return state_of(workspace.shared_state.read("acquire", Heartbeat)) == "running"


def _from_daemon(workspace: Workspace) -> Iterator[LatestScan]:
    shown = None
    while _is_acquiring(workspace):
        latest = workspace.shared_state.read("latest", LatestScan)
        if latest and latest.monotonic != shown:
            shown = latest.monotonic
            yield latest
        time.sleep(0.1)
    raise SunrigError("`sunrig acquire` has stopped.")


def _from_devices(workspace: Workspace, sim_socket: Path | None) -> Iterator[LatestScan]:
    """Scans as the daemon would, but keeps nothing and touches no relay."""
    board, clock = connect(sim_socket)
    require_hardware(workspace, board)
    service = open_service(workspace, "acquire", clock)
    buses = open_buses(service.rig, board, clock)
    scanner = Scanner(service.rig, buses, service.time, service.events)
    click.get_current_context().call_on_close(scanner.close)
    while True:
        tick = scanner.next_tick()
        clock.sleep(tick.monotonic + scanner.window_s - clock.monotonic())
        readings = scanner.collect(tick, water_moves=False)
        yield LatestScan(*stamp(clock), tick.utc, readings, scanner.signals)
