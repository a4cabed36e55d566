"""BSRN's checks of irradiance (Long and Shi's QCRad): physical limits, and closure.

sunrig.importing.checking has the same checks on arrays, and takes its limits from here.
"""

import math
from collections import deque
from typing import Any

from daq.config.rig import Rig
from daq.core.channel import RoleName
from daq.core.reading import Flag, Reading
from daq.scan.sun import Sun, find_sun

COMPONENTS: tuple[RoleName, ...] = ("ghi", "dhi", "dni")
LOWEST_W_M2 = -4
SOLAR_CONSTANT_W_M2 = 1366.1
MIN_CLOSURE_W_M2 = 50
CLOSURE_WINDOW_S = 60  # the limits are for one-minute means: instruments differ in speed
LOW_SUN_ZENITH_DEG = 75
NIGHT_ZENITH_DEG = 93
_SUN_EVERY_S = 30

# A float or a numpy array. Functions that take one use only operators that work on both.
Numeric = Any


def highest_possible(role: str, cos_zenith: Numeric, distance_au: Numeric) -> Numeric:
    """Return the upper physical limit of GHI, DHI or DNI, in W/m²."""
    extraterrestrial = SOLAR_CONSTANT_W_M2 / distance_au**2
    if role == "dni":
        return extraterrestrial
    level = extraterrestrial * (cos_zenith * (cos_zenith > 0)) ** 1.2
    return 1.5 * level + 100 if role == "ghi" else 0.95 * level + 50


def closure_applies(w_m2: Numeric, zenith_deg: Numeric) -> Numeric:
    """A ratio is checked only by day, and only if its divisor `w_m2` is large enough."""
    return (w_m2 >= MIN_CLOSURE_W_M2) & (zenith_deg < NIGHT_ZENITH_DEG)


def is_bad_sum_ratio(ratio: Numeric, zenith_deg: Numeric) -> Numeric:
    """Check GHI / (DNI cos(zenith) + DHI)."""
    error = abs(ratio - 1)
    return (error >= 0.15) | ((error >= 0.08) & (zenith_deg < LOW_SUN_ZENITH_DEG))


def is_bad_diffuse_ratio(ratio: Numeric, zenith_deg: Numeric) -> Numeric:
    """Check DHI / GHI."""
    return (ratio <= 0) | (ratio >= 1.10) | ((ratio >= 1.05) & (zenith_deg < LOW_SUN_ZENITH_DEG))


def components_add_up(ghi: float, dhi: float, dni: float, zenith_deg: float) -> bool:
    total = dni * math.cos(math.radians(zenith_deg)) + dhi
    return not (closure_applies(total, zenith_deg) and is_bad_sum_ratio(ghi / total, zenith_deg))


def diffuse_fits_global(ghi: float, dhi: float, zenith_deg: float) -> bool:
    return not (closure_applies(ghi, zenith_deg) and is_bad_diffuse_ratio(dhi / ghi, zenith_deg))


def closure_channels(rig: Rig) -> dict[str, str]:
    """Return the measured channel of each component that the closure check compares."""
    # A pyrheliometer on the rig's own tracker goes off-sun with it, so it cannot be summed.
    names = {role: rig.channel_for(role) for role in COMPONENTS}
    return {role: name for role, name in names.items() if name and name in rig.measured}


class _Window:
    """The last minute's irradiance, kept as running sums."""

    def __init__(self) -> None:
        self._scans: deque[tuple[float, dict[str, float]]] = deque()
        self._sums: dict[str, float] = {}

    def clear(self) -> None:
        self._scans.clear()
        self._sums = {}

    def mean_with(self, utc: float, irradiance: dict[str, float]) -> dict[str, float]:
        """Add a scan and return the means. Restart if the channels change or time steps back."""
        scans = self._scans
        if self._sums.keys() != irradiance.keys() or utc < scans[-1][0]:
            scans.clear()
            self._sums = dict.fromkeys(irradiance, 0)
        scans.append((utc, irradiance))
        for role, value in irradiance.items():
            self._sums[role] += value
        while utc - scans[0][0] >= CLOSURE_WINDOW_S:
            for role, value in scans.popleft()[1].items():
                self._sums[role] -= value
        return {role: total / len(scans) for role, total in self._sums.items()}


class SkyCheck:
    """Checks GHI, DHI and DNI against the sun's position and against each other."""

    def __init__(self, rig: Rig) -> None:
        self._site = rig.site
        self._roles = {
            name: role for name in rig.measured if (role := rig.purpose(name).role) in COMPONENTS
        }
        self._summed = closure_channels(rig)
        self._window = _Window()
        self._sun: tuple[float, Sun] | None = None

    def check(self, readings: dict[str, Reading], utc: float) -> None:
        """Flags the readings in place."""
        for name, role in self._roles.items():
            value = readings[name].good
            if value is not None and not LOWEST_W_M2 < value < MIN_CLOSURE_W_M2:
                sun = self._sun_at(utc)
                cos_zenith = math.cos(math.radians(90 - sun.elevation))
                highest = highest_possible(role or "", cos_zenith, sun.distance_au)
                if not LOWEST_W_M2 < value < highest:
                    why = f"{value:g} is outside {LOWEST_W_M2} to {highest:.0f} W/m² at this hour"
                    readings[name] = Reading(value, Flag.IMPOSSIBLE, why)
        for name in [self._summed[part] for part in self._failing_closure(readings, utc)]:
            why = "GHI, DHI and DNI disagree; check the instruments' shading, level and alignment"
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
