"""When a stepper homes: to find its position, test a faulty switch, or look for lost steps."""

from typing import NamedTuple

from daq.service.messages import TrackerActivity
from tracker.target import Target

_CHECK_AT_NIGHT_AFTER_S = 6 * 3600
_DAWN_DEG = -6
_LATE_EVENING_S = 3600  # a homing this shortly before midnight counts for the next day


class HomingInputs(NamedTuple):
    target: Target
    is_known: bool = True
    is_unchecked: bool = False  # its count of steps dates from before a reboot or a fault
    is_requested: bool = False
    awaits_wind: bool = False  # after a boot, until the first command
    failed_at_stow: bool = False  # a search that began there has failed, so it may be there still
    has_faulty_switch: bool = False
    may_test_switch: bool = False  # its back-off has passed, and the command is to track
    must_move: bool = False
    is_standing: bool = False  # in fixed mode, with no move since it returned from homing
    homed_ago_s: float = 0
    since_midnight_s: float = 0
    sun_elevation_deg: float = 0


def reason_to_home(inputs: HomingInputs) -> str | None:
    target = inputs.target
    is_stopped = target.activity is TrackerActivity.MANUAL and target.pose is None
    if is_stopped or inputs.awaits_wind:
        return None
    if target.is_for_wind:
        return None if inputs.is_known or inputs.failed_at_stow else "homing, on its way to stow"
    if not inputs.is_known or inputs.is_unchecked or inputs.is_requested:
        return "homing"
    if inputs.has_faulty_switch:
        return "homing, to test a faulty switch" if inputs.may_test_switch else None
    if _is_due_in_the_evening(inputs) or _is_due_at_dawn(inputs):
        return "homing, to check for lost steps"
    return None


def _is_due_in_the_evening(inputs: HomingInputs) -> bool:
    is_returning = inputs.target.ends_day and inputs.must_move
    return is_returning and inputs.homed_ago_s >= _CHECK_AT_NIGHT_AFTER_S


def _is_due_at_dawn(inputs: HomingInputs) -> bool:
    """Steps can also be lost after the evening's homing, and that would cost a whole day."""
    return (
        inputs.target.is_scheduled
        and not inputs.is_standing
        and inputs.sun_elevation_deg > _DAWN_DEG
        and inputs.homed_ago_s > inputs.since_midnight_s + _LATE_EVENING_S
    )
