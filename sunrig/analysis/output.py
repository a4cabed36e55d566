"""What one collector took in and gave out over a day."""

from datetime import date
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from daq.config.collector import Collector, Module
from daq.config.rig import Rig
from daq.scan.derived import heat_capacity
from sunrig.analysis.day import Day, Series, shared
from sunrig.analysis.light import light_on
from sunrig.analysis.stretches import Floats

BY_FLOW = "by flow"


class Output(NamedTuple):
    name: str
    collector: Collector
    light: Series | None
    glazing: Series | None
    power: Series | None
    heat: Series | None
    cell: Series | None
    methods: dict[str, str]  # how the light and the heat were found


def output_of(day: Day, name: str) -> Output:
    collector = as_set_up(day.rig, name, day.timeline.day)
    plane, glazing, method = light_on(day, name)
    methods = {"light": method} if plane else {}
    if heat := day.heat_by_flow(name):
        methods["heat"] = BY_FLOW
    elif heat := _heat_by_tank(day, name):
        methods["heat"] = "by the tank's rise, which misses any water drawn and the tank's losses"
    cell = day.column(f"{name}_temp_cell")
    if plane and (back := day.get("temp_back", name)):
        rise_k = collector.cell_rise_k * plane.values / 1000  # King's model
        cell = Series(back.values + rise_k, shared(back, plane))
    return Output(name, collector, plane, glazing, day.power(name), heat, cell, methods)


def as_set_up(rig: Rig, name: str, day: date) -> Collector:
    """On a side-by-side day, a concentrator is taken off to match a reference that has none."""
    collector = rig.collectors[name]
    reference = rig.collectors.get(collector.reference or "")
    is_bare = reference and not (reference.aperture_m2 or collector.direct_only)
    if is_bare and day in (collector.side_by_side or ()):
        return replace(collector, aperture_m2=None)
    return collector


def aperture_m2(collector: Collector) -> float:
    return collector.aperture_m2 or collector.area_m2


def multiplies_light(collector: Collector) -> bool:
    """A lens's module is rated under it, so its concentration is no gain."""
    return bool(collector.aperture_m2) and not collector.direct_only


def rated_w(module: Module) -> float:
    return module.vmp_v * module.imp_a


def derating(module: Module, cell_c: Floats) -> Floats:
    """Power at this temperature, over power at 25 °C."""
    return np.maximum(1 + module.power_pct_per_k / 100 * (cell_c - 25), 0.01)


def _heat_by_tank(day: Day, name: str) -> Series | None:
    """From the tank's coolest moment of the daylight to its warmest."""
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
