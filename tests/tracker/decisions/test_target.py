"""The choice of target on the reference rig, in Cape Town on 20 March. It stows facing east."""

import math
from datetime import datetime
from functools import cache

import pytest

from daq.config.loader import load_rig
from daq.core.reading import Now
from daq.service.messages import Pointing, TrackerActivity, TrackerCommand
from tests.support.rigs import CSPVT, SLIM, TWO_AXES
from tracker.target import ManualOverride, Target, TargetInputs, TargetSelector

NOW_S = 1000
STOW, EAST_END, WEST_END = (-90,), (-118.5,), (120,)
SILENT = "the acquisition daemon is silent"
FIXED, MANUAL = "tracker.mode=fixed", "tracker.mode=manual"


@cache
def rig(*settings, path=CSPVT):
    return load_rig(path, settings).rig


REFERENCE, NO_ANEMOMETER = rig(), rig(path=SLIM)
LIFTING = rig(*TWO_AXES, FIXED, path=SLIM)


def utc(clock, day=20):
    return datetime.fromisoformat(f"2026-03-{day}T{clock}+02:00").timestamp()


def told(action, at_s=NOW_S, **more):
    return TrackerCommand("boot", at_s, action, "why", **more)


def asked(**pointing):
    return told("track", pointing=Pointing(**pointing))


def inputs(command, clock="14:20", *, trusted=True, day=20, now_s=NOW_S, **more):
    return TargetInputs(Now(utc(clock, day), now_s, trusted), command, **more)


def select(command, clock="14:20", *, on=REFERENCE, **more):
    return TargetSelector(on).select(inputs(command, clock, **more))


def override(pose, age_s=0):
    return ManualOverride(pose, "by hand", NOW_S - age_s, None, "boot")


def stowed(reason):
    return Target(STOW, TrackerActivity.PARKED, f"stowed: {reason}", is_for_wind=True)


def off_sun(reason, pose=EAST_END):
    return Target(pose, TrackerActivity.PARKED, f"off the sun: {reason}")


def by_hand(pose):
    return Target(pose, TrackerActivity.MANUAL, "by hand")


TRACK = told("track")
ON_SCHEDULE = Target((15,), TrackerActivity.SCHEDULE, "on schedule", until_utc=utc("15:00"))
NO_CLOCK = Target(
    EAST_END, TrackerActivity.PARKED, "at the end of its travel: the clock is not synchronised"
)


@pytest.mark.parametrize(
    ("command", "facts", "target"),
    [
        (told("stow"), {"override": override(None, 59.9)}, by_hand(None)),
        (told("stow"), {"override": override(None, 60)}, stowed("why")),
        (told("stow"), {"override": override((5,)), "has_faulty_switch": True}, stowed("why")),
        (told("stow", overheated_c=90), {"trusted": False}, stowed("why")),
        (told("off-sun"), {"override": override((5,)), "was_told_to_stow": True}, off_sun("why")),
        (told("off-sun"), {"trusted": False, "clock": "09:00"}, NO_CLOCK),
        (TRACK, {"has_faulty_switch": True}, off_sun("a switch of the tracker is faulty")),
        (TRACK, {"override": override((5,)), "trusted": False}, by_hand((5,))),
        (TRACK, {"override": override(None, 60)}, by_hand(None)),
        (asked(azimuth=10), {"trusted": False}, NO_CLOCK),
        (TRACK, {}, ON_SCHEDULE),
    ],
)
def test_the_order_of_rules(command, facts, target):
    assert select(command, **facts) == target


# The sun rises at 06:50. Its azimuth is 45.6° at 10:55, and 44.3° at 10:59.
@pytest.mark.parametrize(
    ("on", "clock", "facts", "target"),
    [
        (REFERENCE, "14:20", {}, stowed(SILENT)),
        (REFERENCE, "06:45", {}, stowed(SILENT)),
        (REFERENCE, "06:55", {}, off_sun(SILENT, WEST_END)),
        (REFERENCE, "10:55", {}, off_sun(SILENT, WEST_END)),
        (REFERENCE, "10:59", {}, stowed(SILENT)),
        (REFERENCE, "09:00", {"was_told_to_stow": True}, stowed(SILENT)),
        (REFERENCE, "09:00", {"trusted": False}, stowed(SILENT)),
        (rig("pump.safe=on"), "09:00", {}, stowed(SILENT)),
        (rig("protection.heartbeat_pin=22"), "09:00", {}, stowed(SILENT)),
        (rig("collectors.test.cooled=false", "collectors.ref.cooled=true"), "09:00", {},
         stowed(SILENT)),
        (NO_ANEMOMETER, "14:20", {}, off_sun(SILENT)),
    ],
)  # fmt: skip
def test_a_silent_acquisition_daemon_is_a_lost_wind_reading(on, clock, facts, target):
    assert select(None, clock, on=on, **facts) == target


