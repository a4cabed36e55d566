"""A reed switch or Hall sensor that pulses as it turns."""

from typing import ClassVar

from daq.drivers.pulse import Settings
from firmware_sim.twin import Connections, PulseTwin


class Twin(PulseTwin):
    EXAMPLE_KEYS: ClassVar = {"pin": 23}
    EXAMPLE_VALUES: ClassVar = {"": 400}
    device: Settings

    def power_on(self) -> None:
        self._turned = 0.0
        self._hertz = 0.0
        self._at_s = self.now_s()

    def connect(self, to: Connections) -> None:
        to.pulse_sources[self.device.pin] = self

    def follow_plant(self) -> None:
        self._advance()
        self._hertz = 0 if self.is_unplugged else max(self.signal(""), 0)

    def falling_edges(self) -> int:
        self._advance()
        return int(self._turned)

    def _advance(self) -> None:
        now_s = self.now_s()
        self._turned += self._hertz * (now_s - self._at_s)
        self._at_s = now_s
