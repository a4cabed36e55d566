"""One collector: irradiance in, electricity and heat out."""

from dataclasses import dataclass
from math import cos, radians, sin, sqrt

from daq.config.collector import Collector, Module, typical_module
from daq.config.rig import Rig
from daq.config.simulator import Battery, Panel, Thermosiphon
from firmware_sim.plant.faces import Faces
from firmware_sim.plant.ice import Ice, freezing_point_c
from firmware_sim.plant.optics import DARK, DustLayer, Irradiance, Optics
from firmware_sim.plant.pv import BatteryLoad, Diode
from firmware_sim.plant.sky import Sky
from firmware_sim.plant.thermal import Absorber, curve_of
from firmware_sim.plant.thermosiphon import natural_flow_l_h
from firmware_sim.plant.water import Jacket, next_temperature

_LAMINATE_J_M2K = 9000
_FINS_J_M2K = 1200  # aluminium 1 mm thick, with two faces
_VMP_FOR_A_BATTERY_V = (14, 24)
_OPEN_CIRCUIT = (1e6, 0.0)
_GLASS_OVER_BACK_DROP = 4 / 3


@dataclass
class Totals:
    electric_wh: float = 0
    thermal_wh: float = 0
    irradiation_wh_m2: float = 0
    max_cell_c: float = -273.15
    boiling_s: float = 0


def module_of(collector: Collector) -> Module:
    """Without a data sheet, a typical panel of its size stands in."""
    return collector.module or typical_module(collector.rated_m2)


def _load_of(collector: Collector, panel: Panel) -> str:
    """Unless the rig file says otherwise, only a module that suits a 12 V battery charges one."""
    least_v, most_v = _VMP_FOR_A_BATTERY_V
    has_battery = least_v <= module_of(collector).vmp_v <= most_v or panel.battery != Battery()
    return panel.load or ("battery" if has_battery else "max-power")


