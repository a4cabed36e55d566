"""Where to defocus. The clock proposes an end of the travel, and the sensors can overrule it."""

import math
from itertools import product
from typing import NamedTuple

from daq.service.messages import TrackerCommand
from tracker.mount import Direction, Mount, Pose

_NIGHT_BELOW_DEG = -1
_CROSSING_MARGIN_DEG = 15
_SETTLES_S = 20  # a reading that is taken sooner may still show the heat of the move
_RISE_BEFORE_MOVING_K = 2
_DOUBTS_CLOCK_S = 2 * 3600


class Parking(NamedTuple):
    pose: Pose
    moved_at_s: float
    coolest_c: float = math.inf  # since it settled; -inf once the cells were under their limit
    doubts_clock_until_s: float = -math.inf


def next_parking(
    mount: Mount, before: Parking | None, sun: Direction | None, command: TrackerCommand | None,
    now_s: float, *, is_moving: bool,
) -> Parking | None:  # fmt: skip
    """None if it is night. `sun` is None while the clock is not synchronised."""
    parking = before or Parking(_ends(mount)[0], now_s)
    is_night = sun and sun.elevation < _NIGHT_BELOW_DEG
    if is_night and command and (command.is_daylight or command.overheated_c is not None):
        parking = parking._replace(doubts_clock_until_s=now_s + _DOUBTS_CLOCK_S)
    pose = parking.pose
    if sun and now_s >= parking.doubts_clock_until_s:
        if is_night:
            return None
        pose = _furthest_from(sun, mount, before.pose if before else None)
    if is_moving or pose != parking.pose:
        return Parking(pose, now_s, doubts_clock_until_s=parking.doubts_clock_until_s)
    if command and command.monotonic >= parking.moved_at_s + _SETTLES_S:
        return _judged_by_heat(mount, parking, command.overheated_c, now_s)
    return parking


def _furthest_from(sun: Direction, mount: Mount, parked_at: Pose | None) -> Pose:
    def distance_deg(limit: Pose) -> float:
        # A move to another limit passes through the sun, so it must gain a lot.
        return mount.error_deg(limit, sun) + (_CROSSING_MARGIN_DEG if limit == parked_at else 0)

    return max(product(*mount.travel), key=distance_deg)


def _judged_by_heat(
    mount: Mount, parking: Parking, overheated_c: float | None, now_s: float
) -> Parking:
    """Cells that are over their limit and still rising are in the sun, whatever the clock says."""
    if overheated_c is None:
        return parking._replace(coolest_c=-math.inf)
    if overheated_c <= parking.coolest_c + _RISE_BEFORE_MOVING_K:
        return parking._replace(coolest_c=min(parking.coolest_c, overheated_c))
    east, west = _ends(mount)
    other_end = west if parking.pose[0] == east[0] else east
    return Parking(other_end, now_s, doubts_clock_until_s=now_s + _DOUBTS_CLOCK_S)


def _ends(mount: Mount) -> tuple[Pose, Pose]:
    """A second axis is at its lowest, where the first has most effect."""
    first, *others = mount.travel
    lowest = [travel.low for travel in others]
    return (first.low, *lowest), (first.high, *lowest)
