"""The rig file as a whole, and the tables that describe what is measured and kept."""

import datetime
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from msgspec import Meta, field

from daq.config.alerts import Alerts
from daq.config.control import IvSweeps, Protection, Pump, Relay
from daq.config.costs import Costs
from daq.config.simulator import Simulator
from daq.config.tracker import Motor, Tracker
from daq.config.web import Web
from daq.core.channel import Channel
from daq.core.quantities import YEAR_S, Fraction, Kelvin, Positive, Section, duration
from daq.core.roles import ROLES, RoleName
from daq.hardware.device import Device

Area = Annotated[float, Meta(ge=0.001, le=1000)]
_TYPICAL_M2 = 0.6528


class Site(Section, frozen=True, kw_only=True):
    latitude: Annotated[float, Meta(ge=-90, le=90)]
    longitude: Annotated[float, Meta(ge=-180, le=180)]
    timezone: str
    altitude_m: Annotated[float, Meta(ge=-500, le=9000)] = 0
    albedo: Fraction = 0.2
    mains_hz: Literal[50, 60] = 50

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def equator_azimuth(self) -> float:
        return 0 if self.latitude < 0 else 180


class Scan(Section, frozen=True):
    interval: Annotated[float, duration(0.05, 60)] = 1
    record: Annotated[float, duration(1, 3600)] = 60


class Module(Section, frozen=True):
    """A panel's data sheet, at 1000 W/m² and 25 °C."""

    voc_v: Positive
    isc_a: Positive
    vmp_v: Positive
    imp_a: Positive
    power_pct_per_k: Annotated[float, Meta(ge=-1, le=-0.1)] = -0.45


def typical_module(area_m2: float = _TYPICAL_M2) -> Module:
    """A 90 W crystalline panel, scaled to the area. It is for simulating, never for results."""
    size = area_m2 / _TYPICAL_M2
    return Module(voc_v=22.4, isc_a=5.5 * size, vmp_v=18.4, imp_a=4.9 * size)


class Collector(Section, frozen=True, kw_only=True):
    area_m2: Area
    aperture_m2: Area | None = None  # a concentrator's: all that gathers light, seen from the sun
    direct_only: bool = False  # it cannot use diffuse light, so it is rated against the direct
    tilt_deg: Annotated[float, Meta(ge=0, le=90)] | None = None
    azimuth_deg: Annotated[float, Meta(ge=0, le=360)] | None = None
    tracked: bool = False
    cooled: bool = False
    cell_rise_k: Kelvin = 3
    module: Module | None = None
    reference: str | None = None  # the collector that reports compare it with
    side_by_side: list[datetime.date] | None = None  # days on which the two were set up alike
    left_dusty: bool = False  # while its reference is kept clean

    @property
    def rated_m2(self) -> float:
        """The area that its module is rated on: for cells under a lens, the lens's."""
        return (self.direct_only and self.aperture_m2) or self.area_m2


class Fluid(Section, frozen=True):
    kind: Literal["water", "propylene-glycol", "ethylene-glycol"] = "water"
    glycol_pct: Annotated[float, Meta(ge=0, le=60)] = 0  # by mass
    tank_l: Annotated[float, Meta(ge=1, le=1e5)] | None = None  # for heat without a flow meter


class Storage(Section, frozen=True):
    commit: Annotated[float, duration(0.1, 600)] = 10
    keep_scans: Annotated[float, duration(3600, 100 * YEAR_S)] = 90 * 86400
    warn_free_mb: Annotated[int, Meta(ge=0)] = 500


class ClockSource(Section, frozen=True):
    rtc: bool = False


class InfluxDb(Section, frozen=True):
    url: str = ""
    database: str = ""
    username: str = ""
    password_file: str = ""
    bucket: str = ""
    org: str = ""
    token_file: str = ""
    batch_lines: Annotated[int, Meta(ge=1, le=50_000)] = 5000

    @property
    def destination(self) -> str:
        """Names the place, which is owed the whole store. Empty if nothing is streamed."""
        parts = (self.url.rstrip("/"), self.org, self.bucket, self.database)
        return " ".join(filter(None, parts)) if self.url else ""


class Rig(Section, frozen=True, kw_only=True):
    name: str
    site: Site
    devices: dict[str, Device]
    channels: dict[str, Channel]
    collectors: dict[str, Collector] = field(default_factory=dict)
    scan: Scan = Scan()
    fluid: Fluid = Fluid()
    iv: IvSweeps | None = None
    pump: Pump | None = None
    dump_valve: Relay | None = None
    tracker: Tracker | None = None
    protection: Protection = Protection()
    store: Storage = Storage()
    clock: ClockSource = ClockSource()
    influxdb: InfluxDb = InfluxDb()
    web: Web = Web()
    alerts: Alerts = Alerts()
    costs: Costs = Costs()
    simulator: Simulator = Simulator()

    def channel_for(self, role: RoleName, collector: str | None = None) -> str | None:
        """The collector's own channel in this role, or else the one that serves the whole rig."""
        by_collector = {c.collector: name for name, c in self.channels.items() if c.role == role}
        return by_collector.get(collector) or by_collector.get(None)

    @property
    def measured(self) -> dict[str, Channel]:
        return {name: channel for name, channel in self.channels.items() if channel.device}

    def purpose(self, name: str) -> Channel:
        """The channel whose role applies: a probe without one takes that of its average."""
        channel = self.channels[name]
        averages = (c for c in self.channels.values() if c.role and name in (c.average or ()))
        return channel if channel.role else next(averages, channel)

    def is_direction(self, name: str) -> bool:
        """Whether it holds a bearing, on which 359° and 1° are close."""
        channel = self.channels[name]
        members = [self.channels[each] for each in channel.average or ()] or [channel]
        return self.purpose(name).role == "wind_direction" or all(c.vane for c in members)

    def unit_of(self, name: str) -> str:
        role = self.purpose(name).role
        return ROLES[role].unit if role else self.channels[name].unit or ""

    def channels_on(self, device: str) -> dict[str, Channel]:
        return {name: c for name, c in self.channels.items() if c.device == device}

    @property
    def tracked_tilt_deg(self) -> float:
        return next((c.tilt_deg or 0 for c in self.collectors.values() if c.tracked), 0)

    @property
    def motors(self) -> dict[str, Motor]:
        return self.tracker.motors if self.tracker else {}

    @property
    def stale_after_s(self) -> float:
        """How old a reading or a daemon's word may be before it counts as lost."""
        return max(15, 2.5 * self.scan.interval)