class CollectorModel:
    """A thermal collector has an absorber in place of cells. Its `cell_c` is the absorber's."""

    def __init__(self, rig: Rig, name: str, air_c: float, j_per_l_k: float) -> None:
        self.settings = collector = rig.collectors[name]
        self._panel = panel = rig.simulator.collectors.get(name, Panel())
        curve = None if collector.has_cells else curve_of(rig, name)
        self.optics = Optics(collector, panel, rig.site.albedo, curve)
        self.dust = DustLayer(panel.dust) if panel.dust else None
        self._diode = Diode(module_of(collector), panel.series_ohm)
        self._load = _load_of(collector, panel)
        self._battery = BatteryLoad(panel.battery) if self._load == "battery" else None
        area = collector.area_m2
        self._jacket = None
        if collector.is_pvt:
            self._jacket = Jacket(panel, area, air_c, j_per_l_k, freezing_point_c(rig.fluid))
        self._absorber = None
        if curve:
            self._absorber = Absorber(
                curve, collector.collecting_m2, air_c, rig.fluid, rig.site.boiling_c
            )
        water = self._jacket or self._absorber
        self.ice: list[Ice] = water.ice if water else []
        self._joules_per_k = area * _LAMINATE_J_M2K + panel.fins_m2 * _FINS_J_M2K
        self.faces = Faces(collector, panel, rig.simulator.water.mains_c)
        concentrator, suns = panel.concentrator, self.optics.concentration
        # Cells for a lens are rated under it, and `cell_rise_k` is for irradiance on the aperture.
        self._rated_share = panel.derate / (suns if collector.direct_only else 1)
        full_sun = 1000 * (suns * concentrator.efficiency if concentrator else 1)
        self._rise_k_per_w_m2 = 0 if curve else collector.cell_rise_k / full_sun
        self.tilt_deg = 0.0
        self.irradiance = DARK
        self.volts = self.amps = self.heat_w = self.flow_l_h = 0.0
        self.cell_c = air_c
        self.totals = Totals()
        self.is_on_battery = True  # or on whatever its usual load is. If not, on an electronic one,
        self.electronic_load: tuple[float, float] | None = None  # whose volts and ohms these are

    @property
    def back_c(self) -> float:
        return self.cell_c - self._rise_k_per_w_m2 * self.irradiance.cells

    @property
    def glass_c(self) -> float:
        return self.cell_c - _GLASS_OVER_BACK_DROP * self._rise_k_per_w_m2 * self.irradiance.cells

    @property
    def outlet_c(self) -> float:
        water = self._jacket or self._absorber
        return water.outlet_c if water else self.back_c

    def natural_flow_l_h(self, loop: Thermosiphon, tank_c: float) -> float:
        if not (water := self._jacket or self._absorber):
            return 0
        rise_m = sqrt(self.settings.area_m2) * sin(radians(self.tilt_deg))  # as if it were square
        return natural_flow_l_h(loop, rise_m, tank_c, water.mean_c, water.outlet_c)

    def at_electronic_load(self) -> tuple[float, float]:
        """Volts and amps at its terminals."""
        if self.is_on_battery or self._absorber:
            return 0, 0
        irradiance = self.irradiance.cells * self._rated_share
        return self._diode.operate(irradiance, self.cell_c, *self.electronic_load or _OPEN_CIRCUIT)

    def illuminate(self, irradiance: Irradiance, days: float, step_s: float) -> None:
        if self.dust:
            irradiance = Irradiance(
                irradiance.plane,
                self.dust.transmit(irradiance.cells, days),
                irradiance.error_deg,
            )
        self.irradiance = irradiance
        self.totals.irradiation_wh_m2 += irradiance.plane * step_s / 3600
        if self._absorber:
            return
        on_usual_load = self.is_on_battery
        self.volts, self.amps = self._at_load() if on_usual_load else self.at_electronic_load()
        if self._battery:
            self._battery.step(self.amps if on_usual_load else 0, step_s)
        self.totals.electric_wh += self.volts * self.amps * step_s / 3600

    def transfer_heat(
        self, sky: Sky, longwave_loss_w_m2: float, inlet_c: float, step_s: float, *, wetted: bool
    ) -> None:
        flow_l_h, totals = self.flow_l_h, self.totals
        if absorber := self._absorber:
            self.heat_w = absorber.step(
                flow_l_h, inlet_c, self.irradiance.cells, sky.temp_air, step_s, wetted=wetted
            )
            self.cell_c = absorber.mean_c
            totals.thermal_wh += self.heat_w * step_s / 3600
            totals.boiling_s += step_s * absorber.is_boiling
            return
        faces, sky_view = self.faces, (1 + cos(radians(self.tilt_deg))) / 2
        watts = self.settings.area_m2 * self._panel.absorptance * self.irradiance.cells
        watts -= self.volts * self.amps + faces.to_sky_w(longwave_loss_w_m2, sky_view)
        watts -= faces.to_spray_w(self.cell_c, sky, step_s)
        face, behind = (faces.to_air_w_k(sky.wind_speed), sky.temp_air), (0.0, 0.0)
        if jacket := self._jacket:
            self.heat_w = jacket.step(flow_l_h, inlet_c, self.cell_c, face, step_s, wetted=wetted)
            totals.thermal_wh += self.heat_w * step_s / 3600
            behind = (jacket.contact_w_k, jacket.mean_c)
        self.cell_c = next_temperature(self.cell_c, self._joules_per_k, step_s, watts, face, behind)
        totals.max_cell_c = max(totals.max_cell_c, self.cell_c)

    def _at_load(self) -> tuple[float, float]:
        irradiance = self.irradiance.cells * self._rated_share
        if battery := self._battery:
            return self._diode.operate(irradiance, self.cell_c, battery.volts, battery.ohms)
        if self._load == "resistor":
            return self._diode.operate(irradiance, self.cell_c, 0, self._panel.resistor_ohm)
        return self._diode.at_max_power(irradiance, self.cell_c)
