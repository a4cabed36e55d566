"""What TI's INA219, INA226 and INA228 share. Reads volts and amps.

Current is the shunt's voltage over its resistance. The chips' own current registers rest on a
calibration that a brown-out erases, and the libraries give them in different units.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

from msgspec import Meta

from daq.drivers import Buses, Channel, DeviceError, Flag, FoundChip, I2cDevice, Reading
from daq.hardware.board import I2c
from daq.hardware.buses import SharedBus

ADDRESSES = range(0x40, 0x50)
TEXAS_INSTRUMENTS = 0x5449  # the maker's id, "TI"
UNITS = {"voltage": "V", "current": "A"}
_FIRST_AVERAGE_S = 0.16


class PowerMonitor(I2cDevice, frozen=True, kw_only=True):
    inputs = ("voltage", "current")

    address: Annotated[int, Meta(ge=0x40, le=0x4F, description="0x40 to 0x4F")] = 0x40
    shunt_ohm: Annotated[float, Meta(ge=1e-5, le=1000)]

    def read_time_s(self, channels: int) -> float:
        return 0.02


def found_monitor(name: str, usual_shunt_ohm: float) -> FoundChip:
    remark = "shunt_ohm is a guess: read it off the shunt"
    return FoundChip(name, UNITS, {"shunt_ohm": usual_shunt_ohm}, remark)


class PowerMonitorDriver(ABC):
    highest_v: ClassVar[float]
    shunt_full_scale_v: ClassVar[float]

    def __init__(self, device: PowerMonitor, channels: Sequence[Channel], buses: Buses) -> None:
        self._shunt_ohm = device.shunt_ohm
        self._wants_current = [channel.input == "current" for channel in channels]
        # adafruit_register fills one buffer for all chips and threads, before it locks the bus.
        self._library = buses.lock("adafruit_register")
        with self._library.turn():
            self._chip, self._settings = self.open_chip(buses.i2c(device.bus), device.address)
            for name, value in self._settings.items():
                setattr(self._chip, name, value)
        buses.clock.sleep(_FIRST_AVERAGE_S)

    @abstractmethod
    def open_chip(self, bus: SharedBus[I2c], address: int) -> tuple[Any, dict[str, int]]:
        """The library's object, and the values to set on it. Not all may be as at power-on."""

    def read(self) -> list[Reading]:
        with self._library.turn():
            volts, shunt_v = self._chip.bus_voltage, self._chip.shunt_voltage
            # Read last, to prove the values good: a chip that has just reset gives zeros.
            found = {name: getattr(self._chip, name) for name in self._settings}
        if not any(found.values()):
            raise DeviceError(Flag.ABSENT, "the chip answers with zeros; check its supply")
        if found != self._settings:
            raise DeviceError(Flag.RESET, "the chip has lost its settings; check its supply")
        voltage, current = Reading(volts), Reading(shunt_v / self._shunt_ohm)
        if volts > self.highest_v:
            why = f"above the {self.highest_v:g} V that the chip can bear; disconnect it"
            voltage, current = (Reading(r.value, Flag.RANGE, why) for r in (voltage, current))
        if abs(shunt_v) >= 0.9999 * self.shunt_full_scale_v:
            why = (
                "beyond the converter's range; look for a broken wire, or else fit a smaller shunt"
            )
            current = Reading(current.value, Flag.CLIPPED, why)
        return [current if wanted else voltage for wanted in self._wants_current]
