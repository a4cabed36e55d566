"""The operator's commands. Each is checked and logged here, and run by the daemon's loop."""

from collections.abc import Callable

from daq.config.rig import Rig
from daq.core.errors import SunrigError
from daq.core.quantities import format_duration
from daq.hardware.clock import Clock
from daq.service.event_log import EventLog
from daq.service.messages import Override, TrackerCommand, stamp
from daq.service.shared_state import SharedState
from daq.service.time_source import TimeSource
from tracker.alignment_scan import AlignmentScan, ScanSettings
from tracker.drive import Drive
from tracker.mount import Direction, Pose, sun_at, wrapped
from tracker.target import FAULTY_SWITCH, STOP_OUTRANKS_SAFETY_S, ManualOverride, TargetSelector

_LARGEST_UNREFERENCED_JOG_DEG = 20
_LOWEST_SUN_TO_ALIGN_DEG = 10


class OperatorCommands:
    def __init__(
        self, rig: Rig, drive: Drive, selector: TargetSelector, clock: Clock, time: TimeSource,
        events: EventLog, shared_state: SharedState,
        tracker_command: Callable[[], TrackerCommand | None],
    ) -> None:  # fmt: skip
        self._site = rig.site
        self._is_manual = _is_manual(rig)
        self._drive = drive
        self._mount, self._stow = selector.mount, selector.stow
        self._clock, self._time = clock, time
        self._events, self._shared_state = events, shared_state
        self._tracker_command = tracker_command
        self._set_override(self._restore_override())
        self.count = shared_state.read("command-count", int) or 0
        self.wants_home = False
        self.jog_by: Pose | None = None
        self.scan: AlignmentScan | None = None
        self.scan_is_fresh = False

    @property
    def override(self) -> ManualOverride | None:
        override = self._override
        if (
            override
            and override.until_s is not None
            and self._clock.monotonic() >= override.until_s
        ):
            self._accept("the manual override has expired", None)
        return self._override

    def use_settings(self, rig: Rig) -> None:
        self._is_manual = _is_manual(rig)
        if self._override and self._override.until_s is None and not self._is_manual:
            self._accept("the manual override has ended with the manual mode", None)

    def home(self) -> str:
        drive = self._drive
        if not drive.steppers:
            raise SunrigError("This tracker reads its angle from its feedback, so it never homes.")
        if not drive.can_home:
            raise SunrigError("There is no home switch. Jog it to 0°, then `sunrig tracker zero`.")
        command = self._tracker_command()
        if drive.pose and command and command.action != "track":
            self._refuse_if_protecting()
        if drive.halted.is_active:
            self._events.reset()
            drive.halted.clear()
            drive.discard_step_position()
        self._accept("home", self._override if self._override and self._override.pose else None)
        self.wants_home = True
        return "Homing."

    def goto(
        self, angle: float | None, azimuth: float | None, elevation: float | None, for_s: float
    ) -> str:
        pose = self._known_pose()
        if azimuth is not None:
            angle = self._angle_facing(azimuth)
        wanted = (pose[0] if angle is None else angle, *pose[1:])
        return self._go(wanted if elevation is None else (wanted[0], elevation), for_s)

    def jog(self, by: list[float], for_s: float) -> str:
        self._refuse_missing_axis(tuple(by))
        if pose := self._drive.nominal_pose:
            steps = [*by, 0][: len(pose)]
            return self._go(tuple(a + b for a, b in zip(pose, steps, strict=True)), for_s)
        self._refuse_if_halted()
        if self._drive.can_find_position:
            raise SunrigError("The tracker has yet to home. Wait, or run `sunrig tracker home`.")
        if max(map(abs, by)) > _LARGEST_UNREFERENCED_JOG_DEG:
            raise SunrigError(
                f"Its position is unknown: jog {_LARGEST_UNREFERENCED_JOG_DEG}° at most."
            )
        self._accept("jog", None)
        self.jog_by = tuple(by)
        return "Jogging."

    def stow(self, for_s: float) -> str:
        self._known_pose()
        return f"Stowing {self._start_override(self._stow, 'stowed by the operator', for_s)}."

    def stop(self, for_s: float) -> str:
        duration = self._start_override(None, "stopped by the operator", for_s)
        return (
            f"Stopped {duration}. After {STOP_OUTRANKS_SAFETY_S} s, protection may still move it."
        )

    def resume(self) -> str:
        self._refuse_if_halted()
        self._accept("resume", None)
        return "Resuming."

    def zero(self, pose: list[float]) -> str:
        if not self._drive.steppers:
            fix = "To correct the angle, change the calibration of that channel."
            raise SunrigError(f"This tracker reads its angle from its feedback. {fix}")
        self._refuse_beyond_travel(tuple(pose))
        if len(pose) < len(self._mount.travel):
            raise SunrigError("This mount has two axes. Add --elevation.")
        if self._drive.is_moving:
            raise SunrigError("The tracker is moving. Run `sunrig tracker stop` first.")
        self._drive.zero(tuple(pose))
        self._accept(f"zeroed at {_degrees(tuple(pose))}", None)
        has_feedback = len(self._drive.steppers) < len(pose)
        exception = ", except for the axis that reads its feedback" * has_feedback
        return f"The tracker's position is now set to {_degrees(tuple(pose))}{exception}."

    def align(
        self, channel: str, reference: str, span_deg: float, settle_s: float, fresh: bool
    ) -> str:
        self._known_pose()
        self._refuse_if_protecting()
        now, site = self._time.now(), self._site
        if not now.trusted:
            raise SunrigError("The clock is not synchronised. Run `sunrig clock set` first.")
        sun = sun_at(site, now.utc)
        if sun.elevation < _LOWEST_SUN_TO_ALIGN_DEG:
            raise SunrigError(
                f"The sun is under {_LOWEST_SUN_TO_ALIGN_DEG}° high. Try again later."
            )
        angle_deg = self._mount.ideal(sun)[0]
        if abs(wrapped(self._mount.travel[0].reach(angle_deg) - angle_deg)) > 1e-6:
            raise SunrigError("The sun is beyond the tracker's travel. Try again later.")
        self._accept(f"alignment scan with {channel}", self._override if self._is_manual else None)
        self.scan = AlignmentScan(
            ScanSettings(channel, reference, span_deg, settle_s), self._mount, site, now
        )
        self.scan_is_fresh = fresh
        return "Scanning across the sun."

    def _restore_override(self) -> ManualOverride | None:
        """A restart does not cancel it, unless the rig file now rules its pose out."""
        override = self._shared_state.read("manual-override", ManualOverride)
        if override is None or override.boot_id != self._clock.boot_id:
            return None
        if pose := override.pose:
            fits = len(pose) == len(self._mount.travel) and self._mount.clamp(pose) == pose
            return override if fits else None
        return override

    def _go(self, pose: Pose, for_s: float) -> str:
        self._refuse_beyond_travel(pose)
        self._refuse_if_protecting()
        duration = self._start_override(pose, "positioned by the operator", for_s)
        return f"Going to {_degrees(pose)} {duration}."

    def _start_override(self, pose: Pose | None, reason: str, for_s: float) -> str:
        now_s = self._clock.monotonic()
        duration = "until further notice" if self._is_manual else f"for {format_duration(for_s)}"
        until_s = None if self._is_manual else now_s + for_s
        override = ManualOverride(pose, reason, now_s, until_s, self._clock.boot_id)
        self._accept(f"{reason} {duration}", override)
        return duration

    def _accept(self, text: str, override: ManualOverride | None) -> None:
        """A new command replaces whatever was under way."""
        self.wants_home, self.jog_by, self.scan = False, None, None
        self.count += 1
        self._set_override(override)
        self._shared_state.publish("command-count", self.count)
        self._shared_state.publish("alignment-scan", None)
        self._events.log("operator", f"tracker: {text}")

    def _set_override(self, override: ManualOverride | None) -> None:
        self._override = override
        self._shared_state.publish("manual-override", override)
        shown = override and Override(
            *stamp(self._clock), "tracker", override.reason, override.until_s
        )
        self._shared_state.publish("override-track", shown)

    def _angle_facing(self, azimuth: float) -> float:
        if self._mount.axis.up < 0.99:
            raise SunrigError("This mount does not turn in azimuth. Give its axis's angle instead.")
        level = Direction.towards(azimuth, 0)
        wanted = self._mount.ideal(level)[0]
        reached = self._mount.travel[0].reach(wanted)
        return round(reached if abs(wrapped(reached - wanted)) < 1e-6 else wanted, 6)

    def _known_pose(self) -> Pose:
        self._refuse_if_halted()
        if (pose := self._drive.nominal_pose) is None:
            fix = "Let it home" if self._drive.can_find_position else "Run `sunrig tracker zero`"
            raise SunrigError(f"The tracker does not know its position. {fix} first.")
        return pose

    def _refuse_if_halted(self) -> None:
        if self._drive.is_halted:
            raise SunrigError("The tracker is halted. See `sunrig status`, then `sunrig reset`.")
        if fault := self._drive.feedback_fault:
            raise SunrigError(fault)

    def _refuse_if_protecting(self) -> None:
        command = self._tracker_command()
        if command is None:
            raise SunrigError("Nothing protects the rig. Start `sunrig acquire` first.")
        if command.action != "track":
            raise SunrigError(f"Protection has priority ({command.action}): {command.reason}.")
        if self._drive.faulty_switch.is_active:
            raise SunrigError(f"Protection has priority (off-sun): {FAULTY_SWITCH}.")

    def _refuse_missing_axis(self, pose: Pose) -> None:
        if len(pose) > len(self._mount.travel):
            raise SunrigError("This mount has no elevation axis. Leave out --elevation.")

    def _refuse_beyond_travel(self, pose: Pose) -> None:
        self._refuse_missing_axis(pose)
        for angle_deg, (low, high) in zip(pose, self._mount.travel, strict=False):
            if not low <= angle_deg <= high:
                raise SunrigError(f"{angle_deg:g}° is beyond the travel, {low:g}° to {high:g}°.")


def _is_manual(rig: Rig) -> bool:
    return rig.tracker is not None and rig.tracker.mode == "manual"


def _degrees(pose: Pose) -> str:
    return ", ".join(f"{angle:z.2f}°" for angle in pose)
