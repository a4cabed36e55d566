"""Finds faults that only the event log shows: crashes, power cuts, and short-lived alarms."""

import math
import sqlite3
from typing import NamedTuple

from daq.alerts.alarms import CLEAR_DELAY_S, INTERNAL_PREFIX, AlarmMonitor, down_alarm
from daq.alerts.message import Alert
from daq.alerts.state import AlertState
from daq.hardware.clock import Clock

_POWER_CUT = "The computer started again without having shut down: a power cut, or a hard reset."


class _EventRow(NamedTuple):
    key: int
    time_ms: int
    trusted: int
    boot: str
    uptime_ms: int
    daemon: str
    kind: str
    text: str


def queue_incidents(
    db: sqlite3.Connection, clock: Clock, state: AlertState, alarms: AlarmMonitor
) -> None:
    """Queue an alert for each incident among the new events."""
    saved = state.saved
    (newest,) = db.execute("SELECT coalesce(max(key), 0) FROM events").fetchone()
    if saved.last_event is None:  # events from before alerts were set up are not reported
        saved.last_event = newest
    if saved.last_event > newest:  # a new store has begun
        saved.last_event = 0
    rows = db.execute(
        f"SELECT {', '.join(_EventRow._fields)} FROM events"
        " WHERE key > ? AND (level = 'alarm' OR kind = 'start') ORDER BY key",
        (saved.last_event,),
    ).fetchall()
    for event in map(_EventRow._make, rows):
        happened_at = event.uptime_ms / 1000 if event.boot == clock.boot_id else -math.inf
        if clock.monotonic() - happened_at < CLEAR_DELAY_S:
            return  # it may still appear in its daemon's heartbeat
        if found := _describe(db, alarms, event, happened_at):
            state.enqueue(Alert("incident", *found, event.time_ms / 1000, bool(event.trusted)))
        saved.last_event = event.key


def _describe(
    db: sqlite3.Connection, alarms: AlarmMonitor, event: _EventRow, happened_at: float
) -> tuple[str, str] | None:
    """Return the incident's name and text, or None if there is nothing to report."""
    if event.kind == "crash":
        return f"{event.daemon}-crashed", event.text
    if event.kind.startswith(INTERNAL_PREFIX):
        return None
    if event.kind != "start":
        is_reported = alarms.was_reported(event.kind, event.text, happened_at)
        return None if is_reported else (event.kind, event.text)
    before, boot = db.execute(
        "SELECT kind, boot FROM events WHERE key < ? AND daemon = ?"
        " AND kind IN ('start', 'stop') ORDER BY key DESC LIMIT 1",
        (event.key, event.daemon),
    ).fetchone() or ("stop", "")
    if before == "stop":
        return None
    if boot != event.boot:  # this affects every daemon, so report it for one only
        return ("power-cut", _POWER_CUT) if event.daemon == "acquire" else None
    down = down_alarm(event.daemon)
    if alarms.was_reported(down.name, down.text, happened_at):
        return None
    text = f"`sunrig {event.daemon}` died or hung, and has been started again. See its log."
    return f"{event.daemon}-restarted", text
