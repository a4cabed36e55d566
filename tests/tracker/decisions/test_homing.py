import pytest

from daq.service.messages import TrackerActivity
from tracker.homing import HomingInputs, reason_to_home
from tracker.target import Target

DAY = Target((0,), TrackerActivity.SCHEDULE, "")
NIGHT = DAY._replace(ends_day=True)
OFF_SUN = Target((0,), TrackerActivity.PARKED, "")
STOW = OFF_SUN._replace(is_for_wind=True)
BY_HAND = Target((0,), TrackerActivity.MANUAL, "")
STOPPED = BY_HAND._replace(pose=None)
IDLE = Target(None, TrackerActivity.IDLE, "")
CHECK, TEST = "homing, to check for lost steps", "homing, to test a faulty switch"
HOUR_S = 3600

EVENING = {"must_move": True, "homed_ago_s": 6 * HOUR_S, "sun_elevation_deg": -10}
DAWN = {"homed_ago_s": 7 * HOUR_S + 1, "since_midnight_s": 6 * HOUR_S, "sun_elevation_deg": -5.9}
FAULTY = {"has_faulty_switch": True, "may_test_switch": True}
EVERY_CAUSE = EVENING | DAWN | FAULTY | {"is_unchecked": True, "is_requested": True}


@pytest.mark.parametrize(
    ("target", "facts", "reason"),
    [
        (DAY, {}, None),
        (DAY, {"is_known": False}, "homing"),
        (OFF_SUN, {"is_known": False, "failed_at_stow": True}, "homing"),
        (IDLE, {"is_unchecked": True}, "homing"),
        (BY_HAND, {"is_requested": True}, "homing"),
        (STOPPED, {"is_known": False}, None),
        (IDLE, {"is_known": False, "awaits_wind": True}, None),
        (STOW, EVERY_CAUSE, None),
        (STOW, {"is_known": False}, "homing, on its way to stow"),
        (STOW, {"is_known": False, "failed_at_stow": True}, None),
        (OFF_SUN, FAULTY, TEST),
        (NIGHT, EVENING | FAULTY | {"may_test_switch": False}, None),
        (NIGHT, EVENING, CHECK),
        (NIGHT, EVENING | {"homed_ago_s": 6 * HOUR_S - 1}, None),
        (NIGHT, EVENING | {"must_move": False}, None),
        (DAY, EVENING, None),
        (NIGHT, DAWN, CHECK),
        (NIGHT, DAWN | {"sun_elevation_deg": -6}, None),
        (NIGHT, DAWN | {"homed_ago_s": 7 * HOUR_S}, None),
        (DAY, DAWN | {"is_standing": True}, None),
        (OFF_SUN, DAWN, None),
        (BY_HAND, DAWN, None),
    ],
)
def test_when_it_homes(target, facts, reason):
    assert reason_to_home(HomingInputs(target, **facts)) == reason
