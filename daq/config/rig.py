"""The rig file as a whole, and its small tables. Each larger table has a module of its own."""

from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Literal
from urllib.parse import urlsplit
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from msgspec import Meta, field
from msgspec.structs import replace

from daq.config.alerts import Alerts
from daq.config.collector import Collector
from daq.config.costs import Costs
from daq.config.outputs import SwitchedOutput
from daq.config.simulator import Simulator
from daq.config.strategy import Control
from daq.config.tracker import Motor, Tracker
from daq.config.water import Fluid, Protection, Pump, Relay
from daq.core.channel import ROLES, Channel, RoleName
from daq.core.errors import Problem, unknown_name
from daq.core.quantities import (
    YEAR_S,
    Fraction,
    Level,
    Pin,
    Positive,
    Section,
    duration,
    format_duration,
)
from daq.hardware.device import I2C_BUS, BuiltInBus, Device

_METRES_UP_PER_K_OF_BOILING = 300
_BYTE = r"(25[0-5]|2[0-4][0-9]|1[0-9][0-9]|[1-9]?[0-9])"
_IP = rf"^({_BYTE}(\.{_BYTE}){{3}}|[0-9a-fA-F]*:[0-9a-fA-F:]+)\Z"
_HOST = r"^[A-Za-z0-9][A-Za-z0-9.-]*\Z"
Address = Annotated[str, Meta(pattern=_IP, description='an IP address, such as "0.0.0.0"')]
HostName = Annotated[str, Meta(pattern=_HOST, description='a host name alone, such as "rig.lan"')]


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
    def boiling_c(self) -> float:
        """Of water in a loop that is open to the air."""
        return 100 - self.altitude_m / _METRES_UP_PER_K_OF_BOILING

    @property
    def equator_azimuth(self) -> float:
        return 0 if self.latitude < 0 else 180

    def problems(self) -> Iterator[Problem]:
        try:
            _ = self.zone
        except (ZoneInfoNotFoundError, ValueError, OSError):
            zones = {zone.lower(): zone for zone in available_timezones()}
            wanted = self.timezone.lower().replace(" ", "_")
            similar = [name for name in zones if wanted and name.endswith(wanted)]
            example = zones[min(similar)] if similar else "Africa/Johannesburg"
            yield Problem(("site", "timezone"), f'unknown time zone; use a name like "{example}"')


class Scan(Section, frozen=True):
    interval: Annotated[float, duration(0.05, 60)] = 1
    record: Annotated[float, duration(1, 3600)] = 60

    def problems(self) -> Iterator[Problem]:
        interval_ms = self.interval * 1000
        if abs(interval_ms - round(interval_ms)) > 1e-6:
            yield Problem(("scan", "interval"), "must be a whole number of milliseconds")
        elif round(self.record * 1000) % round(interval_ms):
            text = f"must divide scan.record ({format_duration(self.record)}); change either"
            yield Problem(("scan", "interval"), text)


class Storage(Section, frozen=True):
    commit: Annotated[float, duration(0.1, 600)] = 10
    keep_scans: Annotated[float, duration(3600, 100 * YEAR_S)] = 90 * 86400
    warn_free_mb: Annotated[int, Meta(ge=0)] = 500


class ClockSource(Section, frozen=True):
    rtc: bool = False
    rtc_chip: Literal["ds1307", "ds3231", "pcf8523", "pcf8563"] | None = None

    @property
    def has_rtc(self) -> bool:
        return self.rtc or self.rtc_chip is not None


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

    def problems(
        self, devices: Mapping[str, Device], collectors: Collection[str]
    ) -> Iterator[Problem]:
        loads = [name for name, device in devices.items() if device.driver == "scpi-load"]
        yield from unknown_name(("iv", "device"), self.device, loads, "must name a scpi-load")
        key = ("iv", "collector")
        yield from unknown_name(key, self.collector, collectors, "no such collector")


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
        """Identifies the server, to which the whole store is sent. Empty if there is none."""
        parts = (self.url.rstrip("/"), self.org, self.bucket, self.database)
        return " ".join(filter(None, parts)) if self.url else ""

    def problems(self) -> Iterator[Problem]:
        key = ("influxdb", "url")
        if not self.url:
            return
        # The URL is never quoted back, since it may hold a password.
        try:
            url = urlsplit(self.url)
            well_formed = url.scheme in ("http", "https") and url.hostname and url.port != 0
        except ValueError:
            well_formed = False
        if "@" in self.url or "?" in self.url:
            yield Problem(key, "must hold no login or query; use username and password_file")
        elif not well_formed or " " in self.url:
            yield Problem(key, 'must look like "http://localhost:8086"')
        if bool(self.database) == bool(self.bucket):
            text = "needs either influxdb.database (1.x) or influxdb.bucket (2.x and 3)"
            yield Problem(key, text)


