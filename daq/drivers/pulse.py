"""Pulses on a GPIO pin, from an anemometer or a flow meter. Reads hertz since the last read."""

from collections.abc import Sequence

from daq.config.devices import Pulse
from daq.core.channel import Channel
from daq.core.reading import Reading
from daq.hardware.buses import Buses
from daq.hardware.pins import claim


class Driver:
    def __init__(self, device: Pulse, channels: Sequence[Channel], buses: Buses) -> None:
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
