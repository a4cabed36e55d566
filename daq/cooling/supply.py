"""The temperature of the water that the pump would bring, from the tank's probe and the inlet's."""

import math
from typing import NamedTuple

from daq.cooling.settings import Settings

_INLET_SETTLES_S = 30
_INLET_HOLDS_S = 1800
_HOT_INLET_HOLDS_S = 7200  # each look at a tank that is at its limit adds heat to it
_NEAR_LIMIT_K = 3
_INLET_TOLERANCE_K = 0.5
_LARGE_ERROR_K = 3
_USUAL_WATER_C = 20.0


class Supply(NamedTuple):
    celsius: float | None
    is_assumed: bool = False  # no probe has measured it lately


class SupplyEstimator:
    """Call `watch_inlet` on each scan, and then whichever of the others suits the rig."""

    def __init__(self) -> None:
        self._now_s = self._still_at_s = -math.inf
        self._running_c: float | None = None
        self._before_c = self._last_c = _USUAL_WATER_C
        self._last_at_s = -math.inf
        self._probe_error = (0.0, -math.inf)  # how low the tank's probe read, and until when

    def watch_inlet(self, inlet_c: float | None, now_s: float, *, is_flowing: bool) -> None:
        """Water that stands takes the temperature of its pipe, and so tells nothing."""
        self._now_s = now_s
        if not is_flowing:
            self._still_at_s = now_s
        self._running_c = inlet_c if now_s - self._still_at_s >= _INLET_SETTLES_S else None
        if self._running_c is not None:
            self._before_c, self._last_c, self._last_at_s = self._last_c, self._running_c, now_s

    def latest_c(self, settings: Settings) -> float | None:
        """What the inlet read when the water last ran, if that was lately."""
        is_recent = self._now_s < self._last_at_s + _holds_s(settings, self._last_c)
        return self._last_c if is_recent else None

    def of_mains(self, inlet_c: float | None) -> Supply:
        """If this is too low, the pump starts, and the inlet's probe then corrects it."""
        return Supply(self._last_c if inlet_c is None else min(self._last_c, inlet_c))

    def by_probe(self, settings: Settings, tank_c: float) -> Supply:
        """If flowing water at the inlet was warmer than the probe, that difference is added."""
        if self._running_c is not None:
            error_k = self._running_c - tank_c
            is_large = error_k >= _LARGE_ERROR_K
            holds_s = _holds_s(settings, self._running_c) if is_large else _INLET_HOLDS_S
            self._probe_error = (error_k, self._now_s + holds_s)
        error_k, until_s = self._probe_error
        applies = error_k > _INLET_TOLERANCE_K and self._now_s < until_s
        return Supply(tank_c + error_k if applies else tank_c)

    def by_inlet(self, settings: Settings, air_c: float | None) -> Supply:
        """The lower of two readings, so that a wild one cannot stop the pump for hours."""
        inlet_c = min(self._last_c, self._before_c)
        if self._now_s < self._last_at_s + _holds_s(settings, inlet_c):
            return Supply(inlet_c)
        return Supply(_USUAL_WATER_C if air_c is None else air_c, is_assumed=True)


def _holds_s(settings: Settings, inlet_c: float) -> float:
    is_hot = inlet_c > settings.pump.tank_max_c - _NEAR_LIMIT_K
    return _HOT_INLET_HOLDS_S if is_hot else _INLET_HOLDS_S
