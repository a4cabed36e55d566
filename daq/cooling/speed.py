"""How fast a PWM pump should run, to hold a flow or a temperature."""

import math

from daq.config.water import Pump
from daq.cooling.inputs import ControlInputs
from daq.cooling.settings import Settings

FULL_PCT = 100.0
_FLOW_MARGIN = 1.25  # over the least flow that shows the pump to be working
_LARGEST_SHARE = 0.3  # of a flow's error, corrected in one scan; more would oscillate at slow scans


class SpeedControl:
    """A PI controller. Each scan adds a change to the limited speed, so there is no windup."""

    def __init__(self) -> None:
        self._holding_pct = FULL_PCT  # kept through stops, as the best guess for the next start
        self._excess_k: float | None = None
        self._was_holding = False

    def decide(
        self,
        settings: Settings,
        inputs: ControlInputs,
        *,
        running_s: float | None,
        full_speed: bool,
        flow_l_h: float | None,
    ) -> float:
        """`running_s` is None while the pump is off. `flow_l_h` replaces the rig's set point."""
        pump, was_holding, self._was_holding = settings.pump, self._was_holding, False
        excess_k, self._excess_k = self._excess_k, _over_set_point_k(pump, inputs)
        if running_s is None:
            return 0
        if full_speed or running_s < pump.start_kick:
            return FULL_PCT
        if flow_l_h := flow_l_h or pump.flow_l_h:
            wanted_pct = self._for_flow(settings, flow_l_h, inputs)
        else:
            wanted_pct = self._for_temperature(settings, excess_k, inputs)
        if wanted_pct is None:
            return FULL_PCT
        # After a start or a period at full speed, the readings belong to another speed.
        if was_holding:
            self._holding_pct = min(max(wanted_pct, pump.min_speed_pct), FULL_PCT)
        self._was_holding = True
        return self._holding_pct

    def _for_flow(self, settings: Settings, flow_l_h: float, inputs: ControlInputs) -> float | None:
        """Integral action on the relative error, so that one setting suits pumps of any size."""
        if inputs.flow_l_h is None:
            return None
        share = min(settings.interval_s / settings.pump.flow_response, _LARGEST_SHARE)
        ratio = inputs.flow_l_h / flow_l_h
        # From far too fast it comes down in stages, or it would overshoot into a stall.
        least_factor = ratio**-0.5 if ratio > 1 else 0
        return self._holding_pct * float(max(math.exp(share * (1 - ratio)), least_factor))

    def _for_temperature(
        self, settings: Settings, previous_k: float | None, inputs: ControlInputs
    ) -> float | None:
        """Proportional and integral action, but never so slow that the flow seems to fail."""
        pump, excess_k = settings.pump, self._excess_k
        if excess_k is None or previous_k is None:
            return None
        change_k = excess_k - previous_k + excess_k * settings.interval_s / pump.integral_time
        wanted_pct = self._holding_pct + pump.gain_pct_per_k * change_k
        slowest_pct = self._for_flow(settings, _FLOW_MARGIN * pump.min_flow_l_h, inputs)
        return max(wanted_pct, slowest_pct or 0)


def _over_set_point_k(pump: Pump, inputs: ControlInputs) -> float | None:
    for set_c, actual_c in (pump.outlet_c, inputs.outlet_c), (pump.cell_c, inputs.cooled_c):
        if set_c is not None and actual_c is not None:
            return actual_c - set_c
    return None
