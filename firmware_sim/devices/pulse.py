"""A reed switch or Hall sensor that pulses as it turns."""

from firmware_sim.twin import Surroundings


class Pulser:
    def __init__(self, around: Surroundings) -> None:
        self._around = around
        self._turned = 0.0
        self._hertz = 0.0
        self._at_s = around.now_s()

    def follow(self) -> None:
        """Take up the plant's new rate."""
        self._advance()
        sensor = self._around.sensors.get("")
        self._hertz = max(sensor.signal(), 0) if sensor and not sensor.fault("unplug") else 0

    def falling_edges(self) -> int:
        """Since the start."""
        self._advance()
        return int(self._turned)

    def _advance(self) -> None:
        now_s = self._around.now_s()
        self._turned += self._hertz * (now_s - self._at_s)
        self._at_s = now_s
