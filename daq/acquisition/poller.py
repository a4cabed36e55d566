"""Read one device on the scan schedule, in a task of its own, so that it delays no other."""

import math
from collections import deque

from daq.core.channel import Channel
from daq.core.errors import SunrigError, describe_bug
from daq.core.reading import DeviceError, Flag, Now, Reading, gap
from daq.drivers import Driver, open_driver
from daq.hardware.buses import Buses
from daq.hardware.device import Device, SerialDevice
from daq.service.messages import DeviceStatistics
from daq.service.time_source import TimeSource

_RETRY_AFTER_S = (0, 1, 2, 4, 8, 15, 30)
_SLOWEST_USABLE_READ_S = 10
_LONGEST_READ_S = 60  # far beyond the timeouts of the kernel and the drivers
_LONGEST_OPENING_S = 180  # a small Pi is slow to import a driver's library
_NOT_YET = gap(Flag.LATE, "the device has not answered in time for this scan")
_BETWEEN = gap(Flag.BETWEEN, "the device is read less often than the scan")


class Schedule:
    """Ticks on whole multiples of the interval, so that lateness never adds up."""

    def __init__(self, interval_s: float, started_at: float) -> None:
        self._interval_s = interval_s
        self._last_at = started_at

    def next_tick(self, now: Now, *, grace_s: float) -> Now:
        """The next instant on the grid. One that passed over `grace_s` ago is skipped.

        Ticks are at least half an interval apart on the monotonic clock, whatever UTC does.
        """
        interval_s, boot_utc = self._interval_s, now.boot_utc
        earliest = max(self._last_at + interval_s / 2, now.monotonic - grace_s)
        utc = math.ceil((boot_utc + earliest) / interval_s) * interval_s
        self._last_at = utc - boot_utc
        return Now(utc, self._last_at, now.trusted, now.source)


class Poller:
    def __init__(
        self, device: Device, channels: dict[str, Channel], scan_s: float, buses: Buses,
        time: TimeSource, started_at: float,
    ) -> None:  # fmt: skip
        self.channels = channels
        self.is_stopping = False
        self.is_loading = True  # its driver is being built for the first time
        self.hung_at_s = math.inf  # when the present or next call to the driver counts as hung
        self.statistics = DeviceStatistics()
        self._device = device
        self._time = time
        self._buses = buses
        self._scan_s = scan_s
        self._interval_s = self._device.interval or self._scan_s
        self._read_s = self._device.read_time_s(len(self.channels))
        with_waiting_s = self._read_s
        if isinstance(self._device, SerialDevice):
            with_waiting_s = buses.port_time_s(self._device.port)
        self._hung_after_s = max(_SLOWEST_USABLE_READ_S, 2 * with_waiting_s)
        # A schedule skips the first half interval. Start it early, so a slow device is read soon.
        head_start_s = (self._interval_s - self._scan_s) / 2
        self._schedule = Schedule(self._interval_s, started_at - head_start_s)
        self._next_read_at = started_at + self._interval_s
        self._newest: deque[tuple[float, list[Reading]]] = deque(maxlen=1)
        self._failure: Reading | None = None
        self._failures = 0

    @property
    def read_time_s(self) -> float:
        """How long a scan should wait. A longer read than a scan goes into a later one."""
        return self._read_s if self._read_s < self._scan_s else 0

    def take(self) -> list[Reading]:
        """The readings made since the last call, or gaps. A reading is never given twice."""
        if not self._newest:
            return [self._gap_between_readings()] * len(self.channels)
        began, readings = self._newest.pop()
        if self._buses.clock.monotonic() - began > self._hung_after_s:
            why = "the device was so slow that this value belongs to another time"
            return [Reading(reading.value, Flag.LATE, why) for reading in readings]
        return readings

    def _gap_between_readings(self) -> Reading:
        if self._failure or self._interval_s <= self._scan_s:
            return self._failure or _NOT_YET
        reading_for_s = self._buses.clock.monotonic() - self._next_read_at
        return _NOT_YET if reading_for_s > min(self._interval_s, self._hung_after_s) else _BETWEEN

    def run(self) -> None:
        while not self.is_stopping:
            self.hung_at_s = self._buses.clock.monotonic() + _LONGEST_OPENING_S
            try:
                self._poll(open_driver(self._device, list(self.channels.values()), self._buses))
            except Exception as error:  # vendor libraries raise all sorts, and the task must go on
                self._failure, self.is_loading, self.hung_at_s = _explain(error), False, math.inf
                self.statistics.count_error(self._failure)
                self._buses.clock.sleep(_RETRY_AFTER_S[self._failures])
                self._failures = min(self._failures + 1, len(_RETRY_AFTER_S) - 1)

    def _poll(self, driver: Driver) -> None:
        clock, grace_s = self._buses.clock, self._scan_s / 2
        self.is_loading = False
        longest_read_s = max(_LONGEST_READ_S, self._hung_after_s)
        while not self.is_stopping:
            tick = self._schedule.next_tick(self._time.now(), grace_s=grace_s)
            self._next_read_at, self.hung_at_s = tick.monotonic, tick.monotonic + longest_read_s
            clock.sleep(tick.monotonic - clock.monotonic())
            began = clock.monotonic()
            self.statistics.count_read(max(began - tick.monotonic, 0))
            readings = driver.read()
            # A bug in a plug-in must not reach the scan, which also runs the cooling.
            if len(readings) != len(self.channels) or not all(map(_is_reading, readings)):
                raise DeviceError(Flag.FAULT, "its driver must give one Reading for each channel")
            self._newest.append((began, readings))
            self._failure, self._failures = None, 0
            for reading in readings:
                if reading.flag:
                    self.statistics.count_error(reading)


def _is_reading(given: object) -> bool:
    if not isinstance(given, Reading):
        return False
    is_number = isinstance(given.value, (float, int))
    if given.flag is None:
        return is_number
    return isinstance(given.flag, Flag) and (is_number or given.value is None)


def _explain(error: Exception) -> Reading:
    match error:
        case DeviceError():
            return gap(error.flag, str(error))
        case SunrigError():
            return gap(Flag.ABSENT, str(error))
        case TimeoutError():
            return gap(Flag.LATE, str(error))
        case OSError() | ValueError():  # Adafruit's probe reports a missing chip as a ValueError
            return gap(Flag.ABSENT, f"{error}; check its supply, wires and address")
    return gap(Flag.FAULT, describe_bug(error))
