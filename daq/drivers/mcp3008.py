"""Microchip MCP3008, a 10-bit converter with eight inputs on SPI. Reads volts."""

from collections.abc import Sequence
from typing import Annotated

from msgspec import Meta

from daq.core.channel import IRRADIANCE_ROLES
from daq.drivers import Buses, Channel, DeviceError, Flag, Reading, SpiDevice

_STEPS = 1024
_NULL_BIT = 0x04  # in the second byte of the reply
_COARSEST_STEP_W_M2 = 10


class Settings(SpiDevice, frozen=True, kw_only=True, tag="mcp3008"):
    inputs = (*(f"A{n}" for n in range(8)), "A0-A1", "A2-A3", "A4-A5", "A6-A7")
    reads_volts = True

    supply_v: Annotated[float, Meta(ge=0.25, le=5.5)] = 3.3  # at VREF

    def input_problem(self, name: str) -> str | None:
        return None if name in self.inputs else f"must be one of {', '.join(self.inputs)}"

    def warnings(self, channels: Sequence[Channel]) -> dict[str, str]:
        found = []
        if any(channel.gain not in (None, 1) for channel in channels):
            found.append("an MCP3008 has no amplifier, so gain has no effect; remove it")
        for channel in channels:
            apply = channel.calibration.apply
            step = abs(apply(self.supply_v / _STEPS) - apply(0))
            if channel.role in IRRADIANCE_ROLES and step > _COARSEST_STEP_W_M2:
                fix = "amplify the signal, or use an ads1115"
                found.append(f"one step on {channel.input} is {step:.0f} W/m²; {fix}")
        return {"driver": ". Also, ".join(found)} if found else {}

    def read_time_s(self, channels: int) -> float:
        return 0.002 * channels


class Driver:
    def __init__(self, device: Settings, channels: Sequence[Channel], buses: Buses) -> None:
        from adafruit_mcp3xxx.mcp3008 import MCP3008

        self._chip = MCP3008(buses.spi(device.bus), buses.chip_select(device.cs_pin))
        self._step_v = device.supply_v / _STEPS  # the library's own volts divide by 1023
        self._inputs = [channel.input for channel in channels]

    def read(self) -> list[Reading]:
        return [self._convert(name) for name in self._inputs]

    def _convert(self, name: str) -> Reading:
        """One transfer selects the input, converts it and returns the result."""
        counts = self._chip.read(int(name[1]), is_differential="-" in name)
        if self._chip._in_buf[1] & _NULL_BIT:  # the library would read a silent bus as full scale
            raise DeviceError(Flag.ABSENT, "the chip does not answer; check its supply and wires")
        if counts == _STEPS - 1:
            why = "at the reference voltage; look for a broken wire, or else divide the signal"
            return Reading(counts * self._step_v, Flag.CLIPPED, why)
        return Reading(counts * self._step_v)
