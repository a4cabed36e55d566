"""One day's time series, averaged for plotting."""

from datetime import date
from typing import NamedTuple

import numpy as np

from daq.core.roles import RoleName
from sunrig.analysis.day import Day, Series
from sunrig.analysis.intervals import Floats
from sunrig.analysis.output import CollectorOutput

_FINEST_S = 120
_TWILIGHT_S = 3600
_SHARED: tuple[RoleName, ...] = (
    "ghi",
    "dhi",
    "dni",
    "temp_air",
    "water_in",
    "water_out",
    "tank_temp",
)


class DayProfile(NamedTuple):
    day: date
    utc: Floats
    lines: dict[tuple[str | None, str], Floats]  # by collector and quantity; NaN in a gap


def profile_of(day: Day, outputs: list[CollectorOutput]) -> DayProfile:
    named: dict[tuple[str | None, str], Series | None] = {(None, r): day.get(r) for r in _SHARED}
    for own in outputs:
        parts = {"irradiance": own.poa, "power": own.power, "cell": own.cell}
        if own.is_heat_by_flow:  # a tank's rise is too coarse to draw
            parts["heat"] = own.heat
        named |= {(own.name, quantity): series for quantity, series in parts.items()}
    blocks = day.blocks(_FINEST_S)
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
