"""What the drivers of serial instruments share."""

import termios
from collections.abc import Iterator
from contextlib import contextmanager

from daq.core.reading import DeviceError, Flag
from daq.hardware.buses import SharedBus
from daq.hardware.clock import Clock
from daq.hardware.interfaces import SerialPort


@contextmanager
def turn_on(port: SharedBus[SerialPort]) -> Iterator[SerialPort]:
    """Lock a serial port, and give it open. It switches nothing on.

    A port that has vanished is opened again at the next call.
    """
    with port.turn() as serial:
        try:
            yield serial
        except (OSError, termios.error):  # termios.error is no OSError
            port.forget()
            raise DeviceError(Flag.ABSENT, "the serial port has vanished") from None


def arriving(serial: SerialPort, clock: Clock, for_s: float) -> Iterator[bytes]:
    """The bytes that arrive within `for_s`. It ends on time even if they never stop."""
    deadline = clock.monotonic() + for_s
    while clock.monotonic() < deadline:
        if data := serial.read(serial.in_waiting or 1):
            yield data
