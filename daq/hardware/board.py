"""What the daemons need of a computer. A Raspberry Pi and the simulator each provide one."""

from typing import NamedTuple, Protocol

from daq.core.errors import SunrigError
from daq.hardware.interfaces import Gpio, I2c, SerialPort, Spi, SysfsPath


class MissingHardwareError(SunrigError):
    """The computer lacks a bus or a port, or this user may not open it."""


class LineSettings(NamedTuple):
    """How to open a serial port."""

    port: str
    baud: int
    parity: str
    stop_bits: int
    timeout_s: float  # of each read and each write


class Board(Protocol):
    """Each method raises MissingHardwareError, which says how to enable what is missing."""

    def gpio(self) -> Gpio: ...
    def i2c(self, bus: int) -> I2c: ...
    def spi(self, bus: int) -> Spi: ...
    def serial(self, line: LineSettings) -> SerialPort: ...

    def one_wire(self, master: int) -> SysfsPath:
        """The folder of the kernel's 1-Wire devices."""

    def thermal_zone(self) -> str:
        """The kernel's text for the processor's temperature, in thousandths of a °C."""

    def get_throttled(self) -> str:
        """What `vcgencmd get_throttled` prints."""

    def free_bytes(self, path: str) -> int:
        """The free space on the disk that holds this path."""
