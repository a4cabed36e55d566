"""An axis that knows its angle: homing, end switches, and moves to absolute angles.

A switch that is not met may be dead, or the axis may have been jammed. So a search ends just past
where the count of steps puts the switch, unless the other switch is the one in doubt. No single
fault then leads to a hard stop, however often the search is repeated.
"""

import math
from collections.abc import Callable
from functools import partial

from daq.config.tracker import StepperMotor
from daq.hardware.pins import Switch
from tracker.position_file import Notes
from tracker.stepper import SWITCH_OVERRUN_DEG, Stepper

ShouldStop = Callable[[], bool]
HOME, LIMIT = "home", "limit"
_TOWARDS = {HOME: -1, LIMIT: 1}
_OTHER = {HOME: LIMIT, LIMIT: HOME}
_SEEK_SPEED = 0.6
_CREEP_SPEED = 0.15
_BACK_OFF_DEG = 4
_SEARCH_BEYOND_DEG = 3
_LIMIT_BEYOND_MAX_DEG = 1.5  # the manual asks for 0° to 3°
_SAME_PLACE_DEG = 0.5
_MOST_TOUCHES = 10
_NOT_REACHED = "The home switch was not reached. Check it, that the motor turns, and dir_forward."
_STAYS_PRESSED = "The home switch stays pressed. Check its wires, and that the motor turns."


class HomingError(Exception):
    """The position cannot be found now, but another try can do no harm."""


class WrongWayError(Exception):
    """Another try could drive the axis into a hard stop."""


class SwitchError(Exception):
    """A switch is at fault, but the position is known well enough to keep the rig safe."""


class EndSwitchError(Exception):
    """A switch was met within the travel, so either it or the step position is wrong."""


