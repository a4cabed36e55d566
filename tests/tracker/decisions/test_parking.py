"""Where to defocus, on a vertical axis at the equator whose angle 0 faces north."""

import math

import pytest

from daq.service.messages import TrackerCommand
from tracker.mount import UP, WEST, Direction, Mount, Travel
from tracker.parking import Parking, next_parking

NORTH = Direction(0, 1, 0)
MOUNT = Mount(NORTH, WEST, UP, 65, (0,), (Travel(-120, 120),))
TWO_AXES = Mount(NORTH, WEST, UP, 0, (0, 0), (Travel(-120, 120), Travel(5, 90)))
EAST_END, WEST_END = (-120,), (120,)
NOW_S = 1000
DOUBT_S = NOW_S + 7200


def sun(angle_deg, elevation=40):
    return Direction.towards(-angle_deg, elevation)


def command(overheated_c=None, is_daylight=None, at_s=NOW_S):
    return TrackerCommand("boot", at_s, "off-sun", "why", overheated_c, None, is_daylight)


def park(before, sun, command, *, is_moving=False, mount=MOUNT):
    return next_parking(mount, before, sun, command, NOW_S, is_moving=is_moving)


@pytest.mark.parametrize(
    ("parked_at", "sun_deg", "pose"),
    [(None, -1, WEST_END), (None, 1, EAST_END),
     (WEST_END, 7.4, WEST_END), (WEST_END, 7.6, EAST_END),
     (EAST_END, -7.4, EAST_END), (EAST_END, -7.6, WEST_END)],
)  # fmt: skip
def test_it_takes_the_further_end_and_crosses_only_to_gain_15_degrees(parked_at, sun_deg, pose):
    before = parked_at and Parking(parked_at, NOW_S)
    assert park(before, sun(sun_deg), None) == Parking(pose, NOW_S)


def test_without_a_clock_it_starts_at_the_east_end_and_stays_where_it_is_parked():
    assert park(None, None, None) == Parking(EAST_END, NOW_S)
    assert park(Parking(WEST_END, 0), None, None) == Parking(WEST_END, 0)


@pytest.mark.parametrize(
    ("elevation", "sensed", "expected"),
    [(-1.1, None, None), (-1.1, command(), None), (-1.1, command(is_daylight=False), None),
     (-0.9, command(), Parking(WEST_END, NOW_S)),
     (-0.9, command(80, is_daylight=True), Parking(WEST_END, NOW_S)),
     (-30, command(is_daylight=True), Parking(EAST_END, NOW_S, math.inf, DOUBT_S)),
     (-30, command(80), Parking(EAST_END, NOW_S, math.inf, DOUBT_S))],
)  # fmt: skip
def test_it_is_night_only_if_the_sensors_do_not_deny_it(elevation, sensed, expected):
    assert park(None, sun(-90, elevation), sensed) == expected


@pytest.mark.parametrize(("until_s", "pose"), [(NOW_S + 1, EAST_END), (NOW_S, WEST_END)])
def test_a_clock_that_was_contradicted_is_not_asked_for_a_while(until_s, pose):
    before = Parking(EAST_END, 0, doubts_clock_until_s=until_s)
    assert park(before, sun(-90), None).pose == pose
    assert (park(before, sun(-90, -30), None) is None) == (pose == WEST_END)


@pytest.mark.parametrize("sun_at", [None, sun(-90)])
@pytest.mark.parametrize(
    ("coolest_c", "overheated_c", "expected"),
    [(math.inf, 75, Parking(WEST_END, 0, 75)),
     (75, 74, Parking(WEST_END, 0, 74)),
     (75, 77, Parking(WEST_END, 0, 75)),
     (75, 77.1, Parking(EAST_END, NOW_S, math.inf, DOUBT_S)),
     (75, None, Parking(WEST_END, 0, -math.inf)),
     (-math.inf, 72, Parking(EAST_END, NOW_S, math.inf, DOUBT_S))],
)  # fmt: skip
def test_cells_that_are_too_hot_and_rising_change_ends(sun_at, coolest_c, overheated_c, expected):
    assert park(Parking(WEST_END, 0, coolest_c), sun_at, command(overheated_c)) == expected


@pytest.mark.parametrize(("read_at_s", "pose"), [(519.9, EAST_END), (520, WEST_END)])
def test_only_a_reading_from_well_after_the_move_counts(read_at_s, pose):
    assert park(Parking(EAST_END, 500, 72), None, command(80, at_s=read_at_s)).pose == pose


def test_a_move_forgets_the_temperature_but_not_the_doubt():
    after = park(Parking(EAST_END, 0, 72, 5000), None, command(80), is_moving=True)
    assert after == Parking(EAST_END, NOW_S, math.inf, 5000)


@pytest.mark.parametrize(("before", "after"), [((-120, 90), (120, 5)), ((120, 90), (-120, 5))])
def test_with_two_axes_the_other_end_is_low(before, after):
    assert park(Parking(before, 0, 72), None, command(80), mount=TWO_AXES).pose == after
