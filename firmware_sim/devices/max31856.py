"""Maxim MAX31856: sixteen registers on SPI. It converts once each time that it is started."""

from typing import ClassVar

import thermocouple_its90

from daq.drivers.max31856 import Settings
from firmware_sim.devices._maxim import Registers, ThermocoupleTwin

_TYPES = "BEJKNRST"
_POWER_ON = bytes.fromhex("00 03 ff 7f c0 7f ff 80 00 00 00 00 00 00 00 00")
_CR0, _CR1, _CJTH, _LTCBH, _STATUS = 0x00, 0x01, 0x0A, 0x0C, 0x0F
_ONE_SHOT, _DETECT_OPEN, _FILTER_50_HZ = 0x40, 0x30, 0x01


class Twin(ThermocoupleTwin):
    FAULTS = ("reset-value", "short", "dead-chip", "busy-chip")
    SPI_MODES = (1, 3)
    EXAMPLE_VALUES: ClassVar = {"thermocouple": 61.5}
    device: Settings

    def power_on(self) -> None:
        self._registers = Registers(_POWER_ON)
        self._ready_at = 0.0

    def select(self) -> None:
        self._registers.address = None
        if self.fault("reset-value") or self.is_unplugged:
            self._registers[:] = _POWER_ON
        is_due = self._registers[_CR0] & _ONE_SHOT and self.now_s() >= self._ready_at
        if is_due and not self.fault("busy-chip"):
            self._finish_conversion()

    def transfer(self, data: bytes) -> bytes:
        return self._registers.transfer(data, self._write)

    def _write(self, register: int, byte: int) -> None:
        if register < _LTCBH:
            self._registers[register] = byte
        if register == _CR0 and byte & _ONE_SHOT:
            self._ready_at = self.now_s() + (0.168 if byte & _FILTER_50_HZ else 0.142)

    def _finish_conversion(self) -> None:
        registers = self._registers
        emf_mv, cold_c = self.measure(self.device.type)
        is_open = self.fault("unplug")
        # An open couple gives the cold junction's temperature, and a fault only if detection is on.
        status = bool(is_open and registers[_CR0] & _DETECT_OPEN) | self.fault("short") << 1
        assumed = thermocouple_its90.get(_TYPES[registers[_CR1] & 7])
        try:
            hot_c = assumed.temperature(0 if is_open else emf_mv, cold_c)
        except thermocouple_its90.RangeError:
            hot_c, status = assumed.range[1], status | 0x40
        registers[_CJTH : _CJTH + 2] = (round(cold_c * 64) << 2).to_bytes(2, signed=True)
        registers[_LTCBH : _LTCBH + 3] = (round(hot_c * 128) << 5).to_bytes(3, signed=True)
        registers[_STATUS] = status
        registers[_CR0] &= ~_ONE_SHOT
