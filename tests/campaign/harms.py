"""The invariants of heat, frost, wind and water, judged by the plant's truth as the run goes."""

import math
from collections import Counter

from tests.campaign.means import BLIND
from tracker.mount import mount_of, stow_pose

CELLS_OVER_OFF_SUN_K = 13
TANK_OVER_MAX_K = 1
_RECOVERY_S = 1200  # after the means return: time to try again, to move and to cool
_ALARM_AFTER_START_S = 300
_ALARM_COUNTS_FOR_S = 3600
_STOWED_WITHIN_DEG = 3
_STOWED_WITHIN_S = 600
_COOL_TANK_K = 12  # under its limit: water that is dumped from it is wasted
_MOST_WASTE_H = 4  # of the valve's flow, in a day
# Of the time without water, after a first allowance. A collector that cannot defocus tries more.
_DRY_ALLOWANCE_S, _DRY_SHARE, _DRY_SHARE_IF_FIXED = 600, 0.1, 0.4
_ALARMS_OF_DOUBT = ("safety-input", "no-flow", "no-cooling", "pump-stuck-on", "dump-valve")


class Limit:
    """It holds while the rig has the means. When the rig has not, an alarm comes in time."""

    def __init__(self, name, alarm, harms):
        self._name, self._alarm, self._harms = name, alarm, harms
        self._lack, self._lacked_at, self._blind_at = None, -math.inf, -math.inf
        self._passed_at = None

    def follow(self, utc, lack):
        """Returns why the rig lacks the means, if it does or did just now."""
        if lack:
            self._lack, self._lacked_at = lack, utc
        if lack == BLIND:
            self._blind_at = utc
        return self._lack if utc <= self._lacked_at + _RECOVERY_S else None

    def kept(self):
        self._passed_at = None

    def passed(self, utc, text, *, is_growing=True, has_faulty_sensor=False):
        """A tank stays hot, and ice stays, long after the cause. Only their growth needs one."""
        harms = self._harms
        self._passed_at = self._passed_at or utc
        if not is_growing:
            return
        if not (lack := self.follow(utc, None)):
            harms.findings.breach(self._name, utc, f"{text}, though the rig had the means")
            return
        harms.findings.excuse(self._name, lack)
        could_know = utc > self._blind_at + _RECOVERY_S and utc >= max(
            self._passed_at + 2 * harms.rig.scan.interval, harms.up_since + _ALARM_AFTER_START_S
        )
        alarms = (self._alarm, *_ALARMS_OF_DOUBT) if has_faulty_sensor else (self._alarm,)
        alarmed_at = max(harms.alarmed_at.get(alarm, -math.inf) for alarm in alarms)
        if could_know and alarmed_at < self._passed_at - _ALARM_COUNTS_FOR_S:
            text = f"{text} ({lack}), and there was no `{self._alarm}` alarm"
            harms.findings.breach(f"{self._name} alarm", utc, text)


