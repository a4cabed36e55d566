"""An axis with a DC motor, which is driven until its feedback shows the angle.

A move is one or more runs of the motor, each followed by a rest and a measurement. The first run
ends just short of the target, and brief ones do the rest. Their lengths follow from the speed that
earlier runs showed, so the rig file need not state one.
"""

import math
from collections import deque
from statistics import median

from daq.hardware.clock import Clock
from daq.service.interlocks import BackOff, Interlock
from tracker.axis import ShouldStop, WrongWayError
from tracker.feedback import Feedback, FeedbackError
from tracker.h_bridge import LONGEST_PULSE_S, HBridge

_LEAST_DEAD_BAND_DEG = 0.25
_DRIFT_DEAD_BANDS = 3  # once it has arrived, it must be this far off before it moves again
_SHORTEST_PULSE_S = 0.02
_COAST_S = 0.3
_SAMPLE_EVERY_S = 0.04
_WATCH_EVERY_S = 30
_GUESSED_DEG_S = 10  # a high guess makes the first runs short
_SLOWEST_DEG_S, _FASTEST_DEG_S = 0.1, 45
_WRONG_WAY_DEG = 1
_STALLED_AFTER_S, _SLOW_STALLED_AFTER_S = 4, 12
_SLACK_DEG = 2
_SPARE_S, _SPARE_FACTOR = 20, 4  # of the time-out
_TIMED_FROM_DEG = 5
_STALL_BACK_OFF = BackOff(60, 600)


class _StallError(Exception):
    """It did not get there, but a brief new try can do no harm."""


