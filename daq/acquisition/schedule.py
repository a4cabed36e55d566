"""When to scan: on whole multiples of the interval, so that lateness never adds up."""

import math

from daq.core.now import Now


class Schedule:
    def __init__(self, interval_s: float, started_at: float) -> None:
        self._interval_s = interval_s
        self._last_at = started_at

    def next_tick(self, now: Now, *, grace_s: float) -> Now:
        """The next instant on the grid. One that passed over `grace_s` ago is skipped.

        Ticks are at least half an interval apart on the monotonic clock, whatever UTC does.
        """
        earliest = max(self._last_at + self._interval_s / 2, now.monotonic - grace_s)
        utc = math.ceil((now.boot_utc + earliest) / self._interval_s) * self._interval_s
        self._last_at = utc - now.boot_utc
        return Now(utc, self._last_at, now.trusted, now.source)
