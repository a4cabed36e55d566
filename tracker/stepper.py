"""STEP, DIR and ENABLE, with ramps and the timing that the stepper driver needs."""

import math
from collections.abc import Callable
from typing import NamedTuple

from daq.config.tracker import StepperMotor
from daq.hardware.clock import Clock
from daq.hardware.pins import Output
from daq.service.messages import StepJitter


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
SWITCH_OVERRUN_DEG = 1  # the most that braking may carry it past a switch
_SETTLE_S = 0.1
_LOOK_EVERY_S = 0.1
_TOO_LATE_PERIODS = 0.5


class Stepper:
    def __init__(
        self, motor: StepperMotor, step: Output, direction: Output, enable: Output, clock: Clock,
        jitter: StepJitter,
    ) -> None:  # fmt: skip
        self._step, self._dir, self._enable = step, direction, enable
        self._clock = clock
        self._jitter = jitter
        self._timing = TIMINGS[motor.driver]
        self._needs_holding_torque = motor.hold
        self.steps_per_deg = motor.steps_per_turn / 360
        self._top_speed = motor.speed_deg_s * self.steps_per_deg
        self._acceleration = motor.acceleration_deg_s2 * self.steps_per_deg
        self._is_turning = self._is_stopping = False
        self.position = 0  # in steps

    def turn(
        self, steps: int, speed: float, at_switch: Callable[[], bool],
        should_stop: Callable[[], bool],
    ) -> None:  # fmt: skip
        """Turn at a share of the top speed, until either question ends the move on a ramp.

        The pulses come from a task of their own, which asks `at_switch` before each and touches
        only pins. `should_stop` is asked in the caller's task, so it may wait for files.
        """
        errors: list[Exception] = []

        def send_pulses() -> None:
            try:
                self._prepare(forward=steps > 0)
                self._pulse_train(steps, self._top_speed * speed, at_switch)
                self._clock.sleep(_SETTLE_S)
            except Exception as error:
                errors.append(error)
            self._is_turning = False

        if should_stop():
            return
        self._is_turning, self._is_stopping, seen_at = True, False, self.position
        self._clock.spawn("pulses", send_pulses)
        while self._is_turning:
            self._clock.sleep(_LOOK_EVERY_S)
            if self.position != seen_at:  # a pulse train that hangs must not feed the watchdog
                seen_at = self.position
                try:
                    self._is_stopping |= should_stop()
                except Exception as error:  # the motor must be at rest before the daemon ends
                    errors.append(error)
                    self._is_stopping = True
        if errors:
            raise errors[0]

    def idle(self) -> None:
        self._enable.set(self._needs_holding_torque)

    def _prepare(self, *, forward: bool) -> None:
        if not self._enable.is_on:
            self._enable.set(True)
            self._clock.sleep(self._timing.wake_s)
        self._dir.set(forward)
        self._clock.sleep(self._timing.dir_setup_s)

    def _pulse_train(self, steps: int, top_speed: float, at_switch: Callable[[], bool]) -> None:
        clock, pulse_s = self._clock, self._timing.pulse_s
        whole_ramp = math.ceil(top_speed**2 / (2 * self._acceleration))
        overrun = int(SWITCH_OVERRUN_DEG * self.steps_per_deg)
        left, ramp = abs(steps), 0  # `ramp` is the speed, as the steps that it takes to brake
        due_s = period_s = math.inf
        is_at_switch = at_switch()
        while True:
            if is_at_switch:
                left = min(left, ramp, overrun)
            elif self._is_stopping:
                left = min(left, ramp)
            if not left:
                return
            self._step.set(True)
            rose_s = clock.monotonic()
            clock.sleep(pulse_s)
            self._step.set(False)
            self.position += 1 if steps > 0 else -1
            late_s = max(rose_s - due_s, 0)
            self._jitter.count_pulse(late_s)
            if late_s > _TOO_LATE_PERIODS * period_s and ramp > 1:
                self._jitter.ramp_restarts += 1
                ramp = 0  # the motor may have stopped, and it cannot start at speed
            ramp = min(ramp + 1, whole_ramp, left)
            left -= 1
            period_s = 1 / min(top_speed, math.sqrt(2 * self._acceleration * ramp))
            # Timed from this edge, however late it came: catching up would stall the motor.
            due_s = rose_s + period_s
            is_at_switch = at_switch()  # before the wait, since a change takes several samples
            clock.sleep(max(due_s - clock.monotonic(), pulse_s))
