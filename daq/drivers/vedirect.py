"""Victron's VE.Direct text protocol. Reads V, A, W, kWh, % and °C."""

import re
from collections.abc import Sequence

from daq.drivers import Buses, Channel, DeviceError, Flag, Reading, SerialDevice, gap, turn_on
from daq.hardware.buses import arriving
from daq.hardware.device import Baud

LISTEN_S = 2.3  # the rest of one block, and the whole of the next
FIELDS = {  # each input's label, and its counts in one V, A, W, kWh, % or °C
    "battery_voltage": ("V", 1000), "battery_current": ("I", 1000), "battery_power": ("P", 1),
    "battery_temp": ("T", 1), "state_of_charge": ("SOC", 10), "load_current": ("IL", 1000),
    "pv_voltage": ("VPV", 1000), "pv_power": ("PPV", 1), "state": ("CS", 1), "error": ("ERR", 1),
    "yield_total": ("H19", 100), "yield_today": ("H20", 100),
}  # fmt: skip
_LAST_LABEL = b"\r\nChecksum\t"
_FIELD = rb"\r\n([!-~]{1,9})\t([ -~]{0,33})"
_LONGEST_BLOCK = 1024  # 22 fields of the greatest length


class Settings(SerialDevice, frozen=True, kw_only=True, tag="vedirect"):
    inputs = tuple(FIELDS)

    baud: Baud = 19200

    def read_time_s(self, channels: int) -> float:
        return LISTEN_S + self.timeout_s


class BlockParser:
    """Finds blocks in a stream that is cut anywhere. Noise costs the block that it touches."""

    def __init__(self) -> None:
        self._block = bytearray()
        self._in_hex_message = False

    def feed(self, data: bytes) -> list[dict[str, str]]:
        """The good blocks that these bytes complete."""
        blocks = []
        for byte in data:
            if self._block.endswith(_LAST_LABEL):  # the checksum may be any byte, even a colon
                if fields := _fields(bytes(self._block), byte):
                    blocks.append(fields)
                self._block.clear()
            elif self._in_hex_message or byte == ord(":"):
                self._in_hex_message = byte != ord("\n")
            else:
                self._block.append(byte)
                del self._block[:-_LONGEST_BLOCK]
        return blocks


def _fields(block: bytes, checksum: int) -> dict[str, str]:
    body = block.removesuffix(_LAST_LABEL)
    # One bad block in 256 has the right sum, so its shape must be right too.
    if (sum(block) + checksum) % 256 or re.sub(_FIELD, b"", body):
        return {}
    return {label.decode(): value.decode() for label, value in re.findall(_FIELD, body)}


class Driver:
    def __init__(self, device: Settings, channels: Sequence[Channel], buses: Buses) -> None:
        self._port = buses.serial(device)
        self._clock = buses.clock
        self._wanted = [FIELDS[c.input or device.default_input] for c in channels]

    def read(self) -> list[Reading]:
        fields = self._listen()
        return [_reading(label, fields.get(label), per_unit) for label, per_unit in self._wanted]

    def _listen(self) -> dict[str, str]:
        parser, heard = BlockParser(), False
        fields: dict[str, str] = {}
        with turn_on(self._port) as serial:
            serial.reset_input_buffer()  # what waits there may be as old as the last read
            for data in arriving(serial, self._clock, LISTEN_S):
                heard = True
                for block in parser.feed(data):  # a battery monitor spreads its fields over two
                    fields |= block
                if all(label in fields for label, _ in self._wanted):
                    break
        if not heard:
            raise DeviceError(Flag.ABSENT, "it sends nothing; check its battery and the cable")
        if not fields:
            raise DeviceError(Flag.GARBLED, "no block passes its checksum; check the cable")
        return fields


def _reading(label: str, text: str | None, per_unit: int) -> Reading:
    if text is None:
        return gap(Flag.ABSENT, f"this product sends no {label}; choose another input")
    if not re.fullmatch(r"[+-]?\d+", text):  # "---" while it does not know
        return gap(Flag.FAULT, f"it sends {text!r} for {label}")
    return Reading(int(text) / per_unit)
