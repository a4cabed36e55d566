"""The tracking schedule: a day's moves. They depend on the date alone, so errors never add up."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from daq.config.rig import Rig
from daq.config.site import Site
from daq.config.tracker import Tracker
from daq.scan.sun import solar_noon
from tracker.ephemeris import follow_sun
from tracker.mount import Mount, Pose, mount_of, stow_pose

_EAST_DEG = -90
_STEP_DEG = 15
_STEPS = 12
_THREE_POSITIONS_DEG = 60


class Move(NamedTuple):
    utc: float
    pose: Pose
    ends_day: bool = False


def day_bounds(site: Site, day: date, days: int = 1) -> tuple[float, float]:
    """In UTC. A local day may last 23 or 25 hours, and may have no midnight."""
    first, after = (datetime.combine(d, time(), site.zone) for d in (day, day + timedelta(days)))
    return first.timestamp(), after.timestamp()


def plan_day(rig: Rig, day: date) -> list[Move]:
    """The pose at the day's first moment, then each move. Empty in manual mode."""
    tracker, mount = rig.tracker or Tracker(), mount_of(rig)
    start, end = day_bounds(rig.site, day)
    if start >= end:  # a zone that moved across the date line skipped this day
        return []
    match tracker.mode:
        case "manual":
            return []
        case "fixed":
            return [Move(start, mount.aligned((tracker.fixed_deg, tracker.fixed_elevation_deg)))]
        case "sun":
            stow = stow_pose(tracker, mount)
            aims = follow_sun(tracker, mount, rig.site, start, end)
            moves = [Move(utc, pose or stow, ends_day=pose is None) for utc, pose in aims]
        case "hourly" | "positions":
            days = (day + timedelta(shift) for shift in (-1, 0, 1))  # solar time is not clock time
            moves = sorted(move for d in days for move in _timetable(tracker, mount, rig.site, d))
    planned = [[move for move in moves if move.utc <= start][-1]._replace(utc=start)]
    for move in moves:
        if start < move.utc < end and move.pose != planned[-1].pose:
            planned.append(move)
    return planned


def moves_on(rig: Rig, day: date) -> list[Move]:
    """Only what moves, as an operator would list it."""
    moves, before = plan_day(rig, day), plan_day(rig, day - timedelta(1))
    return moves[1:] if moves and before and moves[0].pose == before[-1].pose else moves


def _timetable(tracker: Tracker, mount: Mount, site: Site, day: date) -> Iterator[Move]:
    by_sun = tracker.time == "solar"
    noon_utc = round(solar_noon(site, day)) if by_sun else 0

    def move_at(hour: float, angle_deg: float, ends_day: bool = False) -> Move:
        wall = datetime.combine(day, time(), site.zone) + timedelta(hours=hour)
        utc = noon_utc + (hour - 12) * 3600 if by_sun else wall.timestamp()
        return Move(round(utc), mount.aligned((angle_deg, tracker.fixed_elevation_deg)), ends_day)

    # The hour in which it faces the equator. By the sun, that hour is centred on noon.
    middle = 11.5 if by_sun else tracker.start_hour + _STEPS / 2
    if tracker.mode == "hourly":
        angles = {middle - _STEPS / 2 + n: _EAST_DEG + n * _STEP_DEG for n in range(_STEPS + 1)}
        timetable: dict[float, float] = dict(angles)
    elif tracker.positions:
        timetable = {_hours(clock): angle for clock, angle in tracker.positions.items()}
    else:
        noon = 12 if by_sun else middle
        timetable = {0: -_THREE_POSITIONS_DEG, noon - 1.5: 0, noon + 1.5: _THREE_POSITIONS_DEG}
    yield from (move_at(hour, angle_deg) for hour, angle_deg in timetable.items())
    if tracker.return_hour > max(timetable):
        yield move_at(tracker.return_hour, timetable[min(timetable)], ends_day=True)


def _hours(clock: str) -> float:
    hour, minute = clock.split(":")
    return int(hour) + int(minute) / 60
