"""The acquisition daemon. Each scan is collected, acted on, recorded and published."""

from datetime import datetime
from functools import partial

from daq.acquisition.experiments.manager import ExperimentManager
from daq.acquisition.hung_reads import HungReads
from daq.acquisition.iv_tracer import IvTracer
from daq.acquisition.recorder import Recorder
from daq.acquisition.scanner import Scanner
from daq.acquisition.strategy.control import StrategyControl
from daq.acquisition.strategy.process import Strategy
from daq.config.columns import (
    IV_RELAY,
    PUMP,
    TRACKER_AZIMUTH,
    TRACKER_TILT,
    added_columns,
)
from daq.cooling.controller import Controller
from daq.core.errors import SunrigError
from daq.core.reading import Flag, Now, Reading, gap
from daq.hardware.board import Board
from daq.hardware.clock import EARLY_S
from daq.scan.sun import find_sun
from daq.service.hardware import claim_outputs, open_buses
from daq.service.messages import LatestScan, Position, TrackerActivity, stamp
from daq.service.service import Service
from daq.store.writer import CLOCK_STEP_S

_TRACKER_TIMEOUT_S = 90
_TRACKER_SILENT = "The tracker daemon is silent, so the collector cannot defocus. See its log."
_WRONG_MANUAL_TIME_S = 60
_STATISTICS_EVERY_SCANS = 10
_NOT_SYNCHRONISED = (
    "The clock is not synchronised (no NTP or RTC). Tracking and streaming are paused."
    " Connect the network, or run `sunrig clock set`."
)


