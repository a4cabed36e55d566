"""The kinds of fault that can be injected, and which faults are active now."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from daq.core.quantities import parse_duration


class Kind(NamedTuple):
    effect: str
    target: str = ""  # what TARGET names: CHANNEL, A,B (two channels), DAEMON or STEP
    is_of_whole_device: bool = False
    layer: str = "rig"  # or "computer" or "network", which exist only in accelerated time


KINDS = {
    "unplug": Kind("the sensor's lead is out; given a device's name, the whole device", "CHANNEL"),
    "stuck": Kind("the sensor keeps its last value", "CHANNEL"),
    "detached": Kind("a temperature probe has fallen off, and reads the air", "CHANNEL"),
    "zero": Kind("the sensor is capped or shorted, and reads zero", "CHANNEL"),
    "swapped": Kind("two channels with the same unit read each other's quantity", "A,B"),
    "reset-value": Kind(
        "a brown-out: a chip is as at power-on, and a DS18B20 reads 85 °C", "CHANNEL"
    ),
    "garbage": Kind("a probe reads -110 °C with a good checksum", "CHANNEL"),
    "noise": Kind("replies fail their checksum", "CHANNEL"),
    "short": Kind("a thermocouple touches ground, or an RTD is shorted", "CHANNEL"),
    "dead-chip": Kind("the chip answers with zeros", "CHANNEL"),
    "busy-chip": Kind("a conversion never ends", "CHANNEL", is_of_whole_device=True),
    "hung-bus": Kind("every call on its bus blocks", "CHANNEL", is_of_whole_device=True),
    "usb-gone": Kind("the serial port vanishes", "CHANNEL", is_of_whole_device=True),
    "pump-dead": Kind("the pump does not turn"),
    "dry": Kind("the loop has lost its water"),
    "relay-stuck": Kind("the pump's relay is welded shut"),
    "no-cooling": Kind("air in the jacket: water flows but takes no heat"),
    "no-draw": Kind("nobody uses hot water, so the tank heats up"),
    "gale": Kind("wind of 22 m/s"),
    "frost": Kind("air at -5 °C"),
    "stall": Kind("the tracker is jammed, and loses every step"),
    "motor-reversed": Kind("the tracker's motors turn the wrong way, as with one coil reversed"),
    "dead-switch": Kind("the tracker's home switch never operates"),
    "switch-wire": Kind("the home switch's wire is broken"),
    "switch-noise": Kind("now and then, one sample of an end switch is wrong"),
    "clock-wrong": Kind("a reboot into the wrong time; NTP returns at the end", layer="computer"),
    "clock-step": Kind("the time steps, as in clock-step:-10m@11:00", "STEP", layer="computer"),
    "kill": Kind("a daemon is killed, and restarted at the end", "DAEMON", layer="computer"),
    "hang": Kind("a daemon freezes until its watchdog fires", "DAEMON", layer="computer"),
    "power-cut": Kind("the Pi, pump and motor lose power", layer="computer"),
    "disk-full": Kind("the store cannot be written", layer="computer"),
    "read-only": Kind("the card turns read-only, so the store can only be read", layer="computer"),
    "corrupt-store": Kind("the store's file is overwritten with noise", layer="computer"),
    "offline": Kind("InfluxDB cannot be reached", layer="network"),
    "server-killed": Kind("InfluxDB stores half of a batch and never answers", layer="network"),
    "wrong-token": Kind("InfluxDB answers 401", layer="network"),
    "too-large": Kind("InfluxDB answers 413 to over 100 lines", layer="network"),
    "rate-limit": Kind("InfluxDB answers 429 to two writes in three", layer="network"),
    "poison": Kind("InfluxDB refuses any batch with one particular scan", layer="network"),
}


class Fault(NamedTuple):
    kind: str
    target: str
    start_utc: float
    end_utc: float


def signed_duration(text: str) -> float:
    return parse_duration(text.lstrip("+-")) * (-1 if text.startswith("-") else 1)


class Faults:
    def __init__(self, planned: Sequence[Fault]) -> None:
        self.planned = list(planned)
        self._active: dict[tuple[str, str], Fault] = {}
        self.active_kinds: set[str] = set()  # a quick first test, for code that runs all the time

    def update(self, utc: float) -> None:
        if not (self.planned or self._active):
            return
        self._active = {
            (f.kind, f.target): f for f in self.planned if f.start_utc <= utc < f.end_utc
        }
        self.active_kinds = {kind for kind, _ in self._active}

    @property
    def active(self) -> list[Fault]:
        return list(self._active.values())

    def switch(self, kind: str, target: str, utc: float, *, is_active: bool) -> None:
        """Begin a fault that lasts, or end one."""
        present = self.find(kind, target)
        if is_active and not present:
            self.planned.append(Fault(kind, target, utc, math.inf))
        if not is_active:
            self.planned = [f for f in self.planned if f[:2] != (kind, target) or f.start_utc > utc]
        self.update(utc)

    def find(self, kind: str, *targets: str) -> Fault | None:
        """The fault of this kind that is now active on any of the targets."""
        if kind in self.active_kinds:
            for target in targets or ("",):
                if fault := self._active.get((kind, target)):
                    return fault
        return None
