"""The range, rate and stuck-value checks of daq.scan.quality_control, on arrays."""

import math

import numpy as np

from daq.config.rig import Rig
from daq.core.reading import Flag
from daq.scan.quality_control import LONGEST_GAP_S, SHORTEST_STEP_S, TIME_TOLERANCE_S, limits_of
from sunrig.importing.batch import CODES, ColumnValues
from sunrig.importing.table import Bools, Floats

COARSE_S = 60  # no rig scans less often
_STEPS_TO_BE_STUCK = 20  # in coarse data, which repeats itself by chance
_MOST_ROUNDS = 10


class ArrayChannelCheck:
    def __init__(self, rig: Rig, name: str, step_s: float) -> None:
        self._limits = limits = limits_of(rig, name)
        self._stuck_after_s = limits.stuck_after_s
        if step_s > COARSE_S:
            least_s = _STEPS_TO_BE_STUCK * min(step_s, LONGEST_GAP_S)
            self._stuck_after_s = max(limits.stuck_after_s, least_s)
        # A thermometer that is read by eye can show the same degree all day.
        self._ignores_whole_numbers = step_s > COARSE_S and rig.unit_of(name) == "°C"
        self._accepted = self._previous = (math.nan, -math.inf)
        self._unchanged_s = 0.0

    def check(self, readings: ColumnValues, time_s: Floats, should_vary: Bools) -> None:
        """Flag the readings in place. A call continues the previous one if its times are later."""
        if time_s[0] <= self._previous[1]:
            self._accepted = self._previous = (math.nan, -math.inf)
        good, flags = readings.good, readings.flags
        flags[(good < self._limits.low) | (good > self._limits.high)] = CODES[Flag.RANGE]
        rows = np.flatnonzero(np.isfinite(readings.good))
        if not len(rows):
            return
        values, time_s, should_vary = good[rows], time_s[rows], should_vary[rows]
        stuck = np.zeros(len(rows), bool)
        # A stuck value is not accepted, which allows the next change more time. So iterate.
        for _ in range(_MOST_ROUNDS):
            jumps, was_stuck, stuck = np.zeros_like(stuck), stuck, np.zeros_like(stuck)
            jumps[~was_stuck] = self._jumps(values[~was_stuck], time_s[~was_stuck])
            unchanged_s = self._unchanged(values[~jumps], time_s[~jumps], should_vary[~jumps])
            stuck[~jumps] = unchanged_s >= self._stuck_after_s - TIME_TOLERANCE_S
            if (stuck == was_stuck).all():
                break
        flags[rows[jumps]], flags[rows[stuck]] = CODES[Flag.JUMP], CODES[Flag.STUCK]
        for last in np.flatnonzero(~jumps)[-1:]:
            self._previous, self._unchanged_s = (values[last], time_s[last]), unchanged_s[-1]
        for last in np.flatnonzero(~jumps & ~stuck)[-1:]:
            self._accepted = (values[last], time_s[last])

    def _jumps(self, values: Floats, time_s: Floats) -> Bools:
        """Mark the jumps. Only after a fast change are values compared one by one, for speed."""
        values, time_s = np.r_[self._accepted[0], values], np.r_[self._accepted[1], time_s]
        rate = self._limits.max_change_per_s
        jumps = np.zeros(len(values), bool)
        row = 0
        allowed = rate * np.diff(time_s).clip(SHORTEST_STEP_S)
        for before in np.flatnonzero(np.abs(np.diff(values)) > allowed):
            if before < row:
                continue
            row = int(before) + 1
            while row < len(values):
                elapsed_s = max(time_s[row] - time_s[before], SHORTEST_STEP_S)
                if abs(values[row] - values[before]) <= rate * elapsed_s:
                    break
                jumps[row] = True
                row += 1
        return jumps[1:]

    def _unchanged(self, values: Floats, time_s: Floats, should_vary: Bools) -> Floats:
        """Return how long each value has been constant while it should have varied."""
        is_new = values != np.r_[self._previous[0], values[:-1]]
        is_new |= np.abs(values) < self._limits.may_rest_below
        if self._ignores_whole_numbers:
            is_new |= values % 1 == 0
        steps_s = np.diff(time_s, prepend=self._previous[1]).clip(max=LONGEST_GAP_S)
        total_s = self._unchanged_s + np.cumsum(np.where(should_vary & ~is_new, steps_s, 0))
        return np.asarray(total_s - np.maximum.accumulate(np.where(is_new, total_s, 0)))