class Acquisition:
    def __init__(
        self, service: Service, board: Board, source: str, strategy: Strategy | None = None,
        *, is_supervised: bool = True,
    ) -> None:  # fmt: skip
        """`strategy` takes the place of the rig file's."""
        self._service = service
        rig, clock, events = service.rig, service.clock, service.events
        shared_state = service.shared_state
        self._outputs = claim_outputs(rig, service.name, board, shared_state)
        self._controller = Controller(
            rig, self._outputs, clock, events, shared_state, service.interlocks
        )
        self._strategies = StrategyControl(
            rig, service.rig_file.path, strategy, self._controller, clock, service.time, events
        )
        self._controller.timers.append(self._strategies)
        self.recorder = Recorder(
            service.rig_file, source, service.store, clock, service.time, events, shared_state,
            self._strategies.sources,
        )  # fmt: skip
        for warning in service.rig_file.warnings():
            events.log("rig-file", warning, "warning")
        buses = open_buses(rig, board, clock)
        self._scanner = Scanner(rig, buses, service.time, events)
        self._hung_reads = HungReads(
            service, self._scanner.pollers, self.recorder, self._outputs.get(PUMP),
            is_supervised=is_supervised,
        )  # fmt: skip
        self._tracer: IvTracer | None = None
        shared_state.publish("load", None)
        if rig.iv:
            relay = self._outputs.get(IV_RELAY)
            self._tracer = IvTracer(rig, rig.iv, buses, relay, events, shared_state)
        self._experiments = ExperimentManager(
            rig, service.store, clock, events, shared_state,
            self.recorder, self._controller, self._strategies, self._tracer,
        )  # fmt: skip
        added = added_columns(rig)
        self._tracker_columns = [name for name in (TRACKER_AZIMUTH, TRACKER_TILT) if name in added]
        self._tracker_heard_at = clock.monotonic()
        self._is_tracking = not rig.motors  # one that sunrig does not turn is taken to follow
        self._previous: Now | None = None
        shared_state.publish("latest", None)
        service.commands.handlers |= {
            "pump": self._controller.override_pump,
            "clock": self._set_clock,
            "iv": self._tracer.sweep_now if self._tracer else _refuse_to_sweep,
            "experiment": self._experiments.reload,
        }
        service.on_new_settings += [self._controller.replace_settings, self.recorder.replace_rig]
        clock.spawn("recorder", self.recorder.run)

    def run(self) -> None:
        while True:
            tick = self._scanner.next_tick()
            if not self._wait_until(tick.monotonic + self._scanner.window_s):
                return
            self._scan(tick)

    def close(self) -> None:
        try:
            self._scanner.close()
            for output in self._outputs.values():
                output.make_safe()
            self._strategies.close()
            if self._tracer:
                self._tracer.close()
        finally:
            self.recorder.close()
            self._experiments.close()

    def _wait_until(self, monotonic: float) -> bool:
        """Control's timers run meanwhile. False if the service is stopping."""
        service, controller = self._service, self._controller
        while not service.stopping:
            service.poll()  # a command may start a timer
            controller.keep_time()
            service.wait_once(min(monotonic, controller.due_at))
            if service.clock.monotonic() >= monotonic - EARLY_S:
                break
        return not service.stopping

    def _scan(self, tick: Now) -> None:
        service, controller, loop = self._service, self._controller, self._controller.loop
        swept = self._tracer.swept_channels(tick) if self._tracer else ()
        outputs = controller.take_readings(tick.monotonic)
        pump_share = loop.relay.take_share(service.clock.monotonic()) if loop else 0
        readings = self._scanner.collect(
            tick, pump_share=pump_share, swept=swept, outputs=outputs, is_tracking=self._is_tracking
        )
        controller.act(readings, self._is_daylight(tick), is_starting=self._scanner.is_starting)
        readings |= outputs
        position = None
        if self._tracker_columns:
            position = self._tracker_position()
            self._is_tracking = _follows_the_sun(position)
            readings.update(zip(self._tracker_columns, _as_readings(position), strict=False))
        curve = self._tracer.after_scan(tick, readings) if self._tracer else None
        self._strategies.after_scan(readings, is_starting=self._scanner.is_starting)
        self._experiments.after_scan(tick, readings, position, curve)
        self.recorder.add(tick, readings, curve)
        pump = (loop.reason, loop.is_manual) if loop else ("", False)
        latest = LatestScan(
            *stamp(service.clock), tick.utc, readings, self._scanner.signals,
            *pump, controller.output_states,
        )  # fmt: skip
        service.shared_state.publish("latest", latest)
        self._check_clock(tick)
        self._hung_reads.after_scan(latest, partial(self._is_daylight, tick))
        if self._scanner.statistics.scans % _STATISTICS_EVERY_SCANS == 1:
            service.shared_state.publish("statistics", self._scanner.statistics)

    def _is_daylight(self, tick: Now) -> bool | None:
        """By the clock if the sensors cannot tell, or if a cloud must not stop the pump."""
        pump = self._service.rig.switched_pump
        if self._scanner.is_daylight:
            return True
        if pump and tick.trusted and (self._scanner.is_daylight is None or pump.mode == "daylight"):
            return find_sun(self._service.rig.site, tick.utc).elevation > 0
        return self._scanner.is_daylight

    def _tracker_position(self) -> Position | None:
        service, clock = self._service, self._service.clock
        max_age_s = service.rig.stale_after_s
        position = service.shared_state.read_fresh("position", Position, clock, max_age_s)
        if position:
            self._tracker_heard_at = clock.monotonic()
        is_overdue = clock.monotonic() - self._tracker_heard_at > _TRACKER_TIMEOUT_S
        service.events.set_alarm("tracker-silent", _TRACKER_SILENT if is_overdue else None)
        return position

    def _check_clock(self, tick: Now) -> None:
        events, previous = self._service.events, self._previous
        self._previous = tick
        events.set_alarm("clock", None if tick.trusted else _NOT_SYNCHRONISED)
        if previous is None:
            return
        step_s = tick.boot_utc - previous.boot_utc
        if abs(step_s) >= CLOCK_STEP_S:
            events.log("clock", f"the time stepped by {step_s:+.1f} s", "warning")
        if abs(step_s) >= _WRONG_MANUAL_TIME_S and previous.source == "operator":
            self.recorder.invalidate_timestamps(previous.boot_utc)
        missed = round((tick.monotonic - previous.monotonic) / self._service.rig.scan.interval) - 1
        self._scanner.statistics.missed += max(missed, 0)
        if missed > 0 and not self._scanner.is_starting:
            events.log("scan", f"{missed} scans were missed: the computer stalled", "warning")

    def _set_clock(self, utc: float | None) -> str:
        service = self._service
        if service.clock.is_synchronised():
            raise SunrigError("The clock follows NTP, so it needs no setting.")
        service.time.set_time_manually(service.time.now().utc if utc is None else utc)
        service.events.log("operator", "set the time by hand")
        now = datetime.fromtimestamp(service.time.now().utc, service.rig.site.zone)
        return f"It is now {now:%A %d %B %Y, %H:%M}. If that is wrong, set it again."


def _follows_the_sun(position: Position | None) -> bool:
    """An experiment may point it anywhere."""
    return bool(
        position and position.activity == TrackerActivity.SCHEDULE and not position.pointing
    )


def _as_readings(position: Position | None) -> list[Reading]:
    """The tracker's azimuth and tilt."""
    if position is None:
        return [gap(Flag.ABSENT, "the tracker daemon is silent")] * 2
    if position.pose is None:
        return [gap(Flag.FAULT, "the tracker does not know its position")] * 2
    return [Reading(position.azimuth), Reading(position.tilt)]


def _refuse_to_sweep() -> str:
    raise SunrigError("This rig has no [iv] table. Add one, and restart `sunrig acquire`.")
