"""The anemometer and the air's probe."""

import math

from daq.scan.cross_checks.snapshot import Snapshot
from daq.scan.cross_checks.suspicion import Suspicion, Timer

_STILL_M_S = 0.1
_STRONG_M_S = 5
_MEAN_OVER_S = 120
_GUST_FADES_S = 600
_LONG_CALM_S = 6 * 3600  # of daylight, since whole nights are often calm
_NEVER_TURNED_S = 36 * 3600
_VARIES_BY_M_S, _VARIES_WITHIN_S = 0.05, 4 * 3600
_HOTTEST_AIR_C = 57  # the world record is 56.7 °C
_HOTTEST_NIGHT_C = 50


class WindCheck:
    """A cut wire gives no pulses, and neither does calm air."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._suspicion = Suspicion((name,))
        self._stuck = Suspicion((name,))
        self.suspicions = [self._suspicion, self._stuck]
        self._level_m_s, self._level_timer = math.inf, Timer(_VARIES_WITHIN_S)
        self._fallen_timer, self._calm_timer = Timer(30), Timer(_NEVER_TURNED_S)
        self._mean_m_s: float | None = None  # up to the time when it last turned
        self._gust_m_s = self._calm_daylight_s = 0.0
        self.recent_m_s: float | None = None  # the highest of late, if it can be believed

    def update(self, scan: Snapshot, *, is_day: bool) -> None:
        if (m_s := scan.values.get(self._name)) is None:
            self.recent_m_s = None
            return
        is_still = m_s < _STILL_M_S
        if not is_still:
            before = m_s if self._mean_m_s is None else self._mean_m_s
            self._mean_m_s = m_s + (before - m_s) * math.exp(-scan.step_s / _MEAN_OVER_S)
            self._calm_daylight_s = 0
        elif is_day and self._mean_m_s is not None:
            self._calm_daylight_s += scan.step_s
        was_strong = (self._mean_m_s or 0) >= _STRONG_M_S
        has_fallen = self._fallen_timer.has_held(is_still and was_strong, scan.now_s)
        is_long = self._calm_timer.has_held(is_still, scan.now_s)
        symptom = "it fell from a strong wind to nothing" if has_fallen else "it has long read 0"
        self._suspicion.update(
            f"{symptom}; check the anemometer's wires, and that it turns freely",
            is_wrong=has_fallen or is_long or self._calm_daylight_s >= _LONG_CALM_S,
            is_right=not is_still,
        )
        has_changed = abs(m_s - self._level_m_s) > _VARIES_BY_M_S
        if has_changed:
            self._level_m_s = m_s
        self._stuck.update(
            "no wind is so steady for so long; the anemometer's signal may be stuck",
            is_wrong=self._level_timer.has_held(not (has_changed or is_still), scan.now_s),
            is_right=has_changed,
        )
        self._gust_m_s = max(m_s, self._gust_m_s * math.exp(-scan.step_s / _GUST_FADES_S))
        is_believed = self._gust_m_s >= _STILL_M_S and not (self._suspicion.why or self._stuck.why)
        self.recent_m_s = self._gust_m_s if is_believed else None


class AirCheck:
    def __init__(self, name: str) -> None:
        self._name = name
        self._suspicion = Suspicion((name,))
        self.suspicions = [self._suspicion]
        self._wrong_timer, self._right_timer = Timer(600), Timer(600)

    def update(self, scan: Snapshot, *, is_day: bool) -> None:
        if (air_c := scan.values.get(self._name)) is None:
            return
        is_night = not is_day and scan.sun is not None and scan.sun.elevation < 0
        is_too_hot = air_c >= (_HOTTEST_NIGHT_C if is_night else _HOTTEST_AIR_C)
        self._suspicion.update(
            "no air is so hot at this hour; the probe may be in the sun, or swapped with another",
            is_wrong=self._wrong_timer.has_held(is_too_hot, scan.now_s),
            is_right=self._right_timer.has_held(air_c < _HOTTEST_NIGHT_C, scan.now_s),
        )
