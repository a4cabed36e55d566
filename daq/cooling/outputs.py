"""Fans, sprays and valves: each follows a threshold, a timer, or both."""

import math
from typing import NamedTuple

from daq.config.columns import columns, threshold_channel
from daq.config.outputs import SwitchedOutput
from daq.config.rig import Rig
from daq.cooling.conditions import above
from daq.cooling.time_on import TimedRelay
from daq.core.quantities import format_duration
from daq.hardware.pins import Output
from daq.service.event_log import EventLog

_HYSTERESIS_K = 2
_HYSTERESIS_SHARE = 0.05  # of on_above, in any other unit
_ON_TIME_S = 1  # a burst that starts later than this also moves the ones after it


class Burst(NamedTuple):
    ends_s: float = -math.inf
    next_s: float = -math.inf


def next_burst(settings: SwitchedOutput, last: Burst, now_s: float) -> Burst:
    """Start one if it is due. Each runs its whole length, and none comes sooner than `every`."""
    if not (settings.on_for and settings.every) or now_s < last.next_s:
        return last
    planned_s = last.next_s if now_s - last.next_s < _ON_TIME_S else now_s
    return Burst(now_s + settings.on_for, planned_s + settings.every)


class OutputLoop:
    """Switches one output."""

    def __init__(self, rig: Rig, name: str, relay: Output, events: EventLog, now_s: float) -> None:
        self._name = name
        self.relay = TimedRelay(relay, now_s)
        self._events = events
        self.replace_settings(rig)
        self._is_above = False
        self._is_wanted: bool | None = None  # None if it has no rule, or no good reading
        self._request: bool | None = None  # a strategy's
        self._burst = Burst()
        self.reason = "starting"
        self.due_at = math.inf

    def replace_settings(self, rig: Rig) -> None:
        self._settings = rig.outputs[self._name]
        self.channel = threshold_channel(rig, self._name)
        self._unit = columns(rig)[self.channel] if self.channel else ""

    def act(self, value: float | None, now_s: float, *, is_starting: bool) -> None:
        """After a scan, with the latest good value of its channel."""
        settings = self._settings
        is_lost = self.channel is not None and value is None
        if is_lost and is_starting:
            return
        if settings.on_above is not None:
            release = _off_below(settings.on_above, settings.off_below, self._unit)
            self._is_above = above(self._is_above, value, trip=settings.on_above, release=release)
            self._is_wanted = None if is_lost else self._is_above
        elif settings.every:
            self._is_wanted = True
        alarm = f"No good reading of {self.channel}, which switches {self._name}. Check the sensor."
        self._events.set_alarm(f"output-{self._name}", alarm if is_lost else None)
        self._follow(now_s)

    def set_request(self, on: bool | None, now_s: float) -> None:
        if on != self._request:
            self._request, self._burst = on, self._burst._replace(ends_s=-math.inf)
            self._follow(now_s)

    def keep_time(self, now_s: float) -> None:
        settings, is_wanted = self._settings, self._is_wanted
        if self._request is not None:
            self.relay.set(self._request, now_s)
            self.due_at = math.inf
            return
        if is_wanted:
            self._burst = next_burst(settings, self._burst, now_s)
        if now_s < self._burst.ends_s:
            on, self.due_at = True, self._burst.ends_s
        elif is_wanted and settings.every:
            on, self.due_at = False, self._burst.next_s
        else:
            on, self.due_at = settings.safe == "on" if is_wanted is None else is_wanted, math.inf
        self.relay.set(on, now_s)

    def _follow(self, now_s: float) -> None:
        if (reason := self._describe()) != self.reason:
            self.reason = reason
            self._events.log("output", f"{self._name} is {reason}")
        self.keep_time(now_s)

    def _describe(self) -> str:
        settings, state = self._settings, "on"
        if self._request is not None:
            return "as the strategy asks"  # the column has each change
        if not settings.has_rule:
            return f"{settings.safe}: it has no threshold and no timer"
        if self._is_wanted is None:
            return f"{settings.safe}: there is no good reading of {self.channel}"
        if not self._is_wanted:
            return f"off: {self.channel} is below {settings.on_above:g}"
        if settings.on_for and settings.every:
            on_for, every = format_duration(settings.on_for), format_duration(settings.every)
            state += f" for {on_for} every {every}"
        if self.channel:
            state += f": {self.channel} has reached {settings.on_above:g}"
        return state


def _off_below(on_above: float, off_below: float | None, unit: str) -> float:
    if off_below is not None:
        return off_below
    return on_above - (_HYSTERESIS_K if unit == "°C" else _HYSTERESIS_SHARE * abs(on_above))
