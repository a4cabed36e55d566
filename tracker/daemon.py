"""The tracker daemon: find the position, then keep the mount where it is wanted."""

from collections.abc import Callable
from functools import partial

from daq.config.tracker import Tracker
from daq.hardware.board import Board
from daq.service.messages import LatestScan, Position, TrackerCommand
from daq.service.service import Service
from tracker.alignment_scan import Progress, Sweep, SweepError, save_passes
from tracker.axis import ShouldStop
from tracker.commands import Orders
from tracker.drive import BAD_SWITCH, HALTED, Drive
from tracker.mount import describe, surface_of
from tracker.target import Target, TargetSelector

_PATIENCE_AT_START_S = 60
_LOOK_UP_EVERY_S = 0.25
_SILENT = "The acquisition daemon is silent, so nothing cools the rig. See its log."
_LOST = "The tracker does not know its position. Jog it to 0°, then run `sunrig tracker zero`."


class Tracking:
    def __init__(self, service: Service, board: Board, tracker: Tracker) -> None:
        self._service = service
        self._drive = Drive(service, board, tracker)
        self._aimer = TargetSelector(service.rig, tracker)
        self._orders = Orders(service, tracker, self._drive, self._aimer, self._demand)
        self._logged: object = None
        self._patient_until = (
            service.clock.monotonic() + service.rig.stale_after_s + _PATIENCE_AT_START_S
        )

    def run(self) -> None:
        service = self._service
        cycle_s = 10 if service.rig.scan.interval >= 10 else 1  # demands change only with scans
        while not service.stopping:
            service.poll()
            self._drive.review_switches()
            aim = self._choose()
            if self._act(aim):
                continue
            if self._orders.sweep:
                self._sweep(self._orders.sweep)
            utc = service.time.now().utc
            wait_s = (
                0.5 if self._orders.sweep else min(cycle_s - utc % cycle_s, aim.until_utc - utc)
            )
            service.clock.wait(wait_s + 0.001)

    def close(self) -> None:
        self._drive.make_safe()

    def _choose(self) -> Target:
        service, orders = self._service, self._orders
        now, demand = service.time.now(), self._demand()
        if demand:
            self._patient_until = 0
        is_overdue = demand is None and now.monotonic > self._patient_until
        service.events.set_alarm("acquisition-silent", _SILENT if is_overdue else None)
        aim = self._aimer.aim(now, demand, orders.hold)
        if orders.sweep and demand and demand.action == "track":
            return Target(orders.sweep.pose, "sweeping across the sun")
        if orders.sweep:
            self._end_sweep(orders.sweep, f"Protection took over, and the tracker is {aim.reason}.")
        return aim

    def _act(self, aim: Target) -> bool:
        """Make one motion, if any is needed."""
        drive, orders, events = self._drive, self._orders, self._service.events
        is_stopped = aim.pose is None and orders.hold is not None
        events.set_alarm("tracker-lost", None if drive.can_find_itself else _LOST)
        if events.is_latched(HALTED):
            self._publish("halted by an alarm", moving=False)
        elif by := orders.nudge:
            orders.nudge = None
            return self._move("jogging", partial(drive.nudge, by))
        elif not drive.can_find_itself:
            self._publish("waiting to be zeroed", moving=False)
        elif not is_stopped and (orders.wants_home or drive.pose is None):
            orders.wants_home = False
            return self._move("homing", drive.home, aim if drive.pose else None)
        elif aim.pose and not drive.is_at(aim.pose):
            self._log(aim)
            can_wait = aim.is_planned or aim.ends_day
            if can_wait and drive.is_due_for_check(ending_day=aim.ends_day):
                return self._move("homing, to check for lost steps", drive.home, aim)
            return self._move(aim.reason, partial(drive.move_to, aim.pose), aim)
        else:
            self._log(aim)
            self._publish(aim.reason, moving=False)
        return False

    def _move(
        self, reason: str, motion: Callable[[ShouldStop], None], aim: Target | None = None
    ) -> bool:
        """A new order ends any motion, and a new reason ends one that serves an aim."""
        service, order = self._service, self._orders.count
        looked_at, is_ended = service.clock.monotonic(), False

        def should_stop() -> bool:
            nonlocal looked_at, is_ended
            if not is_ended and service.clock.monotonic() - looked_at >= _LOOK_UP_EVERY_S:
                looked_at = service.clock.monotonic()
                self._publish(reason, moving=True)
                service.poll()
                is_ended = self._orders.count != order
                if aim and not is_ended:
                    wanted = self._choose()
                    is_ended = wanted.pose != aim.pose and not (
                        wanted.is_planned and aim.is_planned
                    )
            return is_ended or service.stopping

        self._publish(reason, moving=True)
        motion(should_stop)
        return True

    def _sweep(self, sweep: Sweep) -> None:
        service, pose = self._service, self._drive.pose
        latest = service.fresh_note("latest", LatestScan)
        try:
            if pose is None:
                raise SweepError("The tracker has lost its position. See `sunrig status`.")
            if latest:
                sweep.observe(latest, pose, service.time.now())
            if sweep.done < sweep.total:
                service.shared_state.publish(
                    "sweep", Progress(*service.stamp(), sweep.done, sweep.total)
                )
                return
            save_passes(service.store.path.parent, sweep.passes, fresh=self._orders.sweep_is_fresh)
            self._end_sweep(sweep, "")
        except (SweepError, OSError) as error:
            self._end_sweep(sweep, str(error))

    def _end_sweep(self, sweep: Sweep, problem: str) -> None:
        self._orders.sweep = None
        progress = Progress(*self._service.stamp(), sweep.done, sweep.total, problem)
        self._service.shared_state.publish("sweep", progress)
        self._service.events.log("tracker", problem or "the sweep is complete")

    def _demand(self) -> TrackerCommand | None:
        service = self._service
        demand = service.fresh_note("demand", TrackerCommand)
        if not service.rig.protection.enabled:
            pointing = demand.pointing if demand else None
            demand = TrackerCommand(
                *service.stamp(), "track", "protection is off", pointing=pointing
            )
        if demand and demand.action == "track" and service.events.is_latched(BAD_SWITCH):
            return TrackerCommand(*service.stamp(), "off-sun", "a switch of the tracker is faulty")
        return demand

    def _log(self, aim: Target) -> None:
        """Following the sun makes hundreds of moves a day, and the scans record those."""
        is_routine = self._orders.sweep or aim.follows_sun
        news = aim.reason if is_routine else aim[:2]
        if news != self._logged:
            self._logged = news
            where = (
                f"to {describe(self._aimer.mount, aim.pose)}, "
                if aim.pose and not is_routine
                else ""
            )
            self._service.events.log("tracker", where + aim.reason)

    def _publish(self, reason: str, *, moving: bool) -> None:
        pose = self._drive.pose
        azimuth, tilt = surface_of(self._aimer.mount, pose) if pose else (None, None)
        position = Position(
            *self._service.stamp(), pose, azimuth, tilt, moving, reason, self._orders.count
        )
        self._service.shared_state.publish("position", position)
