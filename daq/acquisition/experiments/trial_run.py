"""One trial: wait, settle, measure, perhaps sweep, and start again whenever it is spoilt."""

import math
from enum import StrEnum
from typing import NamedTuple

from daq.acquisition.experiments.steady_state import Measurement, Watched
from daq.config.plan import Plan, Step
from daq.config.rig import Rig
from daq.core.iv_curve import Curve
from daq.core.now import Now
from daq.core.reading import Reading
from daq.store.writer import CLOCK_STEP_S

TOO_DARK = "there is too little light"
LIGHT_MOVED = "the light changed"
_LETS_GO_AFTER_S = 900  # so that a passing cloud does not swing the tracker about
_SWEEP_TAKES_AT_MOST_S = 300


class Phase(StrEnum):
    WAITING = "waiting"
    SETTLING = "settling"
    MEASURING = "measuring"
    SWEEPING = "sweeping"
    DONE = "done"


class Scene(NamedTuple):
    """What one scan shows."""

    tick: Now
    readings: dict[str, Reading]
    obstacle: str | None = None  # why the pump or the tracker is not as the step asks
    is_moving: bool = False
    curve: Curve | None = None


class Attempt:
    def __init__(self, rig: Rig, plan: Plan, step: Step) -> None:
        self._plan = plan
        self._step = step
        self._interval_s = rig.scan.interval
        self._record_s = rig.scan.record
        self._longest_gap_s = rig.stale_after_s
        self._watched = Watched(rig, plan, step)
        self._measurement = Measurement(plan, step)
        self._previous: Now | None = None
        self._bright_at = -math.inf
        self._since_s = 0.0
        self.phase = Phase.WAITING
        self.waits_for = ""
        self.start_utc = 0.0

    def wants_rig(self, now_s: float) -> bool:
        """At night, and under lasting cloud, the rig is left to its own rules."""
        return now_s - self._bright_at < _LETS_GO_AFTER_S

    def advance(self, scene: Scene) -> str | None:
        """Why this scan has spoilt the work so far, if it has."""
        tick = scene.tick
        if hindrance := self._hindrance(scene):
            was_waiting = self.phase == Phase.WAITING
            self.phase, self.waits_for = Phase.WAITING, hindrance
            return None if was_waiting else hindrance
        if self.phase == Phase.WAITING and not scene.is_moving:
            self._enter(Phase.SETTLING, tick)
        elif self.phase == Phase.SETTLING and self._may_measure(tick):
            self._enter(Phase.MEASURING, tick)
            self._measurement, self.start_utc = Measurement(self._plan, self._step), tick.utc
        elif self.phase == Phase.SWEEPING:
            return self._await_curve(scene)
        return self._measure(tick) if self.phase == Phase.MEASURING else None

    def _hindrance(self, scene: Scene) -> str | None:
        tick = scene.tick
        previous, self._previous = self._previous or tick, tick
        lost = self._watched.update(scene.readings, tick.monotonic)
        if not tick.trusted:
            return "the clock is not trusted"
        if lost == self._plan.light:
            return f"there is no good reading of {lost}"
        if not self._watched.is_sunny(tick.utc):
            return TOO_DARK
        self._bright_at = tick.monotonic
        if lost:
            return f"there is no good reading of {lost}"
        if abs(tick.boot_utc - previous.boot_utc) >= CLOCK_STEP_S:
            return "the clock stepped"
        if tick.monotonic - previous.monotonic > self._longest_gap_s:
            return "scans were missed"
        return scene.obstacle

    def _may_measure(self, tick: Now) -> bool:
        """From the start of a record, since results come from records, which outlast scans."""
        begins_record = (tick.utc + self._interval_s / 2) % self._record_s < self._interval_s
        return begins_record and self._has_lasted(self._plan.settle, tick)

    def _measure(self, tick: Now) -> str | None:
        if not self._has_lasted(self._plan.measure, tick):
            self._measurement.add(self._watched)
            if not self._measurement.light_has_moved:
                return None
            self._enter(Phase.SETTLING, tick)
            return LIGHT_MOVED
        if fault := self._measurement.fault():
            self._measure_again()
        else:
            self._enter(Phase.SWEEPING if self._step.iv else Phase.DONE, tick)
        return fault

    def _await_curve(self, scene: Scene) -> str | None:
        if scene.curve and not scene.curve.flag:
            self.phase = Phase.DONE
        elif scene.curve or self._has_lasted(_SWEEP_TAKES_AT_MOST_S, scene.tick):
            self._measure_again()
            return LIGHT_MOVED if scene.curve else "the I-V sweep failed"
        return None

    def _measure_again(self) -> None:
        """Nothing has disturbed the rig, so it need not settle anew."""
        self.phase, self._since_s = Phase.SETTLING, -math.inf

    def _enter(self, phase: Phase, tick: Now) -> None:
        self.phase, self._since_s = phase, tick.monotonic

    def _has_lasted(self, seconds: float, tick: Now) -> bool:
        return tick.monotonic - self._since_s >= seconds - self._interval_s / 2
