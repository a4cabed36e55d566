"""The live checks of light against the sun (daq.scan.irradiance), on many rows at a time."""

from collections.abc import Collection
from datetime import UTC, datetime

import ephem
import numpy as np

from daq.config.rig import Rig
from daq.config.site import Site
from daq.core.reading import Flag
from daq.core.roles import IRRADIANCE_ROLES
from daq.scan.irradiance import CLOSURE_WINDOW_S, LOWEST_W_M2, MIN_CLOSURE_W_M2
from sunrig.importing.batch import CODES, Readings
from sunrig.importing.checking.quality import COARSE_S
from sunrig.importing.findings import Findings
from sunrig.importing.table import Floats

_DAY_S = 86_400
_SOLAR_CONSTANT_W_M2 = 1366.1
_LOW_SUN_DEG = 75
_NIGHT_DEG = 93
_MUCH_IMPOSSIBLE = 0.05


def sun_at(site: Site, time_s: Floats) -> tuple[Floats, Floats]:
    """Its apparent zenith angle, and the light above the air in W/m².

    Over a day its place among the stars moves evenly enough to be interpolated.
    """
    days = np.unique(time_s // _DAY_S)
    midnights_s = np.union1d(days, days + 1) * _DAY_S
    places = np.array([_place_at_midnight(each) for each in midnights_s.tolist()])
    declination, hour_angle, distance_au = (np.interp(time_s, midnights_s, p) for p in places.T)
    hour_angle += np.radians(time_s % _DAY_S / 240 + site.longitude)
    latitude = np.radians(site.latitude)
    sine = np.sin(latitude) * np.sin(declination)
    sine += np.cos(latitude) * np.cos(declination) * np.cos(hour_angle)
    elevation = np.degrees(np.arcsin(sine.clip(-1, 1)))
    lifted = elevation.clip(-1)  # by the air: Sæmundsson's formula
    elevation += (elevation > -1) * 1.02 / 60 / np.tan(np.radians(lifted + 10.3 / (lifted + 5.11)))
    return 90 - elevation, _SOLAR_CONSTANT_W_M2 / distance_au**2


def _place_at_midnight(utc: float) -> tuple[float, float, float]:
    """Declination and Greenwich hour angle, which is then near π, in radians; and distance."""
    greenwich = ephem.Observer()
    greenwich.date = datetime.fromtimestamp(utc, UTC)
    sun = ephem.Sun(greenwich.date)
    return sun.g_dec, (greenwich.sidereal_time() - sun.g_ra) % (2 * np.pi), sun.earth_distance


class SkyJudge:
    def __init__(self, rig: Rig, step_s: float, means: Collection[str]) -> None:
        self._site = rig.site
        self._roles = {
            name: role
            for name in rig.measured
            if (role := rig.purpose(name).role) in IRRADIANCE_ROLES
        }
        own = {role: rig.channel_for(role) for role in ("ghi", "dhi", "dni")}
        self._summed = {role: name for role, name in own.items() if name and name in self._roles}
        is_long_mean = step_s > COARSE_S and not self._roles.keys().isdisjoint(means)
        self._half_s = step_s / 2 if is_long_mean else 0
        self._bright = self._unexplained = 0  # readings of daylight, and those at a wrong hour
        self._compared = self._unclosed = 0  # rows

    def judge(self, columns: dict[str, Readings], time_s: Floats) -> None:
        """Flags the readings in place."""
        is_bright = np.zeros(len(time_s), bool)
        for name, role in self._roles.items():
            good = columns[name].good
            is_bright |= good >= MIN_CLOSURE_W_M2
            if role != "poa_global":
                columns[name].flags[good <= LOWEST_W_M2] = CODES[Flag.IMPOSSIBLE]
        if not len(rows := np.flatnonzero(is_bright)):
            return
        zenith, above_air = sun_at(self._site, time_s[rows] - self._half_s)
        # A mean is held to the highest that the sun can have stood in its interval.
        highest_sun = (zenith - self._half_s / 240).clip(0)
        level = above_air * np.cos(np.radians(highest_sun)).clip(0) ** 1.2
        ceilings = {"ghi": 1.5 * level + 100, "dhi": 0.95 * level + 50, "dni": above_air}
        for name, role in self._roles.items():
            good = columns[name].good[rows]
            is_wrong = (good >= MIN_CLOSURE_W_M2) & (highest_sun > _NIGHT_DEG)
            if role in ceilings:
                is_impossible = good >= ceilings[role]
                columns[name].flags[rows[is_impossible]] = CODES[Flag.IMPOSSIBLE]
                is_wrong |= is_impossible
            self._bright += int((good >= MIN_CLOSURE_W_M2).sum())
            self._unexplained += int(is_wrong.sum())
        if {"ghi", "dhi"} <= self._summed.keys():
            zenith_by_row = np.full(len(time_s), np.nan)
            # Over a long mean near the horizon, no one angle stands for the whole.
            zenith_by_row[rows] = np.where(self._half_s * (zenith > _LOW_SUN_DEG), np.nan, zenith)
            self._check_closure(columns, time_s, zenith_by_row)

    def report(self, findings: Findings) -> None:
        place = f"the sun at {self._site.latitude:g}, {self._site.longitude:g}"
        fix = "Check site.latitude, site.longitude and --timezone"
        if self._unexplained > _MUCH_IMPOSSIBLE * self._bright:
            cause = (
                f"{self._unexplained / self._bright:.0%} of the daylight is impossible for {place}"
            )
            findings.warn("site", f"{cause}, so the site or the time zone is probably wrong. {fix}")
        elif self._unclosed > self._compared / 2:
            cause = f"for most of the day, the components of the light do not add up for {place}"
            findings.warn("site", f"{cause}. {fix}, and then the instruments")

    def _check_closure(self, columns: dict[str, Readings], time_s: Floats, zenith: Floats) -> None:
        light = {role: columns[name].good for role, name in self._summed.items()}
        ghi, dhi = light["ghi"], light["dhi"]
        dni = light.get("dni", np.full(len(time_s), np.nan))
        is_lit = np.isfinite(ghi + dhi) & (np.fmax(np.fmax(ghi, dhi), dni) >= MIN_CLOSURE_W_M2)
        # Each row's window begins anew when the instruments that take part change.
        taking_part, row = is_lit * (1 + np.isfinite(dni)), np.arange(len(time_s))
        since = np.maximum.accumulate(np.where(np.diff(taking_part, prepend=0) != 0, row, 0))
        start = np.maximum(since, np.searchsorted(time_s, time_s - CLOSURE_WINDOW_S, "right"))

        def mean(values: Floats) -> Floats:
            sums = np.r_[0, np.nancumsum(values)]
            return np.where(np.isnan(values), np.nan, (sums[1:] - sums[start]) / (row + 1 - start))

        ghi, dhi, dni = mean(ghi), mean(dhi), mean(dni)
        is_day, is_high = is_lit & (zenith < _NIGHT_DEG), zenith < _LOW_SUN_DEG
        total = dni * np.cos(np.radians(zenith)) + dhi
        with np.errstate(all="ignore"):
            misses = np.abs(ghi / total - 1) >= np.where(is_high, 0.08, 0.15)
            misfits = (dhi <= 0) | (dhi / ghi >= np.where(is_high, 1.05, 1.10))
        misses &= is_day & (total >= MIN_CLOSURE_W_M2)
        misfits &= is_day & (ghi >= MIN_CLOSURE_W_M2)
        self._compared += int(is_day.sum())
        self._unclosed += int((misses | misfits).sum())
        for role, name in self._summed.items():
            columns[name].flags[misses if role == "dni" else misses | misfits] = CODES[Flag.CLOSURE]
