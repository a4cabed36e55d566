"""A mount's motors together: their position, their homing, and their interlocks and alarms."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

from daq.config.rig import Rig
from daq.config.tracker import DcMotor, StepperMotor
from daq.hardware.board import Board, Gpio
from daq.hardware.clock import Clock
from daq.hardware.pins import Output, Switch
from daq.service.event_log import EventLog
from daq.service.interlocks import BackOff, Interlocks
from daq.service.messages import InterlockState, StepJitter
from tracker.actuator import Actuator
from tracker.axis import (
    HOME,
    LIMIT,
    Axis,
    EndSwitchError,
    HomingError,
    ShouldStop,
    SwitchError,
    WrongWayError,
)
from tracker.feedback import open_feedback
from tracker.h_bridge import HBridge
from tracker.mount import Pose
from tracker.position_file import Geometry, Notes, PositionFile, SavedAxis, SavedPosition
from tracker.stepper import Stepper

_HALTED = "tracker-halted"
_BAD_SWITCH = "tracker-switch"
_LOST_STEPS = "tracker-slip"
_NO_FEEDBACK = "tracker-feedback"
_STALLED = "tracker-stall"
_HOMING_BACK_OFF = BackOff(60, 3600)
_SWITCH_BACK_OFF = BackOff(300, 3600)
_NO_BACK_OFF = BackOff(0)
_NEAR_DEG = 1


class Drive:
    def __init__(
        self, rig: Rig, outputs: dict[str, Output], board: Board, clock: Clock,
        events: EventLog, interlocks: Interlocks, position_file: PositionFile, notes: Notes,
    ) -> None:  # fmt: skip
        self._clock = clock
        self._events = events
        self._outputs = outputs
        self.jitter = StepJitter()
        self.steppers: dict[str, Axis] = {}
        self._actuators: dict[str, Actuator] = {}
        self.halted = interlocks.add(_HALTED, "a homing that succeeds")
        self.faulty_switch = interlocks.add(_BAD_SWITCH, "the switch to work")
        self._no_feedback = interlocks.add(_NO_FEEDBACK, "a good reading of the angle")
        feedback = open_feedback(rig, board, clock)
        for name, motor in rig.motors.items():
            if isinstance(motor, DcMotor):
                bridge = HBridge(motor, board, clock)
                suffix = "" if name == "motor" else "-elevation"
                stall = interlocks.add(_STALLED + suffix, "a move that succeeds")
                self._actuators[name] = Actuator(name, bridge, feedback[name], clock, stall)
            else:
                self.steppers[name] = self._axis(board.gpio(), name, motor, notes)
        self._axes = [self.steppers.get(name) or self._actuators[name] for name in rig.motors]
        self._position_file = position_file
        self.can_home = any(axis.can_home for axis in self.steppers.values())
        self.homed_at_s = clock.monotonic()
        self.moves_since_homing = 0
        self._last_known: Pose | None = None  # at the start of a move
        doubts_home = any(axis.doubts_home for axis in self.steppers.values())
        self._is_unchecked = doubts_home or self.faulty_switch.is_active
        self._met_switch = ""
        self.is_moving = False
        self._load_position()
        self._homed = position_file.load_homed()
        for name, axis in self.steppers.items():
            axis.direction_is_proven = self._homed.get(name) == _geometry(axis.motor)

    @property
    def pose(self) -> Pose | None:
        axes = self._axes
        return tuple(a.angle_deg for a in axes) if all(a.is_known for a in axes) else None

    @property
    def nominal_pose(self) -> Pose | None:
        """What the operator's moves start from: the pose, without the error of a dead band."""
        angles = (a.nominal_deg if isinstance(a, Actuator) else a.angle_deg for a in self._axes)
        return self.pose and tuple(angles)

    @property
    def feedback_fault(self) -> str | None:
        return next(filter(None, (a.feedback_fault for a in self._actuators.values())), None)

    @property
    def stall(self) -> str | None:
        stalls = (actuator.stall for actuator in self._actuators.values())
        return next((stall.status.reason for stall in stalls if stall.is_active), None)

    @property
    def is_halted(self) -> bool:
        """Locked out, or waiting to try homing again."""
        return self.halted.is_paused(self._clock.monotonic())

    @property
    def is_unchecked(self) -> bool:
        """Whether it should home as soon as it may. A faulty switch has its own back-off."""
        return self._is_unchecked and not self.faulty_switch.is_active

    @property
    def can_find_position(self) -> bool:
        return all(axis.is_known or axis.can_home for axis in self.steppers.values())

    def is_at(self, pose: Pose) -> bool:
        return all(axis.is_at(angle) for axis, angle in zip(self._axes, pose, strict=True))

    def began_at(self, pose: Pose) -> bool:
        """Whether it was there at the start of the last move for which it knew its position."""
        return self._last_known is not None and math.dist(self._last_known, pose) < _NEAR_DEG

    def can_approach(self, pose: Pose) -> bool:
        """False while each axis that is not there waits to try again after a stall."""
        return any(map(_can_approach, self._axes, pose))

    def retry_within(self, seconds: float) -> None:
        """Shorten the wait after a failed homing or a stall."""
        for interlock in (self.halted, *(each.stall for each in self._actuators.values())):
            interlock.retry_by(self._clock.monotonic() + seconds)

    def watch_feedback(self) -> None:
        if not self._actuators:
            return
        for actuator in self._actuators.values():
            actuator.watch()
        self._no_feedback.follow(self.feedback_fault, self._clock.monotonic(), _NO_BACK_OFF)
        self._events.set_alarm(_NO_FEEDBACK, self.feedback_fault)
        self._events.set_alarm(_STALLED, self.stall)

    def discard_step_position(self) -> None:
        for axis in self.steppers.values():
            axis.has_step_position = axis.is_known

    def home(self, should_stop: ShouldStop) -> None:
        with self._moving():
            faults = []
            for name, axis in self.steppers.items():
                if not axis.can_home:
                    continue
                was_checked = axis.is_known and not self._is_unchecked
                try:
                    ahead = axis.home(should_stop)
                except SwitchError as fault:  # the other axis must still find its position
                    faults.append(fault)
                    continue
                if ahead is None:
                    self._is_unchecked |= axis.doubts_home
                    return
                self._report_homing(name, axis.motor, ahead if was_checked else None)
            if faults:
                raise faults[0]
            self.homed_at_s, self.moves_since_homing = self._clock.monotonic(), 0
            self._is_unchecked = False
            self.faulty_switch.clear()
            if not self._met_switch:  # or else only a move can show that all is well
                self.halted.clear()

    def move_to(self, pose: Pose, should_stop: ShouldStop) -> None:
        self.moves_since_homing += 1
        with self._moving():
            for axis, angle_deg in zip(self._axes, pose, strict=True):
                if _can_approach(axis, angle_deg) and not should_stop():
                    axis.move_to(angle_deg, should_stop)
            if self.is_at(pose):
                self._met_switch = ""
                self.halted.clear()

    def jog_by(self, by: Pose, should_stop: ShouldStop) -> None:
        with self._moving():
            for axis, degrees in zip(self._axes, by, strict=False):
                axis.jog_by(degrees, should_stop)

    def zero(self, pose: Pose) -> None:
        for axis, angle_deg in zip(self._axes, pose, strict=False):
            if isinstance(axis, Axis):
                axis.zero(angle_deg)
        if self.halted.state is InterlockState.WAITING:
            self.halted.clear()
        self._save_position()

    def make_safe(self) -> None:
        for actuator in self._actuators.values():
            actuator.bridge.stop()
        for output in self._outputs.values():
            output.make_safe()

    @contextmanager
    def _moving(self) -> Iterator[None]:
        self._position_file.clear()
        self.is_moving, self._last_known = True, self.pose or self._last_known
        try:
            yield
        except HomingError as error:
            self._halt(str(error))
        except WrongWayError as error:
            self.halted.lock_out(str(error))
            self._events.raise_alarm(_HALTED, str(error), latch=True)
        except SwitchError as error:
            self._met_switch, self._is_unchecked = "", True
            self.halted.clear()
            self.faulty_switch.fail(str(error), self._clock.monotonic(), _SWITCH_BACK_OFF)
            self._events.raise_alarm(_BAD_SWITCH, str(error), latch=True)
        except EndSwitchError as switch:
            self._report_switch(str(switch))
        for axis in self.steppers.values():
            axis.idle()
        self.is_moving = False
        self._save_position()
        homed = {
            name: _geometry(a.motor) for name, a in self.steppers.items() if a.direction_is_proven
        }
        if homed != self._homed:
            self._homed = homed
            self._position_file.save_homed(homed)

    def _halt(self, reason: str) -> None:
        self.halted.fail(reason, self._clock.monotonic(), _HOMING_BACK_OFF)
        self._events.raise_alarm(_HALTED, reason, latch=True)

    def _report_switch(self, switch: str) -> None:
        """Homing will show whether the step position or the switch is wrong."""
        if self._met_switch == switch:
            fix = "Check that min_deg and max_deg stop short of the switches."
            self._halt(f"The {switch} switch is met within the travel, even after homing. {fix}")
        self._events.log("tracker", f"met the {switch} switch within the travel", "warning")
        self._met_switch = switch

    def _report_homing(self, name: str, motor: StepperMotor, ahead: int | None) -> None:
        if ahead is None:
            self._events.log("homing", f"{name} has found its switch")
            if self._met_switch:
                text = f"The {self._met_switch} switch was met early. Look for what made it stall."
                self._events.raise_alarm(_LOST_STEPS, text, latch=True)
            return
        slip_deg = ahead * 360 / motor.steps_per_turn
        text = f"{name} had lost {ahead} steps ({slip_deg:+.2f}°)"
        self._events.log("homing", text)
        if abs(slip_deg) > motor.slip_deg:
            self._events.raise_alarm(
                _LOST_STEPS, f"The {text}. Look for what made it stall.", latch=True
            )

    def _save_position(self) -> None:
        if self.steppers and all(axis.has_step_position for axis in self.steppers.values()):
            axes = [
                SavedAxis(a.angle_deg, a.is_known, _geometry(a.motor), a.backlash_is_taken_up)
                for a in self.steppers.values()
            ]
            self._position_file.save(SavedPosition(self._clock.boot_id, axes))

    def _load_position(self) -> None:
        saved_position = self._position_file.load()
        if saved_position is None:
            return
        # Without power, wind or a person may have turned it.
        self._is_unchecked |= saved_position.boot_id != self._clock.boot_id
        for axis, saved in zip(self.steppers.values(), saved_position.axes, strict=False):
            if saved.geometry == _geometry(axis.motor):
                axis.assume(saved.angle_deg, backlash_is_taken_up=saved.backlash_is_taken_up)
                axis.is_known = saved.is_known

    def _axis(self, gpio: Gpio, name: str, motor: StepperMotor, notes: Notes) -> Axis:
        is_closed = motor.switches == "normally-closed"
        pins = {HOME: motor.home_pin, LIMIT: motor.limit_pin}
        switches = {
            end: Switch(gpio, pin, self._clock.sleep, normally_closed=is_closed)
            for end, pin in pins.items()
            if pin
        }
        step, direction, enable = (
            self._outputs[f"{name} {pin}"] for pin in ("step", "dir", "enable")
        )
        stepper = Stepper(motor, step, direction, enable, self._clock, self.jitter)
        return Axis(name, motor, stepper, switches, notes)


def _can_approach(axis: Axis | Actuator, angle_deg: float) -> bool:
    is_waiting = isinstance(axis, Actuator) and axis.must_wait(angle_deg)
    return not (is_waiting or axis.is_at(angle_deg))


def _geometry(motor: StepperMotor) -> Geometry:
    return motor.steps_per_turn, motor.home_deg, motor.dir_forward
