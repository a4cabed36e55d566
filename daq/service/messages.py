"""The messages that daemons publish in the shared state, for each other and for the operator."""

from enum import StrEnum
from typing import Literal

from msgspec import Struct, field

from daq.core.reading import Flag, Reading
from daq.hardware.clock import Clock
from daq.store.setups import Setup

ProtectionAction = Literal["track", "off-sun", "stow"]


class Alarm(Struct, frozen=True):
    name: str
    text: str
    latched: bool = False


class Heartbeat(Struct, frozen=True):
    """Published by every daemon, under its own name."""

    pid: int
    real_time: float  # by the computer's own monotonic clock, whatever clock the rig runs on
    utc: float
    clock: str  # the time source; empty while the clock is not synchronised
    alarms: list[Alarm]
    monotonic: float = 0  # the rig's, at `utc`


class Stamped(Struct, frozen=True):
    """A message that goes stale. Its first two fields come from `stamp`."""

    boot_id: str
    monotonic: float


def stamp(clock: Clock) -> tuple[str, float]:
    return clock.boot_id, clock.monotonic()


class InterlockState(StrEnum):
    CLEAR = "clear"
    TRIPPED = "tripped"  # its cause is present
    WAITING = "waiting"  # to try again
    LOCKED_OUT = "locked-out"  # until `sunrig reset`


class InterlockStatus(Struct, frozen=True):
    name: str
    state: InterlockState = InterlockState.CLEAR
    reason: str = ""
    waiting_for: str = ""
    retry_at_s: float | None = None  # monotonic
    trips: int = 0  # in a row


class InterlockList(Stamped, frozen=True):
    interlocks: list[InterlockStatus]


class Override(Stamped, frozen=True):
    """A manual override, for `sunrig status`. Each daemon publishes its own, or None."""

    name: str  # of what it overrides: "pump" or "tracker"
    state: str
    until_s: float | None  # monotonic; None if it never ends


class Pointing(Struct, frozen=True):
    """An experiment's or a strategy's request. It ranks below protection and the operator."""

    mode: str | None = None  # None is the rig's own
    offset_deg: float | None = None
    elevation_offset_deg: float | None = None
    azimuth: float | None = None


class TrackerCommand(Stamped, frozen=True):
    """From the acquisition daemon to the tracker daemon, after each scan."""

    action: ProtectionAction
    reason: str
    overheated_c: float | None = None  # the hottest cell, while it is over the limit
    pointing: Pointing | None = None
    is_daylight: bool | None = None  # True if the sensors show it, whatever the clock says


class TrackerActivity(StrEnum):
    SCHEDULE = "schedule"  # the rig's own, or an experiment's
    MANUAL = "manual"  # a manual override
    PARKED = "parked"  # by protection, or because the clock is not synchronised
    ALIGNING = "aligning"
    FINDING_POSITION = "finding-position"
    HALTED = "halted"
    IDLE = "idle"


class Lateness(Struct):
    mean_late_ms: float = 0
    worst_late_ms: float = 0

    def _add(self, late_s: float, count: int) -> None:
        self.mean_late_ms += (1000 * late_s - self.mean_late_ms) / count
        self.worst_late_ms = max(self.worst_late_ms, 1000 * late_s)


class StepJitter(Lateness):
    """How late the step pulses of all axes were, since the tracker daemon started."""

    pulses: int = 0
    ramp_restarts: int = 0  # after a pulse that was too late to carry on at speed

    def count_pulse(self, late_s: float) -> None:
        self.pulses += 1
        self._add(late_s, self.pulses)


class Position(Stamped, frozen=True):
    """Where the tracker is, by its motor steps or its feedback. The pose is None if unknown."""

    pose: tuple[float, ...] | None
    azimuth: float | None
    tilt: float | None
    moving: bool
    activity: TrackerActivity
    reason: str
    pointing: Pointing | None  # the request, if the tracker is following it
    command_count: int  # how many of the operator's commands it has acted on
    step_jitter: StepJitter = field(default_factory=StepJitter)


class ExperimentState(Struct, frozen=True):
    name: str
    done: int  # trials
    total: int
    step: str | None  # None once it has finished
    doing: str


class DeviceStatistics(Lateness):
    """How one device's reads have gone. A read is late by as long as it began after its time."""

    reads: int = 0
    errors: dict[str, int] = field(default_factory=dict)  # by flag
    last_error: str = ""

    def count_read(self, late_s: float) -> None:
        self.reads += 1
        self._add(late_s, self.reads)

    def count_error(self, reading: Reading) -> None:
        if reading.flag == Flag.BETWEEN:  # from a driver that paces a slow sensor itself
            return
        flag = str(reading.flag)
        self.errors[flag] = self.errors.get(flag, 0) + 1
        self.last_error = reading.why


class ScanStatistics(Struct):
    """Since the acquisition daemon started."""

    devices: dict[str, DeviceStatistics]
    scans: int = 0
    missed: int = 0


class UnsavedScans(Stamped, frozen=True):
    """For the streamer, while the store cannot be written. It is stamped as its last scan.

    The streamer answers with that stamp, as `streamed`, and is then given later scans.
    """

    setup: Setup
    rows: list[tuple[int, bytes, str | None, str | None]]  # time in ms, values, flags, I-V curve


class OutputState(Struct, frozen=True):
    on: bool
    reason: str


class LatestScan(Stamped, frozen=True):
    """The last scan, and why the pump and each other output is on or off."""

    utc: float
    readings: dict[str, Reading]
    signals: dict[str, float | None]  # as the devices gave them
    pump_reason: str = ""
    pump_is_manual: bool = False
    outputs: dict[str, OutputState] = field(default_factory=dict)
