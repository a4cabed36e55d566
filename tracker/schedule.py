"""The tracking schedule: a day's moves. They depend on the date alone, so errors never add up."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from functools import cache, partial
from itertools import groupby
from typing import NamedTuple

from daq.config.rig import Rig, Site
from daq.config.tracker import Tracker
from daq.scan.sun import solar_noon
from tracker.mount import Direction, Mount, Pose, mount_of, stow_pose, sun_at, wrapped

_EAST_DEG = -90
_STEP_DEG = 15
_STEPS = 12
_THREE_POSITIONS_DEG = 60
_DEAD_BAND_DEG = {1: 1.0, 2: 0.1}  # by the number of axes
_SUN_KNOT_S = 120  # between these, a straight line is within 0.001° of the sun's path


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


class _Sample(NamedTuple):
    utc: int
    pose: Pose


def follow_sun(
    tracker: Tracker, mount: Mount, site: Site, start: float, end: float
) -> Iterator[tuple[float, Pose | None]]:
    """Ephemeris tracking: when each dwell begins, and its pose. None means that the sun is down.

    Between moves the mount dwells, aimed at where the sun will be in the middle of the dwell.
    """
    band_deg = tracker.dead_band_deg or _DEAD_BAND_DEG[len(mount.travel)]
    # The sun moves a degree in 240 s, so there are at least four samples in a dead band.
    finest_s = tracker.interval / 2 if tracker.interval else 60 * band_deg
    step_s = max(step for step in (1, 2, 5, 10, 15, 30, 60) if step <= max(finest_s, 1))
    path = _sun_path(site, int(start), int(end), step_s)
    for is_up, stretch in groupby(path, key=lambda point: point[1].up > 0):
        points = list(stretch)
        if not is_up:
            yield points[0][0], None
        elif tracker.interval:
            yield from _at_intervals(_reachable(mount, points), start, tracker.interval)
        else:
            yield from _within_band(_reachable(mount, points), mount, band_deg)


def _sun_path(site: Site, start: int, end: int, step_s: int) -> Iterator[tuple[int, Direction]]:
    knot = cache(partial(sun_at, site))
    for utc in range(start, end, step_s):
        since_s = utc % _SUN_KNOT_S
        before, after = knot(utc - since_s), knot(utc - since_s + _SUN_KNOT_S)
        yield utc, before.mixed(1 - since_s / _SUN_KNOT_S, after, since_s / _SUN_KNOT_S)


def _reachable(mount: Mount, points: list[tuple[int, Direction]]) -> list[_Sample]:
    """The best poses within the limits, wound so that the cables need unwinding least."""
    ideals = [mount.ideal(sun) for _, sun in points]
    angles = [ideals[0][0]]
    for ideal in ideals[1:]:
        angles.append(angles[-1] + wrapped(ideal[0] - angles[-1]))
    low, high = travel = mount.travel[0]
    turn = max((0, -360, 360), key=lambda turn: sum(low <= a + turn <= high for a in angles))
    return [
        _Sample(utc, mount.clamp((travel.reach(angle + turn), *ideal[1:])))
        for (utc, _), angle, ideal in zip(points, angles, ideals, strict=True)
    ]


def _at_intervals(samples: list[_Sample], start: float, interval_s: float) -> Iterator[_Sample]:
    for _, group in groupby(samples, key=lambda sample: (sample.utc - start) // interval_s):
        dwell = list(group)
        yield _Sample(dwell[0].utc, dwell[len(dwell) // 2].pose)


def _within_band(samples: list[_Sample], mount: Mount, band_deg: float) -> Iterator[_Sample]:
    # With two axes it is the whole angle that counts: near the zenith, azimuth matters little.
    facings = [mount.facing(pose) for _, pose in samples] if len(mount.travel) == 2 else None

    def is_near(index: int, other: int) -> bool:
        if facings:
            return facings[index].degrees_from(facings[other]) <= band_deg
        return abs(samples[index].pose[0] - samples[other].pose[0]) <= band_deg

    def last_near(index: int) -> int:
        beyond = (later for later in range(index, len(samples)) if not is_near(index, later))
        return next(beyond, len(samples)) - 1

    first = 0
    while first < len(samples):
        middle = last_near(first)
        while not all(is_near(middle, passed) for passed in range(first, middle)):
            middle -= 1  # in the tropics, the sun's azimuth turns back on itself
        yield _Sample(samples[first].utc, samples[middle].pose)
        # The dwell ends while the error is still within the band.
        first = max(last_near(middle), first + 1)
