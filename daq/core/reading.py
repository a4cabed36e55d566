"""A reading: its value, its quality and its time."""

from enum import StrEnum
from typing import NamedTuple

from msgspec import Struct


class Flag(StrEnum):
    """Why a value is missing or suspect. These words are part of the store's format."""

    ABSENT = "absent"  # the device does not answer
    LATE = "late"  # it has not answered in time
    GARBLED = "garbled"  # its answer fails a checksum or a read-back
    FAULT = "fault"  # it reports a fault of its own
    OPEN = "open"
    SHORT = "short"
    RESET = "reset"  # a power-on value, not a measurement
    CLIPPED = "clipped"
    RANGE = "range"
    JUMP = "jump"
    STUCK = "stuck"
    DISAGREE = "disagree"  # with the probes that it is averaged with
    IMPOSSIBLE = "impossible"  # the sun's position, or a panel's current, rules it out
    CLOSURE = "closure"  # GHI, DNI and DHI do not add up
    IMPLAUSIBLE = "implausible"  # possible, but it does not fit the other readings
    SWEEP = "sweep"  # taken during an I-V sweep of the panel
    BETWEEN = "between"  # no fault: the device is read less often than the scan
    INPUT = "input"  # derived from a flagged channel


def rejects(flag: str | None) -> bool:
    """Whether a flag keeps a value out of control and results.

    Two only warn, since their checks do not prove that this instrument is the wrong one.
    """
    return flag is not None and flag not in (Flag.CLOSURE, Flag.IMPLAUSIBLE)


class Reading(NamedTuple):
    """Good when `flag` is None. A suspect reading keeps its value; a gap has none."""

    value: float | None
    flag: Flag | None = None
    why: str = ""

    @property
    def good(self) -> float | None:
        """The value, if it may be used for control and results."""
        return None if self.flag and rejects(self.flag) else self.value


def gap(flag: Flag, why: str) -> Reading:
    return Reading(None, flag, why)


def rounded(value: float) -> float:
    """Seven significant digits: finer than any sensor, and short to store and send."""
    return float(f"{value:.7g}")


class DeviceError(Exception):
    """The whole device has failed, in a way that its driver can name."""

    def __init__(self, flag: Flag, why: str) -> None:
        super().__init__(why)
        self.flag = flag


class Now(Struct, frozen=True):
    """One instant, on both of the computer's clocks."""

    utc: float
    monotonic: float
    trusted: bool  # whether the clock is synchronised
    source: str = ""  # "ntp", "rtc" or "operator"; empty while the clock is not synchronised

    @property
    def boot_utc(self) -> float:
        """When the monotonic clock read zero. It changes only when the time is stepped."""
        return self.utc - self.monotonic
