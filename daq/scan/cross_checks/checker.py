"""Runs the checks that a rig has the sensors for, and flags what they suspect."""

from collections.abc import Callable, Mapping
from itertools import combinations
from typing import Literal

from daq.config.columns import loop_collector
from daq.config.rig import Rig
from daq.core.reading import Flag, Now, Reading, rejects
from daq.scan.cross_checks.collector_probe import GlassCheck, ProbeCheck
from daq.scan.cross_checks.daylight import Daylight
from daq.scan.cross_checks.exposure import Exposure
from daq.scan.cross_checks.panel import PanelCheck
from daq.scan.cross_checks.snapshot import Snapshot
from daq.scan.cross_checks.suspicion import Suspicion, Timer
from daq.scan.cross_checks.swapped_backs import SwappedBacksCheck
from daq.scan.cross_checks.water import InletOutletCheck, StillTankCheck, TankCheck
from daq.scan.cross_checks.weather import AirCheck, WindCheck
from daq.scan.quality_control import is_saturated
from daq.scan.sun import Sun, find_sun

_SUN_EVERY_S = 120
_SHORTEST_NIGHT_S = 3 * 3600
_CALM_EXCESS_K = 8
_GALE_M_S = 20

Log = Callable[[str, str, Literal["info", "warning"]], None]  # an event's kind, text and level


