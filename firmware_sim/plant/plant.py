"""The whole physical rig, stepped through time."""

from collections.abc import Collection, Iterator

import pvlib

from daq.config.rig import Rig
from daq.scan.derived import heat_capacity
from firmware_sim.faults import Faults
from firmware_sim.plant.collector import CollectorModel, Totals
from firmware_sim.plant.ice import freezing_point_c
from firmware_sim.plant.mount import Orientation, fixed_orientation, seasonal_orientation
from firmware_sim.plant.outputs import Output
from firmware_sim.plant.sky import Sky
from firmware_sim.plant.tracker import TrackerModel
from firmware_sim.plant.water import WATER_J_PER_L_K, Tank, VariablePump

_GALE_M_S = 22
_FROST_C = -5
_TANK_L_PER_M2 = 75  # of a thermal collector, as a household's heater has
_DAYS_IN_A_YEAR = 365.2425
# As in IEC 62817, pointing counts only while there is direct irradiance to point at.
_LEAST_BEAM_W_M2 = 250


def _is_flow_given(rig: Rig, recorded: Collection[str]) -> bool:
    """Whether a record of these columns says what the water did, leaving the pump no choice."""
    lacks_water = "poa_global" in recorded and "water_in" not in recorded
    return "flow" in recorded or (lacks_water and rig.simulator.water.still_unless_logged)


def has_pump(rig: Rig) -> bool:
    """Without a [pump] table, a pump that never stops is assumed, or else a thermosiphon."""
    return bool(rig.pump) or (rig.has_water and not rig.simulator.water.thermosiphon)


def _stated_flow_l_h(rig: Rig, collector: str) -> float | None:
    channel = rig.channels.get(rig.channel_for("flow", collector) or "")
    stated = channel.stated_value if channel else None
    return None if stated is None else max(stated, 0)


