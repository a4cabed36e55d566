"""Maxim MAX6675, a converter for a type K thermocouple on SPI. Reads °C.

The chip takes the thermocouple to be linear, and does not give its cold junction's temperature.
So its reading cannot be corrected to ITS-90, as a MAX31855's is.
"""

from collections.abc import Sequence
from typing import ClassVar, Literal

from msgspec.structs import replace

from daq.drivers import Buses, Channel, DeviceError, Flag, Reading, SpiDevice, gap

_CONVERSION_S = 0.22
_ALWAYS_ZERO = 1 << 15 | 1 << 1
_OPEN = 1 << 2
_HIGHEST_COUNT = 0xFFF
_STUCK_AFTER_S = 7200  # a steady tank can stay within one of its 0.25 K steps for an hour


class Settings(SpiDevice, frozen=True, kw_only=True, tag="max6675"):
    inputs = ("temperature",)
    input_units: ClassVar = {"temperature": "°C"}

    type: Literal["K"] = "K"

    def with_defaults(self, channel: Channel) -> Channel:
        if channel.input == "thermocouple":  # as the other thermocouple chips name it
            channel = replace(channel, input="temperature")
        channel = replace(channel, stuck_after=channel.stuck_after or _STUCK_AFTER_S)
        return super().with_defaults(channel)

    def read_time_s(self, channels: int) -> float:
        return _CONVERSION_S + 0.005


class Driver:
    def __init__(self, device: Settings, channels: Sequence[Channel], buses: Buses) -> None:
        self._bus = buses.spi(device.bus)
        self._select = buses.chip_select(device.cs_pin)
        self._clock = buses.clock

    def read(self) -> list[Reading]:
        # Each read aborts a conversion and starts the next. So the first frame is of unknown age,
        # and the second would repeat it if it came too soon.
        self._read_frame()
        self._clock.sleep(_CONVERSION_S + 0.002)
        frame = self._read_frame()
        if frame & _ALWAYS_ZERO:
            raise DeviceError(Flag.ABSENT, "the chip does not answer; check its supply and wires")
        if frame & _OPEN:
            return [gap(Flag.OPEN, "the thermocouple is open; check its wires")]
        counts = frame >> 3
        if counts == 0:
            why = "0 °C is the chip's lowest reading; if it is warmer, check the supply and wires"
            return [Reading(0.0, Flag.CLIPPED, why)]
        if counts == _HIGHEST_COUNT:
            return [
                Reading(counts / 4, Flag.CLIPPED, "the chip's highest reading; check the wires")
            ]
        return [Reading(counts / 4)]

    def _read_frame(self) -> int:
        reply = bytearray(2)
        with self._bus.turn() as spi:
            spi.configure(baudrate=1_000_000, polarity=0, phase=0)
            self._select.value = False
            try:
                spi.readinto(reply)
            finally:
                self._select.value = True
        return int.from_bytes(reply)
