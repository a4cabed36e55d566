"""Control: the water loop, the other outputs, and protection's command to the tracker.

It decides after each scan. Between scans its timers run, on the inputs of the last one.
"""

from typing import Protocol, get_args

from msgspec.structs import replace

from daq.config.columns import HEARTBEAT
from daq.config.rig import Rig
from daq.cooling.alarms import Alarms
from daq.cooling.conditions import Conditions, compare
from daq.cooling.feedback import OverheatMonitor
from daq.cooling.heartbeat import HeartbeatPin
from daq.cooling.inputs import ControlInputs, InputValidator
from daq.cooling.outputs import OutputLoop
from daq.cooling.protection import ALL_CLEAR, Command, Protection
from daq.cooling.pump import PumpOverride, Situation
from daq.cooling.requests import NO_REQUESTS, Requester, Requests, combined
from daq.cooling.rig_interlocks import add_interlocks
from daq.cooling.settings import settings_of
from daq.cooling.water_loop import WaterLoop
from daq.core.errors import SunrigError
from daq.core.quantities import format_duration
from daq.core.reading import Flag, Reading
from daq.hardware.clock import EARLY_S, Clock
from daq.hardware.pins import Output
from daq.scan.stated_flow import stated_flows
from daq.service.event_log import EventLog
from daq.service.interlocks import Interlocks
from daq.service.messages import OutputState, Override, Pointing, TrackerCommand, stamp
from daq.service.shared_state import SharedState


class Timer(Protocol):
    """A part of control that has work to do between scans."""

    @property
    def due_at(self) -> float: ...

    def keep_time(self, now_s: float) -> None: ...


