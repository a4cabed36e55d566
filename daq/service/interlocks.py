"""Interlocks. Each has a state of its own, which neither its alarm nor an acknowledgement changes.

Control asks an interlock what it may do. It never asks the alarm log.
"""

import math
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from daq.core.files import write_whole
from daq.hardware.clock import Clock
from daq.service.messages import InterlockList, InterlockState, InterlockStatus, stamp
from daq.service.shared_state import SharedState

_FORGOTTEN_AFTER_S = 3600  # a trip after this long without one starts the back-off again


class BackOff(NamedTuple):
    """A delay that doubles with each trip. Without `longest_s` it stays the same."""

    first_s: float
    longest_s: float = 0

    def delay_s(self, trips: int) -> float:
        delay_s = self.first_s
        for _ in range(1, trips):
            delay_s = min(2 * delay_s, self.longest_s)
        return max(delay_s, self.first_s)


class Interlock:
    """Use `follow` for a cause that can be watched, and `fail` for one that only a try can show."""

    def __init__(self, name: str, waits_for: str) -> None:
        """`waits_for` is what ends its cause, as in "the wind to drop"."""
        self._waits_for = waits_for
        self.status = InterlockStatus(name)
        self._cleared_at_s = -math.inf

    @property
    def state(self) -> InterlockState:
        return self.status.state

    @property
    def is_active(self) -> bool:
        return self.status.state is not InterlockState.CLEAR

    @property
    def is_tripped(self) -> bool:
        return self.status.state is InterlockState.TRIPPED

    def follow(self, cause: str | None, now_s: float, back_off: BackOff) -> None:
        """It is tripped while there is a cause. Then it waits, and clears."""
        status = self.status
        if status.state is InterlockState.LOCKED_OUT:
            return
        if cause:
            trips = status.trips
            if status.state is InterlockState.CLEAR:
                trips = trips + 1 if now_s < self._cleared_at_s + _FORGOTTEN_AFTER_S else 1
            self._enter(InterlockState.TRIPPED, cause, trips, None)
        elif status.state is InterlockState.TRIPPED:
            retry_at_s = now_s + back_off.delay_s(status.trips)
            self._enter(InterlockState.WAITING, status.reason, status.trips, retry_at_s)
        if self.is_due(now_s):
            self.status = InterlockStatus(status.name, trips=status.trips)
            self._cleared_at_s = now_s

    def fail(self, reason: str, now_s: float, back_off: BackOff) -> None:
        """A try has failed. It waits until the next is due, and then until `fail` or `clear`."""
        trips = self.status.trips + 1
        self._enter(InterlockState.WAITING, reason, trips, now_s + back_off.delay_s(trips))

    def is_due(self, now_s: float) -> bool:
        """Whether it is waiting, and its delay has passed."""
        return self.status.retry_at_s is not None and now_s >= self.status.retry_at_s

    def is_paused(self, now_s: float) -> bool:
        """Whether no try is allowed now."""
        return self.is_active and not self.is_due(now_s)

    def retry_by(self, latest_s: float) -> None:
        """Shorten the delay, if it is waiting."""
        if self.status.retry_at_s is not None:
            self.status = replace(self.status, retry_at_s=min(self.status.retry_at_s, latest_s))

    def lock_out(self, reason: str) -> None:
        """Another try could break something. This lasts, even through a reboot, until a reset."""
        name, state = self.status.name, InterlockState.LOCKED_OUT
        self.status = InterlockStatus(name, state, reason, "a repair, and then `sunrig reset`")

    def clear(self) -> None:
        self.status = InterlockStatus(self.status.name)

    def _enter(
        self, state: InterlockState, reason: str, trips: int, retry_at_s: float | None
    ) -> None:
        waiting_for = self._waits_for if retry_at_s is None else "the time to try again"
        self.status = InterlockStatus(
            self.status.name, state, reason, waiting_for, retry_at_s, trips
        )


class Interlocks:
    """All the interlocks of one daemon. A restart of the daemon cuts no delay short."""

    def __init__(
        self, daemon: str, data_dir: Path, shared_state: SharedState, clock: Clock
    ) -> None:
        self._message = f"interlocks-{daemon}"
        self._saved_file = _saved_file(data_dir, daemon)
        self._shared_state = shared_state
        self._clock = clock
        self._all: list[Interlock] = []
        self._lasting: set[str] = set()
        self._published: list[InterlockStatus] | None = None
        self._saved = read_saved_interlocks(data_dir, daemon)
        last = shared_state.read(self._message, InterlockList)
        of_this_boot = last.interlocks if last and last.boot_id == clock.boot_id else []
        self._earlier = {status.name: status for status in (*self._saved, *of_this_boot)}

    def add(self, name: str, waits_for: str, *, is_lasting: bool = False) -> Interlock:
        """One that `is_lasting` outlasts a reset, and is tripped again after a reboot."""
        interlock = Interlock(name, waits_for)
        interlock.status = self._earlier.get(name, interlock.status)
        self._all.append(interlock)
        if is_lasting:
            self._lasting.add(name)
        return interlock

    def reset(self) -> None:
        """`sunrig reset` ends each lock-out and back-off. A cause that is still there stays."""
        for interlock in self._all:
            if not (interlock.is_tripped or interlock.status.name in self._lasting):
                interlock.clear()
        self.publish()

    def publish(self) -> None:
        statuses = [interlock.status for interlock in self._all]
        if statuses == self._published:
            return
        self._published = statuses
        self._shared_state.publish(self._message, InterlockList(*stamp(self._clock), statuses))
        to_save = [each for each in statuses if each.state is InterlockState.LOCKED_OUT] + [
            InterlockStatus(each.name, InterlockState.TRIPPED, each.reason, "the next reading")
            for each in statuses
            if each.name in self._lasting and each.state is not InterlockState.CLEAR
        ]
        if to_save != self._saved:
            self._saved = to_save
            with suppress(OSError):
                if to_save:
                    write_whole(self._saved_file, msgspec.json.encode(to_save))
                else:
                    self._saved_file.unlink()


def read_saved_interlocks(data_dir: Path, daemon: str) -> list[InterlockStatus]:
    try:
        content = _saved_file(data_dir, daemon).read_bytes()
        return msgspec.json.decode(content, type=list[InterlockStatus])
    except (OSError, msgspec.DecodeError):
        return []


def _saved_file(data_dir: Path, daemon: str) -> Path:
    return data_dir / f"saved-interlocks-{daemon}.json"
