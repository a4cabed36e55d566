"""Maxim MAX31856, a thermocouple converter on SPI. Reads °C; the chip applies ITS-90 itself."""

from collections.abc import Sequence
from typing import Literal

from daq.drivers import Buses, Channel, DeviceError, Flag, Reading, SpiDevice, gap

_CONVERSION_S = {50: 0.169, 60: 0.143}
_DETECT_OPEN = 0x10
_FILTER_50_HZ = 0x01
_ONE_SHOT = 0x40
_FAULTS = {
    "open_tc": gap(Flag.OPEN, "the thermocouple is open; check its wires"),
    "voltage": gap(Flag.SHORT, "an input is beyond the supply; insulate the thermocouple"),
    "tc_range": gap(Flag.RANGE, "beyond the range of this type of thermocouple"),
    "cj_range": gap(Flag.RANGE, "the chip itself is too hot or too cold"),
    "tc_high": gap(Flag.FAULT, "above the chip's thermocouple threshold"),
    "tc_low": gap(Flag.FAULT, "below the chip's thermocouple threshold"),
    "cj_high": gap(Flag.FAULT, "above the chip's cold-junction threshold"),
    "cj_low": gap(Flag.FAULT, "below the chip's cold-junction threshold"),
}


class Settings(SpiDevice, frozen=True, kw_only=True, tag="max31856"):
    inputs = ("thermocouple", "cold_junction")

    type: Literal["K", "T"] = "K"

    def read_time_s(self, channels: int) -> float:
        return 0.2


class Driver:
    def __init__(self, device: Settings, channels: Sequence[Channel], buses: Buses) -> None:
        from adafruit_max31856 import MAX31856, ThermocoupleType

        class Chip(MAX31856):  # type: ignore[misc]
            _BUFFER = bytearray(4)  # the library would share one between all chips and threads

        type_code = getattr(ThermocoupleType, device.type)
        self._chip = Chip(buses.spi(device.bus), buses.chip_select(device.cs_pin), type_code)
        self._chip.averaging = 1
        self._chip.noise_rejection = buses.mains_hz
        self._settings = (_DETECT_OPEN | (_FILTER_50_HZ if buses.mains_hz == 50 else 0), type_code)
        self._conversion_s = _CONVERSION_S[buses.mains_hz]
        self._clock = buses.clock
        self._wants_cold_junction = [channel.input == "cold_junction" for channel in channels]

    def read(self) -> list[Reading]:
        self._convert()
        hot = Reading(self._chip.unpack_temperature())
        faults = self._chip.fault
        if any(faults.values()):
            hot = next(reading for name, reading in _FAULTS.items() if faults[name])
        readings = [
            Reading(self._chip.unpack_reference_temperature()) if cold else hot
            for cold in self._wants_cold_junction
        ]
        self._is_converting()  # a chip that died while it was being read has given zeros
        return readings

    def _convert(self) -> None:
        """The library's own wait has no deadline, and hangs on a bus that reads all ones."""
        self._chip.initiate_one_shot_measurement()
        self._clock.sleep(self._conversion_s)
        for _ in range(20):
            if not self._is_converting():
                return
            self._clock.sleep(0.01)
        raise DeviceError(Flag.LATE, "the conversion never finishes; check the supply")

    def _is_converting(self) -> bool:
        """Also proves the chip alive: a dead one reads 0.0 °C, and a reset one assumes type K."""
        first, second = self._chip._read_register(0, 2)
        if (first, second) in ((0, 0), (0xFF, 0xFF)):
            raise DeviceError(Flag.ABSENT, "the chip does not answer; check its supply and wires")
        if (first & ~_ONE_SHOT, second) != self._settings:
            raise DeviceError(Flag.RESET, "the chip has lost its settings; check its supply")
        return bool(first & _ONE_SHOT)
