"""Tells the operator what control has found. Nothing in control depends on an alarm."""

from daq.config.rig import Rig
from daq.cooling.feedback import FLOW_ATTEMPTS
from daq.cooling.pump import Situation
from daq.cooling.rig_interlocks import RigInterlocks
from daq.cooling.settings import Settings
from daq.service.event_log import EventLog

_NO_FLOW = "The pump moves no water. Check its supply, the water level and the flow meter."
_COVER = " Cover the collector: nothing can turn it from the sun."
_NO_COOLING = "The pump runs but the cells stay hot. Bleed the jacket and check the back probe."
_STUCK_ON = "Water flows while the pump is off. Check for a welded relay."
_NO_STATED_FLOW = "The outlet is too hot for the stated flow. Check the pump and the water level."
_NO_DUMPING = "The open dump valve did not cool the tank. Check the tank's probe and the valve."
_TANK_HOT = "The tank is above its limit, and its water may scald. Draw some, or check its probe."
_FREEZING = "The collector and its pipes may freeze. Drain them now, or fill them with glycol."


class Alarms:
    def __init__(self, rig: Rig, interlocks: RigInterlocks, events: EventLog) -> None:
        self._interlocks = interlocks
        self._events = events
        self._wind = rig.channel_for("wind_speed") or "the wind speed"
        self._has_water = rig.has_water
        self._limits_tank = rig.switched_pump is not None

    def update(self, settings: Settings, situation: Situation) -> None:
        self._report_interlocks(settings, situation)
        self._report_temperatures(settings, situation)

    def _report_interlocks(self, settings: Settings, situation: Situation) -> None:
        each, events = self._interlocks, self._events
        lost = ", ".join([*situation.inputs.lost, *[self._wind] * each.wind_unknown.is_tripped])
        events.set_alarm("safety-input", lost and f"No good reading of {lost}. Check the sensor.")
        events.set_alarm("stated-flow", _NO_STATED_FLOW if each.stated_flow.is_tripped else None)
        if each.no_flow.is_active:
            text = _NO_FLOW + _COVER * settings.cannot_defocus
            events.raise_alarm("no-flow", text, latch=each.no_flow.status.trips >= FLOW_ATTEMPTS)
        else:
            events.clear_alarm("no-flow")
        for name, is_raised, text in (
            ("no-cooling", each.no_cooling.is_tripped, _NO_COOLING),
            ("pump-stuck-on", each.pump_stuck_on.is_tripped, _STUCK_ON),
            ("dump-valve", each.dump_valve.is_active, _NO_DUMPING),
        ):
            if is_raised:
                events.raise_alarm(name, text, latch=True)

    def _report_temperatures(self, settings: Settings, situation: Situation) -> None:
        events, conditions, hottest_c = (
            self._events,
            situation.conditions,
            situation.inputs.hottest_c,
        )
        if not conditions.too_hot:
            events.clear_alarm("too-hot")
        elif hottest_c and (settings.cannot_defocus or hottest_c >= settings.overheat_c):
            text = f"The collector has reached {hottest_c:.0f} °C."
            events.raise_alarm("too-hot", text + _COVER * settings.cannot_defocus)
        if situation.has_overheated:
            cause = f"The collector passed {settings.overheat_c:g} °C."
            events.raise_alarm("overheat", f"{cause} Find out why protection failed.", latch=True)
        is_tank_hot = self._limits_tank and conditions.tank_over_limit
        events.set_alarm("tank-hot", _TANK_HOT if is_tank_hot else None)
        events.set_alarm("freezing", _FREEZING if self._has_water and conditions.freezing else None)
