"""An electronic load that speaks SCPI on a serial port, held at constant voltage."""

import math
from collections.abc import Sequence

from daq.core.errors import SunrigError
from daq.drivers import Buses, Channel, DeviceError, Reading, SerialDevice, turn_on
from daq.hardware.board import SerialPort

_LONGEST_REPLY = 100
_ATTEMPTS = 3  # of the port's short time-out: a load takes a while to measure
_OVERFLOW = 1e30  # SCPI answers 9.9e37 for a value beyond its range


class Settings(SerialDevice, frozen=True, kw_only=True, tag="scpi-load"):
    """An electronic load, which has no channels: [iv] uses it."""

    timeout_s = 0.5

    def input_problem(self, name: str) -> str | None:
        return "an electronic load has no channels; name it in [iv] instead"


class LoadError(SunrigError):
    pass


class Driver:
    def __init__(self, device: Settings, channels: Sequence[Channel], buses: Buses) -> None:
        self._port = buses.serial(device)

    def read(self) -> list[Reading]:
        """It has no channels. The I-V tracer calls the other methods."""
        return []

    def switch_off(self) -> None:
        """Returns only once the load has confirmed it."""
        self._exchange("SYST:REM", "INP OFF")
        if self._exchange("INP?").upper() not in ("0", "OFF"):
            raise LoadError("the load does not confirm that its input is off")

    def switch_on(self, volts: float) -> None:
        self._exchange("FUNC VOLT", f"VOLT {volts:.3f}", "INP ON")

    def set_volts(self, volts: float) -> None:
        self._exchange(f"VOLT {volts:.3f}")

    def measure(self) -> tuple[float, float]:
        """Volts and amps."""
        return self._number("MEAS:VOLT?"), self._number("MEAS:CURR?")

    def _number(self, query: str) -> float:
        reply = self._exchange(query)
        try:
            number = float(reply.rstrip("VA"))
        except ValueError:
            number = math.nan
        if not abs(number) < _OVERFLOW:
            raise LoadError(f"the load answered {query} with {reply!r:.30}")
        return number

    def _exchange(self, *commands: str) -> str:
        """The reply, if the last command is a query."""
        try:
            with turn_on(self._port) as serial:
                serial.reset_input_buffer()
                for command in commands:
                    serial.write(f"{command}\n".encode())
                return _read_line(serial) if commands[-1].endswith("?") else ""
        except (DeviceError, OSError) as error:
            raise LoadError(str(error)) from None


def _read_line(serial: SerialPort) -> str:
    line = b""
    for _ in range(_ATTEMPTS):
        line += serial.read_until(b"\n", _LONGEST_REPLY)
        if line.endswith(b"\n"):
            return line.decode("ascii", errors="replace").strip()
    raise LoadError("the load does not answer; check its cable, baud and parity")