class Controller:
    def __init__(
        self, rig: Rig, outputs: dict[str, Output], clock: Clock, events: EventLog,
        shared_state: SharedState, interlocks: Interlocks,
    ) -> None:  # fmt: skip
        self._clock = clock
        self._events = events
        self._shared_state = shared_state
        self._settings = settings_of(rig)
        self._validator = InputValidator(rig)
        own = add_interlocks(rig, interlocks)
        self._protection = Protection(own)
        self._alarms = Alarms(rig, own, events)
        self._overheating = OverheatMonitor()
        self._conditions = Conditions(too_hot=own.overheat.is_tripped)  # as before a restart
        self._logged = ALL_CLEAR
        self._requests: dict[Requester, Requests] = dict.fromkeys(get_args(Requester), NO_REQUESTS)
        self._pointing: Pointing | None = None
        self._command: TrackerCommand | None = None
        self._stated_flows = stated_flows(rig)
        self._has_motor = bool(rig.motors)
        self._has_acted = False
        now_s = clock.monotonic()
        self.loop: WaterLoop | None = None
        if rig.switched_pump:
            self.loop = WaterLoop(self._settings, outputs, own, events, now_s)
        self._outputs = {
            name: OutputLoop(rig, name, outputs[name], events, now_s) for name in rig.outputs
        }
        self._heartbeat = HeartbeatPin(outputs.get(HEARTBEAT))
        self.timers: list[Timer] = [
            self._heartbeat,
            *filter(None, [self.loop]),
            *self._outputs.values(),
        ]
        self._publish_override()

    @property
    def due_at(self) -> float:
        """When `keep_time` next has work to do."""
        return min([timer.due_at for timer in self.timers])

    @property
    def output_states(self) -> dict[str, OutputState]:
        return {
            name: OutputState(each.relay.is_on, each.reason) for name, each in self._outputs.items()
        }

    def keep_time(self) -> None:
        now_s = self._clock.monotonic()
        for timer in self.timers:
            if timer.due_at <= now_s + EARLY_S:
                timer.keep_time(max(now_s, timer.due_at))
        if self.loop and self.loop.override != self._published_override:
            self._publish_override()

    def replace_settings(self, rig: Rig) -> None:
        """They apply from the next scan. Every timer and interlock keeps its state."""
        self._settings = settings_of(rig)
        if self.loop:
            self.loop.settings = self._settings
        for output in self._outputs.values():
            output.replace_settings(rig)

    def take_readings(self, read_at_s: float) -> dict[str, Reading]:
        """The outputs' columns, for a scan whose channels were read at this time."""
        now_s = self._clock.monotonic()
        readings = {
            name: Reading(each.relay.take_share(now_s)) for name, each in self._outputs.items()
        }
        return self.loop.output_readings(read_at_s) | readings if self.loop else readings

    def set_requests(self, requester: Requester, requests: Requests) -> None:
        """They apply at once, and until they are replaced."""
        if requests == self._requests[requester]:
            return
        self._requests[requester], now_s = requests, self._clock.monotonic()
        pump, self._pointing, outputs = combined(
            self._requests["experiment"], self._requests["strategy"]
        )
        if self.loop:
            self.loop.set_request(pump)
            self.loop.keep_time(now_s)
        for name, output in self._outputs.items():
            output.set_request(outputs.get(name), now_s)
        if self._command:  # it keeps its time, which is that of the scan that protection judged
            self._send(replace(self._command, pointing=self._pointing))

    def act(
        self, readings: dict[str, Reading], is_daylight: bool | None, *, is_starting: bool
    ) -> None:
        settings, now_s = self._settings, self._clock.monotonic()
        pump_on = self.loop is not None and self.loop.relay.is_on
        inputs = self._validator.update(
            settings, readings, now_s, pump_on=pump_on, is_daylight=is_daylight
        )
        for output in self._outputs.values():
            output.act(inputs.good.get(output.channel), now_s, is_starting=is_starting)
        self._conditions = conditions = compare(settings, inputs, self._conditions)
        # Stowing for want of the first wind reading would cost a quarter of an hour of sun.
        awaits_wind = is_starting and inputs.wind_m_s is None
        if not awaits_wind:
            self._protection.follow_wind(settings, inputs, now_s)
        is_windy = self._protection.command(settings, inputs).action == "stow"
        is_urgent = is_windy or conditions.hot or conditions.too_hot
        if is_starting and not self._has_acted and inputs.lost and not is_urgent:
            return  # the outputs stay safe, and the tracker waits
        self._has_acted = True
        self._heartbeat.start(now_s)
        has_overheated = self._overheating.update(settings, inputs.hottest_c, now_s)
        situation = Situation(inputs, conditions, has_overheated)
        if self.loop:
            self.loop.act(situation, now_s)
        lacks_flow = any(readings[name].flag == Flag.DISAGREE for name in self._stated_flows)
        self._protection.follow_heat(
            settings, inputs, conditions, now_s, lacks_stated_flow=lacks_flow
        )
        command = self._protection.command(settings, inputs)
        # Any command but a stow tells the tracker that there is no gale.
        cannot_wait = command.action == "stow" or conditions.too_hot
        if cannot_wait or not (awaits_wind and settings.protection.stow_wind_m_s):
            self._command_tracker(command, inputs)
        self._alarms.update(settings, situation)

    def override_pump(self, state: str, for_s: float) -> str:
        """`sunrig pump`."""
        if not self.loop:
            raise SunrigError("This rig has no [pump] with a pin.")
        text = "under automatic control"
        override = None
        if state != "auto":
            text = f"manually {state} for {format_duration(for_s)}, unless a safety rule applies"
            override = PumpOverride(state == "on", self._clock.monotonic() + for_s)
        self.loop.set_override(override)
        self._events.log("operator", f"pump {text}")
        self.loop.keep_time(self._clock.monotonic())
        self._publish_override()
        return f"The pump is {text}."

    def _publish_override(self) -> None:
        self._published_override = override = self.loop.override if self.loop else None
        message = override and Override(
            *stamp(self._clock), "pump", "on" if override.on else "off", override.until_s
        )
        self._shared_state.publish("override-acquire", message)

    def _command_tracker(self, command: Command, inputs: ControlInputs) -> None:
        if command != self._logged:
            self._logged = command
            self._log_protection(command)
        overheated_c = inputs.hottest_c if self._conditions.too_hot else None
        self._send(
            TrackerCommand(
                *stamp(self._clock), *command, overheated_c, self._pointing, inputs.is_daylight
            )
        )

    def _log_protection(self, command: Command) -> None:
        text = ": ".join(command) if self._has_motor else command.reason
        if command is ALL_CLEAR:
            self._events.log("protection", text)
        else:
            remark = "" if self._has_motor else "; the rig has no motor to act on this"
            self._events.log("protection", text + remark, "warning")

    def _send(self, command: TrackerCommand) -> None:
        self._command = command
        self._shared_state.publish("tracker-command", command)
