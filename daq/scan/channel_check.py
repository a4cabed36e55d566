"""Range, rate-of-change and stuck-value checks, for values that a driver reports as good.

sunrig.importing.checking has the same checks on arrays, and takes its limits from here.
"""

import math
from typing import NamedTuple

from daq.config.rig import Rig
from daq.core.reading import Flag, Reading
from daq.core.roles import ROLES, Role

_NO_LIMITS = Role("", -math.inf, math.inf)
# An open circuit, or an overcast sky, keeps these at exactly one value near zero.
_MAY_REST_BELOW = {"voltage": 0.05, "current": 0.05, "dni": 5}
LONGEST_GAP_S = 900  # a gap in the data is no evidence that a value was stuck
SHORTEST_STEP_S = 1  # faster readings may still change by one second's worth
TIME_TOLERANCE_S = 1e-3  # for rounding in a sum of time steps


class Limits(NamedTuple):
    low: float
    high: float
    max_change_per_s: float
    stuck_after_s: float
    may_rest_below: float


def limits_of(rig: Rig, name: str) -> Limits:
    own, purpose = rig.channels[name], rig.purpose(name)
    role = ROLES[purpose.role] if purpose.role else _NO_LIMITS
    return Limits(
        _first(own.min, purpose.min, role.low),
        _first(own.max, purpose.max, role.high),
        _first(own.max_change_per_s, purpose.max_change_per_s, role.max_change_per_s),
        _first(own.stuck_after, purpose.stuck_after, role.stuck_after_s),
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
