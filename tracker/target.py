"""Where to point now: protection first, then the operator, an experiment and the plan."""

import math
from bisect import bisect_right
from datetime import date, datetime
from itertools import product
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from daq.config.rig import Rig
from daq.config.tracker import Tracker
from daq.core.now import Now
from daq.service.messages import Pointing, TrackerCommand
from tracker.direction import Direction, sun_at
from tracker.mount import Pose, mount_of, stow_pose
from tracker.schedule import Move, day_bounds, plan_day

STOP_OUTRANKS_SAFETY_S = 60
_WORTH_CROSSING_DEG = 15
_STILL_HEATING_K = 2


class Target(NamedTuple):
    pose: Pose | None  # None is to stay still
    reason: str
    is_planned: bool = False
    ends_day: bool = False
    until_utc: float = math.inf
    follows_sun: bool = False


class Hold(Struct, frozen=True):
    """The operator's wish. Times are monotonic, and None is for as long as it takes."""

    pose: Pose | None
    reason: str
    since_s: float
    until_s: float | None
    boot_id: str  # whose monotonic clock that is


class TargetSelector:
    def __init__(self, rig: Rig, tracker: Tracker) -> None:
        self._rig = rig
        self._tracker = tracker
        self._needs_clock = tracker.mode not in ("fixed", "manual")
        self.mount = mount_of(rig)
        self.stow = stow_pose(tracker, self.mount)
        self._corners = list(product(*self.mount.travel))
        self._refuge: Pose | None = None
        self._fled_at_c = -math.inf
        self._sun: tuple[float, Direction] | None = None
        self._plans: dict[str, list[Move]] = {}  # by mode
        self._day = date.min
        self._day_bounds = (0.0, 0.0)

    def aim(self, now: Now, demand: TrackerCommand | None, hold: Hold | None) -> Target:
        """`demand` is None while the acquisition daemon is silent."""
        if hold and hold.pose is None and now.monotonic < hold.since_s + STOP_OUTRANKS_SAFETY_S:
            return Target(None, hold.reason)
        if demand is None or demand.action != "track":
            return self._safe_aim(now, demand)
        if hold:
            return Target(hold.pose, hold.reason)
        if self._needs_clock and not now.trusted:
            return self._blind_aim(None)
        self._refuge = None
        if demand.pointing and now.trusted:
            return self._experimental_aim(now.utc, demand.pointing)
        return self._planned_aim(now.utc, self._tracker.mode)

    def _planned_aim(self, utc: float, mode: str) -> Target:
        plan = self._plan(utc, mode)
        if not plan:
            return Target(None, "waiting for the operator")
        index = bisect_right(plan, utc, key=lambda move: move.utc)
        _, pose, ends_day = plan[index - 1]
        until_utc = plan[index].utc if index < len(plan) else math.inf
        reason = "at rest for the night" if ends_day else "on schedule"
        return Target(pose, reason, True, ends_day, until_utc, follows_sun=mode == "sun")

    def _plan(self, utc: float, mode: str) -> list[Move]:
        site = self._rig.site
        if not self._day_bounds[0] <= utc < self._day_bounds[1]:
            self._day = datetime.fromtimestamp(utc, site.zone).date()
            self._plans, self._day_bounds = {}, day_bounds(site, self._day)
        if mode not in self._plans:
            rig = replace(self._rig, tracker=replace(self._tracker, mode=mode))
            self._plans[mode] = plan_day(rig, self._day)
        return self._plans[mode]

    def _experimental_aim(self, utc: float, pointing: Pointing) -> Target:
        aim = self._planned_aim(utc, pointing.mode)
        if aim.pose is None or aim.ends_day:
            return aim
        if pointing.offset_deg is None and pointing.elevation_offset_deg is None:
            return aim._replace(reason=pointing.reason)
        across_deg, up_deg = pointing.offset_deg or 0, pointing.elevation_offset_deg or 0
        if pose := self.mount.beside(aim.pose, across_deg, up_deg):
            return aim._replace(pose=pose, reason=pointing.reason)
        return aim._replace(reason="on schedule, as the offset is beyond its travel")

    def _safe_aim(self, now: Now, demand: TrackerCommand | None) -> Target:
        if demand and demand.action == "stow":
            return Target(self.stow, f"stowed: {demand.reason}")
        if not now.trusted:
            return self._blind_aim(demand.overheated_c if demand else None)
        reason = demand.reason if demand else "no word from the acquisition daemon"
        sun = self._sun_at(now.utc)
        if sun.elevation < -1:
            self._refuge = None
            return Target(self.stow, f"stowed for the night: {reason}", ends_day=True)

        def distance_deg(corner: Pose) -> float:
            # Changing corners sweeps past the sun, so it must be worth it.
            loyalty_deg = _WORTH_CROSSING_DEG if corner == self._refuge else 0
            return self.mount.error_deg(corner, sun) + loyalty_deg

        self._refuge = max(self._corners, key=distance_deg)
        return Target(self._refuge, f"off the sun: {reason}")

    def _blind_aim(self, overheated_c: float | None) -> Target:
        """Without the time the sun could be anywhere: wait at an end, until that overheats."""
        east = self._corners[0]
        west = (self._corners[-1][0], *east[1:])
        refuge = self._refuge or east
        if overheated_c is None:
            self._fled_at_c = -math.inf
        elif overheated_c > self._fled_at_c + _STILL_HEATING_K:
            refuge = west if refuge[0] == east[0] else east
            self._fled_at_c = overheated_c
        else:
            self._fled_at_c = min(self._fled_at_c, overheated_c)
        self._refuge = refuge
        return Target(refuge, "at the end of its travel: the clock is not trusted")

    def _sun_at(self, utc: float) -> Direction:
        minute = utc // 60
        if self._sun is None or self._sun[0] != minute:
            self._sun = (minute, sun_at(self._rig.site, utc))
        return self._sun[1]
