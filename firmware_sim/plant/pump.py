"""A small centrifugal pump with a speed input."""

from math import exp, sqrt

from daq.config.simulator import Water

_LAG_S = 3
_STARTS_ABOVE_STALL = 0.15  # of duty: at rest, it needs more than keeps it turning
_DRIBBLE_L_H = 0.1


class VariablePump:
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
