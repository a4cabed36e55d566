"""What the drivers of serial instruments share."""

import termios
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from daq.core.reading import DeviceError, Flag
from daq.hardware.buses import SharedBus
from daq.hardware.clock import Clock


@contextmanager
def turn_on(port: SharedBus) -> Iterator[Any]:
    """The open port. If it vanishes, the next turn opens it anew."""
    with port.turn() as serial:
        try:
            yield serial
        except (OSError, termios.error):  # termios.error is no OSError
            port.forget()
            raise DeviceError(Flag.ABSENT, "the serial port has vanished") from None


def arriving(serial: Any, clock: Clock, for_s: float) -> Iterator[bytes]:
    """Bytes as they come. It ends in time even if they never stop."""
    deadline = clock.monotonic() + for_s
    while clock.monotonic() < deadline:
        if data := serial.read(serial.in_waiting or 1):
            yield data
