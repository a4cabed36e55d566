"""Checks across tables of how often each device is read."""

import math
from collections.abc import Iterator
from contextlib import suppress

from daq.config.columns import inputs_of
from daq.config.rig import Rig
from daq.core.problems import Problem
from daq.core.quantities import format_duration
from daq.hardware.device import SerialDevice

_USABLE_SHARE = 0.9
_PROTECTING_ROLES = ("temp_back", "tank_temp", "flow", "wind_speed")


def check(rig: Rig) -> Iterator[Problem]:
    yield from _intervals(rig)
    yield from _read_times(rig)


def _intervals(rig: Rig) -> Iterator[Problem]:
    for name, device in rig.devices.items():
        if device.interval is None:
            continue
        key, scans = ("devices", name, "interval"), device.interval / rig.scan.interval
        if abs(scans - round(scans)) > 1e-6:
            scan = format_duration(rig.scan.interval)
            yield Problem(key, f"must be a whole multiple of scan.interval ({scan})")
        roles = [role for role in _PROTECTING_ROLES if _serves(rig, name, role)]
        if roles and device.interval > rig.stale_after_s:
            limit = format_duration(rig.stale_after_s)
            cause = f"protection counts {roles[0]} as lost after {limit}"
            yield Problem(key, f"{cause}; shorten the interval, or use a faster device for it")


def _serves(rig: Rig, device: str, role: str) -> bool:
    """Directly, or through averages, formulas and cold junctions."""
    needed = [name for name, channel in rig.channels.items() if channel.role == role]
    for name in needed:  # which grows
        with suppress(KeyError, ValueError):  # other checks report these
            couple = rig.channels[name].thermocouple if name in rig.channels else None
            inputs = [couple.cold_junction] if couple else inputs_of(rig, name)
            needed += [each for each in inputs if each not in needed]
    return any(name in needed for name in rig.channels_on(device))


def _read_times(rig: Rig) -> Iterator[Problem]:
    # Devices work in parallel, except those that share a serial port.
    groups: dict[str, dict[str, float]] = {}
    for name, device in rig.devices.items():
        if channels := rig.channels_on(name):
            group = device.port if isinstance(device, SerialDevice) else name
            groups.setdefault(group, {})[name] = device.read_time_s(len(channels))
    for group, members in groups.items():
        busy_s = sum(members.values())
        least_s, scan_s = busy_s / _USABLE_SHARE, rig.scan.interval
        cause = f"{group} takes {busy_s:.2f} s to read"
        interval = f'interval = "{format_duration(math.ceil(least_s / scan_s) * scan_s)}"'
        for name in members:
            own_s = rig.devices[name].interval
            if own_s is None and least_s > scan_s:
                fix = f"scan every {least_s:.2f} s or slower, or add {interval} to devices.{name}"
                yield Problem(("scan", "interval"), f"{cause}; {fix}")
            elif own_s is not None and least_s > own_s:
                yield Problem(("devices", name, "interval"), f"{cause}; set {interval} or longer")
