"""Ephemeris tracking. Between moves the mount dwells, aimed at the sun's mid-dwell position."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import groupby
from typing import NamedTuple

from daq.config.site import Site
from daq.config.tracker import Tracker
from tracker.mount import Direction, Mount, Pose, sun_at, wrapped

_DEAD_BAND_DEG = {1: 1.0, 2: 0.1}  # by the number of axes
_SUN_KNOT_S = 120  # between these, a straight line is within 0.001° of the sun's path


class _Sample(NamedTuple):
    utc: int
    pose: Pose


def follow_sun(
    tracker: Tracker, mount: Mount, site: Site, start: float, end: float
) -> Iterator[tuple[float, Pose | None]]:
    """When each dwell begins, and its pose. None means that the sun is down."""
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
