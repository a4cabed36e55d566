"""One collector's irradiance, power, heat and cell temperature over a day."""

from datetime import date
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from daq.config.collector import Collector, Module
from daq.config.rig import Rig
from daq.scan.derived import heat_capacity
from sunrig.analysis.day import Day, Series, overlap
from sunrig.analysis.intervals import Floats
from sunrig.analysis.irradiance import irradiance_on

_MOUNTS_FOR_TROUGHS = ("north-south", "polar", "east-west")


class CollectorOutput(NamedTuple):
    name: str
    collector: Collector
    poa: Series | None  # plane-of-array irradiance
    glazing: Series | None
    power: Series | None
    heat: Series | None
    cell: Series | None
    methods: dict[str, str]  # how the irradiance and the heat were found, in words
    is_poa_modelled: bool
    is_heat_by_flow: bool
    back: Series | None = None


def output_of(day: Day, name: str) -> CollectorOutput:
    collector = collector_on(day.rig, name, day.timeline.day)
    plane, glazing, method, is_modelled = irradiance_on(day, name)
    methods = {"irradiance": method} if plane else {}
    by_flow = day.heat_by_flow(name)
    if heat := by_flow:
        methods["heat"] = "by flow"
    elif heat := _heat_by_tank(day, name):
        methods["heat"] = "by the tank's rise, which misses any water drawn and the tank's losses"
    own = CollectorOutput(
        name, collector, plane, None, None, heat, None, methods, is_modelled, bool(by_flow)
    )
    if not collector.has_cells:
        return own
    cell, back = day.column(f"{name}_temp_cell"), day.get("temp_back", name)
    if plane and back:
        rise_k = collector.cell_rise_k * plane.values / 1000  # King's model
        cell = Series(back.values + rise_k, overlap(back, plane))
    return own._replace(glazing=glazing, power=day.power(name), cell=cell, back=back)


def compared(own: CollectorOutput, other: CollectorOutput) -> tuple[Series, Series] | None:
    """What the gain is the ratio of: electric power, or for a thermal collector heat."""
    ours, theirs = (own.power, other.power) if own.collector.has_cells else (own.heat, other.heat)
    return (ours, theirs) if ours and theirs else None


def collector_on(rig: Rig, name: str, day: date) -> Collector:
    """The collector on this day. Side by side with a bare reference, it has no concentrator."""
    collector = rig.collectors[name]
    reference = rig.collectors.get(collector.reference or "")
    is_bare = reference and not (reference.aperture_m2 or collector.direct_only)
    if is_bare and collector.has_cells and day in (collector.side_by_side or ()):
        return replace(collector, aperture_m2=None)
    return collector


def may_focus(rig: Rig, collector: Collector) -> bool:
    """Whether a thermal collector is a concentrator, or is mounted as a trough is."""
    rolls = collector.tracked and rig.tracker and rig.tracker.mount in _MOUNTS_FOR_TROUGHS
    return bool(rolls) or collector.concentrates


def has_optical_gain(collector: Collector) -> bool:
    """A module with a lens is rated under that lens, so its concentration is not a gain."""
    return bool(collector.aperture_m2) and not collector.direct_only


def derating(module: Module, cell_c: Floats) -> Floats:
    """The power at this cell temperature, as a fraction of the power at 25 °C."""
    return np.maximum(1 + module.power_pct_per_k / 100 * (cell_c - 25), 0.01)


def _heat_by_tank(day: Day, name: str) -> Series | None:
    """Heat from the tank's rise, between its lowest and highest temperatures in daylight."""
    tank, litres = day.get("tank_temp", name), day.rig.fluid.tank_l
    cooled = [each for each, collector in day.rig.collectors.items() if collector.cooled]
    if not (tank and litres and cooled == [name]):
        return None
    known = np.where((tank.cover > 0) & (day.sun.daylight_s > 0), tank.values[0], np.nan)
    if np.isnan(known).all():
        return None
    warmest = int(np.nanargmax(known))
    coolest = int(np.nanargmin(known[: warmest + 1]))
    joined = np.r_[False, (tank.cover[1:] > 0) & (tank.cover[:-1] > 0)]
    rising = slice(coolest + 1, warmest + 1)
    rises_k = np.zeros_like(tank.values)
    rises_k[:, rising] = (np.diff(tank.values, prepend=0) * joined)[:, rising]
    j_per_k = litres * heat_capacity(day.rig.fluid)((known[coolest] + known[warmest]) / 2)
    return Series(rises_k * j_per_k / day.timeline.seconds, np.sign(tank.cover))
