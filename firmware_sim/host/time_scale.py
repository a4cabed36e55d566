"""Simulated time that runs at a multiple of real time, alike in every process."""

import threading
import time
from typing import NamedTuple

from daq.hardware.clock import SystemClock

# A change of speed is announced this far ahead, so that every process makes it at the same instant.
NOTICE_REAL_S = 1


class TimeScale(NamedTuple):
    """Simulated time as a function of this computer's monotonic clock, which processes share.

    It is two straight lines, which meet at the latest change of speed.
    """

    real_start: float
    start_utc: float
    speed: float
    earlier_speed: float
    real_change: float
    change_s: float

    @classmethod
    def beginning(cls, start_utc: float, speed: float) -> "TimeScale":
        now = time.monotonic()
        return cls(now, start_utc, speed, speed, now, 0)

    def changed_to(self, speed: float) -> "TimeScale":
        """Only once the last change has taken effect."""
        then = time.monotonic() + NOTICE_REAL_S
        return TimeScale(self.real_start, self.start_utc, speed, self.speed, then, self._at(then))

    def monotonic(self) -> float:
        return self._at(time.monotonic())

    def real_s_until(self, monotonic: float) -> float:
        ahead_s = monotonic - self.change_s
        speed = self.speed if ahead_s > 0 else self.earlier_speed
        return self.real_change + ahead_s / speed - time.monotonic()

    def _at(self, real: float) -> float:
        since_s = real - self.real_change
        return self.change_s + since_s * (self.speed if since_s > 0 else self.earlier_speed)


class ScaledClock(SystemClock):
    def __init__(self, time_scale: TimeScale) -> None:
        super().__init__()
        self.time_scale = time_scale
        self.boot_id = f"simulated {time_scale.real_start}"
        self._changed = threading.Event()
        self._least_s = 0.0

    def follow(self, time_scale: TimeScale) -> None:
        """Sleeping tasks wake, and compute their waits again."""
        self._least_s = self.monotonic()  # even if the notice comes late, time never runs back
        self.time_scale = time_scale
        changed, self._changed = self._changed, threading.Event()
        changed.set()
        self.wake()

    def monotonic(self) -> float:
        return max(self.time_scale.monotonic(), self._least_s)

    def utc(self) -> float:
        return self.time_scale.start_utc + self.monotonic()

    def is_synchronised(self) -> bool:
        return True

    def sleep(self, seconds: float) -> None:
        until = self.monotonic() + seconds
        while self._changed.wait(min(self.time_scale.real_s_until(until), threading.TIMEOUT_MAX)):
            pass

    def wait(self, seconds: float) -> None:
        super().wait(self.time_scale.real_s_until(self.monotonic() + seconds))
