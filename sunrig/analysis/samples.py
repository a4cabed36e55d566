"""Means over short periods: the points of the regressions, and the lines of a day's plot."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from daq.core.channel import HEAT_ROLES, RoleName
from sunrig.analysis.day import Blocks, Day, Series
from sunrig.analysis.intervals import Floats
from sunrig.analysis.output import CollectorOutput

Samples = dict[str, Floats]  # time runs along the last axis

_BLOCK_S = 600
_BRIGHT_W_M2 = 300
# Steady-state criteria, over a period and the one before.
# They are looser than those of ISO 9806, which a field rig seldom meets.
STEADY_W_M2 = 600
STEADY_POA_W_M2 = 50
STEADY_INLET_K = 1
STEADY_FLOW = 0.05
_PROFILE_BLOCK_S = 120
_TWILIGHT_S = 3600
_PROFILE_ROLES: tuple[RoleName, ...] = (
    "ghi",
    "dhi",
    "dni",
    "temp_air",
    "water_in",
    "water_out",
    "tank_temp",
)


def bright_samples(day: Day, own: CollectorOutput) -> Samples:
    """The measured means of the periods with high irradiance and no passing cloud."""
    if not own.poa:
        return {}
    blocks = day.blocks(_BLOCK_S)
    elevation = Series(90 - day.sun.zenith[None], own.poa.cover)
    named = {
        "irradiance": own.poa, "glazing": own.glazing, "power": own.power, "cell": own.cell,
        "air": day.get("temp_air", own.name), "wind": day.get("wind_speed", own.name),
        "elevation": elevation,
    }  # fmt: skip
    samples = {key: blocks.mean(series)[0] for key, series in named.items() if series}
    low, high = blocks.extremes(own.poa)
    is_bright = (low >= _BRIGHT_W_M2) & (high - low <= 0.2 * high)
    return {key: values[is_bright] for key, values in samples.items()}


def steady_samples(day: Day, own: CollectorOutput) -> Samples:
    """The means of the steady-state periods, with a row for each sensor's error."""
    flow, inlet, outlet = (day.get(role, own.name) for role in HEAT_ROLES)
    air, wind = day.get("temp_air", own.name), day.get("wind_speed", own.name)
    if not (own.poa and own.heat and flow and inlet and outlet and air):
        return {}
    blocks = day.blocks(_BLOCK_S)
    poa, flow_l_h = blocks.mean(own.poa), blocks.mean(flow)
    fluid_c = (blocks.mean(inlet) + blocks.mean(outlet)) / 2
    samples = {
        "irradiance": poa,
        "heat": blocks.mean(own.heat),
        "over_air": fluid_c - blocks.mean(air),
        "warming": np.gradient(fluid_c, blocks.utc, axis=1) if len(blocks.utc) > 1 else fluid_c,
    }
    is_steady = (
        (poa[0] >= STEADY_W_M2)
        & (flow_l_h[0] > 0)
        & (_swing(blocks, own.poa) <= STEADY_POA_W_M2)
        & (_swing(blocks, inlet) <= STEADY_INLET_K)
        & (_swing(blocks, flow) <= STEADY_FLOW * flow_l_h[0])
        & np.isfinite(sum(samples.values())).all(axis=0)
    )
    if wind:
        samples["wind"] = blocks.mean(wind)
    return {key: values[:, is_steady] for key, values in samples.items()}


def joined(days: Sequence[Samples]) -> Samples:
    """Concatenate the days' samples, with NaN where a day lacks a quantity."""
    days = [samples for samples in days if samples]
    keys = dict.fromkeys(key for samples in days for key in samples)
    return {
        key: np.concatenate([each.get(key, each["irradiance"] * np.nan) for each in days], axis=-1)
        for key in keys
    }


def _swing(blocks: Blocks, series: Series) -> Floats:
    """Half the range over each block and the one before. NaN if there was none before."""
    low, high = blocks.extremes(series)
    follows = np.diff(blocks.utc) < 1.5 * blocks.length_s
    swing = (np.maximum(high[1:], high[:-1]) - np.minimum(low[1:], low[:-1])) / 2
    return np.append(np.nan, np.where(follows, swing, np.nan))


class DayProfile(NamedTuple):
    """One day's time series, averaged for plotting."""

    day: date
    utc: Floats
    lines: dict[tuple[str | None, str], Floats]  # by collector and quantity; NaN in a gap


def profile_of(day: Day, outputs: list[CollectorOutput]) -> DayProfile:
    named: dict[tuple[str | None, str], Series | None] = {
        (None, r): day.get(r) for r in _PROFILE_ROLES
    }
    for own in outputs:
        parts = {"irradiance": own.poa, "power": own.power, "cell": own.cell}
        if own.is_heat_by_flow:  # a tank's rise is too coarse to draw
            parts["heat"] = own.heat
        named |= {(own.name, quantity): series for quantity, series in parts.items()}
    blocks = day.blocks(_PROFILE_BLOCK_S)
    lines = {key: blocks.mean(series, 0.5)[0] for key, series in named.items() if series}
    planes = [key for key in lines if key[1] == "irradiance"]
    if len(planes) > 1 and all(np.array_equal(lines[k], lines[planes[0]], True) for k in planes):
        lines[None, "poa_global"] = [lines.pop(key) for key in planes][-1]  # draw only one
    sunlit = day.timeline.middles[day.sun.daylight_s > 0]
    shown = np.ones(len(blocks.utc), dtype=bool)
    if len(sunlit):
        shown = (blocks.utc >= sunlit[0] - _TWILIGHT_S) & (blocks.utc <= sunlit[-1] + _TWILIGHT_S)
    return DayProfile(
        day.timeline.day, blocks.centres[shown], {k: v[shown] for k, v in lines.items()}
    )
