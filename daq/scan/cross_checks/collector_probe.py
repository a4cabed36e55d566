"""Whether a collector's probes are still on it. One that has fallen off reads the air."""

from collections import deque

from daq.scan.cross_checks.exposure import Exposure
from daq.scan.cross_checks.snapshot import Snapshot
from daq.scan.cross_checks.suspicion import Suspicion, Timer

_AWAY_FROM_AIR_K = 8  # more than two uncalibrated probes differ by
_BELOW_WATER_K = 6
_WATER_WARMS_K = 1
_BACK_TO_GLASS_K = 20  # a cooled back has been measured 14 K below its glass
_NEAR_AIR_K = 4

_SUDDEN_FALL_K = 10
_SUDDEN_S = 120
_STEADY_S = 240  # for which the sun and the water must have been the same
_STEADY_SUN_SHARE = 0.8
_LEAST_SUN_FOR_FALL_W_M2 = 300

_LEAST_RISE_K = 1
_RISES_WITHIN_S = 300  # at one sun
_CLEAR_EXCESS_K = 9
_ASSUMED_WIND_M_S = 14
_SUN_FOR_ANY_WIND_W_M2 = 700
_NEAR_AIR_IN_ANY_WIND_K = 1
_DIMMING_SHARE = 0.95
_DIMMING_MATTERS_BELOW_W_M2 = 1500

_ADVICE = "the probe may have come off the collector"


def expected_excess_k(sun_w_m2: float, wind_m_s: float) -> float:
    """A low estimate of how much warmer than the air an uncooled panel's back becomes."""
    return sun_w_m2 * (0.7 / (20 + 5 * wind_m_s) - 0.003)


def near_air_k(sun_w_m2: float, wind_m_s: float | None) -> float | None:
    """The excess over the air that is too small for this sun. None if wind could explain any."""
    expected_k = expected_excess_k(sun_w_m2, _ASSUMED_WIND_M_S if wind_m_s is None else wind_m_s)
    if expected_k >= _CLEAR_EXCESS_K:
        return min(expected_k / 3, _NEAR_AIR_K)
    if wind_m_s is None and sun_w_m2 >= _SUN_FOR_ANY_WIND_W_M2:
        return _NEAR_AIR_IN_ANY_WIND_K
    return None


class NoRise:
    """As Klipper's verify_heater does: what is heated and not cooled must get warmer.

    The time allowed falls with the square of the irradiance. A concentrator leaves under a minute
    to act, while in weak sun a jacket full of water warms very slowly.
    """

    def __init__(self) -> None:
        self._start: tuple[float, float] | None = None  # the excess, and the irradiance
        self._waited_s = 0.0

    def reset(self) -> None:
        self._start, self._waited_s = None, 0

    def update(self, excess_k: float, sun_w_m2: float, step_s: float, *, is_cold: bool) -> bool:
        """`is_cold` says that the probe is nearer to the air than this sun allows."""
        level_w_m2 = min(sun_w_m2, _DIMMING_MATTERS_BELOW_W_M2)
        if self._start is None or excess_k >= self._start[0] + _LEAST_RISE_K:
            self._start, self._waited_s = (excess_k, level_w_m2), 0
        elif not is_cold or level_w_m2 < _DIMMING_SHARE * self._start[1]:
            self._start = (min(excess_k, self._start[0]), level_w_m2)  # a cloud only pauses it
        else:
            self._start = (self._start[0], max(level_w_m2, self._start[1]))
            self._waited_s += step_s * (sun_w_m2 / 1000) ** 2
        return is_cold and self._waited_s >= _RISES_WITHIN_S


class SuddenFall:
    def __init__(self) -> None:
        self._history: deque[tuple[float, float, float]] = deque()  # time, excess, irradiance

    def reset(self) -> None:
        self._history.clear()

    def update(self, excess_k: float, sun_w_m2: float, now_s: float) -> bool:
        history = self._history
        while history and now_s - history[0][0] > _STEADY_S:
            history.popleft()
        has_fallen = (
            abs(excess_k) <= _NEAR_AIR_K
            and sun_w_m2 >= _LEAST_SUN_FOR_FALL_W_M2
            and any(k - excess_k >= _SUDDEN_FALL_K for s, k, _ in history if now_s - s <= _SUDDEN_S)
            and all(sun_w_m2 >= _STEADY_SUN_SHARE * w_m2 for _, _, w_m2 in history)
        )
        if not history or now_s - history[-1][0] >= _SUDDEN_S / 10:  # fast scans cost no more
            history.append((now_s, excess_k, sun_w_m2))
        return has_fallen


