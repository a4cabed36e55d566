"""Runs every check of a rig file. A table's own checks are in its module, as `problems`."""

from collections.abc import Iterator

from daq.config import channel_checks, device_checks
from daq.config.columns import added_columns, columns, loop_collector, loop_roles
from daq.config.rig import Rig
from daq.config.tracker import mounting_problems
from daq.core.errors import Key, Problem

# Columns of an export, and tags in InfluxDB.
_RESERVED_NAMES = ("time", "rig", "source", "clock")
_RESERVED_ENDINGS = ("_flag", "_suspect")


def check(rig: Rig) -> Iterator[Problem]:
    yield from rig.site.problems()
    yield from _names(rig)
    yield from channel_checks.check(rig)
    yield from channel_checks.check_roles(rig)
    for name, collector in rig.collectors.items():
        others = [other for other in rig.collectors if other != name]
        yield from collector.problems(("collectors", name), others)
    yield from rig.scan.problems()
    yield from _cooling(rig)
    if rig.iv:
        yield from rig.iv.problems(rig.devices, rig.collectors)
    yield from rig.influxdb.problems()
    yield from mounting_problems(rig.tracker, rig.collectors)
    if rig.tracker:
        yield from rig.tracker.problems()
    yield from device_checks.check(rig)
    yield from rig.alerts.problems(columns(rig))
    yield from rig.simulator.problems(rig.measured, rig.collectors)
    yield from rig.costs.problems(rig.collectors)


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


def _cooling(rig: Rig) -> Iterator[Problem]:
    yield from rig.fluid.problems()
    yield from rig.protection.problems()
    if rig.pump and loop_collector(rig) is None:
        yield Problem(("pump",), "cools nothing; set cooled = true on a collector")
    if rig.pump:
        yield from rig.pump.problems(rig.protection, loop_roles(rig))
    if rig.dump_valve and not rig.pump:
        yield Problem(("dump_valve",), "needs a [pump] table, which sets the tank's limit")
    if rig.dump_valve and rig.pump and rig.pump.supply == "mains":
        text = 'has no tank to cool while pump.supply is "mains"; remove it'
        yield Problem(("dump_valve",), text)
