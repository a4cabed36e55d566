"""Many tasks on one thread, in which time jumps to whoever wakes next."""

import heapq
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from types import SimpleNamespace

import adafruit_ina228
import adafruit_max31865
import minimalmodbus
from greenlet import getcurrent, greenlet

_SLEEPING_LIBRARIES = (adafruit_ina228, adafruit_max31865, minimalmodbus)


class VirtualTime:
    def __init__(self) -> None:
        self.now_s = self._end_s = 0.0
        self._scheduler = getcurrent()
        self._sleepers: list[tuple[float, int, greenlet]] = []
        self._order = count()

    def monotonic(self) -> float:
        return self.now_s

    def spawn(self, task: Callable[[], None]) -> greenlet:
        runner = greenlet(task, parent=self._scheduler)
        heapq.heappush(self._sleepers, (self.now_s, next(self._order), runner))
        return runner

    def sleep(self, seconds: float) -> None:
        wake_s = self.now_s + seconds if seconds > 0 else self.now_s
        if getcurrent() is self._scheduler:
            self.run_until(wake_s)
            return
        sleepers = self._sleepers
        heapq.heappush(sleepers, (wake_s, next(self._order), getcurrent()))
        next_s, _, runner = sleepers[0]
        if runner and next_s <= self._end_s:  # going there directly halves the switches
            self.now_s = heapq.heappop(sleepers)[0]
            runner.switch()
        else:
            self._scheduler.switch()

    def run_until(self, end_s: float) -> None:
        """An exception in any task comes out here."""
        self._end_s = end_s
        while self._sleepers and self._sleepers[0][0] <= end_s:
            self.now_s, _, runner = heapq.heappop(self._sleepers)
            runner.switch()
        self.now_s = end_s

    def freeze(self, runners: list[greenlet]) -> None:
        """They never wake again."""
        self._sleepers = [sleeper for sleeper in self._sleepers if sleeper[2] not in runners]
        heapq.heapify(self._sleepers)

    @contextmanager
    def governing_libraries(self) -> Iterator[None]:
        """Put on this time the vendor libraries that sleep on the paths that we use."""
        for library in _SLEEPING_LIBRARIES:
            library.time = SimpleNamespace(monotonic=self.monotonic, sleep=self.sleep)
        minimalmodbus._latest_read_times.clear()
        try:
            yield
        finally:
            for library in _SLEEPING_LIBRARIES:
                library.time = time
            minimalmodbus._latest_read_times.clear()
