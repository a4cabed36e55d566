"""The light on a collector's plane, and through its glazing."""

import math
from typing import NamedTuple

import numpy as np
import pvlib

from daq.config.columns import TRACKER_AZIMUTH, TRACKER_TILT
from daq.core.roles import RoleName
from sunrig.analysis.day import Day, Series, shared
from sunrig.analysis.stretches import Floats
from tracker.mount import mount_of, surface_of
from tracker.schedule import plan_day

# pvlib's glass: index 1.526, 2 mm thick, absorbing 4 per metre.
_THROUGH_GLASS_SQUARE_ON = math.exp(-4 * 0.002) * (1 - (0.526 / 2.526) ** 2)
_LOWEST_SUN = math.cos(math.radians(88))
_LONGEST_STEP_S = 7200  # over a longer one, no single place of the sun stands for the whole
_AIMED_DEG = 1  # within which a pyrheliometer sees the whole sun
MODELLED = "by Perez's model"


class Sky(NamedTuple):
    ghi: Floats
    dhi: Floats
    dni: Floats
    cover: Floats
    method: str


class Orientation(NamedTuple):
    tilt: Floats
    azimuth: Floats
    cover: Floats
    method: str


class Light(NamedTuple):
    plane: Series | None = None
    glazing: Series | None = None
    method: str = ""


def light_on(day: Day, name: str) -> Light:
    sky, orientation = _sky(day), _orientation(day, name)
    if day.rig.collectors[name].direct_only:
        return _direct(day, name, sky, orientation)
    measured = day.get("poa_global", name)
    if not (sky and orientation):
        return Light(measured, None, "measured") if measured else Light()
    plane, glazing = _perez(day, sky, orientation)
    cover = np.minimum(sky.cover, orientation.cover)
    if measured:
        share = np.divide(glazing, plane, out=np.zeros_like(plane), where=plane > 0)
        both = np.minimum(cover, measured.cover)
        return Light(measured, Series(measured.values * share, both), "measured")
    method = f"{MODELLED} from {sky.method}, {orientation.method}"
    return Light(Series(plane, cover), Series(glazing, cover), method)


def _direct(day: Day, name: str, sky: Sky | None, orientation: Orientation | None) -> Light:
    beam, method = day.get("dni", name), "direct light only, measured"
    if not beam and sky:
        beam, method = Series(sky.dni, sky.cover), f"direct light only, from {sky.method}"
    tracker = day.rig.tracker
    if beam and tracker and tracker.has_two_axes and day.rig.collectors[name].tracked:
        return Light(beam, None, method)
    if not (beam and orientation):
        return Light()
    facing = pvlib.irradiance.aoi_projection(*orientation[:2], day.sun.zenith, day.sun.azimuth)
    cover = np.minimum(beam.cover, orientation.cover)
    return Light(Series(beam.values * np.maximum(facing, 0), cover), None, method)


def _sky(day: Day) -> Sky | None:
    ghi, dhi, dni = (_if_frequent(day, role) for role in ("ghi", "dhi", "dni"))
    zenith = day.sun.zenith
    height = np.maximum(np.cos(np.radians(zenith)), 0)
    if dni and dhi:
        level = dni.values * height + dhi.values
        return Sky(level, dhi.values, dni.values, shared(dni, dhi), "direct and diffuse light")
    if not ghi:
        return None
    if dhi:
        diffuse, cover, method = dhi.values, shared(ghi, dhi), "global and diffuse light"
    elif dni:
        diffuse = ghi.values - dni.values * height
        cover, method = shared(ghi, dni), "global and direct light"
    else:
        diffuse = pvlib.irradiance.erbs(ghi.values, zenith, day.timeline.day.timetuple().tm_yday)
        diffuse, cover, method = diffuse["dhi"], ghi.cover, "global light split by Erbs's model"
        if aimed := _aimed_beam(day):
            diffuse = np.where(aimed.cover > 0, ghi.values - aimed.values * height, diffuse)
            method = "global and direct light (by Erbs's model while the tracker was off the sun)"
    # Near the horizon, dividing by the sun's height would turn small errors into a blazing beam.
    beam = np.clip(ghi.values - diffuse, 0, ghi.values) * (height > _LOWEST_SUN)
    beam = np.minimum(beam / np.maximum(height, _LOWEST_SUN), day.sun.above_air_w_m2)
    return Sky(ghi.values, ghi.values - beam * height, beam, cover, method)


