"""Does each action have its effect? The pump must move water, and water and shade must cool."""

import math

from daq.cooling.inputs import ControlInputs
from daq.cooling.settings import Settings
from daq.service.interlocks import BackOff, Interlock

FLOW_ATTEMPTS = 3  # quick ones, after which the alarm latches and the back-off begins
_QUICK_RETRY_S = 300
_FROST_RETRY_S = 900
_FLOW_BACK_OFF = BackOff(_QUICK_RETRY_S, 3600)
_COASTING_S = 120
_STUCK_ON_HOLD = BackOff(12 * 3600)  # only a stop can show that it has ended, and none may come
_COOLING_TIMEOUT_S = 600
_COOLING_BACK_OFF = BackOff(900, 3600)
_BYPASS_TIMEOUT_S = 60
_WARMS_WATER_K = 2
_VALVE_TIMEOUT_S = 900
_VALVE_COOLS_K = 0.5
_VALVE_BACK_OFF = BackOff(3600, 6 * 3600)


class _FallTimer:
    """Times how long a temperature has gone without falling."""

    def __init__(self, least_fall_k: float = 1) -> None:
        self._least_fall_k = least_fall_k
        self._reference: tuple[float, float] | None = None

    def without_fall_s(self, celsius: float | None, now_s: float) -> float:
        """None restarts the timer."""
        if celsius is None:
            self._reference = None
            return 0
        if self._reference is None or celsius <= self._reference[0] - self._least_fall_k:
            self._reference = (celsius, now_s)
        return now_s - self._reference[1]


class FlowMonitor:
    """Pauses a pump that moves no water, and tries it again later: an air lock often clears."""

    def __init__(self, no_flow: Interlock, stuck_on: Interlock, now_s: float) -> None:
        self._no_flow = no_flow
        self._stuck_on = stuck_on
        self._as_expected_at = now_s
        self.is_overdue = False  # a pump that has stalled at a low speed may yet run at full

    def restart_timing(self, now_s: float) -> None:
        """At each start and stop of the pump, even one that no scan sees."""
        self._as_expected_at = now_s

    def update(
        self, settings: Settings, flow_l_h: float | None, now_s: float,
        *, on: bool, full_speed: bool, in_frost: bool,
    ) -> None:  # fmt: skip
        pump, no_flow = settings.pump, self._no_flow
        flowing = None if flow_l_h is None else flow_l_h >= pump.min_flow_l_h
        if flowing in (None, on):
            self._as_expected_at = now_s
        wrong_for_s = now_s - self._as_expected_at
        self.is_overdue = on and wrong_for_s >= pump.flow_timeout / 2
        if flowing == on:
            (no_flow if on else self._stuck_on).clear()
        has_failed = on and full_speed and wrong_for_s >= pump.flow_timeout
        if has_failed and not no_flow.is_paused(now_s):
            no_flow.fail("the pump moves no water", now_s, _FLOW_BACK_OFF)
        if no_flow.status.trips < FLOW_ATTEMPTS:
            no_flow.retry_by(now_s + _QUICK_RETRY_S)
        elif in_frost:
            no_flow.retry_by(now_s + _FROST_RETRY_S)
        runs_on = not on and wrong_for_s >= _COASTING_S
        cause = "the pump cannot be stopped" if runs_on else None
        self._stuck_on.follow(cause, now_s, _STUCK_ON_HOLD)


class FlowInterlockBypass:
    """Lets a pump with no measured flow run while hot cells cool: the meter may have failed."""

    def __init__(self) -> None:
        self._fall_timer = _FallTimer()
        self._paused_until = -math.inf

    def may_run(
        self, settings: Settings, inputs: ControlInputs, now_s: float, *, is_needed: bool
    ) -> bool:
        hot_c = inputs.cooled_c if is_needed and now_s >= self._paused_until else None
        # Well-cooled cells stop falling. The water that they warm then shows that it flows.
        is_held = (inputs.warming_k or 0) >= _WARMS_WATER_K and (hot_c or 0) < settings.overheat_c
        if self._fall_timer.without_fall_s(hot_c, now_s) >= _BYPASS_TIMEOUT_S and not is_held:
            self._paused_until = now_s + _QUICK_RETRY_S
            return False
        return hot_c is not None


class CoolingMonitor:
    """Detects cells that stay far above the water that is meant to be cooling them."""

    def __init__(self, no_cooling: Interlock) -> None:
        self._no_cooling = no_cooling
        self._fall_timer = _FallTimer()

    def update(
        self, settings: Settings, inputs: ControlInputs, now_s: float, *, full_speed: bool
    ) -> None:
        over_k = inputs.over_supply_k if full_speed and not inputs.is_tank_assumed else None
        is_far_above = over_k is not None and over_k > settings.pump.max_cell_over_tank_k
        for_s = self._fall_timer.without_fall_s(inputs.cooled_c if is_far_above else None, now_s)
        cause = "the pump does not cool the cells" if for_s >= _COOLING_TIMEOUT_S else None
        self._no_cooling.follow(cause, now_s, _COOLING_BACK_OFF)


class ValveMonitor:
    """Closes a dump valve that does not cool the tank, or a wrong probe would waste water."""

    def __init__(self, interlock: Interlock) -> None:
        self._interlock = interlock
        self._fall_timer = _FallTimer(_VALVE_COOLS_K)

    def may_open(
        self, inputs: ControlInputs, now_s: float, *, is_near_limit: bool, pump_on: bool
    ) -> bool:
        if inputs.supply_c is None or inputs.is_tank_assumed:
            is_near_limit = False
        elif not is_near_limit:
            self._interlock.clear()
        is_open = is_near_limit and not self._interlock.is_paused(now_s)
        # While the collector adds heat, a valve that only holds the temperature is doing its job.
        must_fall = is_open and not (pump_on and inputs.may_be_day)
        for_s = self._fall_timer.without_fall_s(inputs.supply_c if must_fall else None, now_s)
        if for_s >= _VALVE_TIMEOUT_S:
            self._interlock.fail("the open valve does not cool the tank", now_s, _VALVE_BACK_OFF)
            return False
        return is_open


class OverheatMonitor:
    """Detects that defocusing has failed. Heat that is found at start-up has its time to fall."""

    def __init__(self) -> None:
        self._fall_timer = _FallTimer()
        self._has_been_cool = False
        self._has_overheated = False

    def update(self, settings: Settings, hottest_c: float | None, now_s: float) -> bool:
        for_s = self._fall_timer.without_fall_s(hottest_c, now_s)
        if hottest_c is not None and hottest_c < settings.protection.off_sun_c:
            self._has_been_cool, self._has_overheated = True, False
        elif hottest_c is not None and hottest_c >= settings.overheat_c:
            self._has_overheated |= self._has_been_cool or for_s >= _COOLING_TIMEOUT_S
        return self._has_overheated
