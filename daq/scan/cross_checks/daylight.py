"""Whether it is day, by three witnesses: the radiometers, the panels' current and the clock."""

from collections.abc import Sequence

from daq.config.rig import Rig
from daq.core.channel import IRRADIANCE_ROLES
from daq.core.reading import Flag
from daq.scan.cross_checks.panel import REAL_CURRENT, Panel
from daq.scan.cross_checks.snapshot import Snapshot
from daq.scan.cross_checks.suspicion import Suspicion, Timer
from daq.scan.quality_control import DAYLIGHT_W_M2

_ZERO_W_M2 = 5
_SUN_WELL_UP_DEG = 20
_NIGHT_BELOW_DEG = -3
# A low sun can light a panel that faces it, and hardly any pyranometer on another plane.
_LOW_SUN_DEG = 10
_SUNLIT_CURRENT = 0.2
_SUNLIT_CURRENT_AT_ANY_HOUR = 0.5

_ADVICE = "look for a cap on the sensor, or a shorted lead"
_CONTRADICTED = f"it reads no light while a panel gives current; {_ADVICE}"
_DARK_BY_DAY = f"it reads no light with the sun well up; {_ADVICE}, and check the clock"
_WRONG_CLOCK = (
    "The clock is probably wrong: it says night, but the irradiance and a panel's current show"
    " sunshine. Check the time, and the latitude and longitude under [site]."
)


class ZeroIrradianceCheck:
    def __init__(self, name: str, panels: Sequence[Panel], *, is_direct: bool) -> None:
        self._name, self._is_direct = name, is_direct
        # Under cloud, only a panel that needs direct light can contradict a pyrheliometer.
        self._panels = [panel for panel in panels if panel.is_direct_only or not is_direct]
        self._contradicted = Suspicion((name,), Flag.IMPOSSIBLE)
        self._dark_by_day = Suspicion((name,))
        self.suspicions = [self._dark_by_day, self._contradicted]
        self._contradicted_timer, self._dark_timer = Timer(30), Timer(600)

    def update(self, scan: Snapshot) -> None:
        if (w_m2 := scan.values.get(self._name)) is None:
            return
        is_zero, sees_light = w_m2 < _ZERO_W_M2, w_m2 >= 2 * _ZERO_W_M2
        is_wrong = is_zero and self._is_a_panel_sunlit(scan)
        self._contradicted.update(
            _CONTRADICTED,
            is_wrong=self._contradicted_timer.has_held(is_wrong, scan.now_s),
            is_right=sees_light,
        )
        is_wrong = is_zero and not self._contradicted.why and self._should_be_light(scan)
        self._dark_by_day.update(
            _DARK_BY_DAY,
            is_wrong=self._dark_timer.has_held(is_wrong, scan.now_s),
            is_right=sees_light,
        )

    def _is_a_panel_sunlit(self, scan: Snapshot) -> bool:
        if scan.sun and scan.sun.elevation < _LOW_SUN_DEG:
            return False
        least = _SUNLIT_CURRENT if scan.sun else _SUNLIT_CURRENT_AT_ANY_HOUR
        return any((panel.current_share(scan) or 0) >= least for panel in self._panels)

    def _should_be_light(self, scan: Snapshot) -> bool:
        if self._is_direct or not _is_sun_well_up(scan):
            return False
        return not (self._panels and all(panel.is_dark(scan) for panel in self._panels))


class Daylight:
    def __init__(self, rig: Rig, panels: Sequence[Panel]) -> None:
        roles = {name: rig.purpose(name).role for name in rig.measured}
        self.radiometers = [name for name, role in roles.items() if role in IRRADIANCE_ROLES]
        self._pyranometers = [name for name in self.radiometers if roles[name] != "dni"]
        self._panels = panels
        # A clear sky's diffuse irradiance can be close to zero, so that is left to BSRN's checks.
        self._checks = [
            ZeroIrradianceCheck(name, panels, is_direct=channel.role == "dni")
            for name, channel in rig.channels.items()
            if channel.role in ("ghi", "poa_global", "dni") and not channel.is_stated
        ]
        self.suspicions = [each for check in self._checks for each in check.suspicions]
        self.clock = Suspicion(())
        self._wrong_clock_timer, self._right_clock_timer = Timer(300), Timer(300)
        self.is_daylight: bool | None = None
        self.should_vary = False  # whether a reading that never changes is stuck

    def update(self, scan: Snapshot) -> None:
        for check in self._checks:
            check.update(scan)
        values, sun = scan.values, scan.sun
        is_bright = any(values.get(name, 0) > DAYLIGHT_W_M2 for name in self.radiometers)
        pyranometers = [values[name] for name in self._pyranometers if name in values]
        currents = [s for panel in self._panels if (s := panel.current_share(scan)) is not None]
        has_current = max(currents, default=0) >= REAL_CURRENT
        if is_bright or has_current:
            self.is_daylight = True
        elif pyranometers and sun and sun.elevation <= 0:
            self.is_daylight = False
        else:
            is_doubted = any(each.why for each in self.suspicions)
            self.is_daylight = False if pyranometers and currents and not is_doubted else None
        sees_nothing = max(pyranometers, default=0) < _ZERO_W_M2
        self.should_vary = (
            is_bright
            or max(currents, default=0) >= _SUNLIT_CURRENT
            or (self.is_daylight is None and sees_nothing and _is_sun_well_up(scan))
        )
        is_night = sun is not None and sun.elevation < _NIGHT_BELOW_DEG
        is_sunny = is_bright and has_current
        self.clock.update(
            _WRONG_CLOCK,
            is_wrong=self._wrong_clock_timer.has_held(is_sunny and is_night, scan.now_s),
            is_right=self._right_clock_timer.has_held(
                is_sunny and _is_sun_well_up(scan), scan.now_s
            ),
        )


def _is_sun_well_up(scan: Snapshot) -> bool:
    return scan.sun is not None and scan.sun.elevation >= _SUN_WELL_UP_DEG
