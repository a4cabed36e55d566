"""The tracker daemon: find the position, then keep the mount at its target."""

from collections.abc import Callable
from copy import copy
from datetime import datetime
from functools import lru_cache, partial

from daq.hardware.board import Board
from daq.service.hardware import claim_outputs
from daq.service.interlocks import BackOff
from daq.service.messages import LatestScan, Position, TrackerActivity, TrackerCommand, stamp
from daq.service.service import Service
from tracker.alignment_scan import AlignmentError, AlignmentScan, Progress, save_passes
from tracker.axis import ShouldStop
from tracker.commands import OperatorCommands
from tracker.drive import Drive
from tracker.homing import HomingInputs, reason_to_home
from tracker.mount import describe, surface_of
from tracker.position_file import Notes, PositionFile
from tracker.target import Target, TargetInputs, TargetSelector

_START_UP_GRACE_S = 60
_FIRST_COMMAND_WITHIN_S = 70
_POLL_EVERY_S = 0.25  # during a move
_PROTECTION_WAITS_S = 600  # at most, for the next try after a failed homing
_TOLD_TO_STOW = "the last command was to stow"
_SILENT = "The acquisition daemon is silent, so nothing cools the rig. See its log."
_LOST = "The tracker does not know its position. Jog it to 0°, then run `sunrig tracker zero`."
_HALTED = Target(None, TrackerActivity.HALTED, "halted by an alarm")
_LOST_AT_STOW = Target(None, TrackerActivity.HALTED, "halted until the wind has passed")
_NO_FEEDBACK = Target(None, TrackerActivity.HALTED, "halted until its feedback returns")
_STALLED = Target(None, TrackerActivity.HALTED, "stalled, and waiting to try again")
_WAITING = Target(None, TrackerActivity.IDLE, "waiting for the acquisition daemon to start")


def _finding_position(reason: str) -> Target:
    return Target(None, TrackerActivity.FINDING_POSITION, reason)


