"""Runs the plant quickly, using the pump's control rules directly instead of the daemons."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from daq.config.rig import Rig
from daq.config.water import Pump
from daq.cooling.inputs import ControlInputs
from daq.cooling.pump import PumpControl, tank_stop_c
from firmware_sim.faults import Faults
from firmware_sim.plant.mount import Orientation
from firmware_sim.plant.plant import Plant
from firmware_sim.plant.sky import Sky

_HEAT_STEP_S = 60  # a pump can circulate a small tank's whole volume within one irradiance step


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
    cell_c: float


def run(rig: Rig, period: SimulationPeriod) -> Iterator[dict[str, StepMeans]]:
    skies = iter([period.skies[0], *period.skies])
    before_utc = period.first_utc - period.step_s
    plant = Plant(rig, skies, period.recorded, Faults([]), before_utc, period.step_s)
    pumping = _Pumping(rig, rig.pump, plant) if rig.pump and not plant.is_flow_given else None
    for orientation in period.orientations:
        if plant.tracker and orientation:
            plant.tracker.orientation = orientation
        plant.illuminate()
        if plant.is_flow_given:
            plant.flow_l_h = plant.sky.flow or 0
        has_irradiance = any(model.irradiance.plane for model in plant.collectors.values())
        parts = round(period.step_s / _HEAT_STEP_S) if has_irradiance or plant.flow_l_h else 1
        heat_w, back_c = dict.fromkeys(plant.collectors, 0.0), dict.fromkeys(plant.collectors, 0.0)
        part_s = period.step_s / parts
        for part in range(parts):
            if pumping:
                pumping.decide(part_s)
            plant.transfer_heat(plant.utc + (part + 0.5 - parts / 2) * part_s, part_s)
            for name, model in plant.collectors.items():
                heat_w[name] += model.heat_w / parts
                back_c[name] += model.back_c / parts
        yield {
            name: StepMeans(
                m.irradiance.plane, m.volts * m.amps, heat_w[name], back_c[name], m.cell_c
            )
            for name, m in plant.collectors.items()
        }


class _Pumping:
    """The controller's decisions, made from the plant's true temperatures."""

    def __init__(self, rig: Rig, pump: Pump, plant: Plant) -> None:
        self._rig = rig
        self._pump = pump
        self._plant = plant
        self._cooled = [model for model in plant.collectors.values() if model.settings.cooled]
        self._control = PumpControl(pump, rig.scan.interval, 0)
        self._now_s = 0.0

    def decide(self, for_s: float) -> None:
        plant, pump = self._plant, self._pump
        cells_c = [model.cell_c for model in self._cooled]
        inputs = ControlInputs(
            cooled_cell_c=max(cells_c),
            coldest_c=min(cells_c),
            supply_c=plant.inlet_c,
            is_daylight=plant.sky.zenith < 90,
        )
        decision = self._control.decide(inputs, self._now_s, dry=False)
        self._now_s += for_s
        full_l_h = self._rig.simulator.water.pump_l_h
        wanted_l_h = full_l_h if decision.full_speed else min(pump.flow_l_h or full_l_h, full_l_h)
        plant.flow_l_h = wanted_l_h if decision.on else 0
        if self._rig.dump_valve:
            plant.dump_valve_is_open = plant.inlet_c > tank_stop_c(pump, for_s) - 1
