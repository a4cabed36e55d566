"""The tables of cooling: [fluid], [pump], [dump_valve] and [protection]."""

from collections.abc import Collection, Iterator
from typing import Annotated, Literal

from msgspec import Meta

from daq.core.channel import RoleName
from daq.core.errors import Problem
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

_NEEDS_PWM = "needs a pump whose speed can be set; add pump.pwm_pin to the rig"
_SET_POINTS = ("flow_l_h", "outlet_c", "cell_c")


class Fluid(Section, frozen=True):
    kind: Literal["water", "propylene-glycol", "ethylene-glycol"] = "water"
    glycol_pct: Annotated[float, Meta(ge=0, le=60)] = 0  # by mass
    tank_l: Annotated[float, Meta(ge=1, le=1e5)] | None = None  # for heat without a flow meter

    def problems(self) -> Iterator[Problem]:
        if (self.kind == "water") != (self.glycol_pct == 0):
            yield Problem(("fluid",), "give both a kind of glycol and its glycol_pct, or neither")


class Relay(Section, frozen=True, kw_only=True):
    pin: Pin
    active: Level = "high"
    safe: Literal["off", "on"] = "off"


class Protection(Section, frozen=True):
    enabled: bool = True
    off_sun_c: Celsius = 72
    resume_c: Celsius = 60
    off_sun_hold: Wait = 300
    stow_wind_m_s: Positive | None = None
    stow_hold: Wait = 900
    priority: Literal["collector", "tank"] = "collector"  # when only one can be kept in its limit
    heartbeat_pin: Pin | None = None

    def problems(self) -> Iterator[Problem]:
        if self.resume_c >= self.off_sun_c:
            yield Problem(("protection", "resume_c"), "must be below protection.off_sun_c")


class Pump(Section, frozen=True, kw_only=True):
    pin: Pin | None = None  # none for a pump that sunrig does not switch
    active: Level = "high"
    safe: Literal["off", "on"] = "off"
    mode: Literal["differential", "always", "daylight", "thermostat"] = "differential"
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
    tank_min_c: Annotated[float, Meta(ge=-50, le=15)] | None = None
    min_flow_l_h: Positive = 15
    flow_timeout: Annotated[float, duration(5, 600)] = 30
    max_cell_over_tank_k: Kelvin = 25
    frost_protection: bool = True
    frost_c: Celsius = 4
    anti_seize_after: Annotated[float, duration(3600, YEAR_S)] = 3 * 86400

    def problems(self, protection: Protection, roles: Collection[RoleName]) -> Iterator[Problem]:
        """`roles` are those that the water loop has sensors for."""
        if self.off_delta_k >= self.on_delta_k:
            yield Problem(("pump", "off_delta_k"), "must be below pump.on_delta_k")
        if self.hot_cell_c >= protection.off_sun_c:
            yield Problem(("pump", "hot_cell_c"), "must be below protection.off_sun_c")
        if self.pin is None and (self.mode != "always" or self.pwm_pin):
            fix = 'add it, or use mode = "always" and no pwm_pin if sunrig does not switch the pump'
            yield Problem(("pump", "pin"), f"missing; {fix}")
        yield from self._set_point_problems(roles)

    def flow_problem(self, flow_l_h: float, roles: Collection[RoleName]) -> str | None:
        """Why the pump cannot be regulated to this flow, if that is known."""
        if not self.pwm_pin:
            return _NEEDS_PWM
        if "flow" not in roles:
            return 'needs a flow meter: a channel with a device and role = "flow"; add one'
        if flow_l_h <= self.min_flow_l_h:
            least = f"pump.min_flow_l_h ({self.min_flow_l_h:g})"
            return f"must be above {least}, or it counts as no flow; change either"
        return None

    def _set_point_problems(self, roles: Collection[RoleName]) -> Iterator[Problem]:
        given = [name for name in _SET_POINTS if getattr(self, name) is not None]
        for name in given[1:]:
            yield Problem(("pump", name), f"the pump already holds {given[0]}; remove one of them")
        if self.flow_l_h and (text := self.flow_problem(self.flow_l_h, roles)):
            yield Problem(("pump", "flow_l_h"), text)
        for name, celsius in ("outlet_c", self.outlet_c), ("cell_c", self.cell_c):
            if celsius is not None and not self.pwm_pin:
                yield Problem(("pump", name), _NEEDS_PWM)
            if celsius is not None and celsius >= self.hot_cell_c:
                hot = f"pump.hot_cell_c ({self.hot_cell_c:g})"
                yield Problem(("pump", name), f"must be below {hot}, which forces full speed")
        if self.outlet_c is not None and "water_out" not in roles:
            yield Problem(("pump", "outlet_c"), 'needs a channel with role = "water_out"; add one')
