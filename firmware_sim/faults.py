"""What can be made to go wrong, and when it is going wrong."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time
from typing import NamedTuple

from daq.config.rig import Rig
from daq.core.errors import BadInputError
from daq.core.problems import suggestion
from daq.core.quantities import parse_duration


class Kind(NamedTuple):
    effect: str
    target: str = ""  # what TARGET names: CHANNEL, DAEMON or STEP
    drivers: tuple[str, ...] = ()  # the devices that it can strike, if not all
    strikes_device: bool = False
    layer: str = "rig"  # or "computer" or "network", which only the fast simulator has


_THERMOMETERS = ("max31855", "max31856", "max31865")
_CHIPS = ("ads1115", "ina219", "ina228", *_THERMOMETERS)
_SERIAL = ("modbus", "vedirect", "sdi12", "scpi-load")
KINDS = {
    "unplug": Kind("the sensor's lead is out; given a device's name, the whole device", "CHANNEL"),
    "stuck": Kind("the sensor keeps its last value", "CHANNEL"),
    "reset-value": Kind(
        "a brown-out: a chip is as at power-on, and a DS18B20 reads 85 °C",
        "CHANNEL",
        ("ds18b20", "max31856", "max31865", "ina219", "ina228", "pi"),
    ),
    "garbage": Kind("a probe reads -110 °C with a good checksum", "CHANNEL", ("ds18b20",)),
    "noise": Kind("replies fail their checksum", "CHANNEL", ("ds18b20", *_SERIAL)),
    "short": Kind("a thermocouple touches ground, or an RTD is shorted", "CHANNEL", _THERMOMETERS),
    "dead-chip": Kind("the chip answers with zeros", "CHANNEL", (*_CHIPS, "ds18b20")),
    "busy-chip": Kind("a conversion never ends", "CHANNEL", ("ads1115", "max31856"), True),
    "hung-bus": Kind(
        "every call on its bus blocks", "CHANNEL", (*_CHIPS, "ds18b20", *_SERIAL), True
    ),
    "usb-gone": Kind("the serial port vanishes", "CHANNEL", _SERIAL, True),
    "pump-dead": Kind("the pump does not turn"),
    "dry": Kind("the loop has lost its water"),
    "relay-stuck": Kind("the pump's relay is welded shut"),
    "no-cooling": Kind("air in the jacket: water flows but takes no heat"),
    "no-draw": Kind("nobody uses hot water, so the tank fills"),
    "gale": Kind("wind of 22 m/s"),
    "frost": Kind("air at -5 °C"),
    "stall": Kind("the tracker is jammed, and loses every step"),
    "dead-switch": Kind("the tracker's home switch never operates"),
    "switch-wire": Kind("the home switch's wire is broken"),
    "clock-wrong": Kind("a reboot into the wrong time; NTP returns at the end", layer="computer"),
    "clock-step": Kind("the time steps, as in clock-step:-10m@11:00", "STEP", layer="computer"),
    "kill": Kind("a daemon is killed, and restarted at the end", "DAEMON", layer="computer"),
    "hang": Kind("a daemon freezes until its watchdog fires", "DAEMON", layer="computer"),
    "power-cut": Kind("the Pi, pump and motor lose power", layer="computer"),
    "disk-full": Kind("the store cannot be written", layer="computer"),
    "corrupt-store": Kind("the store's file is overwritten with noise", layer="computer"),
    "offline": Kind("InfluxDB cannot be reached", layer="network"),
    "server-killed": Kind("InfluxDB stores half of a batch and never answers", layer="network"),
    "wrong-token": Kind("InfluxDB answers 401", layer="network"),
    "too-large": Kind("InfluxDB answers 413 to over 100 lines", layer="network"),
    "rate-limit": Kind("InfluxDB answers 429 to two writes in three", layer="network"),
    "poison": Kind("InfluxDB refuses any batch with one particular scan", layer="network"),
}
_OF_THE_PUMP = ("pump-dead", "dry", "relay-stuck", "no-cooling", "no-draw")
_OF_THE_TRACKER = ("stall", "dead-switch", "switch-wire")
_DAEMONS = ("acquire", "track", "stream")
_SHAPE = r"([\w-]+)(?::(.+))?@([01]?\d|2[0-3]):([0-5]\d)(?:\+(.+))?"


class Fault(NamedTuple):
    kind: str
    target: str
    start_utc: float
    end_utc: float


def parse_fault(text: str, rig: Rig, day: date) -> Fault:
    """`KIND[:TARGET]@HH:MM[+DURATION]`, in site time on the first day."""
    try:
        match = re.fullmatch(_SHAPE, text.strip())
        if not match:
            raise ValueError("write KIND[:TARGET]@HH:MM[+DURATION], like unplug:water_out@11:00+2h")
        kind, target, hour, minute, lasting = match.groups()
        if kind not in KINDS:
            raise ValueError(f"unknown kind; {suggestion(kind, KINDS)}")
        start = datetime.combine(day, time(int(hour), int(minute)), rig.site.zone).timestamp()
        end = start + (parse_duration(lasting) if lasting else math.inf)
        return Fault(kind, checked_target(KINDS[kind], target or "", rig), start, end)
    except ValueError as error:
        raise BadInputError(f"--fault {text}: {error}") from None


def signed_duration(text: str) -> float:
    return parse_duration(text.lstrip("+-")) * (-1 if text.startswith("-") else 1)


def checked_target(kind: Kind, target: str, rig: Rig) -> str:
    if bool(target) != bool(kind.target):
        raise ValueError(
            f"add :{kind.target} before the @" if kind.target else "it takes no target"
        )
    if kind.target == "STEP":
        signed_duration(target)
    if kind.target == "DAEMON" and target not in _DAEMONS:
        raise ValueError(f"no such daemon; {suggestion(target, _DAEMONS)}")
    if kind.target != "CHANNEL":
        return target
    device = rig.channels[target].device if target in rig.channels else target
    if not device:
        raise ValueError("this channel is computed; choose one of those that it is made from")
    if device not in rig.devices:
        raise ValueError(f"no such channel; {suggestion(target, rig.channels)}")
    if kind.drivers and rig.devices[device].driver not in kind.drivers:
        raise ValueError(f"choose a channel on a {' or '.join(kind.drivers)} device")
    return device if kind.strikes_device else target


def faults_for(rig: Rig) -> dict[str, list[str]]:
    """The kinds that can strike this rig in real time, each with its channels if it takes one."""
    absent = [*(() if rig.pump else _OF_THE_PUMP), *(() if rig.motors else _OF_THE_TRACKER)]
    if rig.pump and rig.pump.supply != "tank":
        absent.append("no-draw")
    found: dict[str, list[str]] = {}
    for name, kind in KINDS.items():
        if kind.layer != "rig" or name in absent:
            continue
        if not kind.target:
            found[name] = []
        for channel in rig.measured:
            with suppress(ValueError):
                checked_target(kind, channel, rig)
                found.setdefault(name, []).append(channel)
    return found


class Faults:
    def __init__(self, planned: Sequence[Fault]) -> None:
        self.planned = list(planned)
        self._active: dict[tuple[str, str], Fault] = {}
        self.any_active = False

    def update(self, utc: float) -> None:
        self._active = {
            (f.kind, f.target): f for f in self.planned if f.start_utc <= utc < f.end_utc
        }
        self.any_active = bool(self._active)

    @property
    def active(self) -> list[Fault]:
        return list(self._active.values())

    def switch(self, kind: str, target: str, utc: float, *, is_active: bool) -> None:
        """Begin a fault that lasts, or end one."""
        striking = self.find(kind, target)
        if is_active and not striking:
            self.planned.append(Fault(kind, target, utc, math.inf))
        if not is_active:
            self.planned = [f for f in self.planned if f[:2] != (kind, target) or f.start_utc > utc]
        self.update(utc)

    def find(self, kind: str, *targets: str) -> Fault | None:
        """The fault of this kind that is now striking any of the targets."""
        if self._active:
            for target in targets or ("",):
                if fault := self._active.get((kind, target)):
                    return fault
        return None
