"""The true orientation of the tracked collectors, on a base that may be off north and off level.

Built as a chain of rotations, on purpose sharing nothing with the controller's geometry.
"""

from math import acos, atan2, cos, degrees, hypot, radians, sin, tan
from typing import NamedTuple

import numpy as np
import pvlib
from scipy.spatial.transform import Rotation

from daq.config.rig import Rig
from daq.config.tracker import Tracker

Vector = tuple[float, float, float]  # east, north, up


class Orientation(NamedTuple):
    tilt: float
    azimuth: float
    normal: Vector
    heading: Vector  # with one axis: square to it, the way that the collector is turned,
    sideways: Vector | None  # and square to both. None with two axes.

    def error_deg(self, sun: Vector) -> float:
        """The pointing error: about the axis if there is one, else the whole angle."""
        if self.sideways is None:
            return degrees(acos(min(max(dot(sun, self.normal), -1), 1)))
        return abs(degrees(atan2(dot(sun, self.sideways), dot(sun, self.heading))))

    def across_deg(self, sun: Vector) -> float:
        """The error across a trough, which lies along an axis that rolls it, or else level."""
        if self.sideways is not None and self.heading == self.normal:
            return self.error_deg(sun)
        down_the_slope = unit_vector(self.tilt + 90, self.azimuth)
        return abs(degrees(atan2(dot(sun, down_the_slope), dot(sun, self.normal))))


def seasonal_orientation(latitude: float, day_of_year: float) -> Orientation:
    """Tilted to the sun as it stands three hours from noon, seen along an east-west axis."""
    declination = pvlib.solarposition.declination_spencer71(day_of_year)
    southwards = latitude - degrees(atan2(tan(declination), cos(radians(45))))
    return fixed_orientation(min(abs(southwards), 90), 180 if southwards > 0 else 0)


def fixed_orientation(tilt: float, azimuth: float) -> Orientation:
    east, north = sin(radians(azimuth)), cos(radians(azimuth))
    return Orientation(
        tilt, azimuth, unit_vector(tilt, azimuth), (east, north, 0), (north, -east, 0)
    )


def unit_vector(zenith: float, azimuth: float) -> Vector:
    level, turn = sin(radians(zenith)), radians(azimuth)
    return level * sin(turn), level * cos(turn), cos(radians(zenith))


class MountModel:
    """In its own frame, x is west, y points at the equator and z is up."""

    def __init__(self, rig: Rig, tracker: Tracker) -> None:
        self._kind = tracker.mount
        self._tilt = abs(rig.site.latitude) if tracker.mount == "polar" else rig.tracked_tilt_deg
        base = rig.simulator.base
        downhill = radians(base.downhill_azimuth)
        tip = radians(base.off_level_deg) * np.array([-cos(downhill), sin(downhill), 0])
        placing = Rotation.from_rotvec(tip) * Rotation.from_euler("z", -radians(base.off_north_deg))
        self._to_world = placing.as_matrix() @ np.diag([-1, 1 if rig.site.latitude < 0 else -1, 1])

    def orientation(self, angle: float, elevation: float) -> Orientation:
        match self._kind:
            case "vertical" | "azimuth-elevation":
                tilt = self._tilt if self._kind == "vertical" else 90 - elevation
                turning = Rotation.from_euler("z", -angle, degrees=True)
                parts = [(0, sin(radians(tilt)), cos(radians(tilt))), (0, 1, 0), (1, 0, 0)]
            case "east-west":
                turning = Rotation.from_euler("x", -angle, degrees=True)
                parts = [(0, 0, 1), (0, 0, 1), (0, 1, 0)]
            case "north-south" | "polar":
                turning = Rotation.from_euler("yx", [angle, -self._tilt], degrees=True)
                parts = [(0, 0, 1), (0, 0, 1), (1, 0, 0)]
        normal, heading, sideways = (turning.apply(parts) @ self._to_world.T).tolist()
        east, north, up = normal
        tilt = degrees(atan2(hypot(east, north), up))
        azimuth = degrees(atan2(east, north) if tilt > 1e-6 else atan2(*heading[:2])) % 360
        return Orientation(
            tilt, azimuth, normal, heading, None if self._kind == "azimuth-elevation" else sideways
        )


def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
