"""All the checks and computations on one set of values, whether live or from a file."""

from collections.abc import Collection

from daq.config.rig import Rig
from daq.core.reading import Flag, Now, Reading
from daq.core.roles import IRRADIANCE_ROLES, WATER_ROLES
from daq.scan.averages import flag_outliers
from daq.scan.channel_check import ChannelCheck
from daq.scan.derived import computations
from daq.scan.irradiance import SkyCheck

DAYLIGHT_W_M2 = 100


class QualityControl:
    def __init__(self, rig: Rig) -> None:
        self._checks = {name: ChannelCheck(rig, name) for name in rig.channels}
        self._sky = SkyCheck(rig)
        self._redundant = [
            (c.average, c.max_spread, rig.is_direction(name))
            for name, c in rig.channels.items()
            if c.average and c.max_spread
        ]
        self._computations = computations(rig)
        self._irradiance_channels = [
            name for name in rig.measured if rig.purpose(name).role in IRRADIANCE_ROLES
        ]
        self._water = {name for name in rig.channels if rig.purpose(name).role in WATER_ROLES}
        self.swept: Collection[str] = ()
        self.is_daylight: bool | None = None

    def check(self, name: str, reading: Reading, now: Now, water_moves: bool) -> Reading:
        """The checks that need one channel only. Call once for each measured channel."""
        if name in self.swept and not reading.flag:
            return Reading(reading.value, Flag.SWEEP, "taken during an I-V sweep")
        should_vary = water_moves if name in self._water else bool(self.is_daylight)
        return self._checks[name].check(reading, now.monotonic, should_vary=should_vary)

    def complete(self, readings: dict[str, Reading], now: Now, water_moves: bool) -> None:
        """Check the measured channels against the sun and each other, and add the computed ones."""
        irradiances = [
            value
            for name in self._irradiance_channels
            if (value := readings[name].good) is not None
        ]
        if irradiances or not any(
            readings[name].flag == Flag.BETWEEN for name in self._irradiance_channels
        ):
            self.is_daylight = max(irradiances) > DAYLIGHT_W_M2 if irradiances else None
        if now.trusted:
            self._sky.check(readings, now.utc)
        for probes, max_spread, are_directions in self._redundant:
            flag_outliers(readings, probes, max_spread, are_directions=are_directions)
        for computation in self._computations:
            name, reading = computation.name, computation.compute(readings)
            readings[name] = (
                self.check(name, reading, now, water_moves) if name in self._checks else reading
            )
