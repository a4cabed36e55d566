"""The whole physical rig, stepped through time."""

from daq.config.plant import Panel
from daq.config.rig import Rig
from daq.scan.derived import heat_capacity
from firmware_sim.faults import Faults
from firmware_sim.plant.collector import CollectorModel, Totals
from firmware_sim.plant.heat import WATER_J_PER_L_K
from firmware_sim.plant.mount import fixed_stance
from firmware_sim.plant.sky import skies
from firmware_sim.plant.tank import Tank
from firmware_sim.plant.tracker import TrackerModel
from firmware_sim.plant.weather import Weather

_GALE_M_S = 22
_FROST_C = -5
# As in IEC 62817, pointing counts only while there is direct light to point at.
_LEAST_BEAM_W_M2 = 250


class Plant:
    def __init__(
        self, rig: Rig, weather: Weather, faults: Faults, utc: float, step_s: float
    ) -> None:
        self._rig = rig
        self._faults = faults
        self.utc = utc
        self.step_s = step_s
        self._skies = skies(rig.site, weather, utc, step_s)
        self.sky = next(self._skies)
        j_per_l_k = heat_capacity(rig.fluid)(40) if rig.fluid.glycol_pct else WATER_J_PER_L_K
        panels = rig.simulator.collectors
        self.collectors = {
            name: CollectorModel(
                c, panels.get(name, Panel()), rig.site.albedo, self.sky.temp_air, j_per_l_k
            )
            for name, c in rig.collectors.items()
        }
        if rig.iv and not rig.iv.relay_pin:
            self.collectors[rig.iv.collector].is_on_battery = False
        self._cooled = [model for model in self.collectors.values() if model.settings.cooled]
        self.tank = Tank(rig.simulator.water, j_per_l_k)
        self.tracker = TrackerModel(rig, rig.tracker, faults) if rig.tracker else None
        self._fixed = {
            name: fixed_stance(
                c.tilt_deg or 0,
                rig.site.equator_azimuth if c.azimuth_deg is None else c.azimuth_deg,
            )
            for name, c in rig.collectors.items()
        }
        self.pump_has_power = False
        self.pump_duty = 1.0  # of its PWM input, if it has one
        self.dump_valve_is_open = False
        self.flow_l_h = 0.0  # through each cooled collector
        self.dry_running_s = 0.0

    def begin_totals(self) -> None:
        for model in self.collectors.values():
            model.totals = Totals()
        if self.tracker:
            self.tracker.begin_totals()

    def step(self) -> None:
        fault, step_s, site = self._faults.find, self.step_s, self._rig.site
        self.utc += step_s
        sky = next(self._skies)
        if fault("gale"):
            sky = sky._replace(wind_speed=_GALE_M_S)
        if fault("frost"):
            sky = sky._replace(temp_air=_FROST_C)
        self.sky = sky
        self._pump()
        wetted = not (fault("dry") or fault("no-cooling"))
        for name, model in self.collectors.items():
            tracker = self.tracker if model.settings.tracked else None
            model.shine(sky, tracker.stance if tracker else self._fixed[name], step_s)
            if tracker and sky.dni >= _LEAST_BEAM_W_M2:
                tracker.count_error(model.light.error_deg)
            model.cool(sky, self.flow_l_h, self.tank.celsius, step_s, wetted=wetted)
        solar_hour = (self.utc / 3600 + site.longitude / 15) % 24
        out_l_h = 0 if fault("no-draw") else self.tank.draw_l_h(solar_hour)
        if self.dump_valve_is_open:
            out_l_h += self._rig.simulator.water.dump_l_h
        returning = [(self.flow_l_h, model.jacket_c) for model in self._cooled]
        self.tank.step(returning, out_l_h, sky.temp_air, step_s)

    def _pump(self) -> None:
        fault = self._faults.find
        powered = (self.pump_has_power or fault("relay-stuck")) and not fault("power-cut")
        turns = powered and not fault("pump-dead")
        full_l_h = self._rig.simulator.water.pump_l_h
        self.flow_l_h = full_l_h * self.pump_duty if turns and not fault("dry") else 0
        if turns and fault("dry"):
            self.dry_running_s += self.step_s