class Axis:
    def __init__(
        self, name: str, motor: StepperMotor, stepper: Stepper, switches: dict[str, Switch],
        notes: Notes,
    ) -> None:  # fmt: skip
        self.motor = motor
        self._wrong_way = f"dir_forward in [tracker.{name}] is wrong, or the switches are swapped"
        self._beyond_deg = motor.backlash_deg + _SEARCH_BEYOND_DEG
        self._stepper = stepper
        self._switches = switches
        self._stuck: set[str] = set()  # each is ignored until it releases
        self._notes, self._home_in_doubt = notes, f"the home switch of {name} is in doubt"
        self._met_home_early = False
        self._has_turned_forward = True  # since it last touched the limit switch
        self.direction_is_proven = False  # by a homing with the present settings
        self.is_known = False
        self.has_step_position = False  # it may be wrong, but it bounds the search for a switch
        self.backlash_is_taken_up = False

    @property
    def angle_deg(self) -> float:
        return self._stepper.position / self._stepper.steps_per_deg

    @property
    def can_home(self) -> bool:
        return HOME in self._switches

    @property
    def doubts_home(self) -> bool:
        """From when a search misses the home switch, until one finds it."""
        return self._home_in_doubt in self._notes

    def is_at(self, angle_deg: float) -> bool:
        return self.backlash_is_taken_up and self._stepper.position == self._steps(angle_deg)

    def assume(self, angle_deg: float, *, backlash_is_taken_up: bool = True) -> None:
        self._stepper.position = self._steps(angle_deg)
        self.is_known = self.has_step_position = True
        self.backlash_is_taken_up = backlash_is_taken_up

    def zero(self, angle_deg: float) -> None:
        """The operator's word replaces whatever earlier searches showed."""
        self.assume(angle_deg)
        self._notes.note(self._home_in_doubt, False)

    def home(self, should_stop: ShouldStop) -> int | None:
        """Run back onto the switch, then creep forward until it releases: that is `home_deg`.

        Returns by how many steps the position was ahead of the true one, or None if interrupted.
        """
        is_believed, self._met_home_early = self.is_known or self._met_home_early, False
        self._check_both_pressed(is_believed)
        if self.is_known:
            self._check_stuck()
        self._stuck.clear()
        self.backlash_is_taken_up = False
        self._leave_switch(should_stop)
        # A position that is known without the home switch came from the limit switch.
        starts_at_limit = self._relies_on_limit and (self.is_known or not self.has_step_position)
        ahead = None if starts_at_limit else self._find(HOME, should_stop)
        if ahead is None and not should_stop():
            if not starts_at_limit:
                self.is_known = False
                self._check_both_pressed(is_believed)
            if not self._has_limit:
                raise self._missed_the_only_switch(is_believed)
            by_count = not (starts_at_limit or self._is_pressed(HOME))
            ahead = self._home_from_limit(should_stop, by_count=by_count)
        if ahead is not None:
            self.backlash_is_taken_up = self.direction_is_proven = True
            self._notes.note(self._home_in_doubt, False)
            self._check_stuck()
        return ahead

    def move_to(self, angle_deg: float, should_stop: ShouldStop) -> None:
        """Always arrive turning forward, as homing does, so that backlash cancels."""
        stepper, target = self._stepper, self._steps(angle_deg)
        # After steps that were lost forwards, only the home switch would end a move back.
        needs_recount = self._has_turned_forward and self._relies_on_limit
        if needs_recount and target < stepper.position:
            self.backlash_is_taken_up = False
            if self._find_limit(should_stop, by_count=False) is None:
                return
        run_up = target - self._steps(self.motor.backlash_deg)
        if target < stepper.position or (
            not self.backlash_is_taken_up and run_up < stepper.position
        ):
            self.backlash_is_taken_up = False
            if not self._turn(run_up - stepper.position, should_stop):
                return
        if self._turn(target - stepper.position, should_stop):
            self.backlash_is_taken_up = True

    def jog_by(self, degrees: float, should_stop: ShouldStop) -> None:
        """Turn without knowing the angle."""
        self._check_both_pressed(self.is_known)
        self._leave_switch(should_stop)
        self._turn(self._steps(degrees), should_stop)

    def idle(self) -> None:
        self._stepper.idle()

    @property
    def _has_limit(self) -> bool:
        return LIMIT in self._switches and LIMIT not in self._stuck

    @property
    def _relies_on_limit(self) -> bool:
        return self.doubts_home and self._has_limit

    def _home_from_limit(self, should_stop: ShouldStop, *, by_count: bool) -> int | None:
        """The count is wrong, or the home switch is faulty. The limit switch shows which."""
        self._notes.note(self._home_in_doubt, True)
        if not self.has_step_position and by_count:
            self._bound_position(self.motor.home_deg - self._beyond_deg)
        if (recounted := self._find_limit(should_stop, by_count=by_count)) is None:
            return None
        self._check_stuck()
        if (ahead := self._find(HOME, should_stop)) is not None:
            return ahead + recounted
        if should_stop():
            return None
        if self._is_pressed(HOME):
            self.is_known = False
            raise HomingError(_STAYS_PRESSED)
        raise SwitchError(
            "The home switch never operates. Check the wiring, and that nothing jams the axis."
        )

    def _find_limit(self, should_stop: ShouldStop, *, by_count: bool) -> int | None:
        ahead = self._find(LIMIT, should_stop, by_count=by_count)
        if ahead is not None:
            self._has_turned_forward = False
        elif not should_stop():
            self.is_known, self.has_step_position = False, by_count
            if by_count:  # so the next try need not go far towards a home switch that may be dead
                self._seek(HOME, self._steps(self.motor.min_deg), should_stop)
            raise HomingError(_STAYS_PRESSED if self._is_pressed(HOME) else _NOT_REACHED)
        return ahead

    def _missed_the_only_switch(self, is_believed: bool) -> Exception:
        """Nothing tells a dead switch from a jam, so later tries must go no further."""
        motor, is_pressed = self.motor, self._is_pressed(HOME)
        met_at_deg = self.angle_deg - _BACK_OFF_DEG - self._beyond_deg
        if is_pressed and is_believed and met_at_deg > motor.home_deg + SWITCH_OVERRUN_DEG:
            self._stuck.add(HOME)
            self.is_known = True
            return SwitchError("The home switch stays pressed. Check the wiring.")
        if not self.has_step_position:
            top_deg = motor.max_deg + _SEARCH_BEYOND_DEG
            self._bound_position(top_deg if is_pressed else motor.home_deg - self._beyond_deg)
        fix = "`sunrig tracker home` searches the whole travel."
        return HomingError(f"{_STAYS_PRESSED if is_pressed else _NOT_REACHED} {fix}")

    def _bound_position(self, angle_deg: float) -> None:
        self._stepper.position, self.has_step_position = self._steps(angle_deg), True

    def _find(self, switch: str, should_stop: ShouldStop, *, by_count: bool = True) -> int | None:
        """Count from where the switch releases, and return by how many steps the count was ahead.

        That place must agree with the count, or else with a second touch. If it does not, the
        switch was pressed by noise or a loose wire, and the search goes on.
        """
        motor, stepper = self.motor, self._stepper
        low_deg, high_deg = motor.home_deg - self._beyond_deg, motor.max_deg + self._beyond_deg
        if switch == HOME:
            place_deg, end_deg, from_deg = motor.home_deg, low_deg, high_deg - motor.backlash_deg
        else:
            place_deg = motor.max_deg + _LIMIT_BEYOND_MAX_DEG - motor.backlash_deg
            end_deg, from_deg = high_deg, low_deg
        if by_count and self.has_step_position:
            end = self._steps(end_deg)
        else:
            end = stepper.position + self._steps(end_deg - from_deg)
        expected = self._steps(place_deg) if self.has_step_position else math.inf
        for _ in range(_MOST_TOUCHES):
            if not self._seek(switch, end, should_stop):
                break
            if (released_at := self._back_off(switch, should_stop)) is None:
                break
            if abs(released_at - expected) <= max(self._steps(_SAME_PLACE_DEG), 2):
                ahead = released_at - self._steps(place_deg)
                stepper.position -= ahead
                self.is_known = self.has_step_position = True
                return ahead
            expected = released_at
        return None

    def _seek(self, switch: str, end: int, should_stop: ShouldStop) -> bool:
        """Whether the switch is met by the position `end`."""
        braking_deg_s = (2 * self.motor.acceleration_deg_s2 * SWITCH_OVERRUN_DEG) ** 0.5
        speed = min(_SEEK_SPEED, braking_deg_s / self.motor.speed_deg_s)
        while not should_stop():
            if self._is_pressed(switch):
                return True
            steps = end - self._stepper.position
            if steps * _TOWARDS[switch] <= 0:
                break
            self._run(steps, speed, should_stop)
        return False

    def _back_off(self, switch: str, should_stop: ShouldStop) -> int | None:
        """The position at which the switch releases."""
        if self._is_pressed(_OTHER[switch]):  # it cannot be at both ends
            self._stuck.add(_OTHER[switch])
        if switch == LIMIT:
            return self._creep_off(LIMIT, -self._beyond_deg, should_stop)
        room_deg = self.motor.max_deg - self.angle_deg if self.has_step_position else 360
        degrees = min(_BACK_OFF_DEG + self._beyond_deg, max(room_deg, 0))
        return self._creep_off(HOME, degrees, should_stop)

    def _creep_off(self, switch: str, degrees: float, should_stop: ShouldStop) -> int | None:
        """The position at which the switch releases, if it does within that angle."""
        released_at: list[int] = []

        def is_done() -> bool:
            if not self._is_pressed(switch):
                released_at.append(self._stepper.position)
            return bool(released_at) or self._is_pressed(_OTHER[switch])

        self._pulse(self._steps(degrees), _CREEP_SPEED, is_done, should_stop)
        return released_at[0] if released_at else None

    def _leave_switch(self, should_stop: ShouldStop) -> None:
        """If the motor may be reversed, the hard stop may be just ahead."""
        if self.has_step_position or self.direction_is_proven:
            return
        for switch, way in ((HOME, 1), (LIMIT, -1)):
            if self._is_pressed(switch):
                start = self._stepper.position
                self._creep_off(switch, way * self._beyond_deg, should_stop)
                if self._is_pressed(switch) and not should_stop():
                    back = start - self._stepper.position  # or each new try would go further
                    self._pulse(back, _CREEP_SPEED, lambda: False, should_stop)
                    raise HomingError(
                        f"The {switch} switch stays pressed. Check its wires and the motor, and"
                        f" turn the axis off the switch. It may be that {self._wrong_way}."
                    )

    def _check_both_pressed(self, is_believed: bool) -> None:
        """It cannot be at both ends, so their shared wire or connector has failed."""
        if sum(switch.is_pressed for switch in self._switches.values()) == 2:
            self.is_known = is_believed
            if is_believed:
                self._stuck = {HOME, LIMIT}
            error = SwitchError if is_believed else HomingError
            raise error("Both switches read as pressed. Check their wires.")

    def _check_stuck(self) -> None:
        for name in sorted(self._stuck):
            if self._switches[name].is_pressed:
                raise SwitchError(f"The {name} switch stays pressed. Check the wiring.")

    def _turn(self, steps: int, should_stop: ShouldStop) -> bool:
        switch, target = LIMIT if steps > 0 else HOME, self._stepper.position + steps
        self._run(steps, 1, should_stop)
        if steps and self._is_pressed(switch):
            if not self._stuck:
                self._check_both_pressed(self.is_known)
            self._met_home_early, self.is_known = self.is_known and switch == HOME, False
            if switch == LIMIT:  # it may truly be there, so homing must be free to come that far
                self._stepper.position = self._steps(self.motor.max_deg + _LIMIT_BEYOND_MAX_DEG)
            raise EndSwitchError(switch)
        return self._stepper.position == target

    def _run(self, steps: int, speed: float, should_stop: ShouldStop) -> None:
        """Turn until done, told to stop, or on the switch ahead. Either switch stops the motor."""
        stepper, target = self._stepper, self._stepper.position + steps
        ahead, behind, back = (LIMIT, HOME, -1) if steps > 0 else (HOME, LIMIT, 1)
        while stepper.position != target and not self._is_pressed(ahead) and not should_stop():
            watched = [ahead] if self._is_pressed(behind) else [ahead, behind]
            at_switch = partial(self._is_pressed, *watched)
            self._pulse(target - stepper.position, speed, at_switch, should_stop)
            if behind in watched and self._is_pressed(behind) and not self._is_pressed(ahead):
                # A dead home switch may come to life while the axis is on it, near the hard stop.
                is_on_home = self.has_step_position and self.angle_deg < self.motor.home_deg
                if not (behind == HOME and is_on_home):
                    self._retreat_from(behind, back, should_stop)

    def _retreat_from(self, switch: str, way: int, should_stop: ShouldStop) -> None:
        """The switch behind it was met. A real one releases, and presses again at that place.

        A broken wire stays pressed, and a loose one does not follow the axis.
        """
        degrees, is_real = way * self._beyond_deg, False
        if self._creep_off(switch, degrees, should_stop) is not None:
            is_pressed = partial(self._is_pressed, HOME, LIMIT)
            self._pulse(self._steps(-degrees), _CREEP_SPEED, is_pressed, should_stop)
            if self._is_pressed(switch):
                is_real = self._creep_off(switch, degrees, should_stop) is not None
        if is_real or should_stop():
            self.is_known = self.has_step_position = False
        if is_real:
            self.direction_is_proven = False
            raise WrongWayError(
                f"The {switch} switch was met while the motor turned away from it."
                f" Either {self._wrong_way}."
            )

    def _pulse(
        self, steps: int, speed: float, at_switch: Callable[[], bool], should_stop: ShouldStop
    ) -> None:
        self._has_turned_forward |= steps > 0
        self._stepper.turn(steps, speed, at_switch, should_stop)

    def _is_pressed(self, *names: str) -> bool:
        for name in names:
            switch = self._switches.get(name)
            if not (switch and switch.is_pressed):
                self._stuck.discard(name)
            elif name not in self._stuck:
                return True
        return False

    def _steps(self, degrees: float) -> int:
        return round(degrees * self._stepper.steps_per_deg)
