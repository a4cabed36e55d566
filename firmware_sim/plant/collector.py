"""One collector: irradiance in, electricity and heat out."""

from dataclasses import dataclass

from daq.config.collector import Collector, Module, typical_module
from daq.config.simulator import Panel
from firmware_sim.plant.optics import DARK, DustLayer, Irradiance, Optics
from firmware_sim.plant.pv import BatteryLoad, Diode
from firmware_sim.plant.sky import Sky
from firmware_sim.plant.water import Jacket, next_temperature

_LAMINATE_J_M2K = 9000
_FINS_J_M2K = 1200  # aluminium 1 mm thick, with two faces
_TO_COLD_SKY_W_M2 = 20
_WIND_W_M2K_PER_M_S = 3
_OPEN_CIRCUIT = (1e6, 0.0)
_GLASS_OVER_BACK_DROP = 4 / 3


@dataclass
class Totals:
    electric_wh: float = 0
    thermal_wh: float = 0
    irradiation_wh_m2: float = 0
    max_cell_c: float = -273.15


def module_of(collector: Collector) -> Module:
    """Without a data sheet, a typical panel of its size stands in."""
    return collector.module or typical_module(collector.rated_m2)


class CollectorModel:
    def __init__(
        self, collector: Collector, panel: Panel, albedo: float, air_c: float, j_per_l_k: float
    ) -> None:
        self.settings = collector
        self._panel = panel
        self.optics = Optics(collector, panel, albedo)
        self.dust = DustLayer(panel.dust) if panel.dust else None
        self._diode = Diode(module_of(collector), panel.series_ohm)
        self._battery = BatteryLoad(panel.battery) if panel.load == "battery" else None
        area = collector.area_m2
        self._jacket = Jacket(panel, area, air_c, j_per_l_k) if collector.cooled else None
        self._joules_per_k = area * _LAMINATE_J_M2K + panel.fins_m2 * _FINS_J_M2K
        self._open_m2 = area * (1 if collector.cooled else 2) + panel.fins_m2
        concentrator, suns = panel.concentrator, self.optics.concentration
        # Cells for a lens are rated under it, and `cell_rise_k` is for irradiance on the aperture.
        self._rated_share = panel.derate / (suns if collector.direct_only else 1)
        full_sun = 1000 * (suns * concentrator.efficiency if concentrator else 1)
        self._rise_k_per_w_m2 = collector.cell_rise_k / full_sun
        self.irradiance = DARK
        self.volts = self.amps = self.heat_w = 0.0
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
        return self._jacket.outlet_c if self._jacket else self.back_c

    def at_electronic_load(self) -> tuple[float, float]:
        """Volts and amps at its terminals."""
        if self.is_on_battery:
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
        on_usual_load = self.is_on_battery
        self.volts, self.amps = self._at_load() if on_usual_load else self.at_electronic_load()
        if self._battery:
            self._battery.step(self.amps if on_usual_load else 0, step_s)
        self.totals.irradiation_wh_m2 += irradiance.plane * step_s / 3600
        self.totals.electric_wh += self.volts * self.amps * step_s / 3600

    def transfer_heat(
        self, sky: Sky, flow_l_h: float, inlet_c: float, step_s: float, *, wetted: bool
    ) -> None:
        panel = self._panel
        absorbed_w_m2 = panel.absorptance * self.irradiance.cells - _TO_COLD_SKY_W_M2
        watts = self.settings.area_m2 * absorbed_w_m2 - self.volts * self.amps
        # Convection and radiation; two faces come close to Faiman's open rack.
        w_m2k = panel.loss_w_m2k + _WIND_W_M2K_PER_M_S * sky.wind_speed
        face = (self._open_m2 * w_m2k, sky.temp_air)
        behind = (0.0, 0.0)
        if jacket := self._jacket:
            self.heat_w = jacket.step(flow_l_h, inlet_c, self.cell_c, face, step_s, wetted=wetted)
            self.totals.thermal_wh += self.heat_w * step_s / 3600
            behind = (jacket.contact_w_k, jacket.mean_c)
        self.cell_c = next_temperature(self.cell_c, self._joules_per_k, step_s, watts, face, behind)
        self.totals.max_cell_c = max(self.totals.max_cell_c, self.cell_c)

    def _at_load(self) -> tuple[float, float]:
        irradiance = self.irradiance.cells * self._rated_share
        if battery := self._battery:
            return self._diode.operate(irradiance, self.cell_c, battery.volts, battery.ohms)
        if self._panel.load == "resistor":
            return self._diode.operate(irradiance, self.cell_c, 0, self._panel.resistor_ohm)
        return self._diode.at_max_power(irradiance, self.cell_c)
