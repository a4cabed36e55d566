"""Problems in the [tracker] tables, and in the collectors that the tracker carries."""

import re
from collections.abc import Iterator

from daq.config.rig import Rig
from daq.config.tracker import Motor, Tracker
from daq.core.problems import Key, Problem

_FASTEST_STEPS_PER_S = 2000  # pulses are timed by Python
_MOUNTS_THAT_SET_THE_TILT = ("polar", "east-west", "azimuth-elevation")


def check(rig: Rig) -> Iterator[Problem]:
    yield from _collectors(rig)
    if rig.tracker:
        yield from _schedule(rig.tracker)
        yield from _axes(rig.tracker)
        for name, motor in rig.tracker.motors.items():
            yield from _motor(motor, ("tracker", name))


def _collectors(rig: Rig) -> Iterator[Problem]:
    tracker = rig.tracker
    if tracker and not any(collector.tracked for collector in rig.collectors.values()):
        yield Problem(("tracker",), "carries nothing; set tracked = true on a collector")
    for name, collector in rig.collectors.items():
        key = ("collectors", name)
        if collector.tracked and tracker is None:
            yield Problem((*key, "tracked"), "needs a [tracker] table; add one")
        if collector.tracked and collector.azimuth_deg is not None:
            yield Problem((*key, "azimuth_deg"), "the tracker sets this; remove it")
        mount_tilts = collector.tracked and tracker and tracker.mount in _MOUNTS_THAT_SET_THE_TILT
        if collector.tilt_deg is None and not mount_tilts:
            yield Problem((*key, "tilt_deg"), "missing; add a number from 0 up to 90")
        elif collector.tracked and not mount_tilts and collector.tilt_deg != rig.tracked_tilt_deg:
            yield Problem((*key, "tilt_deg"), "differs from another tracked collector's; match it")


def _schedule(tracker: Tracker) -> Iterator[Problem]:
    if tracker.mode == "hourly" and tracker.return_hour <= tracker.start_hour + 12:
        yield Problem(("tracker", "return_hour"), "must be over 12 hours after start_hour")
    turns_with_the_day = tracker.mode == "hourly" or (
        tracker.mode == "positions" and not tracker.positions
    )
    if turns_with_the_day and tracker.mount == "east-west":
        yield Problem(("tracker", "mode"), 'an east-west axis cannot turn westwards; use "sun"')
    if tracker.interval and tracker.dead_band_deg:
        yield Problem(("tracker", "interval"), "give either this or dead_band_deg; remove one")
    for clock in tracker.positions:
        if not re.fullmatch(r"([01]?\d|2[0-3]):[0-5]\d", clock):
            yield Problem(("tracker", "positions", clock), 'must be a time, as in "09:30" = -45')


def _axes(tracker: Tracker) -> Iterator[Problem]:
    if tracker.elevation_motor and not tracker.has_two_axes:
        yield Problem(("tracker", "elevation_motor"), 'needs mount = "azimuth-elevation"')
    elif tracker.has_two_axes and len(tracker.motors) == 1:
        both = "[tracker.motor] and [tracker.elevation_motor]"
        yield Problem(("tracker", "mount"), f"needs both {both}, or neither")
    if motor := tracker.motor:
        angles: dict[Key, float | None] = {("stow_deg",): tracker.stow_deg}
        angles[("fixed_deg",)] = tracker.fixed_deg if tracker.mode == "fixed" else None
        angles |= {("positions", clock): angle for clock, angle in tracker.positions.items()}
        for key, angle in angles.items():
            if angle is not None and not motor.min_deg <= angle <= motor.max_deg:
                travel = f"{motor.min_deg:g} to {motor.max_deg:g}"
                yield Problem(("tracker", *key), f"must lie within the motor's travel, {travel}")


def _motor(motor: Motor, key: Key) -> Iterator[Problem]:
    if motor.min_deg + motor.backlash_deg >= motor.max_deg:
        yield Problem((*key, "min_deg"), "must be below max_deg, by more than backlash_deg")
    if motor.home_pin and not motor.min_deg - 30 <= motor.home_deg < motor.min_deg:
        yield Problem((*key, "home_deg"), "must lie just below min_deg, where the switch is")
    fastest_deg_s = _FASTEST_STEPS_PER_S * 360 / motor.steps_per_turn
    if motor.speed_deg_s > fastest_deg_s:
        cause = f"needs over {_FASTEST_STEPS_PER_S} steps a second"
        yield Problem((*key, "speed_deg_s"), f"{cause}; use under {fastest_deg_s:.2g}")
