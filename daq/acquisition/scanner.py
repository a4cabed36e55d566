"""Collect one scan from the devices' pollers, then calibrate and check each reading."""

from collections.abc import Collection, Mapping

from daq.acquisition.poller import Poller, Schedule
from daq.config.rig import Rig
from daq.core.reading import Flag, Now, Reading
from daq.hardware.buses import Buses
from daq.scan.conversion import Converter
from daq.scan.cross_checks.checker import CrossChecks
from daq.scan.quality_control import QualityControl
from daq.service.event_log import EventLog
from daq.service.messages import ScanStatistics
from daq.service.time_source import TimeSource

_RECOVERED_AFTER_S = 60  # so that a loose wire makes one event, not one for each scan
_LONGEST_WINDOW_S = 5
_LONGEST_LOADING_S = 60  # a small Pi is slow to import the drivers' libraries
_NOT_FAULTS = (Flag.BETWEEN, Flag.SWEEP)
_NOT_FAULTS_AT_START = (Flag.LATE, Flag.INPUT)


class Scanner:
    def __init__(self, rig: Rig, buses: Buses, time: TimeSource, events: EventLog) -> None:
        self._time = time
        self._events = events
        scan_s, started_at = rig.scan.interval, buses.clock.monotonic()
        self._schedule = Schedule(scan_s, started_at)
        used = [name for name in rig.devices if rig.channels_on(name)]
        self._pollers = [
            Poller(rig.devices[name], rig.channels_on(name), scan_s, buses, time, started_at)
            for name in used
        ]
        self.pollers = dict(zip(used, self._pollers, strict=True))
        devices = {name: poller.statistics for name, poller in self.pollers.items()}
        self.statistics = ScanStatistics(devices)
        self.is_starting = True  # a missing reading is then no fault yet
        self._stale_after_s = rig.stale_after_s
        self._loading_until = started_at + _LONGEST_LOADING_S
        self._starting_until = started_at + rig.stale_after_s
        # Thermocouples come last, after their cold junctions.
        in_order = sorted(rig.measured, key=lambda name: bool(rig.channels[name].thermocouple))
        self._converters = {name: Converter(rig, name) for name in in_order}
        self._quality = QualityControl(rig)
        self._cross_checks = CrossChecks(rig, events.log)
        self._flagged_at: dict[str, float] = {}
        self._cold_junctions_c: dict[str | None, float | None] = dict.fromkeys(
            converter.cold_junction for converter in self._converters.values()
        )
        self.signals: dict[str, float | None] = {}  # of the last scan, as the devices gave them
        # The same wait for every scan, so that no device's behaviour can delay pump control.
        all_reads_s = sum(poller.read_time_s for poller in self._pollers)
        slowest_s = max(poller.read_time_s for poller in self._pollers)
        self.window_s = min(
            0.95 * scan_s, 2 * all_reads_s + 0.5, max(_LONGEST_WINDOW_S, slowest_s + 0.5)
        )
        for name, poller in self.pollers.items():
            buses.clock.spawn(name, poller.run)

    @property
    def is_daylight(self) -> bool | None:
        """True if any sensor shows it, and False only if two witnesses agree that it is dark."""
        return self._cross_checks.daylight.is_daylight

    def next_tick(self) -> Now:
        return self._schedule.next_tick(self._time.now(), grace_s=self.window_s)

    def close(self) -> None:
        for poller in self._pollers:
            poller.is_stopping = True

    def collect(
        self, tick: Now, *, pump_share: float, swept: Collection[str] = (),
        outputs: Mapping[str, Reading] | None = None, is_tracking: bool = False,
    ) -> dict[str, Reading]:  # fmt: skip
        """Every measured and computed channel. Call this `window_s` after each tick.

        `pump_share` is how much of the time since the last scan the pump was on. `outputs` has
        the same for fans and sprays. `is_tracking` says that the tracker follows the sun.
        """
        self.statistics.scans += 1
        if self.is_starting:
            self._follow_start(tick.monotonic + self.window_s)
        signals: dict[str, Reading] = {}
        for poller in self._pollers:
            signals.update(zip(poller.channels, poller.take(), strict=True))
        self.signals = {name: signal.value for name, signal in signals.items()}
        self._quality.swept, self._quality.pump_share = swept, pump_share
        water_moves = pump_share > 0
        readings: dict[str, Reading] = {}
        for name, converter in self._converters.items():
            cold_c = self._cold_junctions_c.get(converter.cold_junction)
            reading = converter.convert(signals[name], cold_c, tick.utc)
            readings[name] = self._quality.check(name, reading, tick, water_moves)
            if name in self._cold_junctions_c and reading.flag != Flag.BETWEEN:
                self._cold_junctions_c[name] = readings[name].good
        self._quality.complete(readings, tick, water_moves)
        for name in self._converters:
            if readings[name].flag or name in self._flagged_at:
                self._log_fault(name, readings[name], tick.monotonic)
        rejected = self._cross_checks.check(
            readings, tick, pump_share=pump_share, outputs=outputs or {}, is_tracking=is_tracking
        )
        if rejected:
            self._quality.recompute(readings, rejected)
        self._quality.should_vary = self._cross_checks.daylight.should_vary
        return readings

    def _follow_start(self, now_s: float) -> None:
        """The devices get their usual time to answer, counted from when their drivers load."""
        if now_s < self._loading_until and any(poller.is_loading for poller in self._pollers):
            self._starting_until = now_s + self._stale_after_s
        self.is_starting = now_s < self._starting_until

    def _log_fault(self, name: str, reading: Reading, now_s: float) -> None:
        if reading.flag in _NOT_FAULTS or (
            self.is_starting and reading.flag in _NOT_FAULTS_AT_START
        ):
            return
        if reading.flag:
            if name not in self._flagged_at:
                text = f"{name} is flagged {reading.flag}: {reading.why}"
                self._events.log("sensor", text, "warning")
            self._flagged_at[name] = now_s
        elif now_s - self._flagged_at[name] >= _RECOVERED_AFTER_S:
            del self._flagged_at[name]
            self._events.log("sensor", f"{name} has recovered")
