"""Maxim MAX31855: it converts all the time, on a straight line, and shifts out a 32-bit frame."""

from typing import ClassVar

from daq.drivers.max31855 import Settings
from firmware_sim.devices._maxim import ThermocoupleTwin

_UV_PER_K = {"K": 41.276, "T": 52.18}


class Twin(ThermocoupleTwin):
    FAULTS = ("short", "dead-chip")
    EXAMPLE_VALUES: ClassVar = {"thermocouple": 61.5}
    device: Settings
    _frame = b""

    def select(self) -> None:
        emf_mv, cold_c = self.measure(self.device.type)
        linear_c = cold_c + emf_mv * 1000 / _UV_PER_K[self.device.type]
        faults = self.fault("unplug") | self.fault("short") << 1
        hot = 0x1FFF if faults else round(linear_c * 4) & 0x3FFF
        frame = hot << 18 | bool(faults) << 16 | (round(cold_c * 16) & 0xFFF) << 4 | faults
        self._frame = frame.to_bytes(4)

    def transfer(self, data: bytes) -> bytes:
        shifted, self._frame = self._frame[: len(data)], self._frame[len(data) :]
        return shifted.ljust(len(data), b"\0")
