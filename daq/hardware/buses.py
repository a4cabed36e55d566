"""Buses shared between devices, each of which is read by a task of its own."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from daq.config.rig import Rig
from daq.hardware.board import Board, MissingHardwareError
from daq.hardware.clock import Clock
from daq.hardware.device import SerialDevice, SpiDevice
from daq.hardware.pins import ChipSelect

_LONGEST_WAIT_S = 2
_LONGEST_PAUSE_S = 0.1


class SharedBus:
    """A bus that opens on first use, behind a real lock. Blinka's own lock is only a boolean."""

    def __init__(self, open_bus: Callable[[], Any], clock: Clock, busy_s: float = 0) -> None:
        """`busy_s` is how long healthy devices may keep it."""
        self._longest_wait_s = _LONGEST_WAIT_S + busy_s
        self._open_bus = open_bus
        self._clock = clock
        self._lock = threading.Lock()
        self._bus: Any = None

    def try_lock(self) -> bool:
        """Wait for a turn, or raise: Adafruit's drivers would spin for ever on False."""
        self._acquire()
        try:
            self._opened().try_lock()
        except BaseException:
            self._lock.release()
            raise
        return True

    def unlock(self) -> None:
        self._bus.unlock()
        self._lock.release()

    def configure(self, **settings: int) -> None:
        try:
            self._bus.configure(**settings)
        except BaseException:
            self.unlock()  # Adafruit's SPIDevice would keep the lock
            raise

    def __getattr__(self, name: str) -> Any:
        return getattr(self._bus, name)

    @contextmanager
    def turn(self) -> Iterator[Any]:
        """The bare bus, for libraries that know nothing of locks."""
        self._acquire()
        try:
            yield self._opened()
        finally:
            self._lock.release()

    def forget(self) -> None:
        """Within a turn: drop a port that has vanished, so that the next turn opens it anew."""
        with suppress(Exception):
            self._bus.close()
        self._bus = None

    def _opened(self) -> Any:
        if self._bus is None:
            self._bus = self._open_bus()
        return self._bus

    def _acquire(self) -> None:
        waited_s, pause_s = 0.0, 0.0005
        while not self._lock.acquire(blocking=False):
            if waited_s > self._longest_wait_s:
                raise TimeoutError("the bus is held by a device that does not answer")
            self._clock.sleep(pause_s)
            waited_s += pause_s
            pause_s = min(pause_s * 1.3, _LONGEST_PAUSE_S)


class Buses:
    """Hands each driver its bus."""

    def __init__(self, rig: Rig, board: Board, clock: Clock) -> None:
        self.board = board
        self.clock = clock
        self.mains_hz = rig.site.mains_hz
        self._rig = rig
        self._shared: dict[str, SharedBus] = {}
        self._selects: dict[int, ChipSelect] = {}
        # Every chip must be deselected before the first transfer, or two would answer at once.
        for device in rig.devices.values():
            if isinstance(device, SpiDevice):
                with suppress(MissingHardwareError):  # its driver will meet and report this too
                    self.chip_select(device.cs_pin)

    def i2c(self, bus: int) -> SharedBus:
        return self._share(f"i2c {bus}", lambda: self.board.i2c(bus))

    def spi(self, bus: int) -> SharedBus:
        return self._share(f"spi {bus}", lambda: self.board.spi(bus))

    def serial(self, device: SerialDevice) -> SharedBus:
        busy_s = self.port_time_s(device.port)
        return self._share(device.port, lambda: self.board.serial(device, device.timeout_s), busy_s)

    def port_time_s(self, port: str) -> float:
        """How long it takes to read every device on a serial port."""
        return sum(
            device.read_time_s(len(self._rig.channels_on(name)))
            for name, device in self._rig.devices.items()
            if isinstance(device, SerialDevice) and device.port == port
        )

    def lock(self, name: str) -> SharedBus:
        """For taking turns at something that is no bus, such as a library."""
        return self._share(f"lock {name}", object)

    def chip_select(self, pin: int) -> ChipSelect:
        if pin not in self._selects:
            self._selects[pin] = ChipSelect(self.board.gpio(), pin)
        return self._selects[pin]

    def _share(self, name: str, open_bus: Callable[[], Any], busy_s: float = 0) -> SharedBus:
        return self._shared.setdefault(name, SharedBus(open_bus, self.clock, busy_s))