class Plant:
    def __init__(
        self, rig: Rig, skies: Iterator[Sky], recorded: Collection[str], faults: Faults,
        utc: float, step_s: float,
    ) -> None:  # fmt: skip
        """`skies` has one for `utc` and one for each step. `recorded` names what is measured."""
        self._rig = rig
        self._faults = faults
        self.utc = utc
        self.step_s = step_s
        self._skies = skies
        self._sky_is_synthetic = "ghi" not in recorded and "dni" not in recorded
        self.is_flow_given = _is_flow_given(rig, recorded)
        self.sky = next(skies)
        j_per_l_k = heat_capacity(rig.fluid)(40) if rig.fluid.glycol_pct else WATER_J_PER_L_K
        self._pressure_hpa = pvlib.atmosphere.alt2pres(rig.site.altitude_m) / 100
        self._longwave_loss_w_m2 = 0.0
        self.collectors = {
            name: CollectorModel(rig, name, self.sky.temp_air, j_per_l_k) for name in rig.collectors
        }
        self._stated_l_h = {m: _stated_flow_l_h(rig, name) for name, m in self.collectors.items()}
        self.outputs = {name: Output() for name in rig.outputs}
        if rig.iv and not rig.iv.relay_pin:
            self.collectors[rig.iv.collector].is_on_battery = False
        self._cooled = [model for model in self.collectors.values() if model.settings.cooled]
        self._first = self.collector_of(None)
        pyranometers = (c.collector for c in rig.channels.values() if c.role == "poa_global")
        self._beside_pyranometer = self.collector_of(next(pyranometers, None))
        self.tracker = TrackerModel(rig, rig.tracker, faults) if rig.tracker else None
        self._first_day = round(self._solar_days(utc) - 0.25)  # a start before dusk is of that day
        self._day = -1
        self._fixed: dict[CollectorModel, Orientation] = {}
        heated_m2 = sum(c.collecting_m2 for c in rig.collectors.values() if not c.has_cells)
        tank_l = rig.fluid.tank_l or heated_m2 * _TANK_L_PER_M2
        self.tank = Tank(
            rig.simulator.water, tank_l, j_per_l_k, freezing_point_c(rig.fluid), rig.site.boiling_c
        )
        self.has_tank = rig.has_tank
        self._ice = [ice for model in self._cooled for ice in model.ice]
        self._ice += [self.tank.ice] if rig.has_water else []
        self.has_ice = False
        self._pump = VariablePump(rig.simulator.water) if rig.pump and rig.pump.pwm_pin else None
        self._thermosiphon = rig.simulator.water.thermosiphon if self.has_tank else None
        self.pump_has_power = (has_pump(rig) or self.is_flow_given) and not rig.switched_pump
        self.pump_duty = 1.0  # of its PWM input, if it has one
        self.dump_valve_is_open = False
        self.flow_l_h = 0.0  # through the first cooled collector
        self.dry_running_s = self.frozen_s = self.dumped_l = 0.0

    @property
    def inlet_c(self) -> float:
        """Without a tank in the loop, its temperature stays that of the mains."""
        return self.tank.celsius if self.sky.water_in is None else self.sky.water_in

    def collector_of(self, name: str | None) -> CollectorModel | None:
        """A sensor that names no collector belongs to the first cooled one, or else the first."""
        models = self.collectors
        return models.get(name or "") or next(iter(self._cooled or models.values()), None)

    def noon_utc(self, day: int) -> float:
        """Of a day counted from the first, as the dust counts them."""
        return (self._first_day + day + 0.5 - self._rig.site.longitude / 360) * 86400

    def begin_totals(self) -> None:
        for model in self.collectors.values():
            model.totals = Totals()
        for output in self.outputs.values():
            output.on_s = 0
        if self.tracker:
            self.tracker.begin_totals()

    def step(self) -> None:
        self.illuminate()
        self.circulate(self._pumped_l_h())
        if self.outputs:
            self._blow_and_spray()
        self.transfer_heat(self.utc, self.step_s)

    def circulate(self, pumped_l_h: float) -> None:
        """Set each collector's flow. A stated one applies while the pump moves any water."""
        loop = None if self.is_flow_given or self._faults.find("dry") else self._thermosiphon
        first_l_h = self._stated_l_h[self._first] if self._first else None
        for model, stated_l_h in self._stated_l_h.items():
            if self.has_ice and not self.is_flow_given and self.is_frozen_shut(model):
                model.flow_l_h = 0
            elif not pumped_l_h:
                model.flow_l_h = model.natural_flow_l_h(loop, self.inlet_c) if loop else 0
            elif stated_l_h is None:
                model.flow_l_h = pumped_l_h
            elif self.is_flow_given:  # the record is of the first collector
                model.flow_l_h = pumped_l_h * (stated_l_h / first_l_h if first_l_h else 1)
            else:
                model.flow_l_h = stated_l_h
        self.flow_l_h = self._first.flow_l_h if self._first else pumped_l_h

    def is_frozen_shut(self, model: CollectorModel) -> bool:
        return self.tank.ice.blocks_flow or any(ice.blocks_flow for ice in model.ice)

    def illuminate(self) -> None:
        """Move on by one step: the sky, each collector's irradiance, and its electricity."""
        fault = self._faults.find
        self.utc += self.step_s
        sky = next(self._skies)
        if fault("gale"):
            sky = sky._replace(wind_speed=_GALE_M_S)
        if fault("frost"):
            sky = sky._replace(temp_air=_FROST_C, temp_dew=min(sky.temp_dew, _FROST_C))
        days = self._solar_days(self.utc)
        if int(days) != self._day:
            self._day = int(days)
            self._set_up_fixed_collectors()
        measured_plane, poa_global = None, sky.poa_global
        if poa_global is not None and (model := self._beside_pyranometer):
            measured_plane = self._orientation_of(model)
            if self._sky_is_synthetic:
                sky = model.optics.clouded(sky, measured_plane, poa_global)
        self.sky = sky
        self._longwave_loss_w_m2 = sky.longwave_loss_w_m2(days % 1 * 24, self._pressure_hpa)
        for model in self.collectors.values():
            orientation = self._orientation_of(model)
            model.tilt_deg = orientation.tilt
            if poa_global is not None and orientation == measured_plane:
                irradiance = model.optics.irradiance_as_measured(sky, orientation, poa_global)
            else:
                irradiance = model.optics.irradiance(sky, orientation)
            model.illuminate(irradiance, max(days - self._first_day, 0), self.step_s)
            if self.tracker and model.settings.tracked and sky.dni >= _LEAST_BEAM_W_M2:
                self.tracker.count_error(irradiance.error_deg)

    def transfer_heat(self, utc: float, step_s: float) -> None:
        """Move heat, at the present flows, for the whole step or a part of it."""
        fault, sky, inlet_c = self._faults.find, self.sky, self.inlet_c
        wetted = not (fault("dry") or fault("no-cooling"))
        for model in self.collectors.values():
            model.transfer_heat(sky, self._longwave_loss_w_m2, inlet_c, step_s, wetted=wetted)
        self.has_ice = any(ice.share for ice in self._ice)
        self.frozen_s += step_s * self.has_ice
        if not self.has_tank:
            return
        if sky.water_in is not None:
            self.tank.hold_at(sky.water_in)
            return
        solar_hour = self._solar_days(utc) % 1 * 24
        out_l_h = 0 if fault("no-draw") else self.tank.draw_l_h(solar_hour, step_s)
        if self.dump_valve_is_open:
            out_l_h += self._rig.simulator.water.dump_l_h
            self.dumped_l += self._rig.simulator.water.dump_l_h * step_s / 3600
        returning = [(model.flow_l_h, model.outlet_c) for model in self._cooled]
        self.tank.step(returning, out_l_h, sky.temp_air, step_s)

    def _blow_and_spray(self) -> None:
        rig = self._rig
        shares = {name: output.step(self.utc, self.step_s) for name, output in self.outputs.items()}
        for collector, model in self.collectors.items():
            on = dict.fromkeys(("fan", "spray", "other"), 0.0)
            for name, settings in rig.outputs.items():
                if rig.collector_of(name) in (collector, None):
                    on[settings.kind] = max(on[settings.kind], shares[name])
            model.faces.fan_share, model.faces.spray_share = on["fan"], on["spray"]

    def _pumped_l_h(self) -> float:
        fault = self._faults.find
        is_welded = fault("relay-stuck") and self._rig.switched_pump
        powered = (self.pump_has_power or is_welded) and not fault("power-cut")
        turns = powered and not fault("pump-dead")
        if turns and fault("dry"):
            self.dry_running_s += self.step_s
            turns = False
        if self.is_flow_given:
            return (self.sky.flow or 0) if turns else 0
        if self._pump:
            return self._pump.flow_l_h(self.pump_duty if turns else 0, self.step_s)
        return self._rig.simulator.water.pump_l_h if turns else 0

    def _solar_days(self, utc: float) -> float:
        return utc / 86400 + self._rig.site.longitude / 360

    def _orientation_of(self, model: CollectorModel) -> Orientation:
        return (
            self.tracker.orientation
            if self.tracker and model.settings.tracked
            else self._fixed[model]
        )

    def _set_up_fixed_collectors(self) -> None:
        site, every = self._rig.site, self._rig.simulator.base.retilt_days
        for model in self.collectors.values():
            tilt, azimuth = model.settings.tilt_deg or 0, model.settings.azimuth_deg
            if every:  # set for the middle of each period, and the year's first is centred on 1 Jan
                day_of_year = round(self._day % _DAYS_IN_A_YEAR / every) * every + 1
                self._fixed[model] = seasonal_orientation(site.latitude, day_of_year)
            else:
                azimuth = site.equator_azimuth if azimuth is None else azimuth
                self._fixed[model] = fixed_orientation(tilt, azimuth)
