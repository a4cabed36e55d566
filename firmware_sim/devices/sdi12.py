"""An SDI-12 sensor, behind an adapter that makes the breaks and passes the text."""

import re
from typing import ClassVar

from daq.drivers.sdi12 import Settings
from firmware_sim.devices._crc import crc16
from firmware_sim.twin import SerialTwin

_VALUES_IN_A_REPLY = 3  # of up to nine characters, where 35 fit
_READY_EARLY_S = 0.2


class Twin(SerialTwin):
    FAULTS = ("noise",)
    EXAMPLE_KEYS: ClassVar = {"interval": "10s"}
    EXAMPLE_VALUES: ClassVar = {"1": 3.14, "2": -27.5}
    device: Settings

    def power_on(self) -> None:
        self.measure_s = int(self.device.measure_time)
        self._ready_at: float | None = None
        self._values: list[str] | None = None  # None during another table's measurement
        self._adds_crc = False

    def answer(self, request: bytes) -> bytes:
        if not request.endswith(b"!"):
            return b""
        early = self.unprompted()
        if self._ready_at is not None:  # any command's break aborts a measurement
            self._ready_at, self._values = None, []
        address, command = request[:1].decode("latin-1"), request[1:-1].decode("latin-1")
        if address != self.device.address:
            return early
        return early + self._execute(command)

    def unprompted(self) -> bytes:
        """The service request, which says that the values are ready."""
        if self._ready_at is None or self.now_s() < self._ready_at:
            return b""
        self._ready_at = None
        return self._line("")

    def _execute(self, command: str) -> bytes:
        if command in ("", "I"):
            return self._line("14SUNRIG  SIMULA100" if command else "")
        if measure := re.fullmatch("M(C?)([1-9]?)", command):
            self._values = None
            if int(measure[2] or 0) == self.device.measurement:
                return self._start(adds_crc=bool(measure[1]))
        elif re.fullmatch("D[0-9]", command) and self._values is not None:
            first = int(command[1]) * _VALUES_IN_A_REPLY
            text = "".join(self._values[first : first + _VALUES_IN_A_REPLY])
            return self._line(text, adds_crc=self._adds_crc)
        return b""

    def _start(self, *, adds_crc: bool) -> bytes:
        count = max(map(int, self.context.sensors), default=1)
        self._values = [f"{self.signal(str(n + 1)):+.7f}"[:9].rstrip(".") for n in range(count)]
        self._adds_crc = adds_crc
        if self.measure_s:
            self._ready_at = self.now_s() + self.measure_s - _READY_EARLY_S
        return self._line(f"{self.measure_s:03}{count}")

    def _line(self, text: str, *, adds_crc: bool = False) -> bytes:
        line = bytearray(f"{self.device.address}{text}".encode())
        crc = crc16(bytes(line), 0)
        if self.fault("noise") and text.startswith(("+", "-")):
            line[2] ^= 1  # still a digit, so that only the CRC can tell
        if adds_crc:
            line += bytes([0x40 | crc >> 12, 0x40 | crc >> 6 & 0x3F, 0x40 | crc & 0x3F])
        return bytes(line) + b"\r\n"
