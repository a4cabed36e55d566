"""TI ADS1115: four big-endian registers behind a pointer."""

from typing import ClassVar

from daq.drivers.ads1115 import Settings
from firmware_sim.twin import I2cTwin

_MUX = ("A0-A1", "A0-A3", "A1-A3", "A2-A3", "A0", "A1", "A2", "A3")
_FULL_SCALE_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
_SAMPLES_PER_S = (8, 16, 32, 64, 128, 250, 475, 860)
_SLOW_OSCILLATOR = 1.06  # the data sheet allows 10 % either way
_OS = 0x8000
_RESULT, _CONFIG = 0, 1


class Twin(I2cTwin):
    FAULTS = ("dead-chip", "busy-chip")
    HAS_LEADS = True
    EXAMPLE_VALUES: ClassVar = {"A0-A1": -0.25, "A2": 2.5}
    device: Settings

    def power_on(self) -> None:
        self._registers = [0, 0x8583, 0x8000, 0x7FFF]
        self._pointer = _RESULT
        self._conversion: tuple[float, int] | None = None

    def write(self, data: bytes) -> None:
        if data:
            self._pointer = data[0] & 3
        if len(data) < 3 or self._pointer == _RESULT:
            return
        word = int.from_bytes(data[1:3])
        self._registers[self._pointer] = word
        if self._pointer == _CONFIG and word & _OS:
            takes_s = _SLOW_OSCILLATOR / _SAMPLES_PER_S[word >> 5 & 7]
            self._conversion = (self.now_s() + takes_s, self._sample(word))

    def read(self, length: int) -> bytes:
        if self._conversion and self.now_s() >= self._conversion[0] and not self.fault("busy-chip"):
            self._registers[_RESULT], self._conversion = self._conversion[1], None
        word = self._registers[self._pointer]
        if self._pointer == _CONFIG:
            word = word & ~_OS if self._conversion else word | _OS
        return word.to_bytes(2)[:length]

    def _sample(self, config: int) -> int:
        pins = _MUX[config >> 12 & 7]
        sensor = self.context.sensors.get(pins)
        volts = sensor.signal() if sensor else 0
        if sensor and sensor.fault("unplug"):
            # Bias resistors pull an open pair apart; a divider pulls its input to ground.
            volts = self.device.supply_v if "-" in pins else 0
        volts = min(max(volts, -self.device.supply_v), self.device.supply_v)
        counts = round(volts / _FULL_SCALE_V[config >> 9 & 7] * 32768)
        return min(max(counts, -32768), 32767) & 0xFFFF
