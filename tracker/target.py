"""Where to point now: wind first, then heat, the operator, any request, and the schedule."""

import math
from bisect import bisect_right
from datetime import date, datetime
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from daq.config.rig import Rig
from daq.config.tracker import Tracker
from daq.core.reading import Now
from daq.service.messages import Pointing, TrackerActivity, TrackerCommand
from tracker.mount import Direction, Pose, mount_of, stow_pose, sun_at
from tracker.parking import Parking, next_parking
from tracker.schedule import Move, day_bounds, plan_day

STOP_OUTRANKS_SAFETY_S = 60
FAULTY_SWITCH = "a switch of the tracker is faulty"
_FACES_SUN_WITHIN_DEG = 45
_SILENT = "the acquisition daemon is silent"


class Target(NamedTuple):
    pose: Pose | None  # None is to stay still
    activity: TrackerActivity
    reason: str
    ends_day: bool = False
    until_utc: float = math.inf
    moves_often: bool = False
    pointing: Pointing | None = None  # the request that it satisfies
    is_for_wind: bool = False  # then nothing else may move the mount

    @property
    def is_scheduled(self) -> bool:
        return self.activity is TrackerActivity.SCHEDULE


class ManualOverride(Struct, frozen=True):
    """A pose of None means stop. Times are monotonic, and `until_s` is None if it never ends."""

    pose: Pose | None
    reason: str
    since_s: float
    until_s: float | None
    boot_id: str  # whose monotonic clock that is


class TargetInputs(NamedTuple):
    now: Now
    command: TrackerCommand | None  # None while the acquisition daemon is silent
    override: ManualOverride | None = None
    was_told_to_stow: bool = False  # by the last command, however old that is
    has_faulty_switch: bool = False
    is_moving: bool = False


class _Day(NamedTuple):
    date: date
    start_utc: float
    end_utc: float
    schedules: dict[str, list[Move]]  # by mode