def test_it_is_stowed_for_the_night_unless_the_sensors_show_day():
    night = Target(STOW, TrackerActivity.PARKED, "stowed for the night: why", ends_day=True)
    assert select(told("off-sun"), "23:00") == night
    assert select(told("off-sun", is_daylight=True), "23:00") == off_sun("why")


@pytest.mark.parametrize(("action", "trusted"), [("off-sun", True), ("track", False)])
@pytest.mark.parametrize(
    ("between", "is_moving", "pose"),
    [(None, False, WEST_END), (None, True, EAST_END), ("stow", False, EAST_END)],
)
def test_heat_at_rest_changes_ends(action, trusted, between, is_moving, pose):
    selector = TargetSelector(REFERENCE)
    for at_s, now in ((0, action), (100, action), (150, between or action)):
        selector.select(inputs(told(now, at_s), trusted=trusted, now_s=at_s))
    hot = inputs(told(action, overheated_c=73), trusted=trusted, is_moving=is_moving)
    assert selector.select(hot).pose == pose


def test_fixed_and_manual_modes_need_no_clock():
    fixed = Target((0,), TrackerActivity.SCHEDULE, "on schedule")
    assert select(TRACK, on=rig(FIXED), trusted=False) == fixed
    assert select(asked(offset_deg=5), on=rig(FIXED), trusted=False) == fixed
    idle = Target(None, TrackerActivity.IDLE, "waiting for the operator")
    assert select(TRACK, on=rig(MANUAL), trusted=False) == idle
    assert select(asked(offset_deg=5), on=rig(MANUAL)) == idle


def test_the_schedule_follows_the_time_the_date_and_new_settings():
    selector = TargetSelector(REFERENCE)
    night = Target(STOW, TrackerActivity.SCHEDULE, "at rest for the night", True, math.inf)
    assert selector.select(inputs(TRACK, "14:59:59")) == ON_SCHEDULE
    assert selector.select(inputs(TRACK, "15:00")).pose == (30,)
    assert selector.select(inputs(TRACK, "20:00")) == night
    assert selector.select(inputs(TRACK, "00:00", day=21)).until_utc == utc("08:00", 21)
    assert selector.select(inputs(TRACK)) == ON_SCHEDULE
    selector.use_settings(rig("tracker.start_hour=6"))
    assert selector.select(inputs(TRACK)).pose == (30,)


def test_the_sun_is_found_anew_each_minute():
    selector = TargetSelector(REFERENCE)
    first, same, later = (selector.sun_at(utc(c)) for c in ("12:54:00", "12:54:59", "12:55:00"))
    assert first == same != later
    assert first.elevation == pytest.approx(90 - 33.92, abs=0.3)  # at noon on the equinox


def test_a_strategy_sets_the_first_axis_only():
    request = asked(azimuth=330)
    assert select(request, on=rig(MANUAL)) == Target(
        pytest.approx((30,)), TrackerActivity.SCHEDULE, "as the strategy asks", moves_often=True,
        pointing=request.pointing,
    )  # fmt: skip
    assert select(request, on=LIFTING).pose == pytest.approx((30, 45))
    assert select(asked(azimuth=190)).pose == WEST_END
    level = rig("tracker.mount=north-south", "collectors.test.tilt_deg=0", path=SLIM)
    assert select(asked(azimuth=270), on=level).pose == pytest.approx((90,))


@pytest.mark.parametrize(
    ("on", "request_", "pose", "reason"),
    [
        (REFERENCE, {"mode": "fixed"}, (0,), "in fixed mode for the experiment"),
        (REFERENCE, {"offset_deg": 5}, (20,), "in hourly mode for the experiment, offset +5°"),
        (LIFTING, {"elevation_offset_deg": -5}, (0, 40),
         "in fixed mode for the experiment, elevation offset -5°"),
        (LIFTING, {"offset_deg": 0}, (0, 45), "in fixed mode for the experiment, offset +0°"),
    ],
)  # fmt: skip
def test_an_experiment_sets_the_mode_or_an_offset(on, request_, pose, reason):
    target = select(asked(**request_), on=on)
    assert (target.pose, target.reason, target.pointing) == (pose, reason, Pointing(**request_))


def test_an_experiment_is_not_followed_at_night_or_beyond_the_travel():
    assert select(asked(offset_deg=5), "21:00") == select(TRACK, "21:00")
    beyond = ON_SCHEDULE._replace(reason="on schedule, as the offset is beyond its travel")
    assert select(asked(offset_deg=110)) == beyond


def test_following_the_sun_is_too_frequent_to_log():
    assert select(asked(mode="sun")).moves_often
