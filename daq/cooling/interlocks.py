"""When the tracker must leave the sun or stow."""

import math
from typing import Literal, NamedTuple

from daq.config.control import Protection
from daq.cooling.hysteresis import Threshold
from daq.cooling.inputs import ControlInputs


class Verdict(NamedTuple):
    action: Literal["track", "off-sun", "stow"]
    reason: str


ALL_CLEAR = Verdict("track", "all is well")


class Guard:
    def __init__(self, protection: Protection) -> None:
        self._protection = protection
        self.overheated = Threshold(trip=protection.off_sun_c, release=protection.resume_c)
        self._off_sun = (ALL_CLEAR, -math.inf)
        self._stow = (ALL_CLEAR, -math.inf)

    def carry_on(self, verdict: Verdict, now_s: float, *, overheated: bool) -> None:
        """Take over from a daemon that has died, so that a restart does not cut a hold short."""
        self.overheated.is_tripped = overheated
        if verdict.action == "stow":
            self._stow = (verdict, now_s + self._protection.stow_hold)
        elif verdict.action == "off-sun":
            self._off_sun = (verdict, now_s + self._protection.off_sun_hold)

    def decide(self, inputs: ControlInputs, now_s: float, cooling_trouble: str | None) -> Verdict:
        if not self._protection.enabled:
            return ALL_CLEAR
        overheated = self.overheated.update(inputs.hottest_cell_c)
        if reason := self._heat_danger(inputs, cooling_trouble):
            self._off_sun = (Verdict("off-sun", reason), now_s + self._protection.off_sun_hold)
        if reason := self._wind_danger(inputs):
            self._stow = (Verdict("stow", reason), now_s + self._protection.stow_hold)
        # Wind cools, so it goes first unless the cells are known to be too hot in spite of it.
        in_order = (self._off_sun, self._stow) if overheated else (self._stow, self._off_sun)
        return next((verdict for verdict, until_s in in_order if now_s <= until_s), ALL_CLEAR)

    def _heat_danger(self, inputs: ControlInputs, cooling_trouble: str | None) -> str | None:
        if inputs.lost:
            return f"there is no good reading of {', '.join(inputs.lost)}"
        return cooling_trouble or ("the cells are too hot" if self.overheated.is_tripped else None)

    def _wind_danger(self, inputs: ControlInputs) -> str | None:
        if self._protection.stow_wind_m_s is None:
            return None
        if inputs.wind_m_s is None:
            return "the wind speed is unknown"
        return "the wind is high" if inputs.wind_m_s >= self._protection.stow_wind_m_s else None