class Actuator:
    def __init__(
        self, name: str, bridge: HBridge, feedback: Feedback, clock: Clock, stall: Interlock
    ) -> None:
        self.bridge = bridge
        self.angle_deg = 0.0
        self.is_known = False
        self.feedback_fault: str | None = None
        self.stall = stall  # active until a move succeeds
        self._table = f"[tracker.{name}]"
        self._feedback = feedback
        self._clock = clock
        self._looked_at = -math.inf
        self._arrived_at_deg: float | None = None
        self._speed_deg_s: float = _GUESSED_DEG_S
        self._usual_deg_s: float | None = None  # over the last long move
        self._way = 0
        self._furthest = (0.0, 0.0)  # the angle at which it last made headway, and `on_s` then
        self._stalled_after_s: float = _STALLED_AFTER_S

    @property
    def nominal_deg(self) -> float:
        """The angle that it was sent to, if it is there. Always within the travel."""
        goal_deg = self._arrived_at_deg
        if goal_deg is not None and self.is_at(goal_deg):
            return goal_deg
        return self._within_travel(self.angle_deg)

    def is_at(self, angle_deg: float) -> bool:
        bands = _DRIFT_DEAD_BANDS if angle_deg == self._arrived_at_deg else 1
        return self.is_known and abs(angle_deg - self.angle_deg) <= bands * self._dead_band_deg

    def must_wait(self, angle_deg: float) -> bool:
        """After a stall, it may still turn away from what stopped it."""
        is_same_way = (angle_deg - self.angle_deg) * self._way > 0
        return is_same_way and self.stall.is_paused(self._clock.monotonic())

    def watch(self) -> None:
        """At rest, one sample now and then shows that the feedback works and nothing has moved."""
        if self._clock.monotonic() - self._looked_at < _WATCH_EVERY_S:
            return
        self._looked_at = self._clock.monotonic()
        try:
            if not (self.is_known and self._is_still_there()):
                self._measure()
        except FeedbackError as error:
            self._lose_feedback(error)

    def move_to(self, angle_deg: float, should_stop: ShouldStop) -> None:
        self._arrived_at_deg = None
        try:
            if self._approach(angle_deg, should_stop):
                self._arrived_at_deg = angle_deg
                self.stall.clear()
        except FeedbackError as error:
            self._lose_feedback(error)
        except _StallError as error:
            reason = f"The motor of {self._table} {error} It will try again."
            self.stall.fail(reason, self._clock.monotonic(), _STALL_BACK_OFF)
            self._speed_deg_s, self._usual_deg_s = _GUESSED_DEG_S, None

    def jog_by(self, degrees: float, should_stop: ShouldStop) -> None:
        self.move_to(self._within_travel(self.angle_deg + degrees), should_stop)

    @property
    def _dead_band_deg(self) -> float:
        """Wider than the noise of a measurement, and than the least that the motor can move."""
        shortest_deg = self._speed_deg_s * _SHORTEST_PULSE_S
        return max(_LEAST_DEAD_BAND_DEG, 1.25 * self._feedback.noise_deg, shortest_deg)

    def _approach(self, target_deg: float, should_stop: ShouldStop) -> bool:
        """False if it was told to stop."""
        self._measure()
        distance_deg, began_s = abs(target_deg - self.angle_deg), self.bridge.on_s
        slowest_deg_s = (self._usual_deg_s or 0) / _SPARE_FACTOR or _SLOWEST_DEG_S
        time_out_s = began_s + _SPARE_S + distance_deg / slowest_deg_s  # as `on_s` counts
        way, bands = 0, 1.0
        while abs(target_deg - self.angle_deg) > bands * self._dead_band_deg:
            if should_stop():
                return False
            if (target_deg - self.angle_deg) * way <= 0:
                # Each overshoot makes it less fussy, so that it does not hunt.
                bands = min(bands + 0.5 * abs(way), _DRIFT_DEAD_BANDS - 0.5)
                way = 1 if target_deg > self.angle_deg else -1
                self._furthest = (self.angle_deg, self.bridge.on_s)
            self._run_and_rest(way, target_deg, time_out_s, should_stop)
            time_out_s -= _COAST_S
        if self.bridge.on_s > began_s:
            self._learn_speed(distance_deg, self.bridge.on_s - began_s)
        return True

    def _learn_speed(self, distance_deg: float, on_s: float) -> None:
        if distance_deg >= _TIMED_FROM_DEG:
            self._usual_deg_s = distance_deg / on_s
        if on_s >= _STALLED_AFTER_S:  # a slow motor needs longer to get through slack and noise
            needs_s = (_SLACK_DEG + 2 * self._dead_band_deg) * on_s / distance_deg
            self._stalled_after_s = min(max(needs_s, _STALLED_AFTER_S), _SLOW_STALLED_AFTER_S)

    def _run_and_rest(
        self, way: int, target_deg: float, time_out_s: float, should_stop: ShouldStop
    ) -> None:
        from_deg, began_s = self.angle_deg, self.bridge.on_s
        has_reversed, self._way = way != self._way, way
        self._run(target_deg, time_out_s, should_stop)
        self._clock.sleep(_COAST_S)
        self.bridge.stop()
        self._measure()
        if way * (self._furthest[0] - self.angle_deg) > self._wrong_way_deg:
            raise WrongWayError(
                f"The motor of {self._table} turns the wrong way. Swap forward_pin and reverse_pin,"
                f" unless the calibration of {self._feedback.name} has the wrong sign."
            )
        if not self._makes_headway():
            raise _StallError(
                f"has stalled at {self.angle_deg:z.1f}°. Check its fuse and its direction, that"
                f" nothing jams it, that {self._feedback.name} turns with the axis, and that"
                " min_deg and max_deg stop short of the end switches."
            )
        if self.bridge.on_s > time_out_s:
            raise _StallError(
                "has timed out, because it is too slow or cannot settle. Check its supply, and"
                " look for what holds it back."
            )
        moved_deg = way * (self.angle_deg - from_deg)
        seen_deg_s = moved_deg / max(self.bridge.on_s - began_s, _SHORTEST_PULSE_S)
        if moved_deg < _TIMED_FROM_DEG:  # it seems slower than it is, above all through backlash
            seen_deg_s = max(seen_deg_s, self._speed_deg_s / (1 if has_reversed else 2))
        self._speed_deg_s = min(seen_deg_s, _FASTEST_DEG_S)

    def _run(self, target_deg: float, time_out_s: float, should_stop: ShouldStop) -> None:
        """Keep the motor on while the target is far off, and everything is as it should be."""
        bridge, way, clock = self.bridge, self._way, self._clock
        recent = deque([(self.angle_deg, clock.monotonic())] * 3, maxlen=3)
        left_s = way * (target_deg - self.angle_deg) / self._speed_deg_s
        bridge.drive(way, max(0.8 * left_s, _SHORTEST_PULSE_S))
        while bridge.is_on:
            clock.sleep(_SAMPLE_EVERY_S)
            before_deg, since_s = self.angle_deg, recent[0][1]
            recent.append((self._feedback.sample(), clock.monotonic()))
            self.angle_deg = median(angle for angle, _ in recent)  # a wiper crackles as it slides
            most_deg = _FASTEST_DEG_S * (clock.monotonic() - since_s) + self._wrong_way_deg
            if abs(self.angle_deg - before_deg) > most_deg:
                raise FeedbackError("it jumped during a move; check its wiper and its wires")
            left_s = way * (target_deg - self.angle_deg) / self._speed_deg_s
            # Well past the limit, so that the measurement at rest is sure to agree.
            is_wrong_way = way * (self._furthest[0] - self.angle_deg) > 1.5 * self._wrong_way_deg
            is_healthy = self._makes_headway() and not is_wrong_way and bridge.on_s <= time_out_s
            if left_s < 0 or not is_healthy or should_stop():
                bridge.stop()
            elif left_s > 1.5 * LONGEST_PULSE_S:
                bridge.drive(way, LONGEST_PULSE_S)

    @property
    def _wrong_way_deg(self) -> float:
        return max(_WRONG_WAY_DEG, 6 * self._feedback.noise_deg)

    def _makes_headway(self) -> bool:
        furthest_deg, then_s = self._furthest
        if self._way * (self.angle_deg - furthest_deg) > self._dead_band_deg:
            self._furthest = (self.angle_deg, self.bridge.on_s)
            return True
        return self.bridge.on_s - then_s < self._stalled_after_s

    def _is_still_there(self) -> bool:
        return abs(self._feedback.sample() - self.angle_deg) <= 2 * self._dead_band_deg

    def _measure(self) -> None:
        self.angle_deg = round(self._feedback.measure(), 3)
        self.is_known, self.feedback_fault = True, None
        self._looked_at = self._clock.monotonic()

    def _lose_feedback(self, error: FeedbackError) -> None:
        self.bridge.stop()
        self.is_known, self._looked_at = False, self._clock.monotonic()
        self.feedback_fault = (
            f"The tracker cannot move without a good reading of {self._feedback.name}: {error}."
        )

    def _within_travel(self, angle_deg: float) -> float:
        low, high = self._feedback.travel
        return min(max(angle_deg, low), high)
