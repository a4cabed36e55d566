"""One trial: wait, settle, measure, perhaps sweep, and start again whenever it is invalidated."""

import math
from enum import StrEnum
from typing import NamedTuple

from daq.acquisition.experiments.steady_state import Measurement, MonitoredChannels
from daq.config.plan import Plan, Step
from daq.config.rig import Rig
from daq.core.iv_curve import Curve
from daq.core.now import Now
from daq.core.reading import Reading
from daq.store.writer import CLOCK_STEP_S

_RELEASES_RIG_AFTER_S = 900  # so that a passing cloud does not swing the tracker about
_SWEEP_TAKES_AT_MOST_S = 300


class WeatherCause(StrEnum):
    """Reasons to repeat a trial that are no fault of the rig's."""

    LOW_IRRADIANCE = "the irradiance is too low"
    UNSTEADY_IRRADIANCE = "the irradiance changed"


class Phase(StrEnum):
    WAITING = "waiting"
    SETTLING = "settling"
    MEASURING = "measuring"
    SWEEPING = "sweeping"
    DONE = "done"


class ScanContext(NamedTuple):
    """What one scan shows."""

    tick: Now
    readings: dict[str, Reading]
    inhibit_reason: str | None = None  # why the pump or the tracker is not following the step
    is_moving: bool = False
    curve: Curve | None = None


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
        """At night, and under lasting cloud, the rig is left to its own rules."""
        return now_s - self._sunny_at < _RELEASES_RIG_AFTER_S

    def advance(self, scan: ScanContext) -> str | None:
        """Why this scan has invalidated the trial so far, or None if it has not."""
        tick = scan.tick
        if blocker := self._blocker(scan):
            was_waiting = self.phase == Phase.WAITING
            self.phase, self.waits_for = Phase.WAITING, blocker
            return None if was_waiting else blocker
        if self.phase == Phase.WAITING and not scan.is_moving:
            self._enter(Phase.SETTLING, tick)
        elif self.phase == Phase.SETTLING and self._may_measure(tick):
            self._enter(Phase.MEASURING, tick)
            self._measurement, self.start_utc = Measurement(self._plan, self._step), tick.utc
        elif self.phase == Phase.SWEEPING:
            return self._await_curve(scan)
        return self._measure(tick) if self.phase == Phase.MEASURING else None

    def _blocker(self, scan: ScanContext) -> str | None:
        tick = scan.tick
        previous, self._previous = self._previous or tick, tick
        lost = self._channels.update(scan.readings, tick.monotonic)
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
        return scan.inhibit_reason

    def _may_measure(self, tick: Now) -> bool:
        """From the start of a record, since results come from records, which are kept longer."""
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

    def _await_curve(self, scan: ScanContext) -> str | None:
        if scan.curve and not scan.curve.flag:
            self.phase = Phase.DONE
        elif scan.curve or self._has_lasted(_SWEEP_TAKES_AT_MOST_S, scan.tick):
            self._measure_again()
            return WeatherCause.UNSTEADY_IRRADIANCE if scan.curve else "the I-V sweep failed"
        return None

    def _measure_again(self) -> None:
        """Nothing has disturbed the rig, so it need not settle anew."""
        self.phase, self._since_s = Phase.SETTLING, -math.inf

    def _enter(self, phase: Phase, tick: Now) -> None:
        self.phase, self._since_s = phase, tick.monotonic

    def _has_lasted(self, seconds: float, tick: Now) -> bool:
        return tick.monotonic - self._since_s >= seconds - self._interval_s / 2
