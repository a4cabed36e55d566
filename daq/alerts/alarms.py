"""Follow every daemon's alarms, and its silence, through the notes in memory."""

import math
import time

from daq.alerts.alert import Alert
from daq.alerts.ledger import Ledger, Standing
from daq.core.now import Now
from daq.service.messages import Alarm, Heartbeat
from daq.service.service import Service

OWN_TROUBLE = "alerts-"  # such alarms are not sent, or each outage would breed messages
SETTLING_S = 15  # an alarm must be gone for this long to count as cleared
_RELEARNING_S = 120  # a daemon that has just started needs time to find its faults again
_DOWN_AFTER_S = 60  # long enough for the watchdog to restart a daemon
_CONSEQUENCES = {
    "acquire": "Nothing is logged, and the pump is not controlled.",
    "track": "The tracker cannot leave the sun.",
    "web": "The page is not served.",
}


def down_alarm(daemon: str) -> Alarm:
    cause = f"`sunrig {daemon}` has died, hung or been stopped."
    return Alarm(f"{daemon}-down", f"{cause} {_CONSEQUENCES.get(daemon, '')} See its log.")


class Alarms:
    def __init__(self, service: Service, ledger: Ledger) -> None:
        self._service = service
        self._ledger = ledger
        self._standing = ledger.memory.standing
        self._expected = {"acquire", "track"} if service.rig.motors else {"acquire"}
        self._beats = {name: service.shared_state.read(name, Heartbeat) for name in _CONSEQUENCES}
        # In real time, like the watchdog: a simulation's speed makes no process start sooner.
        self._heard_at = {
            name: -math.inf if down_alarm(name).name in self._standing else time.monotonic()
            for name in _CONSEQUENCES
        }
        self._clear_at = dict.fromkeys(self._standing, service.clock.monotonic() + _RELEARNING_S)
        self._seen_at: dict[tuple[str, str], float] = {}

    def look(self, now: Now) -> None:
        for daemon in _CONSEQUENCES:
            for alarm in self._alarms_of(daemon, now.monotonic):
                self._see(daemon, alarm, now)
        for alarm in self._service.events.alarms:
            if not alarm.name.startswith(OWN_TROUBLE):
                self._see(self._service.name, alarm, now)
        for name in [name for name in self._standing if now.monotonic >= self._clear_at[name]]:
            text = self._standing.pop(name).alert.text
            self._ledger.tell(Alert("cleared", name, text, now.utc, now.trusted))

    def has_told(self, name: str, text: str, happened_at: float) -> bool:
        """Whether an alarm of that monotonic time has been seen here. `text` may have a tail."""
        if name in self._standing and text.startswith(self._standing[name].alert.text):
            return True
        return any(
            seen_name == name and text.startswith(seen_text) and seen_at + SETTLING_S >= happened_at
            for (seen_name, seen_text), seen_at in self._seen_at.items()
        )

    def _alarms_of(self, daemon: str, now_s: float) -> list[Alarm]:
        before, beat = self._beats[daemon], self._service.shared_state.read(daemon, Heartbeat)
        self._beats[daemon] = beat
        is_expected = beat is not None or daemon in self._expected
        if (beat and beat != before) or not is_expected:
            self._heard_at[daemon] = time.monotonic()
        # A stop or a restart wipes a daemon's alarms, but mends nothing.
        if is_expected and not (beat and before and beat.pid == before.pid):
            for name, standing in self._standing.items():
                if standing.daemon == daemon and name != down_alarm(daemon).name:
                    self._clear_at[name] = now_s + _RELEARNING_S
        is_down = time.monotonic() - self._heard_at[daemon] >= _DOWN_AFTER_S
        return (beat.alarms if beat else []) + [down_alarm(daemon)] * is_down

    def _see(self, daemon: str, alarm: Alarm, now: Now) -> None:
        self._clear_at[alarm.name] = now.monotonic + SETTLING_S
        self._seen_at[alarm.name, alarm.text] = now.monotonic
        known = self._standing.get(alarm.name)
        if known is None or (alarm.latched and not known.alert.latched):
            alert = Alert("alarm", alarm.name, alarm.text, now.utc, now.trusted, alarm.latched)
            self._standing[alarm.name] = Standing(daemon, alert)
            self._ledger.tell(alert)
