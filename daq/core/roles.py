"""What a channel can be for, and what is plausible for each purpose."""

from typing import Literal, NamedTuple

RoleName = Literal[
    "ghi", "dhi", "dni", "poa_global", "temp_air", "wind_speed", "wind_direction",
    "voltage", "current", "temp_back", "temp_glass",
    "water_in", "water_out", "tank_temp", "flow",
]  # fmt: skip


class Role(NamedTuple):
    unit: str
    low: float
    high: float
    max_change_per_s: float | None = None
    stuck_after_s: float | None = None


_IRRADIANCE = Role("W/m²", -30, 2000, stuck_after_s=3600)
_PANEL = Role("°C", -50, 200, 2, 1200)
_WATER = Role("°C", -30, 120, 5, 1200)

ROLES: dict[RoleName, Role] = {
    "ghi": _IRRADIANCE,
    "dhi": _IRRADIANCE,
    "dni": _IRRADIANCE,
    "poa_global": _IRRADIANCE,
    "temp_air": Role("°C", -50, 65, 1, 3600),
    "wind_speed": Role("m/s", 0, 75),
    "wind_direction": Role("°", 0, 360),
    "voltage": Role("V", -5, 1500, stuck_after_s=1200),
    "current": Role("A", -5, 200, stuck_after_s=1200),
    "temp_back": _PANEL,
    "temp_glass": _PANEL,
    "water_in": _WATER,
    "water_out": _WATER,
    "tank_temp": _WATER._replace(max_change_per_s=1),
    "flow": Role("l/h", 0, 10_000),
}

# These mean nothing without a collector. Any other role may name one, or apply to all.
COLLECTOR_ROLES: tuple[RoleName, ...] = ("voltage", "current", "temp_back", "temp_glass")
IRRADIANCE_ROLES: tuple[RoleName, ...] = ("ghi", "dhi", "dni", "poa_global")
WATER_ROLES: tuple[RoleName, ...] = ("water_in", "water_out", "tank_temp")
HEAT_ROLES: tuple[RoleName, ...] = ("flow", "water_in", "water_out")