class ProbeCheck:
    """For the probe that control relies on: the back's, or a thermal collector's outlet."""

    def __init__(self, exposure: Exposure, probe: str) -> None:
        self._exposure = exposure
        self._suspicion = Suspicion((probe,), ends_at_dawn=True)
        self.suspicions = [self._suspicion]
        self._no_rise, self._fall = NoRise(), SuddenFall()
        self._contradicted_timer, self._proven_timer = Timer(180), Timer(120)
        self._read_at: float | None = None
        self.has_fallen_off = False  # it is suspect, and reads the air

    def update(self, scan: Snapshot, air_c: float | None, wind_m_s: float | None) -> None:
        now, now_s = self._exposure, scan.now_s
        if now.probe_c is None or now.probe in scan.unread:
            return
        step_s, self._read_at = now_s - (self._read_at or now_s), now_s
        contradiction = self._contradiction(now.probe_c)
        is_lasting = self._contradicted_timer.has_held(bool(contradiction) and now.is_sunny, now_s)
        why = contradiction if is_lasting else ""
        is_proven = now.is_sunny
        if air_c is not None:
            excess_k = now.probe_c - air_c
            if self._has_fallen(excess_k, now_s):
                why = "it fell suddenly to the air's temperature"
            elif self._does_not_rise(excess_k, air_c, wind_m_s, step_s):
                why = "it stays as cool as the air in strong sun"
            is_proven = (abs(excess_k) if now.may_flow else excess_k) >= _AWAY_FROM_AIR_K
        self._suspicion.update(
            f"{why}; {_ADVICE}",
            is_wrong=bool(why),
            is_right=self._proven_timer.has_held(is_proven and not contradiction, now_s),
        )
        is_at_air = air_c is not None and abs(now.probe_c - air_c) <= _NEAR_AIR_K
        self.has_fallen_off = is_at_air and bool(self._suspicion.why)

    def _contradiction(self, probe_c: float) -> str:
        now = self._exposure
        if now.glass_c is not None and now.glass_c - probe_c >= _BACK_TO_GLASS_K:
            return f"it is far colder than {now.glass}"
        if now.inlet_c is None or now.outlet_c is None or now.probe == now.outlet:
            return ""
        is_heating = now.outlet_c - now.inlet_c >= _WATER_WARMS_K
        is_colder = (now.inlet_c + now.outlet_c) / 2 - probe_c >= _BELOW_WATER_K
        return "it is colder than the water that it heats" if is_heating and is_colder else ""

    def _has_fallen(self, excess_k: float, now_s: float) -> bool:
        now = self._exposure
        if now.is_sprayed_or_blown or (now.may_flow and not now.has_steady_flow):
            self._fall.reset()
            return False
        return self._fall.update(excess_k, now.sun_w_m2, now_s)

    def _does_not_rise(
        self, excess_k: float, air_c: float, wind_m_s: float | None, step_s: float
    ) -> bool:
        now = self._exposure
        is_water_warm = now.inlet_c is not None and now.inlet_c - air_c >= _AWAY_FROM_AIR_K
        if now.is_sprayed_or_blown or now.may_thaw or (now.may_flow and not is_water_warm):
            self._no_rise.reset()
            return False
        near_k = near_air_k(now.sun_w_m2, wind_m_s) if now.is_sunny else None
        is_cold = near_k is not None and excess_k < near_k
        return self._no_rise.update(excess_k, now.sun_w_m2, step_s, is_cold=is_cold)


class GlassCheck:
    def __init__(self, exposure: Exposure, glass: str) -> None:
        self._exposure = exposure
        self._suspicion = Suspicion((glass,), ends_at_dawn=True)
        self.suspicions = [self._suspicion]
        self._timer = Timer(600)

    def update(self, scan: Snapshot, air_c: float | None) -> None:
        now = self._exposure
        if now.glass_c is None or now.probe_c is None or air_c is None:
            return
        is_wrong = (
            now.collector.has_cells  # an absorber's cover is meant to stay cool
            and now.is_sunny
            and not now.is_sprayed_or_blown
            and abs(now.glass_c - air_c) <= _NEAR_AIR_K
            and now.probe_c - now.glass_c >= _BACK_TO_GLASS_K
        )
        self._suspicion.update(
            f"it is as cool as the air, and far colder than {now.probe}; {_ADVICE}",
            is_wrong=self._timer.has_held(is_wrong, scan.now_s),
            is_right=now.glass_c - air_c >= _AWAY_FROM_AIR_K,
        )
