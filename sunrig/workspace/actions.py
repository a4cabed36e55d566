"""What the operator can do whether or not the daemons run: add a note, and clear latched alarms."""

import unicodedata
from contextlib import closing

from daq.core.errors import BadInputError
from daq.core.reading import Now
from daq.hardware.clock import SystemClock
from daq.service.command_socket import NotRunningError
from daq.service.event_log import EventLog
from daq.service.interlocks import Interlocks
from daq.service.messages import Heartbeat, LatestScan
from daq.service.shared_state import SharedState
from daq.service.time_source import TimeSource
from daq.store.database import transaction
from daq.store.events import Event, add_events
from sunrig.workspace.status import state_of
from sunrig.workspace.workspace import Workspace

_MAX_LENGTH = 1000


def add_note(workspace: Workspace, text: str, utc: float | None) -> float:
    """Store a note for the given time, or for now. Returns the time that was used."""
    text = " ".join(text.split())
    is_text = all(unicodedata.category(character) not in ("Cc", "Cs") for character in text)
    if not (is_text and 0 < len(text) <= _MAX_LENGTH):
        raise BadInputError(f"A note is 1 to {_MAX_LENGTH} characters of plain text.")
    workspace.store.require()
    when, boot_id = _now(workspace.shared_state) if utc is None else (Now(utc, 0, True), "")
    with closing(workspace.store.connect()) as db, transaction(db):
        add_events(db, [Event(when, "operator", "info", "note", text)], boot_id)
    return when.utc


def _now(shared_state: SharedState) -> tuple[Now, str]:
    """The rig's time and boot id, so that a clock correction moves the note with the scans."""
    clock = SystemClock()
    beat, latest = shared_state.read("acquire", Heartbeat), shared_state.read("latest", LatestScan)
    if beat and latest and state_of(beat) == "running" and latest.boot_id != clock.boot_id:
        return Now(latest.utc, latest.monotonic, bool(beat.clock)), latest.boot_id  # simulated
    return TimeSource(clock, shared_state, has_rtc=False).now(), clock.boot_id


def reset_latches(workspace: Workspace) -> str:
    """Clear the latched alarms. Those of a stopped daemon are cleared in the store."""
    cleared = []
    for daemon in ("acquire", "track"):
        try:
            cleared.append(workspace.send(daemon, "reset"))
        except NotRunningError:
            workspace.store.require()
            with workspace.shared_state.claim(daemon):
                clock, has_rtc = SystemClock(), workspace.rig.clock.has_rtc
                time = TimeSource(clock, workspace.shared_state, has_rtc=has_rtc)
                events = EventLog(daemon, workspace.store, time, clock.boot_id)
                cleared += events.reset()
                events.save()
                Interlocks(daemon, workspace.data_dir, workspace.shared_state, clock).reset()
    names = ", ".join(filter(None, cleared))
    return f"Cleared {names}." if names else "No alarm was latched."
