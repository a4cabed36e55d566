"""The water circuit: the pump, a collector's jacket and the tank."""

from math import exp, expm1, sqrt

from daq.config.simulator import Panel, Water
from firmware_sim.plant.ice import Ice

WATER_J_PER_L_K = 4160
_USUAL_TANK_L = 20
_LAG_S = 3
_STARTS_ABOVE_STALL = 0.15  # of duty: at rest, it needs more than keeps it turning
_DRIBBLE_L_H = 0.1
_AIR_LOCKED_SHARE = 0.03
_DRAW_HOURS = (7, 10, 12, 13, 14, 15, 16, 19)  # solar time
_DRAW_LASTS_H = 0.25


def next_temperature(
    celsius: float, joules_per_k: float, step_s: float, watts: float, *links: tuple[float, float]
) -> float:
    """A body's temperature after a step, given heat and links of (W/K, °C) to other bodies.

    The step is implicit, so that no choice of sizes can make it unstable.
    """
    weight = joules_per_k / step_s
    weighted = weight * celsius + watts
    for watts_per_k, other_c in links:
        weight += watts_per_k
        weighted += watts_per_k * other_c
    return weighted / weight


class VariablePump:
    """A small centrifugal pump with a speed input."""

    def __init__(self, water: Water) -> None:
        self._water = water
        self._is_turning = False
        self._flow_l_h = 0.0

    def flow_l_h(self, duty: float, step_s: float) -> float:
        """After a step at this duty. Its head grows as the duty squared, and must first lift."""
        stall = self._water.stall_duty
        self._is_turning = duty > stall + (0 if self._is_turning else _STARTS_ABOVE_STALL)
        share = sqrt((duty**2 - stall**2) / (1 - stall**2)) if self._is_turning else 0
        goal_l_h = share * self._water.pump_l_h
        self._flow_l_h = goal_l_h + (self._flow_l_h - goal_l_h) * exp(-step_s / _LAG_S)
        return self._flow_l_h if self._flow_l_h > _DRIBBLE_L_H else 0


class Jacket:
    """The water behind a cooled collector: one mixed pool, or tubes along which it warms."""

    def __init__(
        self, panel: Panel, area_m2: float, air_c: float, j_per_l_k: float, freezing_c: float
    ) -> None:
        self.ice = [Ice(panel.jacket_l, freezing_c)]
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
        capacity, fresh_w_k = (
            self._panel.jacket_l * self._j_per_l_k,
            water_w_k * self._outlet_over_mean,
        )
        liquid_c = next_temperature(
            self.mean_c, capacity, step_s, 0,
            (self.contact_w_k, cell_c), (fresh_w_k, inlet_c), (self._loss_w_k, face[1]),
        )  # fmt: skip
        links_w_k = self.contact_w_k + fresh_w_k + self._loss_w_k
        self.mean_c = self.ice[0].settle(liquid_c, capacity + links_w_k * step_s)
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


class Tank:
    """A mixed tank, from which a household draws hot water and which the mains refill."""

    def __init__(
        self,
        water: Water,
        stated_l: float | None,
        j_per_l_k: float,
        freezing_c: float,
        boiling_c: float,
    ) -> None:
        self._litres = water.tank_l or stated_l or _USUAL_TANK_L
        self._j_per_l_k = j_per_l_k
        self._water = water
        self._boiling_c = boiling_c
        self.ice = Ice(self._litres, freezing_c)
        self.celsius = self.min_c = self.max_c = water.mains_c

    def draw_l_h(self, solar_hour: float, step_s: float) -> float:
        """The mean over a step that is centred on this time."""
        half_h = step_s / 7200
        begun_h = int(solar_hour + half_h)
        if begun_h not in _DRAW_HOURS:
            return 0
        since_h = solar_hour - begun_h
        overlap_h = max(min(since_h + half_h, _DRAW_LASTS_H) - max(since_h - half_h, 0), 0)
        return self._water.draw_l_day / len(_DRAW_HOURS) / _DRAW_LASTS_H * overlap_h / (2 * half_h)

    def hold_at(self, celsius: float) -> None:
        self.celsius = celsius
        if not self.min_c <= celsius <= self.max_c:
            self.min_c, self.max_c = min(self.min_c, celsius), max(self.max_c, celsius)

    def step(
        self, returning: list[tuple[float, float]], out_l_h: float, air_c: float, step_s: float
    ) -> None:
        """`returning` holds the flow and temperature of the water from each collector."""
        water = self._water
        flows = [*returning, (out_l_h, water.mains_c)]
        links = [(l_h / 3600 * self._j_per_l_k, celsius) for l_h, celsius in flows]
        capacity = self._litres * self._j_per_l_k
        links.append((water.tank_loss_w_k, air_c))
        celsius = next_temperature(self.celsius, capacity, step_s, 0, *links)
        celsius = self.ice.settle(celsius, capacity + step_s * sum(w_k for w_k, _ in links))
        self.hold_at(min(celsius, self._boiling_c))  # steam takes any more heat out of the vent
