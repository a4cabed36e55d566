"""Problems that no single key shows: clashes, missing roles and settings at odds."""

from collections.abc import Iterator
from urllib.parse import urlsplit
from zoneinfo import ZoneInfoNotFoundError, available_timezones

from daq.config import (
    alert_checks,
    channel_checks,
    plant_checks,
    pump_checks,
    tracker_checks,
    wiring_checks,
)
from daq.config.columns import added_columns
from daq.config.rig import Rig
from daq.core.problems import Key, Problem, suggestion
from daq.core.quantities import format_duration
from daq.core.roles import COLLECTOR_ROLES, HEAT_ROLES, RoleName

# Columns of an export, and tags in InfluxDB.
_RESERVED_NAMES = ("time", "rig", "source", "clock")
_RESERVED_ENDINGS = ("_flag", "_suspect")
_LEAST_FILL_FACTOR = 0.25  # a straight line's
_MOST_MODULE_W_M2 = 500


def check(rig: Rig) -> list[Problem]:
    checks = (
        _site, _names, channel_checks.check, _roles, _modules, _comparisons, _scan,
        pump_checks.check, _iv, _influxdb, tracker_checks.check, wiring_checks.check,
        alert_checks.check, plant_checks.check,
    )  # fmt: skip
    return [problem for find in checks for problem in find(rig)]


def _site(rig: Rig) -> Iterator[Problem]:
    try:
        _ = rig.site.zone
    except (ZoneInfoNotFoundError, ValueError, OSError):
        zones = {zone.lower(): zone for zone in available_timezones()}
        wanted = rig.site.timezone.lower().replace(" ", "_")
        like = [zone for name, zone in sorted(zones.items()) if wanted and name.endswith(wanted)]
        example = like[0] if like else "Africa/Johannesburg"
        yield Problem(("site", "timezone"), f'unknown time zone; use a name like "{example}"')


def _names(rig: Rig) -> Iterator[Problem]:
    names: dict[Key, str] = {("name",): rig.name}
    names |= {("channels", name): name for name in rig.channels}
    names |= {("collectors", name): name for name in rig.collectors}
    for key, name in names.items():
        if not (0 < len(name) <= 64 and name.isprintable()) or "\\" in name or name[0] in "_ ":
            rule = "1 to 64 printable characters, no backslash, and no _ or space in front"
            yield Problem(key, f"InfluxDB cannot hold this name; use {rule}")
    taken = (*_RESERVED_NAMES, *added_columns(rig))
    for name in rig.channels:
        if name in taken or name.endswith(_RESERVED_ENDINGS):
            yield Problem(("channels", name), "sunrig uses this name for a column; choose another")


def _roles(rig: Rig) -> Iterator[Problem]:
    holders: dict[tuple[str, str | None], str] = {}
    for name, channel in rig.channels.items():
        if channel.role:
            first = holders.setdefault((channel.role, channel.collector), name)
            if first != name:
                yield Problem(("channels", name, "role"), f"{first} has this role; remove one")
    for key, role, collector, purpose in _needed_roles(rig):
        if not rig.channel_for(role, collector):
            whose = f' and collector = "{collector}"' if role in COLLECTOR_ROLES else ""
            yield Problem(key, f'{purpose} needs a channel with role = "{role}"{whose}; add one')


def _needed_roles(rig: Rig) -> Iterator[tuple[Key, RoleName, str | None, str]]:
    if rig.protection.stow_wind_m_s:
        yield ("protection", "stow_wind_m_s"), "wind_speed", None, "stowing"
    for name, collector in rig.collectors.items():
        key = ("collectors", name)
        if (collector.cooled and rig.pump) or (
            collector.tracked and rig.motors and rig.protection.enabled
        ):
            yield key, "temp_back", name, "thermal protection"
        if rig.channel_for("current", name):
            yield key, "voltage", name, "electric power"
        if rig.channel_for("voltage", name):
            yield key, "current", name, "electric power"
        if (
            collector.cooled
            and rig.channel_for("flow", name)
            and rig.channel_for("water_out", name)
        ):
            yield from ((key, role, name, "heat") for role in HEAT_ROLES)


def _modules(rig: Rig) -> Iterator[Problem]:
    for name, collector in rig.collectors.items():
        if not (module := collector.module):
            continue
        key, rated_w = ("collectors", name, "module"), module.vmp_v * module.imp_a
        if module.vmp_v >= module.voc_v or module.imp_a >= module.isc_a:
            yield Problem(key, "needs vmp_v below voc_v, and imp_a below isc_a")
        elif (fill := rated_w / (module.voc_v * module.isc_a)) < _LEAST_FILL_FACTOR:
            yield Problem(key, f"no module has a fill factor of {fill:.2f}; check its data sheet")
        elif rated_w > _MOST_MODULE_W_M2 * collector.rated_m2:
            cause = f"no module gives {rated_w:.0f} W from {collector.rated_m2:g} m²"
            yield Problem(key, f"{cause}; check vmp_v, imp_a and the collector's area")


def _comparisons(rig: Rig) -> Iterator[Problem]:
    for name, collector in rig.collectors.items():
        others = [other for other in rig.collectors if other != name]
        if collector.reference is not None and collector.reference not in others:
            hint = suggestion(collector.reference, others)
            yield Problem(("collectors", name, "reference"), f"must name another collector; {hint}")
        for key in ("left_dusty", "side_by_side"):
            if getattr(collector, key) and collector.reference is None:
                yield Problem(("collectors", name, key), "has nothing to compare; add a reference")


def _scan(rig: Rig) -> Iterator[Problem]:
    interval_ms = rig.scan.interval * 1000
    if abs(interval_ms - round(interval_ms)) > 1e-6:
        yield Problem(("scan", "interval"), "must be a whole number of milliseconds")
    elif round(rig.scan.record * 1000) % round(interval_ms):
        record = format_duration(rig.scan.record)
        yield Problem(("scan", "interval"), f"must divide scan.record ({record}); change either")


def _iv(rig: Rig) -> Iterator[Problem]:
    if rig.iv is None:
        return
    loads = [name for name, device in rig.devices.items() if device.driver == "scpi-load"]
    if rig.iv.device not in loads:
        yield Problem(
            ("iv", "device"), f"must name a scpi-load; {suggestion(rig.iv.device, loads)}"
        )
    if rig.iv.collector not in rig.collectors:
        hint = suggestion(rig.iv.collector, rig.collectors)
        yield Problem(("iv", "collector"), f"no such collector; {hint}")


def _influxdb(rig: Rig) -> Iterator[Problem]:
    influx, key = rig.influxdb, ("influxdb", "url")
    if not influx.url:
        return
    # The URL is never quoted back, since it may hold a password.
    try:
        url = urlsplit(influx.url)
        well_formed = url.scheme in ("http", "https") and url.hostname and url.port != 0
    except ValueError:
        well_formed = False
    if "@" in influx.url or "?" in influx.url:
        yield Problem(key, "must hold no login or query; use username and password_file")
    elif not well_formed or " " in influx.url:
        yield Problem(key, 'must look like "http://localhost:8086"')
    if bool(influx.database) == bool(influx.bucket):
        yield Problem(key, "needs either influxdb.database (1.x) or influxdb.bucket (2.x and 3)")