class CrossChecks:
    def __init__(self, rig: Rig, log: Log) -> None:
        self._site, self._log = rig.site, log
        by_name = {name: Exposure(rig, name) for name in rig.collectors}
        self._collectors = every = list(by_name.values())
        self.daylight = Daylight(rig, [c.panel for c in every if c.panel and c.panel.current])
        self._air, wind = rig.sensor_for("temp_air"), rig.sensor_for("wind_speed")
        self._air_check = AirCheck(self._air) if self._air else None
        self._wind = WindCheck(wind) if wind else None
        self._panels = {
            c: PanelCheck(c.panel, c.panel.voltage, c.panel.current)
            for c in every
            if c.panel and c.panel.voltage and c.panel.current
        }
        self._probes = {c: ProbeCheck(c, c.probe) for c in every if c.probe}
        self._glasses = [GlassCheck(c, c.glass) for c in every if c.glass]
        self._pipes = [
            InletOutletCheck(c, c.inlet, c.outlet, rig) for c in every if c.inlet and c.outlet
        ]
        self._backs = [
            SwappedBacksCheck(a, b, (a.probe, b.probe))
            for a, b in combinations([c for c in every if c.panel], 2)
            if a.probe and b.probe
        ]
        tank, loop = rig.sensor_for("tank_temp"), loop_collector(rig)
        self._tanks: list[TankCheck | StillTankCheck] = []
        if tank and loop and rig.has_tank:
            self._tanks = [
                kind(by_name[loop], tank, self._air) for kind in (TankCheck, StillTankCheck)
            ]
        checks = (
            *self._probes.values(), *self._glasses, *self._pipes, *self._backs, *self._tanks,
            self._air_check, self._wind, *self._panels.values(), self.daylight,
        )  # fmt: skip
        self._suspicions = [each for check in checks if check for each in check.suspicions]
        self._suspicions.append(self.daylight.clock)
        self._reported: list[Suspicion] = []
        roles = [name for name, channel in rig.channels.items() if channel.role]
        self._used = list(dict.fromkeys([*roles, *self.daylight.radiometers]))
        self._values: dict[str | None, float] = {}
        self._sun: tuple[float, Sun] | None = None
        self._previous_s: float | None = None
        self._night_timer, self._was_night = Timer(_SHORTEST_NIGHT_S), False

    def check(
        self, readings: dict[str, Reading], now: Now, *, pump_share: float,
        outputs: Mapping[str, Reading], is_tracking: bool,
    ) -> list[str]:  # fmt: skip
        """Flag the readings in place. Returns the channels whose values it has rejected."""
        unread = self._take_values(readings)
        self._values.update((name, reading.value or 0) for name, reading in outputs.items())
        step_s = 0 if self._previous_s is None else now.monotonic - self._previous_s
        self._previous_s = now.monotonic
        sun = self._sun_at(now.utc) if now.trusted else None
        self._run(
            Snapshot(now.monotonic, step_s, self._values, unread, sun, pump_share, is_tracking)
        )
        suspected = [each for each in self._suspicions if each.why]
        if suspected != self._reported:
            self._report(suspected)
        rejected = []
        for suspicion in suspected:
            for name in suspicion.channels:
                if (value := readings[name].good) is not None:
                    readings[name] = Reading(value, suspicion.flag, suspicion.why)
                    if rejects(suspicion.flag):
                        rejected.append(name)
        return rejected

    def _take_values(self, readings: dict[str, Reading]) -> set[str]:
        unread = set()
        for name in self._used:
            value, flag, _ = readings[name]
            if value is not None and (
                flag is None or _is_evidence(value, flag, name, self.daylight)
            ):
                self._values[name] = value
            elif flag == Flag.BETWEEN:
                unread.add(name)
            else:
                self._values.pop(name, None)
        return unread

    def _run(self, scan: Snapshot) -> None:
        self.daylight.update(scan)
        is_day = self.daylight.is_daylight
        if is_day is None:
            is_day = scan.sun is not None and scan.sun.elevation > 0
        if is_day and self._was_night:
            for suspicion in self._suspicions:
                if suspicion.ends_at_dawn:
                    suspicion.why = ""
        self._was_night = self._night_timer.has_held(not is_day, scan.now_s)
        for exposure in self._collectors:
            exposure.update(scan)
        for weather in self._wind, self._air_check:
            if weather:
                weather.update(scan, is_day=is_day)
        for tank in self._tanks:
            tank.update(scan)
        is_air_doubted = any(self._air in each.channels for each in self._reported)
        air_c = None if is_air_doubted else scan.values.get(self._air)
        for exposure, panel in self._panels.items():
            panel.update(scan, exposure.facing_w_m2)
        for exposure, probe in self._probes.items():
            probe.update(scan, air_c, self._wind_m_s(exposure, air_c))
        for glass in self._glasses:
            glass.update(scan, air_c)
        for pipes in self._pipes:
            pipes.update(scan, air_c, is_dark=self.daylight.is_daylight is False)
        fallen = {exposure for exposure, probe in self._probes.items() if probe.has_fallen_off}
        for backs in self._backs:
            backs.update(scan.now_s, fallen)

    def _wind_m_s(self, own: Exposure, air_c: float | None) -> float | None:
        """With no anemometer, the other panels show a gale by all staying cool in the sun."""
        if self._wind and self._wind.recent_m_s is not None:
            return self._wind.recent_m_s
        if air_c is None or own.collector.cooled:
            return None
        others = [
            other.probe_c - air_c
            for other in self._collectors
            if other is not own and other.probe_c is not None and not other.collector.cooled
        ]
        return _GALE_M_S if others and max(others) < _CALM_EXCESS_K else None

    def _sun_at(self, utc: float) -> Sun:
        if self._sun is None or abs(utc - self._sun[0]) >= _SUN_EVERY_S:
            self._sun = (utc, find_sun(self._site, utc))
        return self._sun[1]

    def _report(self, suspected: list[Suspicion]) -> None:
        for each in self._reported:
            if each not in suspected and each.channels:
                self._log("sensor", f"{_subject(each)} no longer flagged {each.flag}", "info")
            elif each not in suspected:
                self._log("clock", "the clock agrees with the sun again", "info")
        for each in suspected:
            if each not in self._reported and each.channels:
                self._log("sensor", f"{_subject(each)} flagged {each.flag}: {each.why}", "warning")
            elif each not in self._reported:
                self._log("clock", each.why, "warning")
        self._reported = suspected


def _is_evidence(value: float, flag: Flag, name: str, daylight: Daylight) -> bool:
    """Irradiance that only the clock contradicts still counts, since the clock may be wrong."""
    if not rejects(flag) or flag == Flag.IMPOSSIBLE:
        return True
    return name in daylight.radiometers and is_saturated(value, flag)


def _subject(suspicion: Suspicion) -> str:
    return " and ".join(suspicion.channels) + (" are" if len(suspicion.channels) > 1 else " is")