class TargetSelector:
    def __init__(self, rig: Rig) -> None:
        self.mount = mount_of(rig)
        self._parking: Parking | None = None
        self._sun: tuple[float, Direction] | None = None
        self.use_settings(rig)

    def use_settings(self, rig: Rig) -> None:
        self._rig, self._tracker = rig, rig.tracker or Tracker()
        self.stow = stow_pose(self._tracker, self.mount)
        self._day: _Day | None = None

    def select(self, inputs: TargetInputs) -> Target:
        """The first rule that applies decides."""
        now, override, mode = inputs.now, inputs.override, self._tracker.mode
        pointing = inputs.command.pointing if inputs.command else None
        parking, self._parking = self._parking, None
        if override and _is_fresh_stop(override, now):
            return Target(None, TrackerActivity.MANUAL, override.reason)
        if (reason := self._reason_to_stow(inputs)) is not None:
            return Target(self.stow, TrackerActivity.PARKED, f"stowed: {reason}", is_for_wind=True)
        if (reason := _reason_to_defocus(inputs)) is not None:
            return self._parked(inputs, parking, reason)
        if override:
            return Target(override.pose, TrackerActivity.MANUAL, override.reason)
        if not now.trusted and mode not in ("fixed", "manual"):
            return self._parked(inputs, parking)
        if pointing and pointing.azimuth is not None:
            return self._for_strategy(now.utc, pointing, pointing.azimuth)
        if pointing and now.trusted:
            return self._for_experiment(now.utc, pointing)
        return self._scheduled(now.utc, mode)

    def sun_at(self, utc: float) -> Direction:
        """To the minute, since it is asked for in every cycle."""
        minute_utc = utc - utc % 60
        if self._sun is None or self._sun[0] != minute_utc:
            self._sun = (minute_utc, sun_at(self._rig.site, minute_utc))
        return self._sun[1]

    def _reason_to_stow(self, inputs: TargetInputs) -> str | None:
        if command := inputs.command:
            return command.reason if command.action == "stow" else None
        if self._rig.protection.stow_wind_m_s is None:
            return None
        # The wind is unknown. Only heat that is certain comes before that.
        if inputs.was_told_to_stow or not self._would_overheat_at_stow(inputs.now):
            return _SILENT
        return None

    def _would_overheat_at_stow(self, now: Now) -> bool:
        if not (now.trusted and _loses_its_water_without_control(self._rig)):
            return False
        sun = self.sun_at(now.utc)
        return sun.up > 0 and self.mount.error_deg(self.stow, sun) < _FACES_SUN_WITHIN_DEG

    def _parked(
        self, inputs: TargetInputs, before: Parking | None, reason: str | None = None
    ) -> Target:
        now, parked = inputs.now, TrackerActivity.PARKED
        sun = self.sun_at(now.utc) if now.trusted else None
        self._parking = next_parking(
            self.mount, before, sun, inputs.command, now.monotonic, is_moving=inputs.is_moving
        )
        if self._parking is None:
            return Target(self.stow, parked, f"stowed for the night: {reason}", ends_day=True)
        if now.trusted:
            return Target(self._parking.pose, parked, f"off the sun: {reason}")
        return Target(
            self._parking.pose, parked, "at the end of its travel: the clock is not synchronised"
        )

    def _scheduled(self, utc: float, mode: str) -> Target:
        moves = self._schedule(utc, mode)
        if not moves:
            return Target(None, TrackerActivity.IDLE, "waiting for the operator")
        index = bisect_right(moves, utc, key=lambda move: move.utc)
        _, pose, ends_day = moves[index - 1]
        until_utc = moves[index].utc if index < len(moves) else math.inf
        reason = "at rest for the night" if ends_day else "on schedule"
        return Target(
            pose, TrackerActivity.SCHEDULE, reason, ends_day, until_utc, moves_often=mode == "sun"
        )

    def _schedule(self, utc: float, mode: str) -> list[Move]:
        site, day = self._rig.site, self._day
        if day is None or not day.start_utc <= utc < day.end_utc:
            today = datetime.fromtimestamp(utc, site.zone).date()
            day = self._day = _Day(today, *day_bounds(site, today), {})
        if mode not in day.schedules:
            rig = replace(self._rig, tracker=replace(self._tracker, mode=mode))
            day.schedules[mode] = plan_day(rig, day.date)
        return day.schedules[mode]

    def _for_strategy(self, utc: float, pointing: Pointing, azimuth: float) -> Target:
        """A second axis keeps to the schedule. So does the nightly check for lost steps."""
        usual = self._scheduled(utc, self._tracker.mode)
        angle_deg = self.mount.travel[0].reach(self.mount.ideal(Direction.towards(azimuth, 0))[0])
        pose = (angle_deg, *(usual.pose or self.stow)[1:])
        return usual._replace(
            pose=pose, activity=TrackerActivity.SCHEDULE, reason="as the strategy asks",
            moves_often=True, pointing=pointing,
        )  # fmt: skip

    def _for_experiment(self, utc: float, pointing: Pointing) -> Target:
        mode = pointing.mode or self._tracker.mode
        target = self._scheduled(utc, mode)
        if target.pose is None or target.ends_day:
            return target
        if pointing.offset_deg is None and pointing.elevation_offset_deg is None:
            return target._replace(reason=_describe(mode, pointing), pointing=pointing)
        across_deg, up_deg = pointing.offset_deg or 0, pointing.elevation_offset_deg or 0
        if pose := self.mount.offset_from(target.pose, across_deg, up_deg):
            return target._replace(pose=pose, reason=_describe(mode, pointing), pointing=pointing)
        return target._replace(reason="on schedule, as the offset is beyond its travel")


def _is_fresh_stop(override: ManualOverride, now: Now) -> bool:
    return override.pose is None and now.monotonic < override.since_s + STOP_OUTRANKS_SAFETY_S


def _reason_to_defocus(inputs: TargetInputs) -> str | None:
    if inputs.command is None:
        return _SILENT
    if inputs.command.action != "track":
        return inputs.command.reason
    return FAULTY_SWITCH if inputs.has_faulty_switch else None


def _loses_its_water_without_control(rig: Rig) -> bool:
    pump = rig.switched_pump
    if pump is None or pump.safe == "on" or rig.protection.heartbeat_pin:
        return False
    return any(each.tracked and each.cooled for each in rig.collectors.values())


def _describe(mode: str, pointing: Pointing) -> str:
    offsets = (("offset", pointing.offset_deg), ("elevation offset", pointing.elevation_offset_deg))
    parts = [f"{name} {degrees:+g}°" for name, degrees in offsets if degrees is not None]
    return ", ".join([f"in {mode} mode for the experiment", *parts])
