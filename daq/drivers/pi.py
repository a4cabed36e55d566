"""The Raspberry Pi's own health. Reads °C, megabytes, and 0 or 1."""

import re
from collections.abc import Sequence
from typing import Annotated

from msgspec import Meta

from daq.drivers import Buses, Channel, Device, Flag, Reading, gap
from daq.hardware.board import Board, MissingHardwareError

# The low bits of the firmware's word tell the present; the high ones, all the time since boot.
_BITS = {"under_voltage": 0b0001, "throttled": 0b1110}


class Settings(Device, frozen=True, tag="pi"):
    inputs = ("temperature", "throttled", "under_voltage", "free_disk")

    disk: Annotated[str, Meta(min_length=1)] = "/"

    def read_time_s(self, channels: int) -> float:
        return 0.02 * channels

    def detect_bus(self, board: Board) -> bool:
        board.thermal_zone()
        board.free_bytes(self.disk)
        return True


class Driver:
    def __init__(self, device: Settings, channels: Sequence[Channel], buses: Buses) -> None:
        self._board = buses.board
        self._disk = device.disk
        self._inputs = [channel.input or device.default_input for channel in channels]

    def read(self) -> list[Reading]:
        return [self._read_input(name) for name in self._inputs]

    def _read_input(self, name: str) -> Reading:
        try:
            if name == "temperature":
                return Reading(int(self._board.thermal_zone()) / 1000)
            if name == "free_disk":
                return Reading(self._board.free_bytes(self._disk) / 1e6)
            word = re.match(r"throttled=(0x[0-9a-fA-F]+)", self._board.get_throttled())
        except (MissingHardwareError, OSError, ValueError) as error:
            return gap(Flag.ABSENT, str(error))
        if not word:
            return gap(Flag.ABSENT, "vcgencmd gives no answer; add this user to group video")
        return Reading(float(bool(int(word[1], 16) & _BITS[name])))
