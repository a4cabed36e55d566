"""One axis: a motor that can lose steps, gears with backlash, switches and hard stops."""

import math

from daq.config.tracker import Motor

_PULL_IN_DEG_S = 10  # the fastest that the motor can start without a ramp
_LIMIT_SWITCH_BEYOND_DEG = 2
_HARD_STOP_BEYOND_DEG = 6  # each switch


class AxisModel:
    def __init__(self, motor: Motor, start_deg: float, backlash_deg: float) -> None:
        self._step_deg = 360 / motor.steps_per_turn
        self._backlash_deg = backlash_deg
        self._home_deg = motor.home_deg if motor.home_pin else motor.min_deg
        self._limit_deg = motor.max_deg + _LIMIT_SWITCH_BEYOND_DEG
        self.angle_deg = self._driven_deg = min(max(start_deg, motor.min_deg), motor.max_deg)
        self.reached_deg = (self.angle_deg, self.angle_deg)
        self._speed_deg_s = 0.0
        self._stepped_at = -math.inf
        self.lost_steps = 0
        self.hit_hard_stop = False

    @property
    def presses_home_switch(self) -> bool:
        return self.angle_deg < self._home_deg

    @property
    def presses_limit_switch(self) -> bool:
        return self.angle_deg > self._limit_deg

    def step(self, direction: int, at_s: float, *, jammed: bool) -> None:
        speed_deg_s = direction * self._step_deg / max(at_s - self._stepped_at, 1e-9)
        self._stepped_at = at_s
        driven_deg = self._driven_deg + direction * self._step_deg
        beyond_deg = max(
            self._home_deg - driven_deg - self._backlash_deg, driven_deg - self._limit_deg
        )
        is_blocked = beyond_deg > _HARD_STOP_BEYOND_DEG
        self.hit_hard_stop |= is_blocked
        if jammed or is_blocked or abs(speed_deg_s - self._speed_deg_s) > _PULL_IN_DEG_S:
            self.lost_steps += 1
            self._speed_deg_s = 0
            return
        self._driven_deg, self._speed_deg_s = driven_deg, speed_deg_s
        self.angle_deg = min(max(self.angle_deg, driven_deg), driven_deg + self._backlash_deg)
        low, high = self.reached_deg
        if not low <= self.angle_deg <= high:
            self.reached_deg = (min(low, self.angle_deg), max(high, self.angle_deg))
