"""What each way of tracking would gather at a site, by the daemon's own plans and pvlib's sky."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pvlib
from msgspec.structs import replace

from daq.config.rig import Rig
from daq.config.tracker import Tracker
from firmware_sim.plant.weather import Floats
from sunrig.simulation.scenario import choose_weather
from tracker.direction import Direction
from tracker.mount import Mount, Pose, mount_of
from tracker.schedule import day_bounds, plan_day

_STEP_S = 300
# Each day is a little out of step with the last, so that no schedule is always caught early.
_STAGGER_S = 113
_PLAN_EVERY_DAYS = 7
_YEAR = 2026


class Outcome(NamedTuple):
    tracking: str
    tilt_deg: float | None
    irradiation_kwh_m2: float
    share_pct: float  # of perfect tracking on the same mount and tilt
    mean_error_deg: float  # weighted by direct light
    moves: int


class Sky(NamedTuple):
    days: list[date]
    table: pd.DataFrame  # the daylight samples
    suns: list[Direction]


def strategies(tracker: Tracker) -> dict[str, Tracker]:
    following = replace(tracker, mode="sun", interval=None)
    named = {
        "fixed": replace(tracker, mode="fixed"),
        "positions": replace(tracker, mode="positions"),
        "hourly, by the clock": replace(tracker, mode="hourly", time="clock"),
        "hourly, by solar time": replace(tracker, mode="hourly", time="solar"),
        "sun, each hour": replace(following, interval=3600),
        "sun": following if tracker.interval in (None, 3600) else replace(tracker, mode="sun"),
    }
    if tracker.mount == "east-west":  # which has no use for a turn from east to west
        return {
            k: v
            for k, v in named.items()
            if v.mode in ("fixed", "sun") or (k == "positions" and v.positions)
        }
    return named


def sky_of(rig: Rig, weather_file: Path | None) -> Sky:
    """The days of a weather file, or a clear-sky year at the site's usual turbidity."""
    site = rig.site
    weather, first, count = choose_weather(rig, weather_file, seed=0)
    if weather_file is None:
        first, count = date(_YEAR, 1, 1), 365
    days = [first + timedelta(n) for n in range(count)]
    bounds = [day_bounds(site, day) for day in days]
    by_day = [
        np.arange(start + (n * _STAGGER_S + 150) % _STEP_S, end, _STEP_S)
        for n, (start, end) in enumerate(bounds)
    ]
    utc = np.concatenate(by_day)
    times = pd.to_datetime(utc, unit="s", utc=True)
    place = pvlib.location.Location(site.latitude, site.longitude, altitude=site.altitude_m)
    table = place.get_solarposition(times)
    if weather_file is None:
        table = table.join(place.get_clearsky(times, solar_position=table))
    else:
        extra = pvlib.irradiance.get_extra_radiation(times).to_numpy()
        table = table.assign(
            **weather.at(utc, table["apparent_zenith"].to_numpy(), extra)._asdict()
        )
    table = table.assign(utc=utc, day=np.repeat(np.arange(count), list(map(len, by_day))))
    table = table[table["apparent_elevation"] > 0]
    suns = list(map(Direction.towards, table["azimuth"], table["apparent_elevation"]))
    return Sky(days, table, suns)


def compare(
    rig: Rig,
    tracker: Tracker,
    sky: Sky,
    tilts: Sequence[float | None],
    on_step: Callable[[], object],
) -> list[Outcome]:
    """A tilt of None stands for a mount that sets the tilt itself."""
    outcomes = []
    planned: dict[str, tuple[list[Pose], Floats, int]] = {}
    for tilt in tilts:
        collectors = {
            name: replace(c, tilt_deg=tilt) if c.tracked else c
            for name, c in rig.collectors.items()
        }
        tilted = replace(rig, collectors=collectors)
        mount = mount_of(tilted)
        perfect = _irradiation(rig, sky, mount, [mount.ideal(sun) for sun in sky.suns])
        for name, variant in strategies(tracker).items():
            if name not in planned or tracker.mount != "vertical":  # whose plans ignore the tilt
                planned[name] = _poses(replace(tilted, tracker=variant), sky)
            poses, exact, moves = planned[name]
            errors = [mount.error_deg(poses[i], sky.suns[i]) for i in np.flatnonzero(exact)]
            error = np.average(errors, weights=sky.table["dni"].to_numpy()[exact] + 1e-9)
            gathered = _irradiation(rig, sky, mount, poses)
            figures = (
                round(gathered, 2),
                round(100 * gathered / perfect, 2),
                round(float(error), 2),
            )
            outcomes.append(Outcome(name, tilt, *figures, moves))
            on_step()
    return outcomes


def _poses(rig: Rig, sky: Sky) -> tuple[list[Pose], Any, int]:
    """The pose at each sample, which samples had their own day's plan, and the moves in all.

    One plan serves for a week. That barely changes the light, but would overstate the error.
    """
    utc, day = sky.table["utc"].to_numpy(), sky.table["day"].to_numpy()
    poses: list[Pose] = []
    exact, moves = np.zeros(len(utc), dtype=bool), 0
    for first in range(0, len(sky.days), _PLAN_EVERY_DAYS):
        week = range(first, min(first + _PLAN_EVERY_DAYS, len(sky.days)))
        middle = week[len(week) // 2]
        plan = plan_day(rig, sky.days[middle])
        in_week = (day >= week.start) & (day < week.stop)
        as_if = utc[in_week] + (middle - day[in_week]) * 86400
        held = np.searchsorted([move.utc for move in plan], as_if, side="right") - 1
        poses += [plan[max(index, 0)].pose for index in held]
        exact |= day == middle
        moves += (len(plan) - 1) * len(week)
    return poses, exact, moves


def _irradiation(rig: Rig, sky: Sky, mount: Mount, poses: list[Pose]) -> float:
    facings = {pose: mount.facing(pose) for pose in set(poses)}
    east, north, up = np.array([facings[pose] for pose in poses]).T
    table = sky.table
    light = pvlib.irradiance.get_total_irradiance(
        np.degrees(np.arccos(np.clip(up, -1, 1))), np.degrees(np.arctan2(east, north)),
        table["apparent_zenith"], table["azimuth"], table["dni"], table["ghi"], table["dhi"],
        albedo=rig.site.albedo, model="isotropic",
    )  # fmt: skip
    return float(light["poa_global"].sum()) * _STEP_S / 3.6e6
