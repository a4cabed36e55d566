"""The [tracker] tables.

The first axis's angle is in degrees from facing the equator, positive towards the west. On an
east-west axis it is from facing straight up, positive towards the equator. Angles are never
wrapped, so they also tell how far the cables are wound.
"""

from typing import Annotated, Literal

from msgspec import Meta, field

from daq.core.quantities import Level, Pin, Section, duration

Angle = Annotated[float, Meta(ge=-360, le=360)]
Elevation = Annotated[float, Meta(ge=-10, le=100)]
Correction = Annotated[float, Meta(ge=-45, le=45)]
Mode = Literal["hourly", "sun", "positions", "fixed", "manual"]
MountKind = Literal["vertical", "north-south", "polar", "east-west", "azimuth-elevation"]


class Motor(Section, frozen=True, kw_only=True):
    step_pin: Pin
    dir_pin: Pin
    enable_pin: Pin
    steps_per_turn: Annotated[float, Meta(ge=100, le=1e8)]
    driver: Literal["dm542", "drv8825", "a4988", "tb6600"] = "dm542"
    enable_active: Level = "low"
    dir_forward: Level = "high"
    home_pin: Pin | None = None
    limit_pin: Pin | None = None
    switches: Literal["normally-closed", "normally-open"] = "normally-closed"
    min_deg: Angle = -120
    max_deg: Angle = 120
    home_deg: Angle = -125
    backlash_deg: Annotated[float, Meta(ge=0, le=10)] = 0
    slip_deg: Annotated[float, Meta(gt=0, le=10)] = 0.5
    speed_deg_s: Annotated[float, Meta(ge=0.05, le=45)] = 5
    acceleration_deg_s2: Annotated[float, Meta(ge=0.05, le=360)] = 5
    hold: bool = True


class ElevationMotor(Motor, frozen=True, kw_only=True):
    min_deg: Angle = 0
    max_deg: Angle = 90
    home_deg: Angle = -3


class Alignment(Section, frozen=True):
    """How the rig really stands. A true angle is the axis's angle plus its offset."""

    offset_deg: Correction = 0
    elevation_offset_deg: Correction = 0
    lean_north_deg: Correction = 0
    lean_east_deg: Correction = 0


class Tracker(Section, frozen=True):
    mode: Mode = "hourly"
    mount: MountKind = "vertical"
    motor: Motor | None = None
    elevation_motor: ElevationMotor | None = None
    alignment: Alignment = Alignment()
    time: Literal["clock", "solar"] = "clock"
    start_hour: Annotated[int, Meta(ge=0, le=10)] = 7
    return_hour: Annotated[int, Meta(ge=12, le=23)] = 20
    positions: dict[str, Angle] = field(default_factory=dict)
    dead_band_deg: Annotated[float, Meta(ge=0.02, le=45)] | None = None
    interval: Annotated[float, duration(10, 6 * 3600)] | None = None
    fixed_deg: Angle = 0
    fixed_elevation_deg: Elevation = 45
    stow_deg: Angle | None = None
    stow_elevation_deg: Elevation = 90

    @property
    def has_two_axes(self) -> bool:
        return self.mount == "azimuth-elevation"

    @property
    def motors(self) -> dict[str, Motor]:
        """By the name of its table, first axis first. Empty if the rig is turned by hand."""
        named = {"motor": self.motor, "elevation_motor": self.elevation_motor}
        return {name: motor for name, motor in named.items() if motor}
