"""The operator's commands. Each is checked and noted here, and carried out by the daemon's loop."""

from collections.abc import Callable

from daq.config.tracker import Tracker
from daq.core.errors import SunrigError
from daq.core.quantities import format_duration
from daq.service.messages import TrackerCommand
from daq.service.service import Service
from tracker.alignment_scan import Request, Sweep
from tracker.direction import Direction, sun_at, wrapped
from tracker.drive import HALTED, Drive
from tracker.mount import Pose
from tracker.target import STOP_OUTRANKS_SAFETY_S, Hold, TargetSelector

_LARGEST_BLIND_JOG_DEG = 20
_LOWEST_SUN_TO_ALIGN_DEG = 10


class Orders:
    def __init__(
        self, service: Service, tracker: Tracker, drive: Drive, aimer: TargetSelector,
        demand: Callable[[], TrackerCommand | None],
    ) -> None:  # fmt: skip
        self._service = service
        self._is_manual = tracker.mode == "manual"
        self._drive = drive
        self._mount, self._stow = aimer.mount, aimer.stow
        self._demand = demand
        self._hold = self._recall_hold()
        self.count = service.shared_state.read("order", int) or 0
        self.wants_home = False
        self.nudge: Pose | None = None
        self.sweep: Sweep | None = None
        self.sweep_is_fresh = False
        commands = (
            self.home,
            self.goto,
            self.jog,
            self.stow,
            self.stop,
            self.resume,
            self.zero,
            self.align,
        )
        service.commands.handlers |= {command.__name__: command for command in commands}

    @property
    def hold(self) -> Hold | None:
        hold = self._hold
        if hold and hold.until_s is not None and self._service.clock.monotonic() >= hold.until_s:
            self._accept("the operator's hold has expired", None)
        return self._hold

    def home(self) -> str:
        if not any(axis.can_home for axis in self._drive.axes.values()):
            raise SunrigError("There is no home switch. Jog it to 0°, then `sunrig tracker zero`.")
        demand = self._demand()
        if self._drive.pose and demand and demand.action != "track":
            self._refuse_if_protecting()
        if self._service.events.is_latched(HALTED):
            self._service.events.reset()
            self._drive.forget_count()
        self._accept("home", self._hold if self._hold and self._hold.pose else None)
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
        if pose := self._drive.pose:
            steps = [*by, 0][: len(pose)]
            return self._go(tuple(a + b for a, b in zip(pose, steps, strict=True)), for_s)
        self._refuse_if_halted()
        if self._drive.can_find_itself:
            raise SunrigError("The tracker has yet to home. Wait, or run `sunrig tracker home`.")
        if max(map(abs, by)) > _LARGEST_BLIND_JOG_DEG:
            raise SunrigError(f"Its position is unknown: jog {_LARGEST_BLIND_JOG_DEG}° at most.")
        self._accept("jog", None)
        self.nudge = tuple(by)
        return "Jogging."

    def stow(self, for_s: float) -> str:
        self._known_pose()
        return f"Stowing {self._keep(self._stow, 'stowed by the operator', for_s)}."

    def stop(self, for_s: float) -> str:
        lasting = self._keep(None, "stopped by the operator", for_s)
        return f"Stopped {lasting}. After {STOP_OUTRANKS_SAFETY_S} s, protection may still move it."

    def resume(self) -> str:
        self._refuse_if_halted()
        self._accept("resume", None)
        return "Resuming."

    def zero(self, pose: list[float]) -> str:
        self._refuse_beyond_travel(tuple(pose))
        if len(pose) < len(self._mount.travel):
            raise SunrigError("This mount has two axes. Add --elevation.")
        if self._drive.is_moving:
            raise SunrigError("The tracker is moving. Run `sunrig tracker stop` first.")
        self._drive.assume(tuple(pose))
        self._accept(f"zeroed at {_degrees(tuple(pose))}", None)
        return f"The tracker now takes itself to be at {_degrees(tuple(pose))}."

    def align(
        self, channel: str, reference: str, span_deg: float, settle_s: float, fresh: bool
    ) -> str:
        self._known_pose()
        self._refuse_if_protecting()
        now, site = self._service.time.now(), self._service.rig.site
        if not now.trusted:
            raise SunrigError("The clock is not trusted. Run `sunrig clock set` first.")
        sun = sun_at(site, now.utc)
        if sun.elevation < _LOWEST_SUN_TO_ALIGN_DEG:
            raise SunrigError(
                f"The sun is under {_LOWEST_SUN_TO_ALIGN_DEG}° high. Try again later."
            )
        angle_deg = self._mount.ideal(sun)[0]
        if abs(wrapped(self._mount.travel[0].reach(angle_deg) - angle_deg)) > 1e-6:
            raise SunrigError("The sun is beyond the tracker's travel. Try again later.")
        self._accept(
            f"sweep across the sun with {channel}", self._hold if self._is_manual else None
        )
        self.sweep = Sweep(Request(channel, reference, span_deg, settle_s), self._mount, site, now)
        self.sweep_is_fresh = fresh
        return "Sweeping across the sun."

    def _recall_hold(self) -> Hold | None:
        """A restart does not cancel it, unless the rig file now rules its pose out."""
        hold = self._service.shared_state.read("hold", Hold)
        if hold is None or hold.boot_id != self._service.clock.boot_id:
            return None
        if pose := hold.pose:
            fits = len(pose) == len(self._mount.travel) and self._mount.clamp(pose) == pose
            return hold if fits else None
        return hold

    def _go(self, pose: Pose, for_s: float) -> str:
        self._refuse_beyond_travel(pose)
        self._refuse_if_protecting()
        return f"Going to {_degrees(pose)} {self._keep(pose, 'held by the operator', for_s)}."

    def _keep(self, pose: Pose | None, reason: str, for_s: float) -> str:
        now_s = self._service.clock.monotonic()
        lasting = "until further notice" if self._is_manual else f"for {format_duration(for_s)}"
        until_s = None if self._is_manual else now_s + for_s
        hold = Hold(pose, reason, now_s, until_s, self._service.clock.boot_id)
        self._accept(f"{reason} {lasting}", hold)
        return lasting

    def _accept(self, text: str, hold: Hold | None) -> None:
        """A new order replaces whatever was under way."""
        self._hold, self.wants_home, self.nudge, self.sweep = hold, False, None, None
        self.count += 1
        self._service.shared_state.publish("hold", hold)
        self._service.shared_state.publish("order", self.count)
        self._service.shared_state.publish("sweep", None)
        self._service.events.log("operator", f"tracker: {text}")

    def _angle_facing(self, azimuth: float) -> float:
        if self._mount.axis.up < 0.99:
            raise SunrigError("This mount does not turn in azimuth. Give its axis's angle instead.")
        level = Direction.towards(azimuth, 0)
        wanted = self._mount.ideal(level)[0]
        reached = self._mount.travel[0].reach(wanted)
        return round(reached if abs(wrapped(reached - wanted)) < 1e-6 else wanted, 6)

    def _known_pose(self) -> Pose:
        self._refuse_if_halted()
        if self._drive.pose is None:
            fix = "Let it home" if self._drive.can_find_itself else "Run `sunrig tracker zero`"
            raise SunrigError(f"The tracker does not know its position. {fix} first.")
        return self._drive.pose

    def _refuse_if_halted(self) -> None:
        if self._service.events.is_latched(HALTED):
            raise SunrigError("The tracker is halted. See `sunrig status`, then `sunrig reset`.")

    def _refuse_if_protecting(self) -> None:
        demand = self._demand()
        if demand is None:
            raise SunrigError("Nothing protects the rig. Start `sunrig acquire` first.")
        if demand.action != "track":
            raise SunrigError(f"Protection has the tracker ({demand.action}): {demand.reason}.")

    def _refuse_missing_axis(self, pose: Pose) -> None:
        if len(pose) > len(self._mount.travel):
            raise SunrigError("This mount has no elevation axis. Leave out --elevation.")

    def _refuse_beyond_travel(self, pose: Pose) -> None:
        self._refuse_missing_axis(pose)
        for angle_deg, (low, high) in zip(pose, self._mount.travel, strict=False):
            if not low <= angle_deg <= high:
                raise SunrigError(f"{angle_deg:g}° is beyond the travel, {low:g}° to {high:g}°.")


def _degrees(pose: Pose) -> str:
    return ", ".join(f"{angle:z.2f}°" for angle in pose)
