"""The checks on one scan: range, rate of change and stuck values, then the channels together.

sunrig.importing.checking has the same checks on arrays, and takes its limits from here.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

from daq.config.rig import Rig
from daq.core.channel import IRRADIANCE_ROLES, ROLES, WATER_ROLES, Role
from daq.core.reading import Flag, Now, Reading, rejects
from daq.scan.derived import computations, flag_outliers
from daq.scan.irradiance import SkyCheck
from daq.scan.stated_flow import StatedFlow, stated_flows

DAYLIGHT_W_M2 = 100
_NO_LIMITS = Role("", -math.inf, math.inf)
# An open circuit, or an overcast sky, keeps these at exactly one value near zero.
_MAY_REST_BELOW = {"voltage": 0.05, "current": 0.05, "dni": 5}
LONGEST_GAP_S = 900  # a gap in the data is no evidence that a value was stuck
SHORTEST_STEP_S = 1  # faster readings may still change by one second's worth
TIME_TOLERANCE_S = 1e-3  # for rounding in a sum of time steps


class QualityControl:
    def __init__(self, rig: Rig) -> None:
        self._checks = {name: ChannelCheck(rig, name) for name in rig.channels}
        self._sky = SkyCheck(rig)
        self._redundant = [
            (c.average, c.max_spread, rig.is_direction(name))
            for name, c in rig.channels.items()
            if c.average and c.max_spread
        ]
        self._computations = computations(rig)
        self._irradiance_channels = [
            name for name in rig.measured if rig.purpose(name).role in IRRADIANCE_ROLES
        ]
        self._water = {name for name in rig.channels if rig.purpose(name).role in WATER_ROLES}
        self._stated_flows = {name: StatedFlow(rig, name) for name in stated_flows(rig)}
        self.pump_share = 0.0  # of the time since the last scan
        self.swept: Collection[str] = ()
        self.should_vary = False  # it is day, by more than the radiometers alone can tell
        self._is_bright = False

    def check(self, name: str, reading: Reading, now: Now, water_moves: bool) -> Reading:
        """The checks that need one channel only. Call once for each measured channel."""
        if name in self.swept and not reading.flag:
            return Reading(reading.value, Flag.SWEEP, "taken during an I-V sweep")
        is_day = self._is_bright or self.should_vary
        should_vary = water_moves if name in self._water else is_day
        return self._checks[name].check(reading, now.monotonic, should_vary=should_vary)

    def complete(self, readings: dict[str, Reading], now: Now, water_moves: bool) -> None:
        """Check the measured channels against the sun and each other, and add the computed ones."""
        irradiances = [
            value
            for value, flag, _ in map(readings.__getitem__, self._irradiance_channels)
            if value is not None and (not rejects(flag) or is_saturated(value, flag))
        ]
        if irradiances or not any(
            readings[name].flag == Flag.BETWEEN for name in self._irradiance_channels
        ):
            self._is_bright = max(irradiances, default=0) > DAYLIGHT_W_M2
        if now.trusted:
            self._sky.check(readings, now.utc)
        for probes, max_spread, are_directions in self._redundant:
            flag_outliers(readings, probes, max_spread, are_directions=are_directions)
        for computation in self._computations:
            name, reading = computation.name, computation.compute(readings)
            if flow := self._stated_flows.get(name):
                reading = flow.reading(reading, self.pump_share)
            readings[name] = (
                self.check(name, reading, now, water_moves) if name in self._checks else reading
            )
        for flow in self._stated_flows.values():
            flow.compare(readings, now.monotonic)

    def recompute(self, readings: dict[str, Reading], rejected: Collection[str]) -> None:
        """Carry flags that were set after `complete` through to the computed channels."""
        changed = set(rejected)
        for computation in self._computations:
            name = computation.name
            if name not in changed and changed.intersection(computation.inputs):
                readings[name] = computation.compute(readings)
                changed.add(name)


def is_saturated(irradiance: float, flag: Flag | None) -> bool:
    """A sensor at the top of its range gives no value, but it does show that it is day."""
    return flag == Flag.CLIPPED and DAYLIGHT_W_M2 < irradiance < ROLES["ghi"].high


class Limits(NamedTuple):
    low: float
    high: float
    max_change_per_s: float
    stuck_after_s: float
    may_rest_below: float


def limits_of(rig: Rig, name: str) -> Limits:
    own, purpose = rig.channels[name], rig.purpose(name)
    role = ROLES[purpose.role] if purpose.role else _NO_LIMITS
    stuck_after_s = _first(own.stuck_after, purpose.stuck_after, role.stuck_after_s)
    return Limits(
        _first(own.min, purpose.min, role.low),
        _first(own.max, purpose.max, role.high),
        _first(own.max_change_per_s, purpose.max_change_per_s, role.max_change_per_s),
        math.inf if own.is_stated else stuck_after_s,
        _MAY_REST_BELOW.get(purpose.role or "", 0),
    )


class ChannelCheck:
    """Checks one channel's successive readings."""

    def __init__(self, rig: Rig, name: str) -> None:
        self._low, self._high, self._max_change_per_s, self._stuck_after_s, self._may_rest_below = (
            limits_of(rig, name)
        )
        self._stuck_after_s -= TIME_TOLERANCE_S
        self._accepted = self._previous = (math.nan, 0.0)  # a value, and its time
        self._unchanged_s = 0.0

    def check(self, reading: Reading, now_s: float, *, should_vary: bool) -> Reading:
        value = reading.good
        if value is None:
            return reading
        if not self._low <= value <= self._high:
            return Reading(
                value, Flag.RANGE, f"{value:g} is outside {self._low:g} to {self._high:g}"
            )
        accepted, accepted_s = self._accepted
        step_s = now_s - accepted_s if now_s > accepted_s + SHORTEST_STEP_S else SHORTEST_STEP_S
        if abs(value - accepted) > self._max_change_per_s * step_s:
            return Reading(value, Flag.JUMP, f"it went from {accepted:g} to {value:g} too fast")
        (previous, previous_s), self._previous = self._previous, (value, now_s)
        if value != previous or abs(value) < self._may_rest_below:
            self._unchanged_s = 0
        elif should_vary:
            self._unchanged_s += min(now_s - previous_s, LONGEST_GAP_S)
        if self._unchanged_s >= self._stuck_after_s:
            return Reading(value, Flag.STUCK, f"it has stayed at exactly {value:g}")
        self._accepted = self._previous
        return reading


def _first(*limits: float | None) -> float:
    return next((limit for limit in limits if limit is not None), math.inf)
