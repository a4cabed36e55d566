"""What every [devices.*] table has, and what the devices on each kind of bus have in common."""

from typing import Annotated, ClassVar, Literal

from msgspec import Meta

from daq.core.quantities import Pin, Section, duration

Baud = Literal[1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200]
Parity = Literal["N", "E", "O"]


class Device(Section, frozen=True, kw_only=True, tag_field="driver"):
    inputs: ClassVar[tuple[str, ...]] = ("",)

    interval: Annotated[float, duration(0.05, 3600)] | None = None

    @property
    def default_input(self) -> str:
        """Serves a channel that names none."""
        return self.inputs[0]

    def input_problem(self, name: str) -> str | None:
        """What to tell the user if a channel cannot name this input."""
        if not name or name in self.inputs:
            return None
        if self.inputs == ("",):
            return "this device has one input; remove the key"
        return f"must be one of {', '.join(self.inputs)}"

    def problems(self) -> dict[str, str]:
        """What to tell the user about keys that are at odds, by the key to change."""
        return {}

    def read_time_s(self, channels: int) -> float:
        """The longest that a healthy device takes to read this many channels."""
        return 0.005

    def claims(self) -> dict[str, str]:
        """What nothing else may use, by the key that claims it."""
        return {}

    @property
    def driver(self) -> str:
        return str(self.__struct_config__.tag)


class I2cDevice(Device, frozen=True, kw_only=True):
    bus: Annotated[int, Meta(ge=0, le=31)] = 1
    address: Annotated[int, Meta(ge=0x08, le=0x77, description="0x08 to 0x77")]

    def claims(self) -> dict[str, str]:
        return {"address": f"address {self.address:#x} on I2C bus {self.bus}"}


class SpiDevice(Device, frozen=True, kw_only=True):
    cs_pin: Pin
    bus: Annotated[int, Meta(ge=0, le=6)] = 0

    def claims(self) -> dict[str, str]:
        return {"cs_pin": f"GPIO {self.cs_pin}"}


class SerialDevice(Device, frozen=True, kw_only=True):
    shares_port: ClassVar[bool] = False  # with devices of the same driver
    timeout_s: ClassVar[float] = 0.2  # of each read and write on the port

    port: Annotated[str, Meta(min_length=1)]
    baud: Baud = 9600
    parity: Parity = "N"
    stop_bits: Literal[1, 2] = 1
