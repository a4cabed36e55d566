"""What a chip is connected to."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, runtime_checkable

from daq.hardware.device import SerialDevice
from firmware_sim.faults import Fault, Faults


class Source(Protocol):
    def signal(self) -> float: ...

    def fault(self, kind: str) -> Fault | None: ...


class I2cChip(Protocol):
    @property
    def acknowledges(self) -> bool: ...

    def write(self, data: bytes) -> None: ...

    def read(self, length: int) -> bytes: ...


class SpiChip(Protocol):
    @property
    def spi_modes(self) -> tuple[int, ...]: ...

    def select(self) -> None: ...

    def transfer(self, data: bytes) -> bytes: ...


class SerialInstrument(Protocol):
    @property
    def device(self) -> SerialDevice: ...

    def answer(self, request: bytes) -> bytes: ...


@runtime_checkable
class Talker(Protocol):
    def unasked(self) -> bytes:
        """What it has sent of its own accord since the last call."""


class Surroundings(NamedTuple):
    name: str
    sensors: dict[str, Source]  # by the input that each is wired to
    faults: Faults
    now_s: Callable[[], float]
    board_c: Callable[[], float]

    def signal(self, input_name: str) -> float:
        """Zero at an input that no channel uses."""
        return self.sensors[input_name].signal() if input_name in self.sensors else 0

    def fault(self, kind: str) -> Fault | None:
        """A fault of the device itself, or of any sensor on it."""
        if not self.faults.any_active:
            return None
        found = (sensor.fault(kind) for sensor in self.sensors.values())
        return next(filter(None, found), self.faults.find(kind, self.name))

    @property
    def is_unplugged(self) -> bool:
        return self.faults.find("unplug", self.name) is not None
