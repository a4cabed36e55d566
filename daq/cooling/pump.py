"""Whether the pump should run. The first rule that applies decides, and safety comes first."""

import math
from typing import NamedTuple

from daq.config.control import Pump
from daq.cooling.hysteresis import Threshold
from daq.cooling.inputs import ControlInputs

_BY_HAND = "the operator asked"
_ANTI_SEIZE_RUN_S = 30
_HOT_HYSTERESIS_K = 5
_TANK_HYSTERESIS_K = 3
_FROST_HYSTERESIS_K = 1


class Decision(NamedTuple):
    on: bool
    reason: str
    urgent: bool = False  # does not wait for the minimum on or off time
    full_speed: bool = False  # whatever the set point


class Override(NamedTuple):
    on: bool
    until_s: float


class Wish(NamedTuple):
    """What an experiment asks. None leaves it to the rig's own rules."""

    on: bool | None = None
    flow_l_h: float | None = None


def tank_stop_c(pump: Pump, interval_s: float) -> float:
    """Short of the limit by the probe's lag, and by what a hot collector adds between scans."""
    return pump.tank_max_c - 0.8 - 0.02 * interval_s


class PumpControl:
    def __init__(
        self, pump: Pump, interval_s: float, now_s: float, *, is_exposed: bool = False
    ) -> None:
        self._pump = pump
        self._is_exposed = is_exposed
        stop_c = tank_stop_c(pump, interval_s)
        self.tank_full = Threshold(trip=stop_c, release=stop_c - _TANK_HYSTERESIS_K)
        self.cells_hot = Threshold(
            trip=pump.hot_cell_c, release=pump.hot_cell_c - _HOT_HYSTERESIS_K
        )
        self._frost = Threshold(trip=pump.frost_c, release=pump.frost_c + _FROST_HYSTERESIS_K)
        self._gaining = Threshold(trip=pump.on_delta_k, release=pump.off_delta_k)
        self.override: Override | None = None
        self.wish = Wish()
        self.decision = Decision(False, "starting")
        self._switched_at = -math.inf
        self._ran_at = now_s
        self._exercise_until = -math.inf

    def decide(self, inputs: ControlInputs, now_s: float, *, dry: bool) -> Decision:
        if self.override and now_s >= self.override.until_s:
            self.override = None
        if not self.override and self.decision.reason == _BY_HAND:
            self._switched_at = -math.inf  # so that it ends on time, or as soon as it is withdrawn
        wanted = self._wanted(inputs, now_s, dry)
        if wanted.on == self.decision.on:
            self.decision = wanted
        elif wanted.urgent or now_s - self._switched_at >= self._minimum_time_s():
            self.decision, self._switched_at = wanted, now_s
        if self.decision.on:
            self._ran_at = now_s
        return self.decision

    def _minimum_time_s(self) -> float:
        return self._pump.min_on if self.decision.on else self._pump.min_off

    def _wanted(self, inputs: ControlInputs, now_s: float, dry: bool) -> Decision:
        cell_c, supply_c = inputs.cooled_cell_c, inputs.supply_c
        delta_k = None if cell_c is None or supply_c is None else cell_c - supply_c
        has_tank = self._pump.supply == "tank"
        tank_full = has_tank and self.tank_full.update(supply_c)
        hot = self.cells_hot.update(cell_c)
        frost = self._frost.update(inputs.coldest_c) and inputs.coldest_c is not None
        gaining = self._gaining.update(delta_k)
        if now_s - self._ran_at >= self._pump.anti_seize_after:
            self._exercise_until = now_s + _ANTI_SEIZE_RUN_S

        if dry:
            return Decision(False, "there is no flow, and it must not run dry", urgent=True)
        if frost and self._pump.frost_protection:
            return Decision(True, "the collector is near freezing", full_speed=True)
        if supply_c is None:
            return Decision(False, "the tank's temperature is unknown", urgent=True)
        if tank_full:
            return Decision(False, "the tank is at its limit", urgent=True)
        if delta_k is None and inputs.is_daylight is not False:
            return Decision(True, "the cells' temperature is unknown", full_speed=True)
        if hot and delta_k is not None and (delta_k > 0 or not has_tank):
            return Decision(True, "the cells are hot", urgent=self._is_exposed, full_speed=True)
        if self.override:
            return Decision(self.override.on, _BY_HAND, urgent=True)
        if self.wish.on is not None:
            return Decision(self.wish.on, "the experiment asks")
        # A warm night would otherwise pour mains water away.
        if gaining and delta_k is not None and (has_tank or inputs.is_daylight is not False):
            return Decision(True, f"the collector is warmer than the {self._pump.supply}")
        if now_s < self._exercise_until:
            return Decision(True, "a short run, so that it does not seize", full_speed=True)
        return Decision(False, "there is no heat to gain")
