"""The acquisition daemon: scan, cool, experiment, record."""

from datetime import datetime

from daq.acquisition.experiments.manager import ExperimentManager
from daq.acquisition.iv_tracer import IvTracer
from daq.acquisition.recorder import Recorder
from daq.acquisition.scanner import Scanner
from daq.acquisition.schedule import Schedule
from daq.config.columns import TRACKER_AZIMUTH, TRACKER_TILT, added_columns
from daq.config.hardware import open_buses
from daq.cooling.controller import Controller
from daq.core.errors import SunrigError
from daq.core.now import Now
from daq.core.reading import Flag, Reading, gap
from daq.hardware.board import Board
from daq.scan.sun import find_sun
from daq.service.messages import LatestScan, Position
from daq.service.outputs import IV_RELAY, claim_outputs
from daq.service.service import Service
from daq.store.writer import CLOCK_STEP_S

_TRACKER_PATIENCE_S = 90
_TRACKER_SILENT = "The tracker daemon is silent, so the rig cannot leave the sun. See its log."
_MISTAKEN_BY_S = 60
_UNTRUSTED = (
    "Nothing vouches for the time, so the tracker stays safe and nothing is streamed."
    " Connect the network, or run `sunrig clock set`."
)


class Acquisition:
    def __init__(self, service: Service, board: Board, source: str) -> None:
        self._service = service
        self._outputs = claim_outputs(service, board)
        self._recorder = Recorder(service, source)
        self._controller = Controller(service, self._outputs)
        started_at = service.clock.monotonic()
        buses = open_buses(service.rig, board, service.clock)
        self._scanner = Scanner(service, buses, started_at)
        self._tracer: IvTracer | None = None
        service.shared_state.publish("load", None)
        service.commands.handlers["iv"] = _refuse_to_sweep
        if service.rig.iv:
            self._tracer = IvTracer(service, service.rig.iv, buses, self._outputs.get(IV_RELAY))
        self._experiments = ExperimentManager(
            service, self._recorder, self._controller, self._tracer
        )
        self._schedule = Schedule(service.rig.scan.interval, started_at)
        self._tracker_columns = [
            c for c in (TRACKER_AZIMUTH, TRACKER_TILT) if c in added_columns(service.rig)
        ]
        self._tracker_heard_at = started_at
        self._previous: Now | None = None
        service.shared_state.publish("latest", None)
        service.commands.handlers["clock"] = self._set_clock
        service.clock.spawn("recorder", self._recorder.run)

    def run(self) -> None:
        service = self._service
        while True:
            tick = self._schedule.next_tick(service.time.now(), grace_s=self._scanner.window_s)
            if not service.wait_until(tick.monotonic + self._scanner.window_s):
                return
            self._scan(tick)

    def close(self) -> None:
        try:
            for output in self._outputs.values():
                output.make_safe()
            if self._tracer:
                self._tracer.close()
        finally:
            self._recorder.close()
            self._experiments.save()

    def _scan(self, tick: Now) -> None:
        service, controller = self._service, self._controller
        water_moves = controller.pump_is_on
        swept = self._tracer.swept_channels(tick) if self._tracer else ()
        readings = self._scanner.collect(tick, water_moves=water_moves, swept=swept)
        # The relays are recorded as they stood while the channels were read.
        state = controller.state
        controller.act(readings, service.clock.monotonic(), self._is_daylight(tick))
        readings |= state
        if self._tracker_columns:
            readings |= zip(self._tracker_columns, self._tracker_readings(), strict=False)
        curve = self._tracer.after_scan(tick, readings) if self._tracer else None
        self._experiments.after_scan(tick, readings, curve)
        self._recorder.add(tick, readings, curve)
        signals = {name: signal.value for name, signal in self._scanner.signals.items()}
        latest = LatestScan(*service.stamp(), tick.utc, readings, controller.pump_reason, signals)
        service.shared_state.publish("latest", latest)
        self._watch_clock(tick)

    def _is_daylight(self, tick: Now) -> bool | None:
        """By the clock if no sensor tells, or a lost pyranometer would run the mains all night."""
        if self._scanner.is_daylight is None and tick.trusted and self._service.rig.pump:
            return find_sun(self._service.rig.site, tick.utc).elevation > 0
        return self._scanner.is_daylight

    def _tracker_readings(self) -> list[Reading]:
        position = self._service.fresh_note("position", Position)
        now_s = self._service.clock.monotonic()
        if position:
            self._tracker_heard_at = now_s
        is_overdue = now_s - self._tracker_heard_at > _TRACKER_PATIENCE_S
        self._service.events.set_alarm("tracker-silent", _TRACKER_SILENT if is_overdue else None)
        if position is None:
            return [gap(Flag.ABSENT, "the tracker daemon is silent")] * 2
        if position.pose is None:
            return [gap(Flag.FAULT, "the tracker does not know its position")] * 2
        return [Reading(position.azimuth), Reading(position.tilt)]

    def _watch_clock(self, tick: Now) -> None:
        events, previous = self._service.events, self._previous
        self._previous = tick
        events.set_alarm("clock", None if tick.trusted else _UNTRUSTED)
        if previous is None:
            return
        step_s = tick.boot_utc - previous.boot_utc
        if abs(step_s) >= CLOCK_STEP_S:
            events.log("clock", f"the time stepped by {step_s:+.1f} s", "warning")
        if abs(step_s) >= _MISTAKEN_BY_S and previous.source == "operator":
            self._recorder.invalidate_timestamps(previous.boot_utc)
        missed = round((tick.monotonic - previous.monotonic) / self._service.rig.scan.interval) - 1
        if missed > 0:
            events.log("scan", f"{missed} scans were missed: the computer stalled", "warning")

    def _set_clock(self, utc: float | None) -> str:
        service = self._service
        if service.clock.is_synchronised():
            raise SunrigError("The clock follows NTP, so it needs no setting.")
        service.time.set_time_manually(service.time.now().utc if utc is None else utc)
        service.events.log("operator", "vouched for the time")
        now = datetime.fromtimestamp(service.time.now().utc, service.rig.site.zone)
        return f"It is now {now:%A %d %B %Y, %H:%M}. If that is wrong, set it again."


def _refuse_to_sweep() -> str:
    raise SunrigError("This rig has no [iv] table. Add one, and restart `sunrig acquire`.")
