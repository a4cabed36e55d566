"""From a device's reading to a channel's value: its analog sensor, then its calibration."""

from daq.config.rig import Rig
from daq.core.reading import Flag, Reading, gap, rounded
from daq.scan import analog


class Converter:
    def __init__(self, rig: Rig, name: str) -> None:
        channel = rig.channels[name]
        self._sensor = next(iter(channel.analogs), None)
        self._calibration = channel.calibration
        self._lowest_raw, self._highest_raw = channel.calibration.raw_limits
        self._counts_pulses = rig.devices[channel.device].driver == "pulse"
        self._is_direction = rig.is_direction(name)
        self.cold_junction = channel.thermocouple.cold_junction if channel.thermocouple else None

    def uncalibrated(self, signal: Reading, cold_junction_c: float | None) -> Reading:
        """What the calibration starts from."""
        if self._sensor is None or signal.value is None:
            return signal
        converted = analog.convert(self._sensor, signal.value, cold_junction_c)
        return (
            converted
            if converted.flag or not signal.flag
            else signal._replace(value=converted.value)
        )

    def convert(self, signal: Reading, cold_junction_c: float | None = None) -> Reading:
        raw, flag, why = reading = (
            self.uncalibrated(signal, cold_junction_c) if self._sensor else signal
        )
        # An anemometer's offset is its starting speed, which a still one does not have.
        if raw is None or (self._counts_pulses and raw == 0):
            return reading
        value = self._calibration.apply(raw)
        if not abs(value) < 1e100:
            return gap(Flag.RANGE, "not a usable number; check the calibration")
        if not (flag or self._lowest_raw <= raw <= self._highest_raw):
            flag, why = Flag.RANGE, f"{raw:g} is beyond the calibration's range"
        return Reading(rounded(value % 360 if self._is_direction else value), flag, why)
