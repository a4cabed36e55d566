"""The live checks of range, speed and stillness (daq.scan.channel_check), on a column at a time."""

import math

import numpy as np

from daq.config.rig import Rig
from daq.core.reading import Flag
from daq.scan.channel_check import LONGEST_GAP_S, limits_of
from sunrig.importing.batch import CODES, Readings
from sunrig.importing.table import Bools, Floats

COARSE_S = 60  # no rig scans less often
_STEPS_TO_BE_STUCK = 20  # in coarse data, which repeats itself by chance
_MOST_ROUNDS = 10


class ColumnJudge:
    def __init__(self, rig: Rig, name: str, step_s: float) -> None:
        self._limits = limits = limits_of(rig, name)
        self._stuck_after_s = limits.stuck_after_s
        if step_s > COARSE_S:
            least_s = _STEPS_TO_BE_STUCK * min(step_s, LONGEST_GAP_S)
            self._stuck_after_s = max(limits.stuck_after_s, least_s)
        # A thermometer that is read by eye can show the same degree all day.
        self._whole_numbers_may_rest = step_s > COARSE_S and rig.unit_of(name) == "°C"
        self._believed = self._previous = (math.nan, -math.inf)
        self._unchanged_s = 0.0

    def judge(self, readings: Readings, time_s: Floats, should_vary: Bools) -> None:
        """Flags the readings in place. Each call goes on from the one before, if it follows it."""
        if time_s[0] <= self._previous[1]:
            self._believed = self._previous = (math.nan, -math.inf)
        good, flags = readings.good, readings.flags
        flags[(good < self._limits.low) | (good > self._limits.high)] = CODES[Flag.RANGE]
        rows = np.flatnonzero(np.isfinite(readings.good))
        if not len(rows):
            return
        values, time_s, should_vary = good[rows], time_s[rows], should_vary[rows]
        stuck = np.zeros(len(rows), bool)
        # A stuck value is not believed, which allows more time for the next change, and so on.
        for _ in range(_MOST_ROUNDS):
            jumps, was_stuck, stuck = np.zeros_like(stuck), stuck, np.zeros_like(stuck)
            jumps[~was_stuck] = self._jumps(values[~was_stuck], time_s[~was_stuck])
            unchanged_s = self._unchanged(values[~jumps], time_s[~jumps], should_vary[~jumps])
            stuck[~jumps] = unchanged_s >= self._stuck_after_s - 1e-3
            if (stuck == was_stuck).all():
                break
        flags[rows[jumps]], flags[rows[stuck]] = CODES[Flag.JUMP], CODES[Flag.STUCK]
        for last in np.flatnonzero(~jumps)[-1:]:
            self._previous, self._unchanged_s = (values[last], time_s[last]), unchanged_s[-1]
        for last in np.flatnonzero(~jumps & ~stuck)[-1:]:
            self._believed = (values[last], time_s[last])

    def _jumps(self, values: Floats, time_s: Floats) -> Bools:
        """Only after a fast step need values be compared one by one with the last believed."""
        values, time_s = np.r_[self._believed[0], values], np.r_[self._believed[1], time_s]
        rate = self._limits.max_change_per_s
        jumps = np.zeros(len(values), bool)
        row = 0
        for before in np.flatnonzero(np.abs(np.diff(values)) > rate * np.diff(time_s).clip(1)):
            if before < row:
                continue
            row = int(before) + 1
            while row < len(values):
                if abs(values[row] - values[before]) <= rate * max(time_s[row] - time_s[before], 1):
                    break
                jumps[row] = True
                row += 1
        return jumps[1:]

    def _unchanged(self, values: Floats, time_s: Floats, should_vary: Bools) -> Floats:
        """For how long each value has stood while it should have varied."""
        is_new = values != np.r_[self._previous[0], values[:-1]]
        is_new |= np.abs(values) < self._limits.may_rest_below
        if self._whole_numbers_may_rest:
            is_new |= values % 1 == 0
        steps_s = np.diff(time_s, prepend=self._previous[1]).clip(max=LONGEST_GAP_S)
        total_s = self._unchanged_s + np.cumsum(np.where(should_vary & ~is_new, steps_s, 0))
        return np.asarray(total_s - np.maximum.accumulate(np.where(is_new, total_s, 0)))
