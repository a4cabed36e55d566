"""The orientation of the tracked collectors at each time step."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime
from functools import cache

from msgspec.structs import replace

from daq.config.rig import Rig
from daq.config.simulator import Base
from daq.config.tracker import Alignment
from firmware_sim.plant.mount import MountModel, Orientation
from firmware_sim.plant.sky import Sky
from tracker.direction import Direction
from tracker.mount import Pose, mount_of
from tracker.schedule import Move, plan_day

_CONTINUOUS_DEG = 1  # a year's schedule with so fine a dead band would take minutes


def scheduled_pose(moves: Sequence[Move], utc: float) -> Pose:
    return moves[max(bisect_right(moves, utc, key=lambda move: move.utc) - 1, 0)].pose


class Aiming:
    """Points the rig's mount, assuming that it is perfectly aligned."""

    def __init__(self, rig: Rig) -> None:
        assert rig.tracker
        self._tracker = replace(rig.tracker, alignment=Alignment())
        simulator = replace(rig.simulator, base=Base())
        self._rig = replace(rig, tracker=self._tracker, simulator=simulator)
        self._mount = mount_of(self._rig)
        self._model = MountModel(self._rig, self._tracker)
        self._orientation_at = cache(lambda pose: self._model.orientation(pose[0], pose[-1]))
        self._schedule_of = cache(lambda day: plan_day(self._rig, day))

    def facing(self, azimuth: float, tilt: float) -> Orientation:
        return self._orientation_at(self._mount.ideal(Direction.towards(azimuth, 90 - tilt)))

    def as_scheduled(self, utc: Sequence[float], skies: Sequence[Sky]) -> list[Orientation | None]:
        """Follow the tracking schedule. None in the dark, where orientation has no effect."""
        return [
            self._orientation_at(self._pose(moment, sky)) if sky.ghi > 0 else None
            for moment, sky in zip(utc, skies, strict=True)
        ]

    def _pose(self, utc: float, sky: Sky) -> Pose:
        tracker, mount = self._tracker, self._mount
        is_fine = not tracker.interval and (tracker.dead_band_deg or 0) <= _CONTINUOUS_DEG
        if tracker.mode == "sun" and is_fine:
            angle, *elevation = mount.ideal(Direction.towards(sky.azimuth, 90 - sky.zenith))
            return mount.clamp((mount.travel[0].reach(angle), *elevation))
        if moves := self._schedule_of(datetime.fromtimestamp(utc, self._rig.site.zone).date()):
            return scheduled_pose(moves, utc)
        return mount.clamp((tracker.fixed_deg, tracker.fixed_elevation_deg))
