"""Runs the plant quickly, using the schedule and the pump's rules directly, without the daemons."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from functools import cache
from typing import NamedTuple

from msgspec.structs import replace

from daq.config.rig import Rig
from daq.config.simulator import Base
from daq.config.tracker import Alignment
from daq.config.water import Pump
from daq.cooling.conditions import Conditions, compare
from daq.cooling.inputs import ControlInputs
from daq.cooling.pump import PumpControl, Situation
from daq.cooling.settings import settings_of
from firmware_sim.faults import Faults
from firmware_sim.plant.collector import CollectorModel
from firmware_sim.plant.mount import MountModel, Orientation
from firmware_sim.plant.plant import Plant
from firmware_sim.plant.sky import Sky
from tracker.mount import Direction, Pose, mount_of
from tracker.schedule import Move, plan_day

_HEAT_STEP_S = 60  # a pump can circulate a small tank's whole volume within one irradiance step
_CONTINUOUS_DEG = 1  # a year's schedule with so fine a dead band would take minutes


class SimulationPeriod(NamedTuple):
    """Equal time steps, with the sky at the middle of each and the tracker's orientation."""

    first_utc: float
    step_s: float
    skies: Sequence[Sky]
    orientations: Sequence[Orientation | None]
    recorded: Collection[str]


class StepMeans(NamedTuple):
    """One collector's means over a time step."""

    poa_w_m2: float
    power_w: float
    heat_w: float
    back_c: float
    cell_c: float  # or a thermal collector's outlet


def run(rig: Rig, period: SimulationPeriod) -> Iterator[dict[str, StepMeans]]:
    """Fans and sprays stay off."""
    skies = iter([period.skies[0], *period.skies])
    before_utc = period.first_utc - period.step_s
    plant = Plant(rig, skies, period.recorded, Faults([]), before_utc, period.step_s)
    pump = None if plant.is_flow_given else rig.switched_pump
    pumping = _Pumping(rig, pump, plant) if pump else None
    pumped_l_h = rig.simulator.water.pump_l_h if plant.pump_has_power else 0
    for orientation in period.orientations:
        if plant.tracker and orientation:
            plant.tracker.orientation = orientation
        plant.illuminate()
        if plant.is_flow_given:
            pumped_l_h = plant.sky.flow or 0
        has_irradiance = any(model.irradiance.plane for model in plant.collectors.values())
        is_busy = has_irradiance or pumped_l_h or plant.flow_l_h
        parts = round(period.step_s / _HEAT_STEP_S) if is_busy else 1
        heat_w, back_c = dict.fromkeys(plant.collectors, 0.0), dict.fromkeys(plant.collectors, 0.0)
        part_s = period.step_s / parts
        for part in range(parts):
            if pumping:
                pumped_l_h = pumping.flow_l_h(part_s)
            plant.circulate(pumped_l_h)
            plant.transfer_heat(plant.utc + (part + 0.5 - parts / 2) * part_s, part_s)
            for name, model in plant.collectors.items():
                heat_w[name] += model.heat_w / parts
                back_c[name] += model.back_c / parts
        yield {
            name: StepMeans(
                m.irradiance.plane, m.volts * m.amps, heat_w[name], back_c[name], _hottest_c(m)
            )
            for name, m in plant.collectors.items()
        }


def _hottest_c(model: CollectorModel) -> float:
    return model.cell_c if model.settings.has_cells else model.outlet_c


class _Pumping:
    """The controller's decisions, made from the plant's true temperatures."""

    def __init__(self, rig: Rig, pump: Pump, plant: Plant) -> None:
        self._rig = rig
        self._pump = pump
        self._plant = plant
        self._cooled = [model for model in plant.collectors.values() if model.settings.cooled]
        self._control = PumpControl(0)
        self._settings = settings_of(rig)
        self._conditions = Conditions()
        self._now_s = 0.0

    def flow_l_h(self, for_s: float) -> float:
        plant, pump = self._plant, self._pump
        cells_c = [_hottest_c(model) for model in self._cooled]
        inputs = ControlInputs(
            hottest_c=max(cells_c),
            cooled_c=max(cells_c),
            coldest_c=min(cells_c),
            supply_c=plant.inlet_c,
            least_supply_c=plant.inlet_c,
            is_daylight=plant.sky.zenith < 90,
        )
        self._conditions = conditions = compare(self._settings, inputs, self._conditions)
        decision = self._control.decide(self._settings, Situation(inputs, conditions), self._now_s)
        self._now_s += for_s
        full_l_h = self._rig.simulator.water.pump_l_h
        wanted_l_h = full_l_h if decision.full_speed else min(pump.flow_l_h or full_l_h, full_l_h)
        if self._rig.dump_valve:
            plant.dump_valve_is_open = conditions.tank_near_limit
        return wanted_l_h if decision.on else 0


def scheduled_pose(moves: Sequence[Move], utc: float) -> Pose:
    return moves[max(bisect_right(moves, utc, key=lambda move: move.utc) - 1, 0)].pose


class Aiming:
    """Points the rig's mount, assuming that it is perfectly aligned."""

    def __init__(self, rig: Rig) -> None:
        assert rig.tracker
        self._tracker = replace(rig.tracker, alignment=Alignment())
        simulator = replace(rig.simulator, base=Base())
        self._rig = replace(rig, tracker=self._tracker, simulator=simulator)
        self._mount = mount_of(self._rig)
        self._model = MountModel(self._rig, self._tracker)
        self._orientation_at = cache(lambda pose: self._model.orientation(pose[0], pose[-1]))
        self._schedule_of = cache(lambda day: plan_day(self._rig, day))

    def facing(self, azimuth: float, tilt: float) -> Orientation:
        return self._orientation_at(self._mount.ideal(Direction.towards(azimuth, 90 - tilt)))

    def as_scheduled(self, utc: Sequence[float], skies: Sequence[Sky]) -> list[Orientation | None]:
        """Follow the tracking schedule. None in the dark, where orientation has no effect."""
        return [
            self._orientation_at(self._pose(moment, sky)) if sky.ghi > 0 else None
            for moment, sky in zip(utc, skies, strict=True)
        ]

    def _pose(self, utc: float, sky: Sky) -> Pose:
        tracker, mount = self._tracker, self._mount
        is_fine = not tracker.interval and (tracker.dead_band_deg or 0) <= _CONTINUOUS_DEG
        if tracker.mode == "sun" and is_fine:
            angle, *elevation = mount.ideal(Direction.towards(sky.azimuth, 90 - sky.zenith))
            return mount.clamp((mount.travel[0].reach(angle), *elevation))
        if moves := self._schedule_of(datetime.fromtimestamp(utc, self._rig.site.zone).date()):
            return scheduled_pose(moves, utc)
        return mount.clamp((tracker.fixed_deg, tracker.fixed_elevation_deg))
