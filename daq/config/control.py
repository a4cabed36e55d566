"""The tables that set what the rig does: [pump], [dump_valve], [protection] and [iv]."""

from typing import Annotated, Literal

from msgspec import Meta

from daq.core.quantities import (
    YEAR_S,
    Celsius,
    Kelvin,
    Level,
    Pin,
    Positive,
    Section,
    Wait,
    duration,
)


class Relay(Section, frozen=True, kw_only=True):
    pin: Pin
    active: Level = "high"
    safe: Literal["off", "on"] = "off"


class Pump(Relay, frozen=True, kw_only=True):
    supply: Literal["tank", "mains"] = "tank"  # from the mains, water passes once
    pwm_pin: Pin | None = None
    pwm_active: Level = "high"
    pwm_hz: Annotated[float, Meta(ge=1, le=10_000)] = 500  # lgpio times the pulses in software
    flow_l_h: Positive | None = None
    outlet_c: Celsius | None = None
    cell_c: Celsius | None = None
    start_kick: Annotated[float, duration(0, 120)] = 10
    min_speed_pct: Annotated[float, Meta(ge=1, le=100)] = 25
    flow_response: Annotated[float, duration(1, 600)] = 15
    gain_pct_per_k: Annotated[float, Meta(gt=0, le=100)] = 8
    integral_time: Annotated[float, duration(10, 7200)] = 300
    on_delta_k: Kelvin = 6
    off_delta_k: Kelvin = 4
    min_on: Wait = 60
    min_off: Wait = 60
    hot_cell_c: Celsius = 55
    tank_max_c: Annotated[float, Meta(ge=20, le=95)] = 60
    min_flow_l_h: Positive = 15
    flow_timeout: Annotated[float, duration(5, 600)] = 30
    max_cell_over_tank_k: Kelvin = 25
    frost_protection: bool = True
    frost_c: Celsius = 4
    anti_seize_after: Annotated[float, duration(3600, YEAR_S)] = 3 * 86400


class Protection(Section, frozen=True):
    enabled: bool = True
    off_sun_c: Celsius = 72
    resume_c: Celsius = 60
    off_sun_hold: Wait = 300
    stow_wind_m_s: Positive | None = None
    stow_hold: Wait = 900


class IvSweeps(Section, frozen=True, kw_only=True):
    device: str
    collector: str
    points: Annotated[int, Meta(ge=10, le=500)] = 50
    settle: Annotated[float, duration(0, 2)] = 0.02
    interval: Annotated[float, duration(10, 86400)] | None = None
    min_irradiance: Annotated[float, Meta(ge=0, le=1500)] = 200
    max_light_change_pct: Positive = 2
    relay_pin: Pin | None = None
    relay_active: Level = "high"
