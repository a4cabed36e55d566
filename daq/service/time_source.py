"""The time, and whether it is synchronised. A Pi without an RTC boots with the wrong time."""

import math
from typing import Literal

from msgspec import Struct

from daq.core.reading import Now
from daq.hardware.clock import Clock
from daq.service.shared_state import SharedState

_CHECK_EVERY_S = 1

_Source = Literal["ntp", "rtc", "operator"]


class _Synchronisation(Struct, frozen=True):
    """Shared by the daemons, and valid until the next boot even if the network goes."""

    boot_id: str
    source: _Source
    boot_utc: float


class TimeSource:
    def __init__(self, clock: Clock, shared_state: SharedState, *, has_rtc: bool) -> None:
        self._clock = clock
        self._shared_state = shared_state
        self._has_rtc = has_rtc
        self._sync: _Synchronisation | None = None
        self._checked_at = -math.inf

    def now(self) -> Now:
        monotonic = self._clock.monotonic()
        if monotonic - self._checked_at >= _CHECK_EVERY_S:
            self._check_sources()
            self._checked_at = monotonic = self._clock.monotonic()
        sync = self._sync
        if sync is None:
            return Now(self._clock.utc(), monotonic, False, "")
        # The daemons may not set the system clock, so a time set by hand is kept as an offset.
        utc = sync.boot_utc + monotonic if sync.source == "operator" else self._clock.utc()
        return Now(utc, monotonic, True, sync.source)

    def set_time_manually(self, utc: float) -> None:
        self._synchronise("operator", utc)

    def _check_sources(self) -> None:
        has_ntp = self._clock.is_synchronised()
        if has_ntp and self._sync and self._sync.source == "ntp":
            return
        shared = self._shared_state.read("clock", _Synchronisation)
        if shared and shared.boot_id == self._clock.boot_id:
            self._sync = shared
        if has_ntp and not (self._sync and self._sync.source == "ntp"):
            self._synchronise("ntp", self._clock.utc())
        elif not self._sync and self._has_rtc and self._clock.agrees_with_rtc():
            self._synchronise("rtc", self._clock.utc())

    def _synchronise(self, source: _Source, utc: float) -> None:
        self._sync = _Synchronisation(self._clock.boot_id, source, utc - self._clock.monotonic())
        self._shared_state.publish("clock", self._sync)
