"""Which daemons a rig runs, and commands that go to all of them."""

from daq.config.rig import Rig
from daq.hardware.clock import SystemClock
from daq.service.command_socket import NotRunningError
from daq.service.event_log import EventLog
from daq.service.time_source import TimeSource
from sunrig.workspace.workspace import Workspace


def daemons_of(rig: Rig) -> list[str]:
    """The daemons that have work to do on this rig."""
    streams = rig.influxdb.url or rig.alerts.are_wanted
    wanted = {"acquire": True, "track": rig.motors, "stream": streams, "web": True}
    return [name for name, is_wanted in wanted.items() if is_wanted]


def reset_latches(workspace: Workspace) -> str:
    """Clear the latched alarms. Those of a stopped daemon are cleared in the store."""
    cleared = []
    for daemon in ("acquire", "track"):
        try:
            cleared.append(workspace.send(daemon, "reset"))
        except NotRunningError:
            workspace.store.connect_to_read().close()
            with workspace.shared_state.claim(daemon):
                clock, has_rtc = SystemClock(), workspace.rig.clock.rtc
                time = TimeSource(clock, workspace.shared_state, has_rtc=has_rtc)
                events = EventLog(daemon, workspace.store, time, clock.boot_id)
                cleared += events.reset()
                events.save()
    names = ", ".join(filter(None, cleared))
    return f"Cleared {names}." if names else "No alarm was latched."
