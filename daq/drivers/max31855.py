"""Maxim MAX31855, a thermocouple converter on SPI. Reads °C on ITS-90."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

import thermocouple_its90

from daq.drivers import Buses, Channel, DeviceError, Flag, Reading, SpiDevice, gap

# The straight line that each version of the chip takes its thermocouple to be.
_CHIP_MV_PER_K = {"K": 0.041276, "T": 0.05218}
_ALWAYS_ZERO = 1 << 17 | 1 << 3
_FAULTS = {
    1 << 0: gap(Flag.OPEN, "the thermocouple is open; check its wires"),
    1 << 1: gap(Flag.SHORT, "the thermocouple is shorted to ground; insulate its tip"),
    1 << 2: gap(Flag.SHORT, "the thermocouple is shorted to the supply; insulate its tip"),
    1 << 16: gap(Flag.FAULT, "the chip reports a fault"),
}


class Settings(SpiDevice, frozen=True, kw_only=True, tag="max31855"):
    inputs = ("thermocouple", "cold_junction")

    type: Literal["K", "T"] = "K"


class Driver:
    def __init__(self, device: Settings, channels: Sequence[Channel], buses: Buses) -> None:
        from adafruit_max31855 import MAX31855

        self._chip = MAX31855(buses.spi(device.bus), buses.chip_select(device.cs_pin))
        self._type = device.type
        # The chip's steps are coarse, so the same pair of values comes again and again.
        self._on_its90 = lru_cache(maxsize=64)(self._convert)
        self._wants_cold_junction = [channel.input == "cold_junction" for channel in channels]

    def read(self) -> list[Reading]:
        # The library would read a second frame for the cold junction, and names faults only in
        # text, so both are taken from the frame that it has just read.
        try:
            linear_c = self._chip.temperature
        except RuntimeError:
            linear_c = 0.0
        frame = int.from_bytes(self._chip.data)
        if frame == 0 or frame & _ALWAYS_ZERO:
            raise DeviceError(Flag.ABSENT, "the chip does not answer; check its supply and wires")
        cold_c = (int.from_bytes(self._chip.data[2:], signed=True) >> 4) / 16
        faults = [reading for bit, reading in _FAULTS.items() if frame & bit]
        hot = faults[0] if faults else self._on_its90(linear_c, cold_c)
        return [Reading(cold_c) if cold else hot for cold in self._wants_cold_junction]

    def _convert(self, linear_c: float, cold_c: float) -> Reading:
        emf_mv = (linear_c - cold_c) * _CHIP_MV_PER_K[self._type]
        try:
            return Reading(thermocouple_its90.get(self._type).temperature(emf_mv, cold_c))
        except thermocouple_its90.RangeError:
            return gap(Flag.RANGE, f"{emf_mv:.3f} mV is beyond a type {self._type} thermocouple")
