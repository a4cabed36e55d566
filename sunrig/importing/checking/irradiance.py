"""The irradiance checks of daq.scan.irradiance, on arrays."""

from collections.abc import Collection

import numpy as np

from daq.config.rig import Rig, Site
from daq.core.channel import IRRADIANCE_ROLES
from daq.core.reading import Flag
from daq.scan import irradiance as bsrn
from daq.scan.irradiance import LOW_SUN_ZENITH_DEG, MIN_CLOSURE_W_M2, NIGHT_ZENITH_DEG
from daq.scan.sun import find_sun
from sunrig.importing.batch import CODES, ColumnValues
from sunrig.importing.checking.channel_check import COARSE_S
from sunrig.importing.log import ImportLog
from sunrig.importing.table import Floats

_SUN_EVERY_S = 300
_MUCH_IMPOSSIBLE = 0.05


def _sun_at(site: Site, time_s: Floats) -> tuple[Floats, Floats]:
    """Return its zenith angle and distance in AU. Dense times are interpolated, for speed."""
    steps = np.unique(time_s // _SUN_EVERY_S)
    grid_s = min(time_s, np.union1d(steps, steps + 1) * _SUN_EVERY_S, key=len)
    _, elevation, distance_au = np.array([find_sun(site, utc) for utc in grid_s.tolist()]).T
    cos_zenith = np.interp(time_s, grid_s, np.sin(np.radians(elevation)))
    return np.degrees(np.arccos(cos_zenith)), np.interp(time_s, grid_s, distance_au)


class ArraySkyCheck:
    def __init__(self, rig: Rig, step_s: float, means: Collection[str]) -> None:
        self._site = rig.site
        self.roles = {
            name: role
            for name in rig.measured
            if (role := rig.purpose(name).role) in IRRADIANCE_ROLES
        }
        self._summed = bsrn.closure_channels(rig)
        is_long_mean = step_s > COARSE_S and not self.roles.keys().isdisjoint(means)
        self._half_s = step_s / 2 if is_long_mean else 0
        self._bright = self._impossible = 0  # readings of daylight, and those at a wrong hour
        self._compared = self._failed_closure = 0  # rows

    def check(self, columns: dict[str, ColumnValues], time_s: Floats) -> None:
        """Flag the readings in place."""
        is_bright = np.zeros(len(time_s), bool)
        for name, role in self.roles.items():
            good = columns[name].good
            is_bright |= good >= MIN_CLOSURE_W_M2
            if role in bsrn.COMPONENTS:
                columns[name].flags[good <= bsrn.LOWEST_W_M2] = CODES[Flag.IMPOSSIBLE]
        if not len(rows := np.flatnonzero(is_bright)):
            return
        zenith, distance_au = _sun_at(self._site, time_s[rows] - self._half_s)
        # A mean's limit is that of the highest sun that its interval can have had.
        highest_sun = (zenith - self._half_s / 240).clip(0)
        cos_zenith = np.cos(np.radians(highest_sun))
        for name, role in self.roles.items():
            good = columns[name].good[rows]
            is_wrong = (good >= MIN_CLOSURE_W_M2) & (highest_sun > NIGHT_ZENITH_DEG)
            if role in bsrn.COMPONENTS:
                is_impossible = good >= bsrn.highest_possible(role, cos_zenith, distance_au)
                columns[name].flags[rows[is_impossible]] = CODES[Flag.IMPOSSIBLE]
                is_wrong |= is_impossible
            self._bright += int((good >= MIN_CLOSURE_W_M2).sum())
            self._impossible += int(is_wrong.sum())
        if {"ghi", "dhi"} <= self._summed.keys():
            zenith_by_row = np.full(len(time_s), np.nan)
            # Over a long mean near the horizon, no single angle represents the interval.
            is_low = zenith > LOW_SUN_ZENITH_DEG
            zenith_by_row[rows] = np.where(self._half_s * is_low, np.nan, zenith)
            self._check_closure(columns, time_s, zenith_by_row)

    def report(self, log: ImportLog) -> None:
        place = f"the sun at {self._site.latitude:g}, {self._site.longitude:g}"
        fix = "Check site.latitude, site.longitude and --timezone"
        if self._impossible > _MUCH_IMPOSSIBLE * self._bright:
            share = self._impossible / self._bright
            cause = f"{share:.0%} of the daylight is impossible for {place}"
            log.warn("site", f"{cause}, so the site or the time zone is probably wrong. {fix}")
        elif self._failed_closure > self._compared / 2:
            cause = f"for most of the day, GHI, DHI and DNI do not add up for {place}"
            log.warn("site", f"{cause}. {fix}, and then the instruments")

    def _check_closure(
        self, columns: dict[str, ColumnValues], time_s: Floats, zenith: Floats
    ) -> None:
        irradiance = {role: columns[name].good for role, name in self._summed.items()}
        ghi, dhi = irradiance["ghi"], irradiance["dhi"]
        dni = irradiance.get("dni", np.full(len(time_s), np.nan))
        is_lit = np.isfinite(ghi + dhi) & (np.fmax(np.fmax(ghi, dhi), dni) >= MIN_CLOSURE_W_M2)
        # Each row's window restarts when the instruments that take part change.
        taking_part, row = is_lit * (1 + np.isfinite(dni)), np.arange(len(time_s))
        since = np.maximum.accumulate(np.where(np.diff(taking_part, prepend=0) != 0, row, 0))
        start = np.maximum(since, np.searchsorted(time_s, time_s - bsrn.CLOSURE_WINDOW_S, "right"))

        def mean(values: Floats) -> Floats:
            sums = np.r_[0, np.nancumsum(values)]
            return np.where(np.isnan(values), np.nan, (sums[1:] - sums[start]) / (row + 1 - start))

        ghi, dhi, dni = mean(ghi), mean(dhi), mean(dni)
        total = dni * np.cos(np.radians(zenith)) + dhi
        with np.errstate(all="ignore"):
            bad_sum = bsrn.is_bad_sum_ratio(ghi / total, zenith)
            bad_diffuse = bsrn.is_bad_diffuse_ratio(dhi / ghi, zenith)
        bad_sum &= is_lit & bsrn.closure_applies(total, zenith)
        is_bad = bad_sum | (bad_diffuse & is_lit & bsrn.closure_applies(ghi, zenith))
        self._compared += int((is_lit & (zenith < NIGHT_ZENITH_DEG)).sum())
        self._failed_closure += int(is_bad.sum())
        for role, name in self._summed.items():
            columns[name].flags[bad_sum if role == "dni" else is_bad] = CODES[Flag.CLOSURE]
