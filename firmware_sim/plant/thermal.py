"""A thermal collector, by the quasi-dynamic equation of ISO 9806."""

import numpy as np
from msgspec.structs import asdict, replace

from daq.config.rig import Rig
from daq.config.simulator import Panel, Thermal
from daq.config.water import Fluid
from daq.scan.derived import heat_capacity
from firmware_sim.plant.ice import Ice, freezing_point_c
from firmware_sim.plant.water import WATER_J_PER_L_K

# Arcon-Sunmark's HTHEATstore 35/10, Solar Keymark SP SC0843-14.
_FLAT_PLATE = Thermal(
    kind="flat-plate", eta0=0.745, a1=2.067, a2=0.009, a5=7313, kd=0.93,
    iam=[1, 0.99, 0.97, 0.94, 0.9, 0.82, 0.65, 0.32, 0],
)  # fmt: skip
# Absolicon's T160. Its a5 is our estimate, for a 25 mm steel tube that is full of water.
_TROUGH = Thermal(
    kind="trough", eta0=0.766, a1=0.368, a2=0.00322, a5=2000, kd=0.0859,
    iam=[0.99, 0.99, 0.98, 0.96, 0.91, 0.77, 0.53, 0.18, 0],
)  # fmt: skip
_MOUNTS_FOR_TROUGHS = ("north-south", "polar", "east-west")
_SEGMENTS = 8
_WATER_SHARE = 0.5  # of the absorber's heat capacity


def curve_of(rig: Rig, name: str) -> Thermal:
    """The collector's own coefficients, with published ones for any that it lacks."""
    collector, own = rig.collectors[name], rig.simulator.collectors.get(name, Panel()).thermal
    rolls = collector.tracked and rig.tracker and rig.tracker.mount in _MOUNTS_FOR_TROUGHS
    is_trough = own.kind == "trough" if own.kind else collector.concentrates or rolls
    given = {key: value for key, value in asdict(own).items() if value is not None}
    return replace(_TROUGH if is_trough else _FLAT_PLATE, **given)


def modifier_by_degree(curve: Thermal) -> list[float]:
    """The incidence angle modifier, from 0° to 90°."""
    assert curve.iam
    by_degree: list[float] = np.interp(range(91), range(0, 91, 10), [1, *curve.iam]).tolist()
    return by_degree


class Absorber:
    """The absorber and its water, as equal segments that the water passes in turn."""

    def __init__(
        self, curve: Thermal, area_m2: float, air_c: float, fluid: Fluid, boils_at_c: float
    ) -> None:
        self._eta0, self._a1, self._a2 = curve.eta0 or 0, curve.a1 or 0, curve.a2 or 0
        self._j_m2k = curve.a5 or 0
        self._segment_m2 = area_m2 / _SEGMENTS
        self._j_per_l_k_at = heat_capacity(fluid)  # a litre near boiling holds 3 % less
        self._boils_at_c = boils_at_c
        self._segments_c = [air_c] * _SEGMENTS
        self._freezes_at_c = freezing_point_c(fluid)
        segment_l = _WATER_SHARE * self._j_m2k * self._segment_m2 / WATER_J_PER_L_K
        self.ice = [Ice(segment_l, self._freezes_at_c) for _ in range(_SEGMENTS)]
        self.mean_c = self.outlet_c = air_c
        self.is_boiling = False

    def step(
        self, flow_l_h: float, inlet_c: float, irradiance: float, air_c: float, step_s: float,
        *, wetted: bool,
    ) -> float:  # fmt: skip
        """The watts that the water takes away. `irradiance` is after the angle modifiers."""
        water_w_k = flow_l_h / 3600 * self._j_per_l_k_at(self.mean_c) if wetted else 0
        water_w_m2k, held_w_m2k = water_w_k / self._segment_m2, self._j_m2k / step_s
        gain_w_m2, water_c, segments_c = self._eta0 * irradiance, inlet_c, self._segments_c
        for number, was_c in enumerate(segments_c):
            loss_w_m2k = self._a1 + self._a2 * abs(was_c - air_c)
            weighted = gain_w_m2 + held_w_m2k * was_c + loss_w_m2k * air_c + water_w_m2k * water_c
            weight_w_m2k = held_w_m2k + loss_w_m2k + water_w_m2k
            water_c = weighted / weight_w_m2k
            if water_c < self._freezes_at_c or was_c <= self._freezes_at_c:
                water_c = self.ice[number].settle(water_c, weight_w_m2k * self._segment_m2 * step_s)
            if wetted and water_c > self._boils_at_c:
                water_c = self._boils_at_c  # steam carries the rest of the heat out of the vent
            segments_c[number] = water_c
        self.is_boiling = wetted and water_c >= self._boils_at_c
        self.mean_c = sum(segments_c) / _SEGMENTS
        self.outlet_c = inlet_c if flow_l_h and not wetted else water_c
        return water_w_k * (water_c - inlet_c)
