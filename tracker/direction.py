"""Directions in the sky, as unit vectors."""

from math import atan2, cos, degrees, dist, hypot, radians, sin
from typing import NamedTuple

from daq.config.site import Site
from daq.scan.sun import find_sun


class Direction(NamedTuple):
    east: float
    north: float
    up: float

    @classmethod
    def towards(cls, azimuth: float, elevation: float) -> "Direction":
        """Azimuth is in degrees clockwise from true north."""
        level, turn = cos(radians(elevation)), radians(azimuth)
        return cls(level * sin(turn), level * cos(turn), sin(radians(elevation)))

    @property
    def azimuth(self) -> float:
        return degrees(atan2(self.east, self.north)) % 360

    @property
    def elevation(self) -> float:
        return degrees(atan2(self.up, hypot(self.east, self.north)))

    def dot(self, other: "Direction") -> float:
        return self.east * other.east + self.north * other.north + self.up * other.up

    def degrees_from(self, other: "Direction") -> float:
        chord = dist(self, other)  # unlike an arc cosine, exact for small angles
        return 2 * degrees(atan2(chord, max(4 - chord * chord, 0) ** 0.5))

    def mixed(self, share: float, other: "Direction", other_share: float) -> "Direction":
        return Direction(
            self.east * share + other.east * other_share,
            self.north * share + other.north * other_share,
            self.up * share + other.up * other_share,
        )

    def swung(self, towards: "Direction", angle_deg: float) -> "Direction":
        """Turned towards a direction that is square to this one."""
        return self.mixed(cos(radians(angle_deg)), towards, sin(radians(angle_deg)))

    def leaned(self, north_deg: float, east_deg: float) -> "Direction":
        """Carried along by a base whose vertical tips northwards, then eastwards."""
        n, e = radians(north_deg), radians(east_deg)
        north, up = self.north * cos(n) + self.up * sin(n), self.up * cos(n) - self.north * sin(n)
        return Direction(self.east * cos(e) + up * sin(e), north, up * cos(e) - self.east * sin(e))


UP = Direction(0, 0, 1)
WEST = Direction(-1, 0, 0)


def wrapped(angle_deg: float) -> float:
    """The same angle, from -180 up to 180."""
    return (angle_deg + 180) % 360 - 180


def sun_at(site: Site, utc: float) -> Direction:
    return Direction.towards(*find_sun(site, utc)[:2])
