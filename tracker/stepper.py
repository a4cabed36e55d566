"""STEP, DIR and ENABLE, with ramps and the timing that the stepper driver needs."""

import math
from collections.abc import Callable
from typing import NamedTuple

from daq.config.tracker import Motor
from daq.hardware.clock import Clock
from daq.hardware.pins import Output


class Timing(NamedTuple):
    pulse_s: float  # STEP high, and at least as long low
    dir_setup_s: float
    wake_s: float


# Data-sheet minimums, rounded up. Manuals of the DM542 family ask for up to 200 ms after ENABLE,
# and TB6600 modules vary, so both get that.
TIMINGS = {
    "dm542": Timing(5e-6, 10e-6, 0.2),
    "drv8825": Timing(2e-6, 2e-6, 0.002),
    "a4988": Timing(2e-6, 2e-6, 0.002),
    "tb6600": Timing(10e-6, 10e-6, 0.2),
}
_SETTLE_S = 0.1


class Stepper:
    def __init__(
        self, motor: Motor, step: Output, direction: Output, enable: Output, clock: Clock
    ) -> None:
        self._step, self._dir, self._enable = step, direction, enable
        self._clock = clock
        self._timing = TIMINGS[motor.driver]
        self._needs_holding_torque = motor.hold
        self.steps_per_deg = motor.steps_per_turn / 360
        self._top_speed = motor.speed_deg_s * self.steps_per_deg
        self._acceleration = motor.acceleration_deg_s2 * self.steps_per_deg
        self.position = 0  # in steps

    def turn(self, steps: int, should_stop: Callable[[], bool], speed: float) -> bool:
        """Turn at a share of the top speed. False if told to stop, which it does on a ramp."""
        if not self._enable.is_on:
            self._enable.set(True)
            self._clock.sleep(self._timing.wake_s)
        self._dir.set(steps > 0)
        self._clock.sleep(self._timing.dir_setup_s)
        top_speed = self._top_speed * speed
        ramp_steps = math.ceil(top_speed**2 / (2 * self._acceleration))
        done, total, stopped = 0, abs(steps), False
        while done < total:
            if not stopped and should_stop():
                total, stopped = min(total, done + min(done, ramp_steps)), True
                continue
            from_rest = min(done + 1, total - done)
            self._pulse(1 / min(top_speed, math.sqrt(2 * self._acceleration * from_rest)))
            self.position += 1 if steps > 0 else -1
            done += 1
        self._clock.sleep(_SETTLE_S)
        return not stopped

    def idle(self) -> None:
        self._enable.set(self._needs_holding_torque)

    def _pulse(self, period_s: float) -> None:
        # Timed from this edge, however late it came: catching up would stall the motor.
        self._step.set(True)
        began = self._clock.monotonic()
        self._clock.sleep(self._timing.pulse_s)
        self._step.set(False)
        self._clock.sleep(max(began + period_s - self._clock.monotonic(), self._timing.pulse_s))
