import json
from bisect import bisect_right
from datetime import date, datetime
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.config.loader import load_rig
from daq.scan.sun import solar_noon
from tests.support.rigs import SLIM, TWO_AXES
from tracker.mount import mount_of, sun_at
from tracker.schedule import day_bounds, moves_on, plan_day

EQUINOX, JUNE, DECEMBER = date(2026, 3, 20), date(2026, 6, 21), date(2026, 12, 21)
FULL_TURN = (
    "tracker.motor.min_deg=-270",
    "tracker.motor.max_deg=270",
    "tracker.motor.home_deg=-275",
)


def slim(*settings):
    return load_rig(SLIM, settings).rig


def timetable(rig, day):
    return [
        (f"{datetime.fromtimestamp(m.utc, rig.site.zone):%H:%M}", *m.pose)
        for m in moves_on(rig, day)
    ]


def errors_deg(rig, day, *, least_elevation=1.1):
    plan, mount = plan_day(rig, day), mount_of(rig)
    for utc in range(*map(int, day_bounds(rig.site, day)), 47):
        if (sun := sun_at(rig.site, utc)).elevation > least_elevation:
            yield mount.error_deg(
                plan[bisect_right(plan, utc, key=lambda move: move.utc) - 1].pose, sun
            )


@pytest.mark.parametrize(
    ("latitude", "azimuths"),
    [
        (-34, [75, 60, 45, 30, 15, 0, 345, 330, 315, 300, 285, 270, 90]),
        (29, [*range(105, 271, 15), 90]),
    ],
)
def test_the_hourly_schedule_in_both_hemispheres(sunrig, latitude, azimuths):
    moves = json.loads(
        sunrig(
            "tracker", "plan", "--date=2026-03-20", f"--set=site.latitude={latitude}", "--json"
        ).stdout
    )["moves"]
    assert [move["azimuth"] for move in moves] == azimuths
    assert [move["time"] for move in moves] == [
        f"2026-03-20T{hour:02}:00:00+02:00" for hour in range(8, 21)
    ]


def test_a_day_without_a_midnight():
    santiago = slim("site.timezone=America/Santiago", "site.longitude=-70.6")
    start, end = day_bounds(santiago.site, date(2026, 9, 6))
    assert end - start == 23 * 3600
    assert timetable(santiago, date(2026, 9, 6))[0] == ("08:00", -75)


def test_by_solar_time_a_polar_axis_is_never_over_half_a_step_out():
    rig = slim("tracker.time=solar", "tracker.mount=polar")
    assert max(errors_deg(rig, EQUINOX, least_elevation=5)) == pytest.approx(7.5, abs=0.2)
    facing_equator = next(move for move in moves_on(rig, EQUINOX) if move.pose == (0,))
    assert facing_equator.utc == pytest.approx(solar_noon(rig.site, EQUINOX) - 1800, abs=1)


def test_positions_fixed_and_manual():
    assert timetable(slim("tracker.mode=positions"), EQUINOX) == [
        ("11:30", 0),
        ("14:30", 60),
        ("20:00", -60),
    ]
    own = slim(
        "tracker.mode=positions", 'tracker.positions."6:00"=-30', 'tracker.positions."12:15"=40'
    )
    assert timetable(own, EQUINOX) == [("12:15", 40), ("20:00", -30)]
    fixed = slim("tracker.mode=fixed", "tracker.fixed_deg=10")
    assert ([move.pose for move in plan_day(fixed, EQUINOX)], moves_on(fixed, EQUINOX)) == (
        [(10,)],
        [],
    )
    assert moves_on(slim("tracker.mode=manual"), EQUINOX) == []


@pytest.mark.parametrize(
    ("settings", "band_deg"),
    [
        ([], 1),
        (["tracker.dead_band_deg=5"], 5),
        (["tracker.mount=north-south"], 1),
        (["tracker.mount=east-west"], 1),
        (TWO_AXES, 0.1),
    ],
)
def test_sun_mode_aims_ahead_and_stays_within_its_dead_band(settings, band_deg):
    errors = list(errors_deg(slim("tracker.mode=sun", *settings), JUNE))
    assert 0.7 * band_deg < max(errors) <= band_deg * 1.001


def test_at_an_interval_it_aims_at_the_middle_of_the_hold():
    rig = slim("tracker.mode=sun", "tracker.interval=1h")
    move = moves_on(rig, EQUINOX)[4]
    assert move.utc % 3600 == 0
    assert mount_of(rig).error_deg(move.pose, sun_at(rig.site, move.utc + 1800)) < 0.01


def test_a_sun_that_passes_behind_is_followed_if_the_cables_allow_and_else_met_on_the_other_side():
    nairobi = (
        "tracker.mode=sun",
        "site.latitude=-1.18",
        "site.longitude=36.9",
        "site.timezone=Africa/Nairobi",
    )
    assert max(errors_deg(slim(*nairobi, *FULL_TURN), DECEMBER)) <= 1.001
    angles = [move.pose[0] for move in moves_on(slim(*nairobi), DECEMBER)]
    assert [earlier for earlier, later in pairwise(angles) if later > earlier + 230] == [-118.5]


def test_noon_at_the_zenith_needs_no_frantic_moves():
    rig = slim("tracker.mode=sun", "site.latitude=-23.4", *TWO_AXES, *FULL_TURN)
    assert max(errors_deg(rig, DECEMBER)) < 0.101
    assert (
        min(later.utc - earlier.utc for earlier, later in pairwise(moves_on(rig, DECEMBER))) >= 10
    )


def test_polar_night_rests_and_polar_day_unwinds_once():
    rig = slim(
        "tracker.mode=sun",
        "site.latitude=78",
        "site.longitude=15",
        "site.timezone=Arctic/Longyearbyen",
        *FULL_TURN,
    )
    assert moves_on(rig, DECEMBER) == []
    assert max(errors_deg(rig, JUNE)) <= 1.001
    angles = [move.pose[0] for move in plan_day(rig, JUNE) + plan_day(rig, date(2026, 6, 22))]
    assert sum(later < earlier - 5 for earlier, later in pairwise(angles)) == 1


@settings(max_examples=30)
@given(
    st.floats(-90, 90),
    st.floats(-180, 180),
    st.dates(date(2026, 1, 1), date(2026, 12, 31)),
    st.sampled_from(["hourly", "sun", "positions"]),
    st.sampled_from(["vertical", "polar", "north-south"]),
    st.sampled_from(["clock", "solar"]),
    st.integers(-270, -30),
    st.integers(30, 270),
)
def test_no_plan_anywhere_crosses_a_limit(latitude, longitude, day, mode, mount, time, low, high):
    rig = slim(
        f"site.latitude={latitude}",
        f"site.longitude={longitude}",
        f"tracker.mode={mode}",
        f"tracker.mount={mount}",
        f"tracker.time={time}",
        f"tracker.motor.min_deg={low}",
        f"tracker.motor.max_deg={high}",
        f"tracker.motor.home_deg={low - 5}",
    )
    plan = plan_day(rig, day)
    assert all(low + 1.5 <= move.pose[0] <= high for move in plan)
    assert all(earlier.utc < later.utc for earlier, later in pairwise(plan))
    assert plan[0].utc == day_bounds(rig.site, day)[0]
