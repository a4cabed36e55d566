"""The alarms of each daemon and of [alerts.thresholds]. Raising or clearing one queues an alert."""

import math
import time

from daq.alerts.message import Alert
from daq.alerts.state import ActiveAlarm, AlertState
from daq.config.alerts import Threshold
from daq.config.rig import Rig
from daq.core.quantities import format_duration
from daq.core.reading import Now
from daq.hardware.clock import Clock
from daq.service.messages import Alarm, Heartbeat
from daq.service.shared_state import SharedState

# Alarms about alerting itself. They are not sent, or each outage would cause more messages.
INTERNAL_PREFIX = "alerts-"
CLEAR_DELAY_S = 15  # an alarm must be gone for this long to count as cleared
_RESTART_GRACE_S = 120  # a daemon that has just started needs time to detect its faults again
_DOWN_AFTER_S = 60  # long enough for the watchdog to restart a daemon
_THIS_DAEMON = "stream"
# The other daemons, and the consequence of each being down.
_MONITORED = {
    "acquire": "Nothing is logged, and the pump is not controlled.",
    "track": "The tracker cannot defocus.",
    "web": "The dashboard is not served.",
}


def down_alarm(daemon: str) -> Alarm:
    cause = f"`sunrig {daemon}` has died, hung or been stopped."
    return Alarm(f"{daemon}-down", f"{cause} {_MONITORED.get(daemon, '')} See its log.")


class AlarmMonitor:
    """Keeps the list of active alarms, including one for each daemon whose heartbeat stops."""

    def __init__(self, rig: Rig, clock: Clock, shared_state: SharedState, state: AlertState):
        self._shared_state = shared_state
        self._state = state
        self._active = state.saved.active
        self._required = {"acquire", "track"} if rig.motors else {"acquire"}
        self._heartbeats = {name: shared_state.read(name, Heartbeat) for name in _MONITORED}
        # In real time, like the watchdog: a simulation's speed makes no process start sooner.
        self._alive_at = {
            name: -math.inf if down_alarm(name).name in self._active else time.monotonic()
            for name in _MONITORED
        }
        self._clear_at = dict.fromkeys(self._active, clock.monotonic() + _RESTART_GRACE_S)
        self._seen_at: dict[tuple[str, str], float] = {}

    def check(self, now: Now, own_alarms: list[Alarm]) -> None:
        """Queue an alert for each change. `own_alarms` are those of the stream daemon."""
        for daemon in _MONITORED:
            for alarm in self._alarms_of(daemon, now.monotonic):
                self._mark_active(daemon, alarm, now)
        for alarm in own_alarms:
            if not alarm.name.startswith(INTERNAL_PREFIX):
                self._mark_active(_THIS_DAEMON, alarm, now)
        for name in [name for name in self._active if now.monotonic >= self._clear_at[name]]:
            text = self._active.pop(name).alert.text
            self._state.enqueue(Alert("cleared", name, text, now.utc, now.trusted))

    def was_reported(self, name: str, text: str, happened_at: float) -> bool:
        """Whether an alarm event at that monotonic time has already been reported as an alarm.

        The text identifies the occurrence. An event's text may have advice added at its end.
        """
        if name in self._active and text.startswith(self._active[name].alert.text):
            return True
        return any(
            seen_name == name and text.startswith(seen_text) and at + CLEAR_DELAY_S >= happened_at
            for (seen_name, seen_text), at in self._seen_at.items()
        )

    def _alarms_of(self, daemon: str, now_s: float) -> list[Alarm]:
        previous, heartbeat = self._heartbeats[daemon], self._shared_state.read(daemon, Heartbeat)
        self._heartbeats[daemon] = heartbeat
        is_expected = heartbeat is not None or daemon in self._required
        if (heartbeat and heartbeat != previous) or not is_expected:
            self._alive_at[daemon] = time.monotonic()
        # A stop or a restart empties a daemon's list of alarms, but does not fix their causes.
        if is_expected and not (heartbeat and previous and heartbeat.pid == previous.pid):
            for name, active in self._active.items():
                if active.daemon == daemon and name != down_alarm(daemon).name:
                    self._clear_at[name] = now_s + _RESTART_GRACE_S
        is_down = time.monotonic() - self._alive_at[daemon] >= _DOWN_AFTER_S
        return (heartbeat.alarms if heartbeat else []) + [down_alarm(daemon)] * is_down

    def _mark_active(self, daemon: str, alarm: Alarm, now: Now) -> None:
        self._clear_at[alarm.name] = now.monotonic + CLEAR_DELAY_S
        self._seen_at[alarm.name, alarm.text] = now.monotonic
        known = self._active.get(alarm.name)
        if known is None or (alarm.latched and not known.alert.latched):
            alert = Alert("alarm", alarm.name, alarm.text, now.utc, now.trusted, alarm.latched)
            self._active[alarm.name] = ActiveAlarm(daemon, alert)
            self._state.enqueue(alert)


class ThresholdAlarm:
    """Trips, or clears, once every good reading has called for it throughout the `hold` time."""

    def __init__(self, name: str, settings: Threshold, unit: str) -> None:
        self.alarm_name = f"threshold-{name}"
        self.channel = settings.channel
        self.alarm_text: str | None = None  # None unless it is tripped
        self._settings = settings
        self._unit = f" {unit}" if unit else ""
        self._changing_since: float | None = None

    def update(self, value: float | None, now_s: float) -> None:
        """Take the next reading. A missing value changes nothing."""
        if value is None:
            return
        alarm_text = self._describe_violation(value)
        if bool(alarm_text) == bool(self.alarm_text):
            self._changing_since = None
            return
        if self._changing_since is None:
            self._changing_since = now_s
        if now_s - self._changing_since >= self._settings.hold:
            self.alarm_text, self._changing_since = alarm_text, None

    def _describe_violation(self, value: float) -> str | None:
        above, below, hold = self._settings.above, self._settings.below, self._settings.hold
        margin = self._settings.hysteresis if self.alarm_text else 0
        if above is not None and value > above - margin:
            beyond = f"above {above:g}"
        elif below is not None and value < below + margin:
            beyond = f"below {below:g}"
        else:
            return None
        lasting = f" for {format_duration(hold)}" if hold else ""
        return f"{self.channel} is {value:g}{self._unit}: {beyond}{self._unit}{lasting}."
