"""The water loop: the pump, the checks on it, and the dump valve."""

from daq.config.columns import DUMP_VALVE, PUMP, PUMP_SPEED
from daq.config.control import Pump
from daq.cooling.feedback import FLOW_ATTEMPTS, CoolingWatch, FlowWatch, LastResort
from daq.cooling.hysteresis import Threshold
from daq.cooling.inputs import ControlInputs
from daq.cooling.pump import Override, PumpControl, Wish, tank_stop_c
from daq.cooling.speed import FULL_PCT, SpeedControl
from daq.core.reading import Reading
from daq.hardware.pins import Output
from daq.service.event_log import EventLog

_NO_FLOW = "The pump moves no water. Check its supply, the water level and the flow meter."
_COVER = " Cover the collector: nothing can turn it from the sun."
_NO_COOLING = "The pump runs but the cells stay hot. Bleed the jacket and check the back probe."
_STUCK_ON = "Water flows while the pump is off. Check for a welded relay."


class WaterLoop:
    def __init__(
        self,
        pump: Pump,
        outputs: dict[str, Output],
        events: EventLog,
        interval_s: float,
        now_s: float,
        *,
        is_exposed: bool,
    ) -> None:
        """`is_exposed` if a collector cannot leave the sun, so that only water can save it."""
        self._is_exposed = is_exposed
        self._pump = pump
        self._relay = outputs[PUMP]
        self._pwm = outputs.get(PUMP_SPEED)
        self._valve = outputs.get(DUMP_VALVE)
        self._events = events
        self._control = PumpControl(pump, interval_s, now_s, is_exposed=is_exposed)
        self._speed = SpeedControl(pump, interval_s)
        self._speed_pct = FULL_PCT if self._relay.is_on else 0
        self._flow = FlowWatch(pump, now_s)
        self._last_resort = LastResort()
        self._cooling = CoolingWatch(pump)
        stop_c = tank_stop_c(pump, interval_s)
        self._dumping = Threshold(trip=stop_c - 1, release=stop_c - 5)
        self._on_since_s: float | None = None

    @property
    def reason(self) -> str:
        return self._control.decision.reason

    @property
    def state(self) -> dict[str, Reading]:
        """The columns that record the outputs."""
        state = {PUMP: Reading(float(self._relay.is_on))}
        if self._pwm:
            state[PUMP_SPEED] = Reading(round(float(self._speed_pct), 1))
        if self._valve:
            state[DUMP_VALVE] = Reading(float(self._valve.is_on))
        return state

    def wish(self, wish: Wish) -> None:
        self._control.wish = wish

    def obstacle_to(self, wish: Wish) -> str | None:
        """Why the pump is not as wished, if it is not."""
        on, reason, _, full_speed = self._control.decision
        if wish.on not in (None, on):
            return f"the pump is {'on' if on else 'off'}: {reason}"
        return f"the pump runs flat out: {reason}" if wish.flow_l_h and full_speed else None

    def override(self, override: Override | None) -> None:
        self._control.override = override

    def reset(self) -> None:
        self._flow.reset()

    def act(self, inputs: ControlInputs, now_s: float) -> None:
        self._verify(inputs, now_s)
        before = self._control.decision
        decision = self._control.decide(inputs, now_s, dry=self._must_rest(inputs, now_s))
        self._relay.set(decision.on)
        if decision.on != before.on:
            self._on_since_s = now_s if decision.on else None
        self._set_speed(inputs, now_s)
        if decision != before:
            state = "on" if decision.on else "off"
            self._events.log("pump", f"{state}: {decision.reason}{self._temperatures(inputs)}")
        if self._valve:
            self._dump(self._valve, inputs)

    def trouble(self) -> str | None:
        """Why water cannot be relied on to keep the collector and the tank safe, if so."""
        hot, tank_full = self._control.cells_hot.is_tripped, self._control.tank_full.is_tripped
        if self._events.is_latched("no-flow") or (hot and self._flow.failures):
            return "the pump moves no water"
        if self._events.is_latched("no-cooling"):
            return "the pump does not cool the cells"
        if self._events.is_latched("pump-stuck-on"):
            return "the pump cannot be stopped, so the tank has no limit"
        if hot and tank_full:
            return "the cells are hot and the tank is at its limit"
        return None

    def _must_rest(self, inputs: ControlInputs, now_s: float) -> bool:
        seems_dry = self._flow.is_resting(now_s) or self._events.is_latched("no-flow")
        cell_c = inputs.cooled_cell_c
        is_needed = seems_dry and self._is_exposed and self._control.cells_hot.update(cell_c)
        return not self._last_resort.may_run(cell_c if is_needed else None, now_s) and seems_dry

    def _set_speed(self, inputs: ControlInputs, now_s: float) -> None:
        if self._pwm is None:
            self._speed_pct = FULL_PCT if self._relay.is_on else 0
            return
        self._speed_pct = self._speed.decide(
            inputs,
            running_s=None if self._on_since_s is None else now_s - self._on_since_s,
            full_speed=self._control.decision.full_speed or self._flow.is_overdue,
            flow_l_h=self._control.wish.flow_l_h,
        )
        self._pwm.set_duty(self._speed_pct, self._pump.pwm_hz)

    def _verify(self, inputs: ControlInputs, now_s: float) -> None:
        full_speed = self._speed_pct == FULL_PCT
        self._flow.update(
            inputs.flow_l_h, now_s, on_since_s=self._on_since_s, full_speed=full_speed
        )
        if self._flow.failures and self._is_exposed:
            self._events.raise_alarm("no-flow", _NO_FLOW + _COVER)  # to give up would cook it
        elif self._flow.failures:
            self._events.raise_alarm(
                "no-flow", _NO_FLOW, latch=self._flow.failures >= FLOW_ATTEMPTS
            )
        else:
            self._events.clear_alarm("no-flow")
        if self._flow.flows_unbidden:
            self._events.raise_alarm("pump-stuck-on", _STUCK_ON, latch=True)
        if self._cooling.is_failing(inputs, now_s, full_speed=full_speed):
            self._events.raise_alarm("no-cooling", _NO_COOLING, latch=True)

    def _dump(self, valve: Output, inputs: ControlInputs) -> None:
        wanted = self._dumping.update(inputs.supply_c) and inputs.supply_c is not None
        if wanted != valve.is_on:
            valve.set(wanted)
            text = "open: the tank is near its limit" if wanted else "closed"
            self._events.log("dump-valve", text + self._temperatures(inputs))

    def _temperatures(self, inputs: ControlInputs) -> str:
        parts = (("cells", inputs.cooled_cell_c), (self._pump.supply, inputs.supply_c))
        known = [f"{name} {celsius:.1f} °C" for name, celsius in parts if celsius is not None]
        return f" ({', '.join(known)})" if known else ""
