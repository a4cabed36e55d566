"""Pulses on a GPIO pin, from an anemometer or a flow meter. Reads hertz since the last read."""

from collections.abc import Sequence
from typing import Annotated, Literal

from msgspec import Meta

from daq.core.quantities import Pin
from daq.drivers import Buses, Channel, Device, Reading
from daq.hardware.board import Board
from daq.hardware.pins import claim


class Settings(Device, frozen=True, kw_only=True, tag="pulse"):
    pin: Pin
    pull: Literal["up", "down", "none"] = "up"
    debounce_ms: Annotated[int, Meta(ge=0, le=100)] = 0

    def claims(self) -> dict[str, str]:
        return {"pin": f"GPIO {self.pin}"}

    def detect_bus(self, board: Board) -> bool:
        board.gpio()
        return True


class Driver:
    def __init__(self, device: Settings, channels: Sequence[Channel], buses: Buses) -> None:
        gpio = buses.board.gpio()
        pull = {"up": gpio.PUD_UP, "down": gpio.PUD_DOWN, "none": gpio.PUD_OFF}[device.pull]
        debounce = {"bouncetime": device.debounce_ms} if device.debounce_ms else {}
        self._clock = buses.clock
        # Only the callback's thread adds to the total, so no pulse is lost to a reset.
        self._total = 0
        self._counted = 0
        self._counted_at = self._clock.monotonic()
        claim(gpio, device.pin, gpio.IN, pull_up_down=pull)
        gpio.add_event_detect(device.pin, gpio.FALLING, callback=self._count, **debounce)

    def read(self) -> list[Reading]:
        total, now = self._total, self._clock.monotonic()
        hertz = (total - self._counted) / (now - self._counted_at)
        self._counted, self._counted_at = total, now
        return [Reading(hertz)]

    def _count(self, _pin: int) -> None:
        self._total += 1
