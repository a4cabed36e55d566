"""The time, and whether to believe it. A Pi boots with the wrong time."""

import math
from typing import Literal

from msgspec import Struct

from daq.core.now import Now
from daq.hardware.clock import Clock
from daq.service.shared_state import SharedState

_LOOK_EVERY_S = 1


class _Word(Struct, frozen=True):
    """Shared by the daemons, and good until the next boot even if the network goes."""

    boot_id: str
    source: Literal["ntp", "rtc", "operator"]
    boot_utc: float


class TimeSource:
    def __init__(self, clock: Clock, shared_state: SharedState, *, has_rtc: bool) -> None:
        self._clock = clock
        self._shared_state = shared_state
        self._has_rtc = has_rtc
        self._word: _Word | None = None
        self._looked_at = -math.inf

    @property
    def source(self) -> str:
        return self._word.source if self._word else ""

    def now(self) -> Now:
        if self._clock.monotonic() - self._looked_at >= _LOOK_EVERY_S:
            self._look()
        word, monotonic = self._word, self._clock.monotonic()
        # The daemons may not set the system's clock, so the operator's time is kept beside it.
        if word and word.source == "operator":
            return Now(word.boot_utc + monotonic, monotonic, True, word.source)
        return Now(self._clock.utc(), monotonic, word is not None, self.source)

    def set_time_manually(self, utc: float) -> None:
        self._vouch("operator", utc)

    def _look(self) -> None:
        self._looked_at = self._clock.monotonic()
        if self.source == "ntp" and self._clock.is_synchronised():
            return
        shared = self._shared_state.read("clock", _Word)
        if shared and shared.boot_id == self._clock.boot_id:
            self._word = shared
        if self.source != "ntp" and self._clock.is_synchronised():
            self._vouch("ntp", self._clock.utc())
        elif not self._word and self._has_rtc and self._clock.agrees_with_rtc():
            self._vouch("rtc", self._clock.utc())

    def _vouch(self, source: Literal["ntp", "rtc", "operator"], utc: float) -> None:
        self._word = _Word(self._clock.boot_id, source, utc - self._clock.monotonic())
        self._shared_state.publish("clock", self._word)
