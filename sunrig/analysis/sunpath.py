"""The sun's position and the extraterrestrial irradiance, for each interval of a day."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pvlib

from daq.config.rig import Site
from daq.scan.sun import solar_noon
from sunrig.analysis.daily_reader import DayTimeline
from sunrig.analysis.intervals import Floats

_GRID_S = 120


class SunPath(NamedTuple):
    """The angles are those at the middle of each interval."""

    zenith: Floats
    azimuth: Floats
    daylight_s: Floats  # how much of the interval the sun was up
    hours_from_noon: Floats
    dni_extra: float  # extraterrestrial normal irradiance
    ghi_extra: Floats  # the same on a horizontal plane, averaged over the interval


def sun_over(site: Site, timeline: DayTimeline) -> SunPath:
    edges, middles = timeline.edges, timeline.middles
    grid = np.arange(edges[0], edges[-1] + _GRID_S, _GRID_S)
    times = pd.to_datetime(grid, unit="s", utc=True)
    sun = pvlib.solarposition.get_solarposition(
        times, site.latitude, site.longitude, site.altitude_m
    )
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    daylight_so_far = np.r_[0, np.cumsum(zenith[:-1] + zenith[1:] < 180)] * _GRID_S
    heights = np.maximum(np.cos(np.radians(zenith)), 0)
    height_so_far = np.r_[0, np.cumsum(heights[:-1] + heights[1:])] * _GRID_S / 2
    dni_extra = float(pvlib.irradiance.get_extra_radiation(timeline.day.timetuple().tm_yday))
    return SunPath(
        np.interp(middles, grid, zenith),
        np.interp(middles, grid, np.unwrap(azimuth, period=360)) % 360,
        np.diff(np.interp(edges, grid, daylight_so_far)),
        ((middles - solar_noon(site, timeline.day)) / 3600 + 12) % 24 - 12,
        dni_extra,
        dni_extra * np.diff(np.interp(edges, grid, height_so_far)) / timeline.seconds,
    )
