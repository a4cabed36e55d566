"""Better calibrations for past data. They apply on reading, so the original remains."""

import math
import sqlite3
from typing import NamedTuple

import msgspec

from daq.config.rig import Rig
from daq.core.calibration import Calibration
from daq.core.reading import Flag, Reading, rounded
from daq.scan.derived import Computation, computations
from daq.store.records import Statistics, StoredRecord, statistics_of
from daq.store.scans import StoredScan, decode_scan
from daq.store.segments import Segment
from daq.store.setups import Setup

Values = dict[str, float | None]


class Correction(NamedTuple):
    channel: str
    start_ms: float
    end_ms: float
    calibration: Calibration


def add_correction(db: sqlite3.Connection, correction: Correction) -> None:
    row = (*correction[:3], msgspec.json.encode(correction.calibration).decode())
    db.execute(
        "INSERT INTO corrections (channel, start_ms, end_ms, calibration) VALUES (?, ?, ?, ?)", row
    )


def read_corrections(db: sqlite3.Connection) -> list[Correction]:
    """Oldest first."""
    rows = db.execute("SELECT channel, start_ms, end_ms, calibration FROM corrections ORDER BY id")
    return [
        Correction(channel, start, end, msgspec.json.decode(text, type=Calibration))
        for channel, start, end, text in rows
    ]


def in_force(
    corrections: list[Correction], start_ms: float, end_ms: float
) -> dict[str, Calibration]:
    return {
        c.channel: c.calibration for c in corrections if c.start_ms < end_ms and start_ms < c.end_ms
    }


def measuring_rig(setup: Setup) -> Rig:
    """As much of the stored rig as it takes to compute channels."""
    wanted = ("name", "site", "channels", "collectors", "fluid")
    return msgspec.convert({key: setup.settings[key] for key in wanted} | {"devices": {}}, Rig)


def stored_computations(setup: Setup, rig: Rig) -> list[Computation]:
    """An imported file may hold only some of the rig's channels."""
    return [each for each in computations(rig) if {each.name, *each.inputs} <= setup.units.keys()]


def recalibrated(
    setup: Setup, rig: Rig, name: str, value: float, better: Calibration
) -> float | None:
    """What a measured channel would have read. None if its raw reading cannot be recovered."""
    channel = rig.channels[name]
    if value == 0 and setup.settings["devices"].get(channel.device, {}).get("driver") == "pulse":
        return value  # no pulses read as zero, whatever the offset
    if name in setup.directions:  # undo the wrap at north
        value = (value - channel.calibration.offset) % 360 + channel.calibration.offset
    if (raw := channel.calibration.invert(value)) is None:
        return None
    value = better.apply(raw)
    return rounded(value % 360 if name in setup.directions else value)


def calibration_in(setup: Setup, channel: str) -> Calibration:
    return msgspec.convert(setup.settings["channels"][channel]["calibration"], Calibration)


class Corrector:
    """Where corrections overlap, the latest wins. Flags stay as they were judged at the time."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db
        self._corrections = read_corrections(db)
        self._last_key = 0
        self._known: dict[int, tuple[Rig, list[Computation]]] = {}

    def scan(self, scan: StoredScan) -> StoredScan:
        if not (better := in_force(self._corrections, scan.time_ms, scan.time_ms + 1)):
            return scan
        self._catch_up(scan, better)
        return scan._replace(values=self._corrected(scan.segment, scan.values, scan.flags, better))

    def record(self, record: StoredRecord) -> StoredRecord:
        end_ms, segment, statistics = record
        start_ms = (end_ms - 1) // segment.setup.record_ms * segment.setup.record_ms
        if not (better := in_force(self._corrections, start_ms, end_ms)):
            return record
        query = "SELECT * FROM scans WHERE key >= ? AND key < ?"
        rows = self._db.execute(query, (segment.key_at(start_ms), segment.key_at(end_ms)))
        scans = [self.scan(decode_scan(segment, *row)) for row in rows]
        if len(scans) < max((figures.n for figures in statistics.values() if figures), default=0):
            return record._replace(statistics=self._estimated(record, better))
        directions = segment.setup.directions
        anew = {
            name: statistics_of([s.good(name) for s in scans], name in directions)
            for name in statistics
        }
        return record._replace(statistics=anew)

    def _catch_up(self, scan: StoredScan, better: dict[str, Calibration]) -> None:
        """Computed channels hold a slow device's latest reading, so they must have seen it."""
        segment, key = scan.segment, scan.segment.key_at(scan.time_ms)
        if key - segment.setup.interval_ms != self._last_key:
            self._known.pop(segment.id, None)
            slowest_s = max(
                d.get("interval") or 0 for d in segment.setup.settings["devices"].values()
            )
            since = segment.key_at(scan.time_ms - 2000 * slowest_s)
            for row in self._db.execute(
                "SELECT * FROM scans WHERE key >= ? AND key < ?", (since, key)
            ):
                before = decode_scan(segment, *row)
                self._corrected(segment, before.values, before.flags, better)
        self._last_key = key

    def _estimated(
        self, record: StoredRecord, better: dict[str, Calibration]
    ) -> dict[str, Statistics | None]:
        """Without its scans, a record's means can be moved, but its other figures are unknown."""
        means: Values = {
            name: figures.mean if figures else None for name, figures in record.statistics.items()
        }
        setup = record.segment.setup
        same = {
            name: calibration_in(setup, name)
            for name in better
            if name in setup.settings["channels"]
        }
        before, after = (
            self._corrected(record.segment, means, {}, each) for each in (same, better)
        )
        estimated = dict(record.statistics)
        for name, figures in record.statistics.items():
            old, new = before[name], after[name]
            if figures and old is not None and new != old:
                mean = math.nan if new is None else rounded(figures.mean + new - old)
                estimated[name] = Statistics(mean, math.nan, math.nan, math.nan, figures.n)
        return estimated

    def _corrected(
        self,
        segment: Segment,
        values: Values,
        flags: dict[str, str],
        better: dict[str, Calibration],
    ) -> Values:
        rig, computed = self._rig_of(segment)
        readings = {
            name: Reading(v, Flag(flags[name]) if name in flags else None)
            for name, v in values.items()
        }
        for name in better.keys() & rig.measured.keys() & values.keys():
            if (value := values[name]) is not None:
                value = recalibrated(segment.setup, rig, name, value, better[name])
                readings[name] = readings[name]._replace(value=value)
        changed = set(better)
        for computation in computed:
            name, value = computation.name, computation.compute(readings).value
            if changed.intersection(computation.inputs):
                changed.add(name)
                readings[name] = readings[name]._replace(
                    value=None if values[name] is None else value
                )
        return {name: reading.value for name, reading in readings.items()}

    def _rig_of(self, segment: Segment) -> tuple[Rig, list[Computation]]:
        if segment.id not in self._known:
            rig = measuring_rig(segment.setup)
            self._known[segment.id] = (rig, stored_computations(segment.setup, rig))
        return self._known[segment.id]
