"""`sunrig alert`."""

import sys
import time
from collections.abc import Callable
from functools import partial

import click

from daq.core.errors import BadInputError, SunrigError
from sunrig.commands.options import json_option, print_json, workspace_options
from sunrig.workspace.workspace import Workspace

_TEXT = "This is a test. Alerts from this rig will arrive like this."
_NO_DESTINATION = (
    "There is nowhere to send alerts. Add [alerts.ntfy], [alerts.webhook], [alerts.email],"
    " [alerts.mqtt] or [alerts.heartbeat] to the rig file."
)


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
