"""BSRN's checks of irradiance (Long and Shi's QCRad): what is possible, and what adds up."""

import math
from collections import deque

from daq.config.rig import Rig
from daq.core.reading import Flag, Reading
from daq.core.roles import RoleName
from daq.scan.sun import Sun, find_sun

LOWEST_W_M2 = -4
_SOLAR_CONSTANT_W_M2 = 1366.1
MIN_CLOSURE_W_M2 = 50
CLOSURE_WINDOW_S = 60  # the limits are for one-minute means: instruments differ in speed
_SUN_EVERY_S = 30


def highest_possible(role: str, zenith_deg: float, above_air_w_m2: float) -> float:
    level = above_air_w_m2 * math.pow(max(math.cos(math.radians(zenith_deg)), 0), 1.2)
    return {"ghi": 1.5 * level + 100, "dhi": 0.95 * level + 50, "dni": above_air_w_m2}[role]


def components_add_up(ghi: float, dhi: float, dni: float, zenith_deg: float) -> bool:
    total = dni * math.cos(math.radians(zenith_deg)) + dhi
    if total < MIN_CLOSURE_W_M2 or zenith_deg >= 93:
        return True
    return abs(ghi / total - 1) < (0.08 if zenith_deg < 75 else 0.15)


def diffuse_fits_global(ghi: float, dhi: float, zenith_deg: float) -> bool:
    if ghi < MIN_CLOSURE_W_M2 or zenith_deg >= 93:
        return True
    return 0 < dhi / ghi < (1.05 if zenith_deg < 75 else 1.10)


class _Window:
    """The last minute's light, kept as running sums."""

    def __init__(self) -> None:
        self._scans: deque[tuple[float, dict[str, float]]] = deque()
        self._sums: dict[str, float] = {}

    def clear(self) -> None:
        self._scans.clear()
        self._sums = {}

    def mean_with(self, utc: float, light: dict[str, float]) -> dict[str, float]:
        """Starts afresh if other instruments report, or the clock steps back."""
        scans = self._scans
        if self._sums.keys() != light.keys() or utc < scans[-1][0]:
            scans.clear()
            self._sums = dict.fromkeys(light, 0)
        scans.append((utc, light))
        for role, value in light.items():
            self._sums[role] += value
        while utc - scans[0][0] >= CLOSURE_WINDOW_S:
            for role, value in scans.popleft()[1].items():
                self._sums[role] -= value
        return {role: total / len(scans) for role, total in self._sums.items()}


class SkyCheck:
    def __init__(self, rig: Rig) -> None:
        self._site = rig.site
        roles: tuple[RoleName, ...] = ("ghi", "dhi", "dni")
        self._roles = {
            name: role for name in rig.measured if (role := rig.purpose(name).role) in roles
        }
        # A pyrheliometer on the rig's own tracker leaves the sun with it, so it cannot be summed.
        own = {role: rig.channel_for(role) for role in roles}
        self._summed: dict[str, str] = {
            role: name for role, name in own.items() if name and name in self._roles
        }
        self._window = _Window()
        self._sun: tuple[float, Sun] | None = None

    def check(self, readings: dict[str, Reading], utc: float) -> None:
        """Flags the readings in place."""
        for name, role in self._roles.items():
            value = readings[name].good
            if value is not None and not LOWEST_W_M2 < value < MIN_CLOSURE_W_M2:
                sun = self._sun_at(utc)
                above_air = _SOLAR_CONSTANT_W_M2 / sun.distance_au**2
                highest = highest_possible(role or "", 90 - sun.elevation, above_air)
                if not LOWEST_W_M2 < value < highest:
                    why = f"{value:g} is outside {LOWEST_W_M2} to {highest:.0f} W/m² at this hour"
                    readings[name] = Reading(value, Flag.IMPOSSIBLE, why)
        for name in [self._summed[part] for part in self._failing_closure(readings, utc)]:
            why = "the components of the light disagree; check their shading, level and aim"
            readings[name] = readings[name]._replace(flag=Flag.CLOSURE, why=why)

    def _failing_closure(self, readings: dict[str, Reading], utc: float) -> list[str]:
        now = {
            role: v for role, name in self._summed.items() if (v := readings[name].good) is not None
        }
        if "ghi" not in now or "dhi" not in now or max(now.values()) < MIN_CLOSURE_W_M2:
            self._window.clear()
            return []
        mean = self._window.mean_with(utc, now)
        zenith_deg = 90 - self._sun_at(utc).elevation
        if "dni" in mean and not components_add_up(
            mean["ghi"], mean["dhi"], mean["dni"], zenith_deg
        ):
            return list(mean)
        return [] if diffuse_fits_global(mean["ghi"], mean["dhi"], zenith_deg) else ["ghi", "dhi"]

    def _sun_at(self, utc: float) -> Sun:
        if self._sun is None or abs(utc - self._sun[0]) >= _SUN_EVERY_S:
            self._sun = (utc, find_sun(self._site, utc))
        return self._sun[1]
