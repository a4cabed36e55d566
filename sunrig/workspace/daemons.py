"""Which daemons a rig runs, and requests that go to all of them."""

from daq.config.rig import Rig
from daq.hardware.clock import SystemClock
from daq.service.command_socket import NotRunningError, send_command
from daq.service.event_log import EventLog
from daq.service.time_source import TimeSource
from sunrig.workspace.workspace import Workspace


def daemons_of(rig: Rig) -> list[str]:
    """Those that have work to do."""
    streams = rig.influxdb.url or rig.alerts.are_wanted
    wanted = {"acquire": True, "track": rig.motors, "stream": streams, "web": True}
    return [name for name, is_wanted in wanted.items() if is_wanted]


def reset_latches(workspace: Workspace) -> str:
    """A daemon that is not running has its latches cleared for it."""
    cleared = []
    for daemon in ("acquire", "track"):
        try:
            cleared.append(send_command(workspace.shared_state.directory, daemon, "reset"))
        except NotRunningError:
            workspace.store.connect_to_read().close()
            with workspace.shared_state.claim(daemon):
                clock, has_rtc = SystemClock(), workspace.rig_file.rig.clock.rtc
                time = TimeSource(clock, workspace.shared_state, has_rtc=has_rtc)
                events = EventLog(daemon, workspace.store, time, clock.boot_id)
                cleared += events.reset()
                events.save()
    names = ", ".join(filter(None, cleared))
    return f"Cleared {names}." if names else "No alarm was latched."
