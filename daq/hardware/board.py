"""What the daemons need of a computer. Each part has the interface that its library expects."""

from typing import Any, Protocol

from daq.core.errors import SunrigError
from daq.hardware.device import SerialDevice


class MissingHardwareError(SunrigError):
    """The computer lacks a bus or a port, or this user may not open it."""


class Board(Protocol):
    """Each method raises MissingHardwareError with the way to enable what is missing."""

    def gpio(self) -> Any:
        """The RPi.GPIO module, in BCM numbering."""

    def i2c(self, bus: int) -> Any:
        """A busio.I2C."""

    def spi(self, bus: int) -> Any:
        """A busio.SPI."""

    def one_wire(self, master: int) -> Any:
        """The pathlib.Path of the kernel's 1-Wire devices."""

    def serial(self, device: SerialDevice, timeout_s: float) -> Any:
        """An open serial.Serial."""

    def thermal_zone(self) -> str:
        """The kernel's text for the processor's temperature, in thousandths of a °C."""

    def get_throttled(self) -> str:
        """What `vcgencmd get_throttled` prints."""

    def free_bytes(self, path: str) -> int:
        """On the disk that holds this path."""
