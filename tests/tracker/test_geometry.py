"""The sun and the mounts, against pvlib."""

import pandas as pd
import pvlib
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from daq.config.simulator import Base
from daq.config.tracker import Alignment, Tracker
from daq.scan.sun import solar_noon
from firmware_sim.plant.mount import MountModel
from tests.support.rigs import cspvt
from tracker.mount import Direction, Travel, mount_of, sun_at, wrapped

RIG = cspvt()
LATITUDES, LONGITUDES = st.floats(-90, 90), st.floats(-180, 180)
SUNS = st.builds(Direction.towards, st.floats(0, 360), st.floats(0.5, 89.5))
KINDS = st.sampled_from(["vertical", "north-south", "polar", "east-west", "azimuth-elevation"])


def rig_at(latitude, kind, tilt=25, **tracker):
    collectors = {"test": replace(RIG.collectors["test"], tilt_deg=tilt)}
    site = replace(RIG.site, latitude=latitude)
    return replace(RIG, site=site, collectors=collectors, tracker=Tracker(mount=kind, **tracker))


@settings(max_examples=150)
@given(LATITUDES, LONGITUDES, st.floats(0, 4000), st.integers(1_500_000_000, 2_300_000_000))
def test_the_sun_is_within_a_hundredth_of_a_degree_of_spa(latitude, longitude, altitude_m, utc):
    site = replace(RIG.site, latitude=latitude, longitude=longitude, altitude_m=altitude_m)
    times = pd.to_datetime([utc + hours * 3600 for hours in range(0, 24, 3)], unit="s", utc=True)
    spa = pvlib.solarposition.get_solarposition(times, latitude, longitude, altitude_m)
    for time, row in spa[spa["apparent_elevation"] > 0].iterrows():
        theirs = Direction.towards(row["azimuth"], row["apparent_elevation"])
        assert sun_at(site, time.timestamp()).degrees_from(theirs) < 0.01


@given(
    st.floats(-60, 60),
    LONGITUDES,
    st.dates(pd.Timestamp("2020").date(), pd.Timestamp("2040").date()),
)
def test_at_solar_noon_the_sun_is_on_the_meridian(latitude, longitude, day):
    site = replace(RIG.site, latitude=latitude, longitude=longitude)
    sun = sun_at(site, solar_noon(site, day))
    assert abs(sun.east) < 1e-4 < sun.up


@settings(max_examples=300)
@given(
    LATITUDES,
    st.sampled_from(["north-south", "polar", "east-west", "vertical"]),
    st.floats(0, 89),
    SUNS,
)
def test_single_axis_angles_agree_with_pvlib(latitude, kind, tilt, sun):
    rig = rig_at(latitude, kind, tilt if kind != "vertical" else 90)
    equator, south = rig.site.equator_azimuth, latitude >= 0
    # pvlib's rotation is right-handed about an axis that points down the slope.
    axis_tilt, axis_azimuth = {
        "north-south": (tilt, equator), "polar": (abs(latitude), equator),
        "vertical": (90, equator), "east-west": (0, 90),
    }[kind]  # fmt: skip
    theirs = pvlib.tracking.singleaxis(
        90 - sun.elevation, sun.azimuth, axis_tilt, axis_azimuth, max_angle=180, backtrack=False
    )
    assume(theirs["aoi"][0] < 89.9)
    mount = mount_of(rig)
    (angle,) = mount.ideal(sun)
    assert wrapped(angle - theirs["tracker_theta"][0] * (1 if south else -1)) == pytest.approx(
        0, abs=1e-6
    )
    assert mount.facing((angle,)).degrees_from(sun) == pytest.approx(theirs["aoi"][0], abs=1e-5)


@given(LATITUDES, SUNS, st.lists(st.floats(-10, 10), min_size=4, max_size=4))
def test_two_axes_face_the_sun_however_the_base_stands(latitude, sun, errors):
    mount = mount_of(rig_at(latitude, "azimuth-elevation", alignment=Alignment(*errors)))
    assert mount.facing(mount.ideal(sun)).degrees_from(sun) < 1e-6


@given(LATITUDES, KINDS, st.floats(-180, 180), st.floats(0, 90), st.floats(0, 3))
def test_the_plant_and_the_controller_agree_on_where_a_pose_faces(
    latitude, kind, angle, elevation, lean
):
    rig = rig_at(latitude, kind, alignment=Alignment(lean_east_deg=lean))
    rig = replace(rig, simulator=replace(rig.simulator, base=Base(0, lean, 90)))
    mount = mount_of(rig)
    true = Direction(*MountModel(rig, rig.tracker).orientation(angle, elevation).normal)
    assert mount.facing((angle, elevation)[: len(mount.travel)]).degrees_from(true) < 1e-5


@pytest.mark.parametrize(
    ("travel", "angle", "reached"),
    [
        ((-120, 120), 170, 120),
        ((-120, 120), 190, -120),
        ((-120, 120), 360, 0),
        ((-270, 270), 300, -60),
        ((0, 360), -10, 350),
    ],
)
def test_an_angle_beyond_the_cables_is_unwound_or_held_at_the_nearest_end(travel, angle, reached):
    assert Travel(*travel).reach(angle) == reached
