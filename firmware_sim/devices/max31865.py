"""Maxim MAX31865 with a platinum probe: eight registers on SPI."""

from typing import ClassVar

from daq.drivers.max31865 import Settings
from firmware_sim.devices._maxim import Registers
from firmware_sim.twin import SpiTwin

_POWER_ON = bytes.fromhex("00 00 00 ff ff 00 00 00")
_CONFIG, _RESULT, _HIGH, _LOW, _STATUS = 0, 1, 3, 5, 7
_BIAS, _ONE_SHOT, _THREE_WIRE, _FAULT_CYCLE, _CLEAR, _FILTER_50_HZ = 0x80, 0x20, 0x10, 0x0C, 2, 1
_LEAD_OHM = 0.4


def _resistance_ratio(celsius: float) -> float:
    """Callendar and Van Dusen's equation, with the coefficients of IEC 60751."""
    below_zero = -4.183e-12 * (celsius - 100) * celsius**3 if celsius < 0 else 0
    return 1 + 3.9083e-3 * celsius - 5.775e-7 * celsius**2 + below_zero


class Twin(SpiTwin):
    FAULTS = ("reset-value", "short", "dead-chip")
    SLEEPING_LIBRARIES = ("adafruit_max31865",)
    HAS_LEADS = True
    SPI_MODES = (1, 3)
    EXAMPLE_VALUES: ClassVar = {"temperature": 61.5}
    device: Settings

    def power_on(self) -> None:
        self._registers = Registers(_POWER_ON)
        self._ready_at: float | None = None
        self.lead_faults = 0  # the status bits, of D5 to D3, that a test cycle would set

    def select(self) -> None:
        self._registers.address = None
        if self.fault("reset-value") or self.is_unplugged:
            self._registers[:], self._ready_at = _POWER_ON, None
        if self._ready_at is not None and self.now_s() >= self._ready_at:
            self._finish_conversion()

    def transfer(self, data: bytes) -> bytes:
        return self._registers.transfer(data, self._write)

    def _write(self, register: int, byte: int) -> None:
        if register == _CONFIG:
            self._configure(byte)
        elif _HIGH <= register < _STATUS:
            self._registers[register] = byte

    def _configure(self, byte: int) -> None:
        self._registers[_CONFIG] = byte & ~(_ONE_SHOT | _FAULT_CYCLE | _CLEAR)
        if byte & _CLEAR and not byte & (_ONE_SHOT | _FAULT_CYCLE):
            self._registers[_STATUS] = 0
        if byte & _FAULT_CYCLE:
            self._registers[_STATUS] |= self.lead_faults
        if byte & _ONE_SHOT:
            self._ready_at = self.now_s() + (0.066 if byte & _FILTER_50_HZ else 0.055)

    def _finish_conversion(self) -> None:
        registers, self._ready_at = self._registers, None
        ratio = self._ohms() / self.device.fitted_reference_ohm if registers[_CONFIG] & _BIAS else 0
        counts = min(max(round(ratio * 32768), 0), 32767)
        high, low = (int.from_bytes(registers[at : at + 2]) >> 1 for at in (_HIGH, _LOW))
        registers[_STATUS] |= (counts >= high) << 7 | (counts <= low) << 6
        registers[_RESULT : _RESULT + 2] = (counts << 1 | bool(registers[_STATUS])).to_bytes(2)

    def _ohms(self) -> float:
        device = self.device
        if self.fault("unplug"):
            return 1e6
        if self.fault("short"):
            return _LEAD_OHM
        if probe := self.context.sensors.get("temperature"):
            ohms = device.nominal_ohm * _resistance_ratio(probe.signal())
        elif probe := self.context.sensors.get("resistance"):
            ohms = probe.signal() or device.nominal_ohm * _resistance_ratio(self.context.board_c())
        else:
            ohms = 1e6
        forgets_a_lead = device.wires == 3 and not self._registers[_CONFIG] & _THREE_WIRE
        return ohms + _LEAD_OHM * forgets_a_lead
