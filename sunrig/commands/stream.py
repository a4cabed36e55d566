"""`sunrig stream` and `sunrig alert`, which send data and alarms off the rig."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import click

from daq.config.secrets import influx_secret
from daq.core.errors import BadInputError, SunrigError
from daq.service.command_socket import NotRunningError
from daq.store.delivery import count_rejected
from daq.stream.sender import Post
from sunrig.commands.daemons import (
    connect,
    have_nothing_to_do,
    open_service,
    serve,
    sim_socket_option,
)
from sunrig.commands.options import json_option, print_json, workspace_options
from sunrig.workspace.workspace import Workspace

_NOT_CONFIGURED = "No InfluxDB is configured. Set url, and bucket or database, under [influxdb]."
_TEXT = "This is a test. Alerts from this rig will arrive like this."
_NO_DESTINATION = (
    "There is nowhere to send alerts. Add [alerts.ntfy], [alerts.webhook], [alerts.email],"
    " [alerts.mqtt] or [alerts.heartbeat] to the rig file."
)


@click.command()
@workspace_options
@sim_socket_option
@click.option("--once", is_flag=True, help="Send what is pending, then exit.")
@click.option(
    "--resend", is_flag=True, help="Send the lines that InfluxDB rejected again, then exit."
)
@json_option
def stream(
    workspace: Workspace, sim_socket: Path | None, once: bool, resend: bool, as_json: bool
) -> None:
    """Daemon: copy the store to InfluxDB, and send alerts."""
    rig = workspace.rig
    if once or resend:
        _send_pending(workspace, sim_socket, resend, as_json)
    elif rig.influxdb.url or rig.alerts.are_wanted:
        _run_daemon(workspace, sim_socket)
    else:
        have_nothing_to_do(f"{_NOT_CONFIGURED} No alerts are configured either.")


def _open_influx(workspace: Workspace) -> Post:
    # influxdb-client loads numpy if it can, for data frames that we never send. It costs 12 MB.
    modules: dict[str, Any] = sys.modules
    modules.setdefault("numpy", None)
    try:
        from daq.stream.influx import Influx
    finally:
        if modules["numpy"] is None:
            del modules["numpy"]
    return Influx(workspace.rig.influxdb, influx_secret(workspace.rig_file)).post


def _run_daemon(workspace: Workspace, sim_socket: Path | None) -> None:
    from daq.stream.daemon import Streamer

    rig = workspace.rig
    post = _open_influx(workspace) if rig.influxdb.url else None
    service = open_service(workspace, "stream", connect(sim_socket)[1])
    streamer = Streamer(service, post) if post else None
    if streamer and not rig.alerts.are_wanted:
        serve(service, lambda: streamer)
        return
    from daq.alerts.daemon import build_alerting

    serve(service, lambda: build_alerting(service, streamer, simulated=sim_socket is not None))


def _send_pending(
    workspace: Workspace, sim_socket: Path | None, resend: bool, as_json: bool
) -> None:
    from daq.stream.daemon import Streamer

    influx = workspace.rig.influxdb
    if not influx.url:
        raise BadInputError(_NOT_CONFIGURED)
    if resend:
        with suppress(NotRunningError):
            reply = workspace.send("stream", "resend")
            click.echo(reply, err=as_json)
            return
    post = _open_influx(workspace)
    service = open_service(workspace, "stream", connect(sim_socket)[1])
    service.store.require()
    streamer = Streamer(service, post)
    if resend:
        streamer.request_resend()
    try:
        streamer.drain()
    finally:
        service.shared_state.publish("stream", None)
    with service.store.reading() as db:
        set_aside = count_rejected(db, influx.destination)
    if as_json:
        print_json({"sent": streamer.accepted, "set_aside": set_aside})
    else:
        click.echo(f"InfluxDB accepted {streamer.accepted} lines; {set_aside} are set aside.")
    for alarm in service.events.alarms:
        click.echo(alarm.text, err=True)


@click.group()
def alert() -> None:
    """Test the destinations of alerts."""


@alert.command()
@workspace_options
@json_option
def test(workspace: Workspace, as_json: bool) -> None:
    """Send a test message to each destination, and call the heartbeat URL once."""
    from concurrent.futures import ThreadPoolExecutor

    from daq.alerts.destinations import open_destinations
    from daq.alerts.message import Alert, Message

    senders, heartbeat, _ = open_destinations(workspace.rig_file, simulated=False)
    test_alert = Alert("test", "test", _TEXT, time.time(), trusted=True)
    message = Message.of(workspace.rig, [test_alert], simulated=False)
    calls = {name: partial(send, message) for name, send in senders.items()}
    if heartbeat:
        calls["heartbeat"] = partial(heartbeat)
    if not calls:
        raise BadInputError(_NO_DESTINATION)
    with ThreadPoolExecutor(len(calls)) as pool:
        problems = dict(zip(calls, pool.map(_problem_with, calls.values()), strict=True))
    if as_json:
        print_json({"ok": not any(problems.values()), "problems": problems})
    else:
        for name, problem in problems.items():
            outcome = click.style("failed", "red") if problem else click.style("ok    ", "green")
            click.echo(f"{outcome}  {name:9}  {problem or 'It was accepted.'}")
    if any(problems.values()):
        sys.exit(1)


def _problem_with(call: Callable[[], None]) -> str | None:
    try:
        call()
    except SunrigError as error:
        return str(error)
    return None
