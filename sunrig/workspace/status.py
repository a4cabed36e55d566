"""The rig's status as one document: from the running daemons, or else from the store."""

import os
import sqlite3
import time
from collections.abc import Callable
from typing import Any

import msgspec

from daq.core.errors import BadInputError, SunrigError
from daq.core.reading import Flag, Reading
from daq.service.interlocks import read_saved_interlocks
from daq.service.latches import read_latches
from daq.service.messages import (
    ExperimentState,
    Heartbeat,
    InterlockList,
    InterlockStatus,
    LatestScan,
    Override,
    Position,
    TrackerActivity,
    TrackerCommand,
)
from daq.service.shared_state import SharedState
from daq.store.database import Store
from daq.store.delivery import count_rejected, pending_scans
from daq.store.scans import last_scan
from daq.store.setups import Setup
from sunrig.workspace.times import iso_time

DAEMONS = ("acquire", "track", "stream", "web")
_SILENT_AFTER_S = 30  # the same as the watchdog's timeout


def read_status(
    store: Store, shared_state: SharedState, known_state: Callable[[str], str] | None = None
) -> dict[str, Any]:
    """`known_state` is for simulated daemons, which are no real processes."""
    heartbeats = {name: shared_state.read(name, Heartbeat) for name in DAEMONS}
    states = {
        name: known_state(name) if known_state else state_of(each)
        for name, each in heartbeats.items()
    }
    live = {name: each for name, each in heartbeats.items() if each and states[name] == "running"}
    acquire = live.get("acquire")
    setup = shared_state.read("setup", Setup) if acquire else None
    latest = shared_state.read("latest", LatestScan) if acquire else None
    if not (setup and latest):
        setup, latest = _from_store(store)
    command = shared_state.read("tracker-command", TrackerCommand) if acquire else None
    position = shared_state.read("position", Position) if "track" in live else None
    readings = {name: latest.readings.get(name, Reading(None)) for name in setup.units}
    pump = readings.get("pump")
    return {
        "rig": setup.settings["name"],
        "source": setup.source,
        "time": iso_time(latest.utc, setup.zone),
        "age_s": round(max(acquire.utc - latest.utc, 0), 1) if acquire else None,
        "daemons": states,
        "readings": {
            name: {"value": value, "unit": setup.units[name], "flag": flag, "why": why}
            for name, (value, flag, why) in readings.items()
        },
        "pump": pump
        and {"on": bool(pump.value), "reason": latest.pump_reason, "manual": latest.pump_is_manual},
        "outputs": msgspec.to_builtins(latest.outputs),
        "tracker": position
        and {
            "pose": position.pose,
            "azimuth": position.azimuth,
            "tilt": position.tilt,
            "moving": position.moving,
            "reason": position.reason,
            "manual": position.activity is TrackerActivity.MANUAL,
        },
        "protection": command and {"action": command.action, "reason": command.reason},
        "experiment": acquire
        and msgspec.to_builtins(shared_state.read("experiment", ExperimentState)),
        "clock": acquire and {"trusted": bool(acquire.clock), "source": acquire.clock},
        "alarms": [
            {"daemon": name, "name": alarm.name, "text": alarm.text, "latched": alarm.latched}
            for name in DAEMONS
            for alarm in (live[name].alarms if name in live else read_latches(store, name))
        ],
        "interlocks": [
            {
                "daemon": name,
                "name": each.name,
                "state": each.state.value,
                "reason": each.reason,
                "waiting_for": each.waiting_for,
                "until": _site_time(each.retry_at_s, live.get(name), setup),
            }
            for name in DAEMONS
            for each in _interlocks(name, name in live, store, shared_state)
        ],
        "overrides": [
            {"name": each.name, "state": each.state, "until": _site_time(each.until_s, beat, setup)}
            for name, beat in live.items()
            if (each := shared_state.read(f"override-{name}", Override))
        ],
        "backlog": _backlog(store, shared_state.read("destination", str) or ""),
        "disk_free_mb": round(store.free_mb()),
    }


def is_running(shared_state: SharedState, daemon: str) -> bool:
    return state_of(shared_state.read(daemon, Heartbeat)) == "running"


def state_of(heartbeat: Heartbeat | None) -> str:
    """Whether a daemon is running, stopped, dead (it crashed) or silent (it hangs)."""
    if heartbeat is None:
        return "stopped"
    try:
        os.kill(heartbeat.pid, 0)
    except ProcessLookupError:
        return "dead"
    except PermissionError:
        pass  # the process exists, but belongs to the service's user
    return "running" if 0 <= time.monotonic() - heartbeat.real_time < _SILENT_AFTER_S else "silent"


def _interlocks(
    daemon: str, is_live: bool, store: Store, shared_state: SharedState
) -> list[InterlockStatus]:
    message = shared_state.read(f"interlocks-{daemon}", InterlockList) if is_live else None
    return message.interlocks if message else read_saved_interlocks(store.path.parent, daemon)


def _site_time(monotonic: float | None, beat: Heartbeat | None, setup: Setup) -> str | None:
    if monotonic is None or beat is None:
        return None
    return iso_time(round(beat.utc + monotonic - beat.monotonic), setup.zone)


def _from_store(store: Store) -> tuple[Setup, LatestScan]:
    with store.reading() as db:
        scan = last_scan(db)
    if scan is None:
        raise BadInputError(f"{store.path}: there are no scans yet. Start `sunrig run`, or wait.")
    flags = {name: Flag(flag) for name, flag in scan.flags.items()}
    readings = {name: Reading(value, flags.get(name)) for name, value in scan.values.items()}
    return scan.segment.setup, LatestScan("", 0, scan.time_ms / 1000, readings, {})


def _backlog(store: Store, destination: str) -> dict[str, int] | None:
    if not destination:
        return None
    try:
        with store.reading() as db:
            pending = pending_scans(db, destination)
            return {"scans": pending, "set_aside": count_rejected(db, destination)}
    except (sqlite3.Error, SunrigError):
        return None  # the daemons' alarms say what is wrong with the store
