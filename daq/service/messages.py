"""What the daemons tell each other and the operator."""

from typing import Literal

from msgspec import Struct

from daq.core.reading import Reading


class Alarm(Struct, frozen=True):
    name: str
    text: str
    latched: bool = False


class Heartbeat(Struct, frozen=True):
    """Published by every daemon, under its own name."""

    pid: int
    real_time: float  # by the computer's own monotonic clock, whatever clock the rig runs on
    utc: float
    clock: str  # what vouches for the time; empty if nothing does
    alarms: list[Alarm]


class Stamped(Struct, frozen=True):
    boot_id: str
    monotonic: float


class Pointing(Struct, frozen=True):
    """What an experiment asks of the tracker, for when protection and the operator ask nothing."""

    mode: str
    offset_deg: float | None = None
    elevation_offset_deg: float | None = None

    @property
    def reason(self) -> str:
        """The tracker gives this as its reason while it complies."""
        offsets = (("offset", self.offset_deg), ("elevation offset", self.elevation_offset_deg))
        parts = [f"{name} {degrees:+g}°" for name, degrees in offsets if degrees is not None]
        return ", ".join([f"in {self.mode} mode for the experiment", *parts])


class TrackerCommand(Stamped, frozen=True):
    """What the acquisition daemon asks of the tracker."""

    action: Literal["track", "off-sun", "stow"]
    reason: str
    overheated_c: float | None = None
    pointing: Pointing | None = None


class Position(Stamped, frozen=True):
    """Where the tracker believes it is. No pose means that it does not know."""

    pose: tuple[float, ...] | None
    azimuth: float | None
    tilt: float | None
    moving: bool
    reason: str
    order: int  # how many of the operator's orders it has acted on


class ExperimentState(Struct, frozen=True):
    name: str
    done: int  # trials
    total: int
    step: str | None  # None once it has finished
    doing: str


class LatestScan(Stamped, frozen=True):
    """The last scan, and why the pump is as it is."""

    utc: float
    readings: dict[str, Reading]
    pump_reason: str
    signals: dict[str, float | None]  # as the devices gave them
