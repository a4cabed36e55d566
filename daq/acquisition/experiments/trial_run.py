"""One trial: wait, settle, measure and optionally sweep. An invalidated trial starts again."""

import math
from enum import StrEnum

from daq.acquisition.experiments.steady_state import Measurement, MonitoredChannels
from daq.config.plan import Plan, Step
from daq.config.rig import Rig
from daq.core.reading import Now, Reading
from daq.store.curves import Curve
from daq.store.writer import CLOCK_STEP_S

_RELEASES_RIG_AFTER_S = 900  # so that a passing cloud does not move the tracker to and fro
_SWEEP_TAKES_AT_MOST_S = 300


class WeatherCause(StrEnum):
    """Reasons to repeat a trial that are not faults of the rig."""

    LOW_IRRADIANCE = "the irradiance is too low"
    UNSTEADY_IRRADIANCE = "the irradiance changed"


class Phase(StrEnum):
    WAITING = "waiting"
    SETTLING = "settling"
    MEASURING = "measuring"
    SWEEPING = "sweeping"
    DONE = "done"


class TrialRun:
    def __init__(self, rig: Rig, plan: Plan, step: Step) -> None:
        self._plan = plan
        self._step = step
        self._interval_s = rig.scan.interval
        self._record_s = rig.scan.record
        self._longest_gap_s = rig.stale_after_s
        self._channels = MonitoredChannels(rig, plan, step)
        self._measurement = Measurement(plan, step)
        self._previous: Now | None = None
        self._sunny_at = -math.inf
        self._since_s = 0.0
        self.phase = Phase.WAITING
        self.waits_for = ""
        self.start_utc = 0.0

    def wants_rig(self, now_s: float) -> bool:
        """False at night and under lasting cloud, when the rig returns to its normal control."""
        return now_s - self._sunny_at < _RELEASES_RIG_AFTER_S

    def advance(
        self,
        tick: Now,
        readings: dict[str, Reading],
        curve: Curve | None,
        inhibit_reason: str | None,  # why the pump or the tracker is not following the step
        is_moving: bool,
    ) -> str | None:
        """Take the next scan. If it invalidates the trial so far, return the reason."""
        if blocker := self._blocker(tick, readings) or inhibit_reason:
            was_waiting = self.phase == Phase.WAITING
            self.phase, self.waits_for = Phase.WAITING, blocker
            return None if was_waiting else blocker
        if self.phase == Phase.WAITING and not is_moving:
            self._enter(Phase.SETTLING, tick)
        elif self.phase == Phase.SETTLING and self._may_measure(tick):
            self._enter(Phase.MEASURING, tick)
            self._measurement, self.start_utc = Measurement(self._plan, self._step), tick.utc
        elif self.phase == Phase.SWEEPING:
            return self._await_curve(tick, curve)
        return self._measure(tick) if self.phase == Phase.MEASURING else None

    def _blocker(self, tick: Now, readings: dict[str, Reading]) -> str | None:
        previous, self._previous = self._previous or tick, tick
        lost = self._channels.update(readings, tick.monotonic)
        if not tick.trusted:
            return "the clock is not synchronised"
        if lost == self._plan.light:
            return f"there is no good reading of {lost}"
        if not self._channels.is_sunny(tick.utc):
            return WeatherCause.LOW_IRRADIANCE
        self._sunny_at = tick.monotonic
        if lost:
            return f"there is no good reading of {lost}"
        if abs(tick.boot_utc - previous.boot_utc) >= CLOCK_STEP_S:
            return "the clock stepped"
        if tick.monotonic - previous.monotonic > self._longest_gap_s:
            return "scans were missed"
        return None

    def _may_measure(self, tick: Now) -> bool:
        """Measuring begins with a record, since results use records, which outlast scans."""
        begins_record = (tick.utc + self._interval_s / 2) % self._record_s < self._interval_s
        return begins_record and self._has_lasted(self._plan.settle, tick)

    def _measure(self, tick: Now) -> str | None:
        if not self._has_lasted(self._plan.measure, tick):
            self._measurement.add(self._channels)
            if not self._measurement.irradiance_has_changed:
                return None
            self._enter(Phase.SETTLING, tick)
            return WeatherCause.UNSTEADY_IRRADIANCE
        if fault := self._measurement.fault():
            self._measure_again()
        else:
            self._enter(Phase.SWEEPING if self._step.iv else Phase.DONE, tick)
        return fault

    def _await_curve(self, tick: Now, curve: Curve | None) -> str | None:
        if curve and not curve.flag:
            self.phase = Phase.DONE
        elif curve or self._has_lasted(_SWEEP_TAKES_AT_MOST_S, tick):
            self._measure_again()
            return WeatherCause.UNSTEADY_IRRADIANCE if curve else "the I-V sweep failed"
        return None

    def _measure_again(self) -> None:
        """Skip the settling time, since nothing has disturbed the rig."""
        self.phase, self._since_s = Phase.SETTLING, -math.inf

    def _enter(self, phase: Phase, tick: Now) -> None:
        self.phase, self._since_s = phase, tick.monotonic

    def _has_lasted(self, seconds: float, tick: Now) -> bool:
        return tick.monotonic - self._since_s >= seconds - self._interval_s / 2
