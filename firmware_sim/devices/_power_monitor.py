"""TI INA219 and INA228: big-endian registers behind a pointer, converting all the time."""

from abc import ABC, abstractmethod
from typing import ClassVar

from daq.config.devices import PowerMonitor
from firmware_sim.twin import Surroundings

_CONFIG, _RESET = 0, 0x8000


def _counts(value: float, step: float, least: int, most: int) -> int:
    return min(max(round(value / step), least), most)


class _Monitor(ABC):
    power_on: ClassVar[dict[int, int]]

    def __init__(self, device: PowerMonitor, around: Surroundings) -> None:
        self._shunt_ohm = device.shunt_ohm
        self._around = around
        self._pointer = _CONFIG
        self._reset()

    @property
    def acknowledges(self) -> bool:
        return not self._around.is_unplugged

    def write(self, data: bytes) -> None:
        if self._around.fault("reset-value"):
            self._reset()
        if data:
            self._pointer = data[0]
        if len(data) >= 3 and self._pointer in self._registers:
            self._registers[self._pointer] = int.from_bytes(data[1:3])
            if self._registers[_CONFIG] & _RESET:
                self._reset()

    def read(self, length: int) -> bytes:
        if self._around.fault("dead-chip"):
            return bytes(length)
        data = self._result(self._pointer) or self._registers.get(self._pointer, 0).to_bytes(2)
        return data.ljust(length, b"\xff")[:length]

    @abstractmethod
    def _result(self, register: int) -> bytes | None: ...

    def _reset(self) -> None:
        self._registers = dict(self.power_on)
        self._started_at = self._around.now_s()

    def _input(self, name: str) -> float:
        """Zero until the first conversion, and with the lead out."""
        sensor = self._around.sensors.get(name)
        has_converted = self._around.now_s() > self._started_at + 0.001
        return sensor.signal() if sensor and has_converted and not sensor.fault("unplug") else 0


class Ina219(_Monitor):
    power_on: ClassVar = {_CONFIG: 0x399F, 5: 0}

    def _result(self, register: int) -> bytes | None:
        config = self._registers[_CONFIG]
        if register == 1:
            most = 4000 << (config >> 11 & 3)
            shunt_v = self._input("current") * self._shunt_ohm
            return _counts(shunt_v, 10e-6, -most, most).to_bytes(2, signed=True)
        if register == 2:
            counts = _counts(self._input("voltage"), 0.004, 0, 8000 if config & 0x2000 else 4000)
            return (counts << 3 | 0b10).to_bytes(2)  # with "conversion ready"
        return None


class Ina228(_Monitor):
    power_on: ClassVar = {_CONFIG: 0, 1: 0xFB68, 2: 0x1000, 0x0B: 1, 0x3E: 0x5449, 0x3F: 0x2281}

    def _result(self, register: int) -> bytes | None:
        if register == 4:
            step_v = 78.125e-9 if self._registers[_CONFIG] & 0x10 else 312.5e-9
            counts = _counts(self._input("current") * self._shunt_ohm, step_v, -(2**19), 2**19 - 1)
        elif register == 5:
            counts = _counts(self._input("voltage"), 195.3125e-6, 0, 2**19 - 1)
        else:
            return None
        return (counts << 4).to_bytes(3, signed=True)
