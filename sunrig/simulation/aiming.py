"""How the tracked collectors stand at each step. The rig is taken to be truly aligned."""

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
from tracker.schedule import plan_day

_AS_GOOD_AS_STEADY_DEG = 1  # a dead band so fine would take minutes to plan for a year


class Aiming:
    def __init__(self, rig: Rig) -> None:
        assert rig.tracker
        self._tracker = replace(rig.tracker, alignment=Alignment())
        simulator = replace(rig.simulator, base=Base())
        self._rig = replace(rig, tracker=self._tracker, simulator=simulator)
        self._mount = mount_of(self._rig)
        self._model = MountModel(self._rig, self._tracker)
        self._orientation_at = cache(lambda pose: self._model.orientation(pose[0], pose[-1]))
        self._plan_of = cache(lambda day: plan_day(self._rig, day))

    def facing(self, azimuth: float, tilt: float) -> Orientation:
        return self._orientation_at(self._mount.ideal(Direction.towards(azimuth, 90 - tilt)))

    def as_planned(self, utc: Sequence[float], skies: Sequence[Sky]) -> list[Orientation | None]:
        """None in the dark, where it does not matter."""
        return [
            self._orientation_at(self._pose(moment, sky)) if sky.ghi > 0 else None
            for moment, sky in zip(utc, skies, strict=True)
        ]

    def _pose(self, utc: float, sky: Sky) -> Pose:
        tracker, mount = self._tracker, self._mount
        is_fine = not tracker.interval and (tracker.dead_band_deg or 0) <= _AS_GOOD_AS_STEADY_DEG
        if tracker.mode == "sun" and is_fine:
            angle, *elevation = mount.ideal(Direction.towards(sky.azimuth, 90 - sky.zenith))
            return mount.clamp((mount.travel[0].reach(angle), *elevation))
        if moves := self._plan_of(datetime.fromtimestamp(utc, self._rig.site.zone).date()):
            return moves[bisect_right(moves, utc, key=lambda move: move.utc) - 1].pose
        return mount.clamp((tracker.fixed_deg, tracker.fixed_elevation_deg))
