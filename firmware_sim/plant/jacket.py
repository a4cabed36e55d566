"""The water behind a cooled collector: one mixed pool, or tubes along which it warms."""

from math import exp, expm1

from daq.config.simulator import Panel
from firmware_sim.plant.heat import next_temperature

_AIR_LOCKED_SHARE = 0.03


class Jacket:
    def __init__(self, panel: Panel, area_m2: float, air_c: float, j_per_l_k: float) -> None:
        self._panel = panel
        self._j_per_l_k = j_per_l_k
        self._wet_contact_w_k = self.contact_w_k = area_m2 * panel.jacket_w_m2k
        self._loss_w_k = area_m2 * panel.jacket_loss_w_m2k
        self.mean_c = self.outlet_c = air_c
        self._outlet_over_mean = 1.0  # each as its rise above the inlet

    def step(
        self, flow_l_h: float, inlet_c: float, cell_c: float, face: tuple[float, float],
        step_s: float, *, wetted: bool,
    ) -> float:  # fmt: skip
        """The watts that the water takes away. `face` links the cells to the air: W/K and °C."""
        self.contact_w_k = self._wet_contact_w_k * (1 if wetted else _AIR_LOCKED_SHARE)
        water_w_k = flow_l_h / 3600 * self._j_per_l_k
        if self._panel.jacket == "tubes":
            self._update_profile(water_w_k, face[0], step_s)
        self.mean_c = next_temperature(
            self.mean_c, self._panel.jacket_l * self._j_per_l_k, step_s, 0,
            (self.contact_w_k, cell_c), (water_w_k * self._outlet_over_mean, inlet_c),
            (self._loss_w_k, face[1]),
        )  # fmt: skip
        self.outlet_c = inlet_c + (self.mean_c - inlet_c) * self._outlet_over_mean
        return water_w_k * (self.outlet_c - inlet_c)

    def _update_profile(self, water_w_k: float, face_w_k: float, step_s: float) -> None:
        """Hottel and Whillier's, which takes shape as fresh water fills the tubes."""
        if not water_w_k:
            self._outlet_over_mean = 1
            return
        units = (1 / (1 / self.contact_w_k + 1 / face_w_k) + self._loss_w_k) / water_w_k
        at_outlet = -expm1(-units)
        steady = at_outlet / (1 - at_outlet / units)
        stale = exp(-water_w_k * step_s / (self._panel.jacket_l * self._j_per_l_k))
        self._outlet_over_mean = steady + (self._outlet_over_mean - steady) * stale
