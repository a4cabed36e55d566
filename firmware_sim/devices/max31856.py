"""Maxim's two thermocouple converters, as seen on SPI. Both start from the couple's true EMF."""

import thermocouple_its90

from daq.config.devices import SpiThermocouple
from firmware_sim.devices._maxim import Registers, on_the_wire
from firmware_sim.twin import Surroundings

_MAX31855_UV_PER_K = {"K": 41.276, "T": 52.18}
_MAX31856_TYPES = "BEJKNRST"
_MAX31856_POWER_ON = bytes.fromhex("00 03 ff 7f c0 7f ff 80 00 00 00 00 00 00 00 00")
_CR0, _CR1, _CJTH, _LTCBH, _STATUS = 0x00, 0x01, 0x0A, 0x0C, 0x0F
_ONE_SHOT, _DETECT_OPEN, _FILTER_50_HZ = 0x40, 0x30, 0x01


class _Converter:
    def __init__(self, device: SpiThermocouple, around: Surroundings) -> None:
        self._type = device.type
        self._around = around
        self._junctions_c = (0.0, 0.0)

    def _measure(self) -> tuple[float, float]:
        """The couple's millivolts, and the chip's own temperature."""
        around = self._around
        sensor = around.sensors.get("thermocouple")
        if not around.fault("stuck"):
            cold_c = around.board_c()
            self._junctions_c = (sensor.signal() if sensor else cold_c, cold_c)
        couple = thermocouple_its90.get(self._type)
        hot_c = min(max(self._junctions_c[0], couple.range[0]), couple.range[1])
        return couple.emf(hot_c, self._junctions_c[1]), self._junctions_c[1]


class Max31855(_Converter):
    """Converts all the time, on a straight line, and shifts out one 32-bit frame."""

    spi_modes = (0,)
    _frame = b""

    def select(self) -> None:
        emf_mv, cold_c = self._measure()
        linear_c = cold_c + emf_mv * 1000 / _MAX31855_UV_PER_K[self._type]
        faults = bool(self._around.fault("unplug")) | bool(self._around.fault("short")) << 1
        hot = 0x1FFF if faults else round(linear_c * 4) & 0x3FFF
        frame = hot << 18 | bool(faults) << 16 | (round(cold_c * 16) & 0xFFF) << 4 | faults
        self._frame = frame.to_bytes(4)

    def transfer(self, data: bytes) -> bytes:
        shifted, self._frame = self._frame[: len(data)], self._frame[len(data) :]
        return on_the_wire(self._around, shifted.ljust(len(data), b"\0"))


class Max31856(_Converter):
    """Sixteen registers. It converts once each time that it is told to."""

    spi_modes = (1, 3)

    def __init__(self, device: SpiThermocouple, around: Surroundings) -> None:
        super().__init__(device, around)
        self._registers = Registers(_MAX31856_POWER_ON)
        self._ready_at = 0.0

    def select(self) -> None:
        around = self._around
        self._registers.address = None
        if around.fault("reset-value") or around.is_unplugged:
            self._registers[:] = _MAX31856_POWER_ON
        is_due = self._registers[_CR0] & _ONE_SHOT and around.now_s() >= self._ready_at
        if is_due and not around.fault("busy-chip"):
            self._finish_conversion()

    def transfer(self, data: bytes) -> bytes:
        return on_the_wire(self._around, self._registers.transfer(data, self._write))

    def _write(self, register: int, byte: int) -> None:
        if register < _LTCBH:
            self._registers[register] = byte
        if register == _CR0 and byte & _ONE_SHOT:
            self._ready_at = self._around.now_s() + (0.168 if byte & _FILTER_50_HZ else 0.142)

    def _finish_conversion(self) -> None:
        registers = self._registers
        emf_mv, cold_c = self._measure()
        is_open = bool(self._around.fault("unplug"))
        # An open couple gives the cold junction's temperature, and a fault only if asked to look.
        status = (
            bool(is_open and registers[_CR0] & _DETECT_OPEN)
            | bool(self._around.fault("short")) << 1
        )
        assumed = thermocouple_its90.get(_MAX31856_TYPES[registers[_CR1] & 7])
        try:
            hot_c = assumed.temperature(0 if is_open else emf_mv, cold_c)
        except thermocouple_its90.RangeError:
            hot_c, status = assumed.range[1], status | 0x40
        registers[_CJTH : _CJTH + 2] = (round(cold_c * 64) << 2).to_bytes(2, signed=True)
        registers[_LTCBH : _LTCBH + 3] = (round(hot_c * 128) << 5).to_bytes(3, signed=True)
        registers[_STATUS] = status
        registers[_CR0] &= ~_ONE_SHOT
