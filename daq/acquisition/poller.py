"""One task for each device, so that none can delay another."""

from collections import deque

from daq.acquisition.schedule import Schedule
from daq.core.errors import SunrigError
from daq.core.reading import DeviceError, Flag, Reading, gap
from daq.drivers import Driver, open_driver
from daq.hardware.buses import Buses
from daq.hardware.device import SerialDevice
from daq.service.service import Service

_RETRY_AFTER_S = (0, 1, 2, 4, 8, 15, 30)
_SLOWEST_USABLE_READ_S = 10
_NOT_YET = gap(Flag.LATE, "the device has not answered in time for this scan")
_BETWEEN = gap(Flag.BETWEEN, "the device is read less often than the scan")


class Poller:
    def __init__(self, name: str, service: Service, buses: Buses, started_at: float) -> None:
        self.channels = service.rig.channels_on(name)
        self._device = service.rig.devices[name]
        self._service = service
        self._buses = buses
        self._scan_s = service.rig.scan.interval
        self._interval_s = self._device.interval or self._scan_s
        self._read_s = self._device.read_time_s(len(self.channels))
        with_turns_s = self._read_s
        if isinstance(self._device, SerialDevice):
            with_turns_s = buses.port_time_s(self._device.port)
        self._hung_after_s = max(_SLOWEST_USABLE_READ_S, 2 * with_turns_s)
        # Set back, so that a slow device need not wait out half of its interval at the start.
        head_start_s = (self._interval_s - self._scan_s) / 2
        self._schedule = Schedule(self._interval_s, started_at - head_start_s)
        self._next_read_at = started_at + self._interval_s
        self._newest: deque[tuple[float, list[Reading]]] = deque(maxlen=1)
        self._failure: Reading | None = None
        self._failures = 0

    @property
    def read_time_s(self) -> float:
        """How long a scan should wait. A read that outlasts a scan goes into a later one."""
        return self._read_s if self._read_s < self._scan_s else 0

    def take(self) -> list[Reading]:
        """The readings made since the last call, or gaps. A reading is never given twice."""
        if not self._newest:
            return [self._why_none()] * len(self.channels)
        began, readings = self._newest.pop()
        if self._buses.clock.monotonic() - began > self._hung_after_s:
            why = "the device was so slow that this value belongs to another time"
            return [Reading(reading.value, Flag.LATE, why) for reading in readings]
        return readings

    def _why_none(self) -> Reading:
        if self._failure or self._interval_s <= self._scan_s:
            return self._failure or _NOT_YET
        reading_for_s = self._buses.clock.monotonic() - self._next_read_at
        return _NOT_YET if reading_for_s > min(self._interval_s, self._hung_after_s) else _BETWEEN

    def run(self) -> None:
        while not self._service.stopping:
            try:
                self._poll(open_driver(self._device, list(self.channels.values()), self._buses))
            except Exception as error:  # vendor libraries raise all sorts, and none may end us
                self._failure = _explain(error)
                self._buses.clock.sleep(_RETRY_AFTER_S[self._failures])
                self._failures = min(self._failures + 1, len(_RETRY_AFTER_S) - 1)

    def _poll(self, driver: Driver) -> None:
        clock, grace_s = self._buses.clock, self._scan_s / 2
        while not self._service.stopping:
            tick = self._schedule.next_tick(self._service.time.now(), grace_s=grace_s)
            self._next_read_at = tick.monotonic
            clock.sleep(tick.monotonic - clock.monotonic())
            began = clock.monotonic()
            readings = driver.read()
            # A third party's slip must not reach the scan, which also runs the cooling.
            if len(readings) != len(self.channels) or not all(map(_is_reading, readings)):
                raise DeviceError(Flag.FAULT, "its driver must give one Reading for each channel")
            self._newest.append((began, readings))
            self._failure, self._failures = None, 0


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
    return gap(Flag.FAULT, f"{type(error).__name__}: {error}")
