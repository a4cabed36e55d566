"""A day's integrals. They add up over days, and every energy and ratio follows from them.

The parts of one ratio are summed together, over only the time that all of them cover.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from sunrig.analysis.day import Day, Series, shared
from sunrig.analysis.output import BY_FLOW, Output, aperture_m2, derating, rated_w
from sunrig.analysis.stretches import Floats

Sums = dict[str, Floats]  # each has one part, or a numerator and a denominator
_Named = Iterator[tuple[str, Floats | None]]
# A day that never gets above these was dark, and its ratios would be of one offset to another.
_DARK_W_M2 = 20
_IDLE_ELECTRIC_W_M2 = 0.5
_SOILING_HOURS_FROM_NOON = 2
_SOILING_LEAST_W_M2 = 200


def added(days: Iterable[Sums]) -> Sums:
    total: Sums = {}
    for sums in days:
        for key, parts in sums.items():
            total[key] = total.get(key, 0) + parts
    return total


def weather_sums(day: Day) -> Sums:
    def named() -> _Named:
        for role in ("ghi", "dhi", "dni"):
            if light := day.get(role):
                yield f"{role}_wh_m2", day.hours_of(light.cover, light.values)
        if ghi := day.get("ghi"):
            level = day.sun.level_above_air_w_m2 + 0 * ghi.values
            yield "clearness_index", day.hours_of(ghi.cover, ghi.values, level)

    return _known(named())


def collector_sums(day: Day, own: Output, reference: Output | None) -> Sums:
    compared = _known(_comparison(day, own, reference)) if reference else {}
    return _known(_energies(day, own)) | _known(_efficiencies(day, own)) | compared


def expected_sums(day: Day, own: Output, power: Series, heat: Series | None) -> Sums:
    def named() -> _Named:
        for kind, measured, expected in (
            ("electric", own.power, power),
            ("thermal", own.heat, heat),
        ):
            if measured and expected and (kind == "electric" or own.methods["heat"] == BY_FLOW):
                cover, rows = shared(measured, expected), expected.values + 0 * measured.values
                yield f"expected_{kind}_wh", day.hours_of(cover, rows)
                yield f"{kind}_vs_expected", day.hours_of(cover, measured.values, rows)

    return _known(named())


def _known(named: _Named) -> Sums:
    return {key: parts for key, parts in named if parts is not None}


def _energies(day: Day, own: Output) -> _Named:
    named = {
        "irradiation_wh_m2": own.light, "glazing_wh_m2": own.glazing,
        "electric_wh": own.power, "thermal_wh": own.heat,
    }  # fmt: skip
    for key, series in named.items():
        if series:
            yield key, day.hours_of(series.cover, series.values)


def _efficiencies(day: Day, own: Output) -> _Named:
    _, collector, light, glazing, power, heat, cell, _ = own
    if not light or light.values[0].max() < _DARK_W_M2:
        return
    sunlight = light.values * aperture_m2(collector)
    if cell:
        weighted = cell.values * light.values
        yield "mean_cell_c", day.hours_of(shared(light, cell), weighted, light.values)
    if glazing:
        yield "glazing_share", day.hours_of(shared(light, glazing), glazing.values, light.values)
    if heat:
        yield "thermal_efficiency", day.hours_of(shared(light, heat), heat.values, sunlight)
    if not power:
        return
    yield "electric_efficiency", day.hours_of(shared(light, power), power.values, sunlight)
    if heat:
        cover = shared(light, power, heat)
        yield "total_efficiency", day.hours_of(cover, power.values + heat.values, sunlight)
        yield "net_thermal_efficiency", day.hours_of(cover, heat.values, sunlight - power.values)
    if not (module := collector.module):
        return
    # A lens's module is rated under it, and any other at one sun.
    suns = light.values / 1000 if collector.direct_only else sunlight / (1000 * collector.area_m2)
    expected = rated_w(module) * suns
    yield "performance_ratio", day.hours_of(shared(light, power), power.values, expected)
    if cell:
        warm = expected * derating(module, cell.values)
        yield "performance_ratio_25c", day.hours_of(shared(light, power, cell), power.values, warm)


def _comparison(day: Day, own: Output, other: Output) -> _Named:
    if not (own.power and other.power):
        return
    if other.power.values[0].max() < _IDLE_ELECTRIC_W_M2 * other.collector.area_m2:
        return
    power, cover = own.power.values, shared(own.power, other.power)
    yield "gain", day.hours_of(cover, power, other.power.values)
    # The parts of the gain share their time, so that they multiply to the whole.
    parts = [each for each in (own.light, other.light, own.cell, other.cell) if each]
    cover = shared(own.power, other.power, *parts)
    if own.light and other.light:
        yield "gain_tracking", day.hours_of(cover, own.light.values, other.light.values)
    if own.cell and other.cell and (module := own.collector.module):
        uncooled = power * derating(module, other.cell.values) / derating(module, own.cell.values)
        yield "gain_cooling", day.hours_of(cover, power, uncooled)
    if len(parts) == 4:
        yield "split_gain", day.hours_of(cover, power, other.power.values)
    if own.collector.left_dusty:
        yield "soiling_ratio", _soiling(day, own, other)


def _soiling(day: Day, own: Output, other: Output) -> Floats | None:
    """Current follows the light, and hardly the temperature. Power must be corrected for it."""
    dusty, clean = day.get("current", own.name), day.get("current", other.name)
    cover = 1.0 * (np.abs(day.sun.hours_from_noon) <= _SOILING_HOURS_FROM_NOON)
    if other.light:
        cover *= other.light.values[0] >= _SOILING_LEAST_W_M2
    ours, theirs = own.collector.module, other.collector.module
    if dusty and clean:
        by_area = own.collector.area_m2 / other.collector.area_m2
        size = ours.imp_a / theirs.imp_a if ours and theirs else by_area
        return day.hours_of(cover * shared(dusty, clean), dusty.values / size, clean.values)
    if not (ours and theirs and own.power and other.power and own.cell and other.cell):
        return None
    return day.hours_of(
        cover * shared(own.power, other.power, own.cell, other.cell),
        own.power.values / derating(ours, own.cell.values) / rated_w(ours),
        other.power.values / derating(theirs, other.cell.values) / rated_w(theirs),
    )
