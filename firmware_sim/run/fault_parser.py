"""Read a --fault option, and check that the rig can have that fault."""

import math
import re
from datetime import date, datetime, time, timedelta
from itertools import combinations

from daq.config.rig import Rig
from daq.config.tracker import StepperMotor
from daq.core.errors import BadInputError, suggestion
from daq.core.quantities import parse_duration
from firmware_sim.devices import TWINS, faults_of
from firmware_sim.faults import KINDS, Fault, signed_duration
from firmware_sim.plant.plant import has_pump

_OF_THE_WATER = ("dry", "no-cooling", "no-draw")
_OF_THE_TRACKER = ("stall", "motor-reversed", "dead-switch", "switch-wire")
_OF_THE_SENSOR = ("detached", "zero")  # they act before the device, whatever its driver
_DAEMONS = ("acquire", "track", "stream")
_SHAPE = r"([\w-]+)(?::(.+))?@(\d{1,5}):([0-5]\d)(?:\+(.+))?"


def parse_fault(text: str, rig: Rig, day: date) -> Fault:
    """`KIND[:TARGET]@HH:MM[+DURATION]`, in site time. Hours past 23 are of later days."""
    try:
        match = re.fullmatch(_SHAPE, text.strip())
        if not match:
            raise ValueError("write KIND[:TARGET]@HH:MM[+DURATION], like unplug:water_out@11:00+2h")
        kind, target, hour, minute, lasting = match.groups()
        if kind not in KINDS:
            raise ValueError(f"unknown kind; {suggestion(kind, KINDS)}")
        days, hours = divmod(int(hour), 24)
        on = day + timedelta(days=days)
        start = datetime.combine(on, time(hours, int(minute)), rig.site.zone).timestamp()
        end = start + (parse_duration(lasting) if lasting else math.inf)
        return Fault(kind, checked_target(kind, target or "", rig), start, end)
    except ValueError as error:
        raise BadInputError(f"--fault {text}: {error}") from None


def checked_target(name: str, target: str, rig: Rig) -> str:
    """The target that a fault of this kind acts on. Raises ValueError, with advice."""
    kind = KINDS[name]
    if bool(target) != bool(kind.target):
        raise ValueError(
            f"add :{kind.target} before the @" if kind.target else "it takes no target"
        )
    if kind.target == "STEP":
        signed_duration(target)
    if kind.target == "DAEMON" and target not in _DAEMONS:
        raise ValueError(f"no such daemon; {suggestion(target, _DAEMONS)}")
    if kind.target == "A,B":
        return _checked_pair(target, rig)
    if kind.target != "CHANNEL":
        return target
    device = rig.channels[target].device if target in rig.channels else target
    if not device:
        raise ValueError("this channel is computed; choose one of those that it is made from")
    if device not in rig.devices:
        raise ValueError(f"no such channel; {suggestion(target, rig.channels)}")
    if name in _OF_THE_SENSOR:
        if target not in (channels := _channels_for(name, rig)):
            what = "a temperature probe's" if name == "detached" else "one sensor's"
            raise ValueError(f"choose {what} channel; {suggestion(target, channels)}")
    elif name not in faults_of(rig.devices[device].driver):
        drivers = [driver for driver in TWINS.built_in() if name in faults_of(driver)]
        raise ValueError(f"choose a channel on a {' or '.join(drivers)} device")
    return device if kind.is_of_whole_device else target


def faults_for(rig: Rig) -> dict[str, list[str]]:
    """The kinds that this rig can have in real time, each with its targets if it takes one."""
    absent = [*(() if rig.has_water else _OF_THE_WATER), *(() if rig.motors else _OF_THE_TRACKER)]
    if not has_pump(rig):
        absent.append("pump-dead")
    if not rig.switched_pump:
        absent.append("relay-stuck")
    if not rig.has_tank:
        absent.append("no-draw")
    if not any(
        isinstance(motor, StepperMotor) and (motor.home_pin or motor.limit_pin)
        for motor in rig.motors.values()
    ):
        absent.append("switch-noise")
    found: dict[str, list[str]] = {}
    for name, kind in KINDS.items():
        if kind.layer != "rig" or name in absent:
            continue
        if not kind.target:
            found[name] = []
        elif kind.target == "A,B":
            if pairs := [f"{a},{b}" for a, b in _pairs(rig)]:
                found[name] = pairs
        elif channels := _channels_for(name, rig):
            found[name] = channels
    return found


def channels_of(fault: Fault, rig: Rig) -> list[str]:
    """The channels whose sensors the fault acts on."""
    match KINDS[fault.kind].target:
        case "A,B":
            return next([a, b] for a, b in _pairs(rig) if fault.target == f"{a},{b}")
        case "CHANNEL":
            return [name for name, c in rig.measured.items() if fault.target in (name, c.device)]
    return []


def _channels_for(kind: str, rig: Rig) -> list[str]:
    if kind in _OF_THE_SENSOR:
        return [name for name in _sensors(rig) if kind == "zero" or rig.unit_of(name) == "°C"]
    return [n for n, c in rig.measured.items() if kind in faults_of(rig.devices[c.device].driver)]


def _sensors(rig: Rig) -> list[str]:
    """The Pi's reports on itself come from no sensor that could be moved or wired wrongly."""
    return [name for name, c in rig.measured.items() if rig.devices[c.device].driver != "pi"]


def _pairs(rig: Rig) -> list[tuple[str, str]]:
    units = {name: rig.unit_of(name) for name in _sensors(rig)}
    return [(a, b) for a, b in combinations(units, 2) if units[a] and units[a] == units[b]]


def _checked_pair(target: str, rig: Rig) -> str:
    """In the rig file's order, so that each pair has one name."""
    pairs = _pairs(rig)
    for a, b in pairs:
        if target in (f"{a},{b}", f"{b},{a}"):
            return f"{a},{b}"
    if not pairs:
        raise ValueError("this rig has no two sensors with the same unit")
    advice = suggestion(target, [f"{a},{b}" for a, b in pairs])
    raise ValueError(f"name two measured channels with the same unit; {advice}")
