"""TI ADS1115, a 16-bit converter on I2C. Reads volts."""

from collections.abc import Sequence
from contextlib import nullcontext
from typing import Annotated, Any, Literal

from msgspec import Meta

from daq.drivers import Buses, Channel, DeviceError, Flag, FoundChip, I2cDevice, Reading
from daq.drivers._registers import read_word
from daq.hardware.board import I2c
from daq.hardware.buses import SharedBus
from daq.hardware.clock import Clock

_CONFIG_REGISTER = 1
_THRESHOLDS_AT_POWER_ON = {2: 0x8000, 3: 0x7FFF}  # by register; the chip has no id
_START_OR_IDLE = 0x8000
_SLOWEST_CLOCK = 1.1
_LONGEST_CONVERSION_S = _SLOWEST_CLOCK / 8
_RAILS = (-32768, 32767)


class Settings(I2cDevice, frozen=True, kw_only=True, tag="ads1115"):
    inputs = ("A0", "A1", "A2", "A3", "A0-A1", "A0-A3", "A1-A3", "A2-A3")
    reads_volts = True

    address: Annotated[int, Meta(ge=0x48, le=0x4B, description="0x48 to 0x4B")] = 0x48
    # No rate spans whole cycles of the mains, so the slowest rejects hum best.
    samples_per_s: Literal[8, 16, 32, 64, 128, 250, 475, 860] = 8
    supply_v: Annotated[float, Meta(ge=2, le=5.5)] = 3.3

    @classmethod
    def identify(cls, i2c: I2c, address: int) -> FoundChip | None:
        is_there = 0x48 <= address <= 0x4B and all(
            read_word(i2c, address, register) == word
            for register, word in _THRESHOLDS_AT_POWER_ON.items()
        )
        return FoundChip("ADS1115", {"A0": "V"}) if is_there else None

    def input_problem(self, name: str) -> str | None:
        return None if name in self.inputs else f"must be one of {', '.join(self.inputs)}"

    def read_time_s(self, channels: int) -> float:
        return channels * (1.1 / self.samples_per_s + 0.005)  # its clock may be 10 % slow


class Driver:
    def __init__(self, device: Settings, channels: Sequence[Channel], buses: Buses) -> None:
        from adafruit_ads1x15.ads1x15 import Mode
        from adafruit_ads1x15.ads1115 import ADS1115
        from adafruit_ads1x15.analog_in import AnalogIn

        bus = _PollingBus(buses.i2c(device.bus), buses.clock, 1 / device.samples_per_s)
        self._bus, self._address = bus, device.address
        self._clock, self._turns = buses.clock, buses.i2c_turns(device)
        # One object for each gain, since changing an object's gain costs two more transfers.
        # Single-shot only: in continuous mode the library never switches the input.
        with self._turns.turn() if self._turns else nullcontext():
            chips = {
                gain: ADS1115(bus, gain, device.samples_per_s, Mode.SINGLE, address=device.address)
                for gain in dict.fromkeys(map(_gain, channels))
            }
        self._inputs = [
            AnalogIn(chips[_gain(c)], *(int(pin[1]) for pin in c.input.split("-")))
            for c in channels
        ]
        # An input cannot pass the supply, so at low gain it saturates short of the last count.
        self._highest_v = 0.99 * device.supply_v

    def read(self) -> list[Reading]:
        return [self._convert(source) for source in self._inputs]

    def _counts(self, source: Any) -> int:
        if not self._turns:
            return int(source.value)
        with self._turns.turn():
            # A daemon that died may have left a conversion running, which a new start cannot end.
            if not self._bus.read_config(self._address) & _START_OR_IDLE:
                self._clock.sleep(_LONGEST_CONVERSION_S)
            counts = int(source.value)
            # Had this daemon stood still meanwhile, the result could be the other's.
            if self._bus.read_config(self._address) != self._bus.finished_with:
                raise DeviceError(Flag.LATE, "the other daemon used the chip during this reading")
        return counts

    def _convert(self, source: Any) -> Reading:
        counts = self._counts(source)
        volts = source.convert_to_voltage(counts)
        if counts in _RAILS:
            why = "beyond the converter's range; look for a broken wire, or else lower the gain"
            return Reading(volts, Flag.CLIPPED, why)
        if abs(volts) >= self._highest_v:
            why = "at the supply voltage; look for a broken wire, or else divide the signal further"
            return Reading(volts, Flag.CLIPPED, why)
        return Reading(volts)


def _gain(channel: Channel) -> float:
    return 2 / 3 if channel.gain == "2/3" else channel.gain or 1


class _PollingBus:
    """Gives the library's busy-wait a sleep, a deadline and a check of the chip's settings.

    The waiting is done before the bus is locked, so that other chips can use it meanwhile.
    """

    def __init__(self, bus: SharedBus[I2c], clock: Clock, conversion_s: float) -> None:
        self._bus = bus
        self._clock = clock
        self._conversion_s = conversion_s
        self._started_with: int | None = None
        self._polls = 0
        self.finished_with = 0  # the settings of the last conversion
        self.unlock = bus.unlock

    def read_config(self, address: int) -> int:
        reply = bytearray(2)
        with self._bus.turn() as i2c:
            i2c.writeto_then_readfrom(address, bytes([_CONFIG_REGISTER]), reply)
        return int.from_bytes(reply)

    def try_lock(self) -> bool:
        if self._started_with is not None:
            if self._polls > 10:
                raise DeviceError(Flag.LATE, "the conversion never finishes; check the supply")
            self._clock.sleep(self._conversion_s * (0.1 if self._polls else _SLOWEST_CLOCK))
            self._polls += 1
        return self._bus.try_lock()

    def writeto(self, address: int, buffer: bytes, start: int = 0, end: int | None = None) -> None:
        self._bus.opened().writeto(address, buffer, start=start, end=end)
        word = int.from_bytes(buffer[1:3])
        if buffer and buffer[0] == _CONFIG_REGISTER and word & _START_OR_IDLE:
            self._started_with, self._polls = word, 0

    def readfrom_into(self, address: int, buffer: bytearray, **span: int) -> None:
        self._bus.opened().readfrom_into(address, buffer, **span)

    def writeto_then_readfrom(self, address: int, out: bytes, reply: bytearray, **_: int) -> None:
        """The library reads one register: it sends the number, and takes two bytes."""
        self._bus.opened().writeto_then_readfrom(address, out, reply, in_end=2)
        if self._started_with is not None:
            word = int.from_bytes(reply[:2])
            if word | _START_OR_IDLE != self._started_with:
                raise DeviceError(Flag.GARBLED, "its settings read back wrong; check the wiring")
            if word & _START_OR_IDLE:
                self._started_with, self.finished_with = None, word
