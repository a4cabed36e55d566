"""The water loop: the pump, the checks on it, and the dump valve."""

import math

from daq.config.columns import DUMP_VALVE, PUMP, PUMP_SPEED
from daq.cooling.feedback import CoolingMonitor, FlowInterlockBypass, FlowMonitor, ValveMonitor
from daq.cooling.inputs import ControlInputs
from daq.cooling.pump import PumpControl, PumpOverride, PumpRule, Situation
from daq.cooling.requests import PumpRequest
from daq.cooling.rig_interlocks import RigInterlocks
from daq.cooling.settings import Settings
from daq.cooling.speed import FULL_PCT, SpeedControl
from daq.cooling.time_on import TimedRelay
from daq.core.reading import Reading
from daq.hardware.pins import Output
from daq.service.event_log import EventLog

_DELAYED = "the strategy switches faster than pump.min_on and pump.min_off allow; shorten them"


class WaterLoop:
    def __init__(
        self, settings: Settings, outputs: dict[str, Output], interlocks: RigInterlocks,
        events: EventLog, now_s: float,
    ) -> None:  # fmt: skip
        self.settings = settings
        self.relay = TimedRelay(outputs[PUMP], now_s)
        self._pwm = outputs.get(PUMP_SPEED)
        self._valve = outputs.get(DUMP_VALVE)
        self._events = events
        self._no_flow = interlocks.no_flow
        self._control = PumpControl(now_s)
        self._speed = SpeedControl()
        self._speed_pct = FULL_PCT if self.relay.is_on else 0
        self._flow = FlowMonitor(interlocks.no_flow, interlocks.pump_stuck_on, now_s)
        self._bypass = FlowInterlockBypass()
        self._cooling = CoolingMonitor(interlocks.no_cooling)
        self._dumping = ValveMonitor(interlocks.dump_valve)
        self._on_since_s: float | None = None
        self._requester = PumpRequest().by
        self._has_warned_of_delay = False
        self._situation: Situation | None = None
        self._before_switching: tuple[float, dict[str, Reading]] = (-math.inf, {})

    @property
    def reason(self) -> str:
        words = self._control.decision.rule.value
        return words.format(supply=self.settings.pump.supply, requester=self._requester)

    @property
    def is_manual(self) -> bool:
        return self._control.decision.rule is PumpRule.MANUAL

    @property
    def due_at(self) -> float:
        return self._control.due_at

    @property
    def override(self) -> PumpOverride | None:
        return self._control.override

    def set_override(self, override: PumpOverride | None) -> None:
        self._control.override = override

    def output_readings(self, read_at_s: float) -> dict[str, Reading]:
        """The columns that record the outputs, as they were when a scan's channels were read."""
        switched_at_s, before = self._before_switching
        if switched_at_s > read_at_s:
            return before
        state = {PUMP: Reading(float(self.relay.is_on))}
        if self._pwm:
            state[PUMP_SPEED] = Reading(round(float(self._speed_pct), 1))
        if self._valve:
            state[DUMP_VALVE] = Reading(float(self._valve.is_on))
        return state

    def set_request(self, request: PumpRequest) -> None:
        self._control.request = request
        if request.on is not None:
            self._requester = request.by

    def inhibit_reason(self, request: PumpRequest) -> str | None:
        """Why the pump is not following an experiment's request, or else the strategy's."""
        on, rule, _, full_speed = self._control.decision
        # A strategy may ask faster than the minimum times allow, and that is part of the test.
        is_overruled = rule.outranks_requests and self._control.request.on not in (None, on)
        if is_overruled or request.on not in (None, on):
            return f"the pump is {'on' if on else 'off'}: {self.reason}"
        if request.flow_l_h and full_speed:
            return f"the pump runs at full speed: {self.reason}"
        return None

    def act(self, situation: Situation, now_s: float) -> None:
        self._situation = situation = self._check_feedback(situation, now_s)
        self._switch_pump(situation, now_s)
        self._set_speed(situation.inputs, now_s)
        if self._valve:
            self._switch_dump_valve(self._valve, situation, now_s)

    def keep_time(self, now_s: float) -> None:
        """Between scans, when a timer ends or the operator acts."""
        before = self.output_readings(now_s)
        if self._situation and self._switch_pump(self._situation, now_s):
            self._set_speed(self._situation.inputs, now_s)
            self._before_switching = (now_s, before)

    def _check_feedback(self, situation: Situation, now_s: float) -> Situation:
        """Adds what the no-flow interlock demands."""
        settings, inputs, conditions = self.settings, situation.inputs, situation.conditions
        on, full_speed = self._on_since_s is not None, self._speed_pct == FULL_PCT
        needs_cooling = conditions.hot and (settings.cannot_defocus or situation.has_overheated)
        in_frost = conditions.frost and settings.pump.frost_protection
        self._flow.update(
            settings, inputs.flow_l_h, now_s, on=on, full_speed=full_speed, in_frost=in_frost
        )
        is_paused = self._no_flow.is_paused(now_s)
        self._cooling.update(settings, inputs, now_s, full_speed=full_speed and not is_paused)
        is_needed = self._no_flow.is_active and needs_cooling  # the bypass then times the tries
        is_bypassed = self._bypass.may_run(settings, inputs, now_s, is_needed=is_needed)
        return situation._replace(
            must_pause=not is_bypassed if is_needed else is_paused,
            must_test=self._no_flow.is_due(now_s) and inputs.flow_l_h is not None,
        )

    def _switch_pump(self, situation: Situation, now_s: float) -> bool:
        """Returns whether it has started or stopped."""
        before = self._control.decision
        decision = self._control.decide(self.settings, situation, now_s)
        self.relay.set(decision.on, now_s)
        if decision != before:
            state = "on" if decision.on else "off"
            self._events.log(
                "pump", f"{state}: {self.reason}{self._temperatures(situation.inputs)}"
            )
        if decision.on != before.on:
            self._on_since_s = now_s if decision.on else None
            self._flow.restart_timing(now_s)
        request = self._control.request
        is_delayed = decision.rule is PumpRule.REQUEST and request.on not in (None, decision.on)
        if is_delayed and request.by == "strategy" and not self._has_warned_of_delay:
            self._has_warned_of_delay = True
            self._events.log("pump", _DELAYED, "warning")
        return decision.on != before.on

    def _set_speed(self, inputs: ControlInputs, now_s: float) -> None:
        if self._pwm is None:
            self._speed_pct = FULL_PCT if self.relay.is_on else 0
            return
        self._speed_pct = self._speed.decide(
            self.settings,
            inputs,
            running_s=None if self._on_since_s is None else now_s - self._on_since_s,
            full_speed=self._control.decision.full_speed or self._flow.is_overdue,
            flow_l_h=self._control.request.flow_l_h,
        )
        self._pwm.set_duty(self._speed_pct, self.settings.pump.pwm_hz)

    def _switch_dump_valve(self, valve: Output, situation: Situation, now_s: float) -> None:
        inputs, is_near_limit = situation.inputs, situation.conditions.tank_near_limit
        wanted = self._dumping.may_open(
            inputs, now_s, is_near_limit=is_near_limit, pump_on=self.relay.is_on
        )
        if wanted != valve.is_on:
            valve.set(wanted)
            text = "open: the tank is near its limit" if wanted else "closed"
            self._events.log("dump-valve", text + self._temperatures(inputs))

    def _temperatures(self, inputs: ControlInputs) -> str:
        supply_c = None if inputs.is_tank_assumed else inputs.supply_c
        parts = (("collector", inputs.cooled_c), (self.settings.pump.supply, supply_c))
        known = [f"{name} {celsius:.1f} °C" for name, celsius in parts if celsius is not None]
        return f" ({', '.join(known)})" if known else ""