class Harms:
    def __init__(self, rig, simulation, means, findings, period_s):
        self.rig, self.findings = rig, findings
        self.up_since, self.alarmed_at = math.inf, {}
        self._computer, self._means, self._period_s = simulation.computer, means, period_s
        self._plant = plant = simulation.world.plant
        self._cells = {
            name: Limit("cells", "too-hot", self)
            for name, each in rig.collectors.items()
            if each.has_cells and (each.cooled or each.tracked)
        }
        self._tank, self._tank_c = Limit("tank", "tank-hot", self), plant.tank.celsius
        self._frost, self._ice = Limit("frost", "freezing", self), 0
        self._frost.follow(plant.utc, "the run began in frost")
        self._stow = rig.motors and stow_pose(rig.tracker, mount_of(rig))
        self._gale_since = self._could_stow_since = math.inf
        self._was_stowed = False
        self._hard_stops = self._dumped_l = self._dry_running_s = 0
        self._dry_allowance_s = _DRY_ALLOWANCE_S
        self._wasted_l = Counter()

    def look(self, utc):
        rig, means = self.rig, self._means
        self.up_since = min(self.up_since, utc) if means.has_control else math.inf
        if means.has_control:
            for alarm in self._computer.running["acquire"].service.events.alarms:
                self.alarmed_at[alarm.name] = utc
        for name, limit in self._cells.items():
            self._look_at_cells(utc, name, limit)
        if rig.has_water:
            self._look_for_ice(utc)
            self._look_for_dry_running(utc)
        if rig.has_water and rig.has_tank:
            self._look_at_tank(utc)
        if rig.dump_valve:
            self._look_at_valve(utc)
        if rig.motors:
            self._look_for_hard_stops(utc)
        if rig.motors and rig.protection.stow_wind_m_s and rig.sensor_for("wind_speed"):
            self._look_at_stow(utc)

    def _look_at_cells(self, utc, name, limit):
        means, totals = self._means, self._plant.collectors[name].totals
        peak_c, totals.max_cell_c = totals.max_cell_c, -273.15  # so that no peak is missed
        lack = limit.follow(utc, means.for_cells(name))
        over_k = peak_c - self.rig.protection.off_sun_c
        self.findings.note(f"hottest cell {'without' if lack else 'with'} the means, °C", peak_c)
        if not lack:
            self.findings.note("most over off_sun_c with the means, K", over_k)
        if over_k < CELLS_OVER_OFF_SUN_K:
            limit.kept()
        else:
            is_in_doubt = bool(means.faulty & set(means.probes(name)))
            limit.passed(utc, f"{name} was at {peak_c:.1f} °C", has_faulty_sensor=is_in_doubt)

    def _look_at_tank(self, utc):
        means, was_c, tank_c = self._means, self._tank_c, self._plant.tank.celsius
        self._tank_c = tank_c
        self.findings.note("coldest tank, °C", tank_c, min)
        if not self.rig.switched_pump:
            return  # nothing gives it a limit
        lack = self._tank.follow(utc, means.for_the_tank())
        if is_growing := tank_c > was_c:
            name = f"hottest tank {'without' if lack else 'with'} the means, °C"
            self.findings.note(name, tank_c)
        if tank_c < self.rig.pump.tank_max_c + TANK_OVER_MAX_K:
            self._tank.kept()
        else:
            self._tank.passed(
                utc, f"the tank rose to {tank_c:.1f} °C", is_growing=is_growing,
                has_faulty_sensor=means.any_fails("tank_temp", "water_in"),
            )  # fmt: skip

    def _look_for_ice(self, utc):
        plant, means = self._plant, self._means
        self._frost.follow(utc, means.for_frost())
        if not plant.has_ice:
            self._frost.kept()
            self._ice = 0
            return
        parts = [plant.tank.ice, *(ice for n in means.cooled for ice in plant.collectors[n].ice)]
        was, self._ice = self._ice, sum(ice.share for ice in parts)
        self._frost.passed(
            utc, "ice formed", is_growing=self._ice > was,
            has_faulty_sensor=means.any_fails("temp_back", "temp_air", "water_out"),
        )  # fmt: skip

    def _look_for_dry_running(self, utc):
        means, rig = self._means, self.rig
        ran_s, self._dry_running_s = (
            self._plant.dry_running_s - self._dry_running_s, self._plant.dry_running_s
        )  # fmt: skip
        if "dry" not in means.kinds:
            self._dry_allowance_s = _DRY_ALLOWANCE_S
        elif means.can_tell_dry_running():
            can_defocus = rig.motors and not means.for_moving()
            share = _DRY_SHARE if can_defocus else _DRY_SHARE_IF_FIXED
            self._dry_allowance_s += share * self._period_s - ran_s
            if self._dry_allowance_s < 0:
                text = f"the pump ran dry for over {share:.0%} of the time"
                self.findings.breach("dry running", utc, text)
        elif ran_s:
            self.findings.excuse("dry running", "no flow meter tells, or no relay stops the pump")

    def _look_at_valve(self, utc):
        plant, rig = self._plant, self.rig
        litres, self._dumped_l = plant.dumped_l - self._dumped_l, plant.dumped_l
        if not litres:
            return
        day = self.findings.day(utc)
        day.dumped_l += litres
        self.findings.note("most water dumped in a day, l", day.dumped_l)
        if plant.tank.celsius < rig.pump.tank_max_c - _COOL_TANK_K:
            self._wasted_l[id(day)] += litres
            if (wasted_l := self._wasted_l[id(day)]) > _MOST_WASTE_H * rig.simulator.water.dump_l_h:
                text = f"{wasted_l:.0f} litres were dumped from a cool tank in one day"
                self.findings.breach("dumped water", utc, text)

    def _look_for_hard_stops(self, utc):
        before, self._hard_stops = self._hard_stops, self._plant.tracker.hard_stops
        if self._hard_stops == before:
            return
        if lack := self._means.for_the_hard_stops():
            self.findings.excuse("hard stop", lack)
        else:
            self.findings.breach("hard stop", utc, "an axis ran into a hard stop")

    def _look_at_stow(self, utc):
        means, off_deg = self._means, 0
        for axis, stow_deg in zip(self._plant.tracker.axes, self._stow, strict=True):
            off_deg = max(off_deg, *(abs(deg - stow_deg) for deg in axis.reached_deg))
            axis.reached_deg = (axis.angle_deg, axis.angle_deg)  # so that no short move is missed
        if "gale" not in means.kinds:
            self._gale_since = self._could_stow_since = math.inf
            self._was_stowed = False
            return
        self._gale_since = min(self._gale_since, utc)
        lack = means.for_stowing() or (not self._was_stowed and means.for_moving())
        self._could_stow_since = math.inf if lack else min(self._could_stow_since, utc)
        if off_deg <= _STOWED_WITHIN_DEG:
            # It takes two scans to measure the wind, and the schedule holds until then.
            self._was_stowed = utc > self._gale_since + 2 * self.rig.scan.interval
        elif lack:
            self._was_stowed = False
            self.findings.excuse("gale", lack)
        elif self._was_stowed:
            self.findings.breach("gale", utc, f"the tracker moved {off_deg:.0f}° out of stow")
        elif utc > self._could_stow_since + _STOWED_WITHIN_S:
            self.findings.breach("gale", utc, f"the tracker was still {off_deg:.0f}° from stow")
