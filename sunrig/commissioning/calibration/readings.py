"""The stored readings that calibrations are fitted to."""

import sqlite3
from collections.abc import Iterator
from itertools import groupby
from statistics import fmean
from typing import NamedTuple

from daq.config.rig import Rig
from daq.core.calibration import Calibration
from daq.core.reading import Flag
from daq.scan.sun import find_sun
from daq.store.corrections import calibration_in
from daq.store.scans import StoredScan, read_scans

_DARK_BELOW_DEG = -10
# A wrong calibration causes these, so readings with them must be usable for the fit.
_USABLE_FLAGS = (None, Flag.IMPOSSIBLE, Flag.CLOSURE, Flag.DISAGREE)


class RawMean(NamedTuple):
    """Raw values averaged over one record interval, which evens out different response times."""

    time_ms: int
    raws: list[float]


def raw_means(
    db: sqlite3.Connection, channels: list[str], period: tuple[float, float]
) -> Iterator[RawMean]:
    """Average the channels' uncalibrated values, over the scans in which all are usable."""
    for segment, scans in groupby(read_scans(db, *period), key=lambda scan: scan.segment):
        setup = segment.setup
        if not all(name in setup.settings["channels"] for name in channels):
            continue
        used = {name: calibration_in(setup, name) for name in channels}
        for number, group in groupby(scans, key=lambda scan: scan.time_ms // setup.record_ms):
            if rows := [row for scan in group if len(row := _raws(scan, used)) == len(channels)]:
                means = [fmean(each) for each in zip(*rows, strict=True)]
                yield RawMean(number * setup.record_ms, means)


def is_night(rig: Rig, mean: RawMean) -> bool:
    return find_sun(rig.site, mean.time_ms / 1000).elevation < _DARK_BELOW_DEG


def _raws(scan: StoredScan, used: dict[str, Calibration]) -> list[float]:
    raws = (
        calibration.invert(value)
        for name, calibration in used.items()
        if (value := scan.values[name]) is not None and scan.flags.get(name) in _USABLE_FLAGS
    )
    return [raw for raw in raws if raw is not None]