class Web(Section, frozen=True):
    address: Address = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] = 8080  # 0 picks any free port
    names: list[HostName] = field(default_factory=list)  # the rig's host names in a proxy or a VPN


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
    outputs: dict[str, SwitchedOutput] = field(default_factory=dict)
    tracker: Tracker | None = None
    protection: Protection = Protection()
    control: Control = Control()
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

    def sensor_for(self, role: RoleName, collector: str | None = None) -> str | None:
        """As `channel_for`, but never a constant, which would tell control nothing."""
        name = self.channel_for(role, collector)
        return None if name and self.channels[name].is_stated else name

    def collector_of(self, output: str) -> str | None:
        """The collector that an output cools: its own, its channel's, or the rig's only one."""
        settings = self.outputs[output]
        channel = self.channels.get(settings.channel or "")
        only = next(iter(self.collectors)) if len(self.collectors) == 1 else None
        return settings.collector or (channel and channel.collector) or only

    @property
    def protected(self) -> dict[str, Collector]:
        """The collectors that control can do something for."""
        return {name: c for name, c in self.collectors.items() if c.cooled or c.tracked}

    def can_defocus(self, collector: str) -> bool:
        return self.collectors[collector].tracked and bool(self.motors)

    @property
    def has_water(self) -> bool:
        return any(collector.cooled for collector in self.collectors.values())

    @property
    def has_tank(self) -> bool:
        """False if its water comes from the mains, and passes once."""
        return not (self.pump and self.pump.supply == "mains")

    @property
    def switched_pump(self) -> Pump | None:
        """None if the water moves without sunrig: from a wall socket or a tap, or by itself."""
        return self.pump if self.pump and self.pump.pin else None

    @property
    def measured(self) -> dict[str, Channel]:
        return {name: channel for name, channel in self.channels.items() if channel.device}

    def purpose(self, name: str) -> Channel:
        """The channel whose role applies: a probe without one takes that of its average."""
        channel = self.channels[name]
        averages = (c for c in self.channels.values() if c.role and name in (c.average or ()))
        return channel if channel.role else next(averages, channel)

    def is_direction(self, name: str) -> bool:
        """Whether the channel is a compass bearing, for which 359° and 1° are close."""
        channel = self.channels[name]
        members = [self.channels[each] for each in channel.average or ()] or [channel]
        return self.purpose(name).role == "wind_direction" or all(c.vane for c in members)

    def unit_of(self, name: str) -> str:
        role = self.purpose(name).role
        return ROLES[role].unit if role else self.channels[name].unit or ""

    def channels_on(self, device: str) -> dict[str, Channel]:
        """Each with the role that applies to it."""
        return {
            name: replace(channel, role=self.purpose(name).role)
            for name, channel in self.channels.items()
            if channel.device == device
        }

    @property
    def built_in_buses(self) -> set[BuiltInBus]:
        buses = {device.built_in_bus() for device in self.devices.values()}
        return set(filter(None, buses | {I2C_BUS if self.clock.rtc_chip else None}))

    @property
    def tracked_tilt_deg(self) -> float:
        return next((c.tilt_deg or 0 for c in self.collectors.values() if c.tracked), 0)

    @property
    def motors(self) -> dict[str, Motor]:
        return self.tracker.motors if self.tracker else {}

    @property
    def daemons(self) -> list[str]:
        """The daemons that have work to do on this rig."""
        streams = self.influxdb.url or self.alerts.are_wanted
        wanted = {"acquire": True, "track": self.motors, "stream": streams, "web": True}
        return [name for name, is_wanted in wanted.items() if is_wanted]

    @property
    def stale_after_s(self) -> float:
        """How old a reading or a daemon's message may be before it counts as lost."""
        return max(15, 2.5 * self.scan.interval)