def _aimed_beam(day: Day) -> Series | None:
    """A pyrheliometer that rides on one collector serves all of them, while it faces the sun."""
    for name, collector in day.rig.collectors.items():
        beam = _if_frequent(day, "dni", name)
        if beam and collector.tracked and (orientation := _orientation(day, name)):
            off_deg = pvlib.irradiance.aoi(*orientation[:2], day.sun.zenith, day.sun.azimuth)
            return Series(beam.values, beam.cover * orientation.cover * (off_deg <= _AIMED_DEG))
    return None


def _if_frequent(day: Day, role: RoleName, collector: str | None = None) -> Series | None:
    step_s = day.timeline.steps_s.get(day.column_for(role, collector) or "", 0)
    return day.get(role, collector) if step_s <= _LONGEST_STEP_S else None


def _orientation(day: Day, name: str) -> Orientation | None:
    rig, timeline = day.rig, day.timeline
    collector, always = rig.collectors[name], np.ones_like(timeline.seconds)
    tilt = always * (collector.tilt_deg or 0)
    if not collector.tracked:
        azimuth = collector.azimuth_deg
        azimuth = rig.site.equator_azimuth if azimuth is None else azimuth
        return Orientation(tilt, always * azimuth, always, "on its fixed plane")
    if TRACKER_AZIMUTH in timeline.values:
        tilt, azimuths = timeline.values.get(TRACKER_TILT, tilt), timeline.values[TRACKER_AZIMUTH]
        return Orientation(
            tilt, azimuths, timeline.cover[TRACKER_AZIMUTH], "at the logged tracker angle"
        )
    if not (moves := plan_day(rig, timeline.day)):
        return None
    mount = mount_of(rig)
    surfaces = np.array([surface_of(mount, move.pose) for move in moves])
    azimuths, tilt = surfaces[np.searchsorted([m.utc for m in moves], timeline.middles) - 1].T
    return Orientation(tilt, azimuths, always, "at the scheduled tracker angle, as none was logged")


def _perez(day: Day, sky: Sky, orientation: Orientation) -> tuple[Floats, Floats]:
    sun, tilt = day.sun, orientation.tilt
    # Most rows are some other sensor's, and so repeat the first.
    differs = ((sky.ghi != sky.ghi[0]) | (sky.dhi != sky.dhi[0])).any(axis=1)
    differs[0] = True
    ghi, dhi, dni = (part[differs] for part in sky[:3])
    with np.errstate(all="ignore"):
        parts = pvlib.irradiance.perez(
            tilt, orientation.azimuth, dhi, dni, sun.above_air_w_m2, sun.zenith, sun.azimuth,
            pvlib.atmosphere.get_relative_airmass(sun.zenith), return_components=True,
        )  # fmt: skip
    twilight = dhi * (1 + np.cos(np.radians(tilt))) / 2  # which Perez's model lacks
    from_sky = np.where(sun.zenith < 90, np.nan_to_num(parts["poa_sky_diffuse"]), twilight)
    halo = np.minimum(np.nan_to_num(parts["poa_circumsolar"]), from_sky)
    incidence = pvlib.irradiance.aoi(tilt, orientation.azimuth, sun.zenith, sun.azimuth)
    beam = dni * np.maximum(np.cos(np.radians(incidence)), 0) + halo
    ground = pvlib.irradiance.get_ground_diffuse(tilt, ghi, day.rig.site.albedo)
    # Brandemuehl and Beckman's angles, at which a beam would pass as the diffuse light does.
    glazing = _THROUGH_GLASS_SQUARE_ON * (
        beam * pvlib.iam.physical(incidence)
        + (from_sky - halo) * pvlib.iam.physical(59.7 - 0.1388 * tilt + 0.001497 * tilt**2)
        + ground * pvlib.iam.physical(90 - 0.5788 * tilt + 0.002693 * tilt**2)
    )
    rows = np.where(differs, np.cumsum(differs) - 1, 0)
    return (beam + from_sky - halo + ground)[rows], glazing[rows]
