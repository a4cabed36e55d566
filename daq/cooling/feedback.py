"""Check that switching the pump has its effect."""

import math

from daq.config.control import Pump
from daq.cooling.inputs import ControlInputs

FLOW_ATTEMPTS = 3
_RETRY_AFTER_S = 300
_COASTING_S = 120
_COOLING_SHOWS_WITHIN_S = 600
_LEAST_FALL_K = 1
_LAST_RESORT_SHOWS_WITHIN_S = 60


class FlowWatch:
    """Rests a pump that moves no water, and tries it again: an air lock often clears."""

    def __init__(self, pump: Pump, now_s: float) -> None:
        self._pump = pump
        self._as_expected_at = now_s
        self._was_on = False
        self._rest_until = -math.inf
        self.failures = 0
        self.flows_unbidden = False
        self.is_overdue = False  # a pump that has stalled at a low speed may yet run at full

    def is_resting(self, now_s: float) -> bool:
        return now_s < self._rest_until

    def update(
        self, flow_l_h: float | None, now_s: float, *, on_since_s: float | None, full_speed: bool
    ) -> None:
        """`on_since_s` is when the pump started, or None if it is off."""
        flowing = flow_l_h is not None and flow_l_h >= self._pump.min_flow_l_h
        on = on_since_s is not None
        if on != self._was_on:
            self._was_on, self._as_expected_at = on, now_s if on_since_s is None else on_since_s
        if flow_l_h is None or flowing == on:
            self._as_expected_at = now_s
        wrong_for_s = now_s - self._as_expected_at
        self.flows_unbidden = not on and wrong_for_s >= _COASTING_S
        self.is_overdue = on and wrong_for_s >= self._pump.flow_timeout / 2
        if on and flowing:
            self.reset()
        elif on and full_speed and wrong_for_s >= self._pump.flow_timeout:
            self.failures += 1
            self._rest_until = now_s + _RETRY_AFTER_S

    def reset(self) -> None:
        self.failures, self._rest_until = 0, -math.inf


class _Fall:
    """Times how long a temperature has gone without falling."""

    def __init__(self) -> None:
        self._benchmark: tuple[float, float] | None = None

    def missing_for_s(self, celsius: float | None, now_s: float) -> float:
        """None starts it afresh."""
        if celsius is None:
            self._benchmark = None
            return 0
        if self._benchmark is None or celsius < self._benchmark[0] - _LEAST_FALL_K:
            self._benchmark = (celsius, now_s)
        return now_s - self._benchmark[1]


class LastResort:
    """Lets a pump that shows no flow run while hot cells fall: the meter may be what has failed."""

    def __init__(self) -> None:
        self._fall = _Fall()
        self._rest_until = -math.inf

    def may_run(self, hot_cell_c: float | None, now_s: float) -> bool:
        """`hot_cell_c` is None while there is no need."""
        if now_s < self._rest_until:
            hot_cell_c = None
        if self._fall.missing_for_s(hot_cell_c, now_s) >= _LAST_RESORT_SHOWS_WITHIN_S:
            self._rest_until = now_s + _RETRY_AFTER_S
            return False
        return hot_cell_c is not None


class CoolingWatch:
    """Notices cells that stay far above the water that is meant to be cooling them."""

    def __init__(self, pump: Pump) -> None:
        self._most_k = pump.max_cell_over_tank_k
        self._fall = _Fall()

    def is_failing(self, inputs: ControlInputs, now_s: float, *, full_speed: bool) -> bool:
        cell_c, water_c = inputs.cooled_cell_c, inputs.supply_c
        if not full_speed or cell_c is None or water_c is None or cell_c - water_c <= self._most_k:
            cell_c = None
        return self._fall.missing_for_s(cell_c, now_s) >= _COOLING_SHOWS_WITHIN_S