class Tracking:
    def __init__(self, service: Service, board: Board, *, homes_at_once: bool = False) -> None:
        """Unless it `homes_at_once`, a rig that stows in wind first waits for a command."""
        self._service = service
        self._awaits_wind = service.rig.protection.stow_wind_m_s is not None and not homes_at_once
        rig, clock, events = service.rig, service.clock, service.events
        outputs = claim_outputs(rig, service.name, board, service.shared_state)
        data_dir = service.store.path.parent
        self._notes = Notes(data_dir)
        self._drive = Drive(
            rig, outputs, board, clock, events, service.interlocks, PositionFile(data_dir),
            self._notes,
        )  # fmt: skip
        self._silent = service.interlocks.add("acquisition-silent", "the acquisition daemon")
        self._selector = TargetSelector(rig)
        self._operator = OperatorCommands(
            rig, self._drive, self._selector, clock, service.time, events, service.shared_state,
            self._tracker_command,
        )  # fmt: skip
        for name in ("home", "goto", "jog", "stow", "stop", "resume", "zero", "align"):
            service.commands.handlers[name] = getattr(self._operator, name)
        service.on_new_settings += [self._selector.use_settings, self._operator.use_settings]
        self._surface_of = lru_cache(maxsize=1)(partial(surface_of, self._selector.mount))
        self._logged: object = None
        self._purpose: object = None
        self._grace_until = clock.monotonic() + rig.stale_after_s + _START_UP_GRACE_S
        # After a boot, wait for the first command. If one has gone stale, its daemon has died.
        last = service.shared_state.read("tracker-command", TrackerCommand)
        self._waits_until = clock.monotonic() + _FIRST_COMMAND_WITHIN_S + rig.scan.interval
        if last and last.boot_id == clock.boot_id:
            self._waits_until = 0
            self._notes.note(_TOLD_TO_STOW, last.action == "stow")

    def run(self) -> None:
        service, operator = self._service, self._operator
        # The command from the acquisition daemon changes only with a scan.
        cycle_s = 10 if service.rig.scan.interval >= 10 else 1
        while not service.stopping:
            service.poll()
            self._drive.watch_feedback()
            target = self._select_target()
            if self._act(target):
                continue
            if operator.scan:
                self._advance_scan(operator.scan)
            utc = service.time.now().utc
            wait_s = 0.5 if operator.scan else min(cycle_s - utc % cycle_s, target.until_utc - utc)
            service.clock.wait(wait_s + 0.001)

    def close(self) -> None:
        self._drive.make_safe()

    def _select_target(self) -> Target:
        service = self._service
        now, command = service.time.now(), self._tracker_command()
        if command:
            self._grace_until = self._waits_until = 0
            self._notes.note(_TOLD_TO_STOW, command.action == "stow")
        silence = _SILENT if command is None and now.monotonic > self._grace_until else None
        self._silent.follow(silence, now.monotonic, BackOff(0))
        service.events.set_alarm("acquisition-silent", silence)
        inputs = TargetInputs(
            now, command, self._operator.override, _TOLD_TO_STOW in self._notes,
            self._drive.faulty_switch.is_active, self._drive.is_moving,
        )  # fmt: skip
        target = self._selector.select(inputs)
        if command is None and now.monotonic < self._waits_until:
            is_night = now.trusted and self._selector.sun_at(now.utc).up < 0
            if self._awaits_wind or not (is_night and target.pose == self._selector.stow):
                return _WAITING
        if scan := self._operator.scan:
            if target.activity is not TrackerActivity.PARKED:
                return Target(scan.pose, TrackerActivity.ALIGNING, "scanning across the sun")
            self._end_scan(scan, f"Protection took over, and the tracker is {target.reason}.")
        return target

    def _act(self, target: Target) -> bool:
        """Make one move, if any is needed. True if it did."""
        drive, operator, events = self._drive, self._operator, self._service.events
        events.set_alarm("tracker-lost", None if drive.can_find_position else _LOST)
        if (purpose := (target.activity, target.reason, operator.count)) != self._purpose:
            self._purpose = purpose
            drive.retry_within(0)  # neither protection nor the operator waits for an earlier try
        if target.activity is TrackerActivity.PARKED and not target.ends_day:
            drive.retry_within(_PROTECTION_WAITS_S)
        if drive.is_halted:
            self._publish(_HALTED, moving=False)
        elif drive.feedback_fault:
            self._publish(_NO_FEEDBACK, moving=False)
        elif by := operator.jog_by:
            operator.jog_by = None
            return self._move(_finding_position("jogging"), partial(drive.jog_by, by))
        elif not drive.can_find_position:
            self._publish(_finding_position("waiting to be zeroed"), moving=False)
        elif drive.can_home and (reason := self._reason_to_home(target)):
            is_optional = drive.pose is not None and not drive.is_unchecked
            return self._move(
                _finding_position(reason), drive.home, target if is_optional else None
            )
        elif target.pose and drive.pose is None:
            self._publish(_LOST_AT_STOW, moving=False)
        elif target.pose and drive.can_approach(target.pose):
            self._log(target)
            return self._move(target, partial(drive.move_to, target.pose), target)
        elif target.pose and not drive.is_at(target.pose):
            self._publish(_STALLED, moving=False)
        else:
            self._log(target)
            self._publish(target, moving=False)
        return False

    def _reason_to_home(self, target: Target) -> str | None:
        drive, rig, now = self._drive, self._service.rig, self._service.time.now()
        is_requested, self._operator.wants_home = self._operator.wants_home, False
        command = self._tracker_command() if drive.faulty_switch.is_due(now.monotonic) else None
        is_fixed = rig.tracker is not None and rig.tracker.mode == "fixed"
        local = datetime.fromtimestamp(now.utc, rig.site.zone)
        inputs = HomingInputs(
            target,
            is_known=drive.pose is not None,
            is_unchecked=drive.is_unchecked,
            is_requested=is_requested,
            awaits_wind=target is _WAITING and self._awaits_wind,
            failed_at_stow=drive.halted.is_active and drive.began_at(self._selector.stow),
            has_faulty_switch=drive.faulty_switch.is_active,
            may_test_switch=command is not None and command.action == "track",
            must_move=target.pose is not None and not drive.is_at(target.pose),
            is_standing=is_fixed and drive.moves_since_homing <= 1,
            homed_ago_s=now.monotonic - drive.homed_at_s,
            since_midnight_s=3600 * local.hour + 60 * local.minute,
            sun_elevation_deg=self._selector.sun_at(now.utc).elevation,
        )
        return reason_to_home(inputs)

    def _move(
        self, shown: Target, motion: Callable[[ShouldStop], None], target: Target | None = None
    ) -> bool:
        """Run a motion, and publish `shown` as its reason.

        A new command from the operator ends it. So does a change of `target`, unless that is only
        the schedule's next move. Wind ends any other motion as soon as the position is known.
        """
        service, command_count = self._service, self._operator.count
        polled_at, is_ended = service.clock.monotonic(), False

        def should_stop() -> bool:
            nonlocal polled_at, is_ended
            if not is_ended and service.clock.monotonic() - polled_at >= _POLL_EVERY_S:
                polled_at = service.clock.monotonic()
                self._publish(shown, moving=True)
                service.poll()
                is_ended = self._operator.count != command_count
                wanted = self._select_target()
                if wanted.is_for_wind and self._drive.pose:
                    is_ended |= wanted.pose != shown.pose
                elif target and wanted.pose != target.pose:
                    is_ended |= not (wanted.is_scheduled and target.is_scheduled)
            return is_ended or service.stopping

        self._publish(shown, moving=True)
        motion(should_stop)
        return True

    def _advance_scan(self, scan: AlignmentScan) -> None:
        service, pose = self._service, self._drive.pose
        max_age_s = service.rig.stale_after_s
        latest = service.shared_state.read_fresh("latest", LatestScan, service.clock, max_age_s)
        try:
            if pose is None:
                raise AlignmentError("The tracker has lost its position. See `sunrig status`.")
            if self._drive.stall:
                raise AlignmentError("The tracker has stalled. See `sunrig status`.")
            if latest:
                scan.observe(latest, pose, service.time.now())
            if scan.done < scan.total:
                self._publish_progress(scan, "")
                return
            save_passes(service.store.path.parent, scan.passes, fresh=self._operator.scan_is_fresh)
            self._end_scan(scan, "")
        except (AlignmentError, OSError) as error:
            self._end_scan(scan, str(error))

    def _end_scan(self, scan: AlignmentScan, problem: str) -> None:
        self._operator.scan = None
        self._publish_progress(scan, problem)
        self._service.events.log("tracker", problem or "the alignment scan is complete")

    def _publish_progress(self, scan: AlignmentScan, problem: str) -> None:
        progress = Progress(*stamp(self._service.clock), scan.done, scan.total, problem)
        self._service.shared_state.publish("alignment-scan", progress)

    def _tracker_command(self) -> TrackerCommand | None:
        """What protection requires, or None while the acquisition daemon is silent."""
        service, clock = self._service, self._service.clock
        command = service.shared_state.read_fresh(
            "tracker-command", TrackerCommand, clock, service.rig.stale_after_s
        )
        if not service.rig.protection.enabled:
            pointing = command.pointing if command else None
            command = TrackerCommand(*stamp(clock), "track", "protection is off", pointing=pointing)
        return command

    def _log(self, target: Target) -> None:
        """Following the sun makes hundreds of moves a day. Only the scans record those."""
        pose = None if self._operator.scan or target.moves_often else target.pose
        if (pose, target.reason) != self._logged:
            self._logged = (pose, target.reason)
            where = f"to {describe(self._selector.mount, pose)}, " if pose else ""
            self._service.events.log("tracker", where + target.reason)

    def _publish(self, shown: Target, *, moving: bool) -> None:
        pose = self._drive.pose
        azimuth, tilt = self._surface_of(pose) if pose else (None, None)
        position = Position(
            *stamp(self._service.clock), pose, azimuth, tilt, moving,
            shown.activity, shown.reason, shown.pointing, self._operator.count,
            copy(self._drive.jitter),
        )  # fmt: skip
        self._service.shared_state.publish("position", position)
