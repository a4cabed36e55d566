"""One scan, as the checks see it."""

from typing import NamedTuple

from daq.scan.sun import Sun


class Snapshot(NamedTuple):
    now_s: float
    step_s: float  # since the scan before
    values: dict[str | None, float]  # the usable ones. A slow device's stands until its next
    unread: set[str]  # the slow devices' channels that have no new value
    sun: Sun | None  # None while the clock is not synchronised
    pump_share: float
    is_tracking: bool
