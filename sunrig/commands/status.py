"""`sunrig status`."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import click

from sunrig.commands.options import json_option, print_json, workspace_options
from sunrig.workspace.status import read_status
from sunrig.workspace.workspace import Workspace

_DECIMALS = {"W/m²": 1, "°C": 1, "m/s": 1, "V": 2, "A": 3, "W": 1, "l/h": 0, "°": 1}


@click.command()
@workspace_options
@json_option
def status(workspace: Workspace, as_json: bool) -> None:
    """Show the latest readings, the pump, the tracker, alarms and the backlog."""
    document = read_status(workspace.store, workspace.shared_state)
    if as_json:
        print_json(document)
        return
    simulated = " (simulated)" if document["source"] == "simulator" else ""
    stored = ", the last stored scan" if document["age_s"] is None else ""
    click.secho(f"{document['rig']}{simulated} at {document['time']}{stored}", bold=True)
    for alarm in document["alarms"]:
        latched = " Then run `sunrig reset`." if alarm["latched"] else ""
        click.secho(f"ALARM {alarm['name']}: {alarm['text']}{latched}", fg="red")
    click.echo()
    for label, text in _summary(document):
        click.echo(f"{label:12}{text}")
    click.echo()
    width = max(map(len, document["readings"])) + 1
    for name, reading in document["readings"].items():
        line = f"{name:{width}}{_format_value(reading):>9} {reading['unit']:5}"
        flag = ": ".join(filter(None, (reading["flag"], reading["why"])))
        click.secho(f"{line} {flag}".rstrip(), fg="yellow" if flag else None)


def _format_value(reading: dict[str, Any]) -> str:
    if reading["value"] is None:
        return "-"
    decimals = _DECIMALS.get(reading["unit"])
    return format(reading["value"], "g" if decimals is None else f"z.{decimals}f")


def _clock(time: str | None) -> str:
    return f"{datetime.fromisoformat(time):%H:%M:%S}" if time else "further notice"


def _describe_interlock(interlock: dict[str, Any]) -> str:
    name, state, reason = interlock["name"], interlock["state"], interlock["reason"]
    if state == "clear":
        return f"{name} is clear"
    if interlock["until"]:
        return f"{name} is waiting until {_clock(interlock['until'])} to try again: {reason}"
    return f"{name} is {state}: {reason}. It waits for {interlock['waiting_for']}"


def _summary(document: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Daemons", ", ".join(f"{name} {state}" for name, state in document["daemons"].items())
    if not document["alarms"]:
        yield "Alarms", "none"
    if (pump := document["pump"]) and pump["reason"]:
        yield "Pump", f"{'on' if pump['on'] else 'off'}: {pump['reason']}"
    for name, output in document["outputs"].items():
        yield "Output", f"{name} is {output['reason']}"
    if tracker := document["tracker"]:
        where = (
            "position unknown"
            if tracker["azimuth"] is None
            else f"azimuth {tracker['azimuth']:.1f}°, tilt {tracker['tilt']:.1f}°"
        )
        yield "Tracker", f"{where}{', moving' if tracker['moving'] else ''}: {tracker['reason']}"
    if protection := document["protection"]:
        yield "Protection", f"{protection['action']}: {protection['reason']}"
    for each in document["interlocks"]:
        yield "Interlock", _describe_interlock(each)
    for each in document["overrides"]:
        yield "Override", f"{each['name']}: {each['state']}, until {_clock(each['until'])}"
    if experiment := document["experiment"]:
        doing = ": ".join(filter(None, (experiment["step"], experiment["doing"])))
        yield "Experiment", "{name}: {done} of {total} trials; ".format_map(experiment) + doing
    if clock := document["clock"]:
        state = f"synchronised ({clock['source']})" if clock["trusted"] else "not synchronised"
        yield "Clock", state
    if backlog := document["backlog"]:
        yield "InfluxDB", "{scans} scans to send, {set_aside} lines rejected".format_map(backlog)
    yield "Disk", f"{document['disk_free_mb']} MB free"
