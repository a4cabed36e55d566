"""Choose the rows and columns of an export."""

import math
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from daq.core.errors import BadInputError
from daq.core.problems import suggestion
from daq.store.corrections import Corrector
from daq.store.records import SUFFIXES, StoredRecord, read_records
from daq.store.scans import StoredScan, read_scans
from daq.store.segments import Segment, read_segments
from daq.store.setups import IMPORT
from sunrig.exporting.means import interval_means

Cells = list[float | str | None]
_Rows = Iterator[tuple[int, bool, Cells]]  # the time, whether it is trusted, and the cells
_KINDS_OF_STATISTIC = ("Avg", "Min", "Max", "Std", "Tot")


class Choice(NamedTuple):
    period_ms: tuple[float, float] = (-math.inf, math.inf)
    channels: Sequence[str] = ()
    interval_s: float | None = None
    flags: bool = False
    records: bool = False
    original: bool = False


class Column(NamedTuple):
    name: str
    unit: str = ""
    kind: str = "Smp"  # in Campbell's words
    is_text: bool = False


class Table(NamedTuple):
    rig_name: str
    zone: ZoneInfo
    columns: list[Column]
    rows: Iterator[tuple[int, Cells]]  # each with its time, in UTC milliseconds
    cautions: list[str]


def zone_of(segments: list[Segment]) -> ZoneInfo:
    return segments[-1].setup.zone if segments else ZoneInfo("UTC")


def read_table(db: sqlite3.Connection, choice: Choice) -> Table:
    segments = read_segments(db)
    units, zone = _chosen_units(segments, choice.channels), zone_of(segments)
    names, corrector = list(units), None if choice.original else Corrector(db)
    rows: _Rows
    if choice.interval_s:
        columns = [Column(name, unit, "Avg") for name, unit in units.items()]
        rows = interval_means(db, segments, corrector, names, choice.period_ms, choice.interval_s)
    elif choice.records:
        columns = [
            Column(name + suffix, "" if suffix == "_count" else unit, kind)
            for name, unit in units.items()
            for suffix, kind in zip(SUFFIXES, _KINDS_OF_STATISTIC, strict=True)
        ]
        records = read_records(db, *choice.period_ms)
        rows = _record_rows(map(corrector.record, records) if corrector else records, names)
    else:
        columns = list(_scan_columns(segments, units, choice.flags))
        scans = read_scans(db, *choice.period_ms)
        rows = _scan_rows(map(corrector.scan, scans) if corrector else scans, names, choice.flags)
    # Times that nothing vouched for must not pass as good ones.
    marks_clock = not all(segment.trusted for segment in segments)
    marked = (
        (time_ms, [*cells, None if trusted else "unverified"] if marks_clock else cells)
        for time_ms, trusted, cells in rows
    )
    return Table(
        segments[-1].setup.settings["name"] if segments else "",
        zone,
        columns + [Column("clock", is_text=True)] * marks_clock,
        marked,
        list(_cautions(db, segments, choice)),
    )


def _chosen_units(segments: list[Segment], channels: Sequence[str]) -> dict[str, str]:
    units = {name: unit for segment in segments for name, unit in segment.setup.units.items()}
    for name in channels:
        if name not in units:
            raise BadInputError(f"The store has no channel {name!r}; {suggestion(name, units)}")
    return {name: units[name] for name in channels} or units


def _scan_columns(segments: list[Segment], units: dict[str, str], flags: bool) -> Iterator[Column]:
    for name, unit in units.items():
        setups = [segment.setup for segment in segments if name in segment.setup.units]
        yield Column(name, unit, "Avg" if all(name in s.means for s in setups) else "Smp")
        if flags:
            yield Column(f"{name}_flag", is_text=True)


def _scan_rows(scans: Iterable[StoredScan], names: list[str], flags: bool) -> _Rows:
    for _, same_time in groupby(scans, key=lambda scan: scan.time_ms):
        for scan in _merged(list(same_time)):
            cells: Cells = [scan.good(name) for name in names]
            if flags:
                pairs = zip(cells, map(scan.flags.get, names), strict=True)
                cells = [cell for pair in pairs for cell in pair]
            yield scan.time_ms, scan.segment.trusted, cells


def _merged(scans: list[StoredScan]) -> list[StoredScan]:
    """Files that hold different channels of one moment share a row."""
    first, *others = scans
    apart = []
    for scan in others:
        shared = first.values.keys() & scan.values.keys()
        if scan.segment.setup.source == IMPORT and all(
            first.good(n) == scan.good(n) for n in shared
        ):
            first = first._replace(
                values=scan.values | first.values, flags=scan.flags | first.flags
            )
        else:
            apart.append(scan)
    return [first, *apart]


def _record_rows(records: Iterable[StoredRecord], names: list[str]) -> _Rows:
    nothing = (None, None, None, None, 0)
    for time_ms, segment, statistics in records:
        cells = (cell for name in names for cell in statistics.get(name) or nothing)
        yield time_ms, segment.trusted, [None if c is None or math.isnan(c) else c for c in cells]


def _cautions(db: sqlite3.Connection, segments: list[Segment], choice: Choice) -> Iterator[str]:
    start_ms, end_ms = choice.period_ms
    spans = sorted(
        (max(s.start_ms, start_ms), min(s.last_scan_ms, end_ms))
        for s in segments
        if s.setup.source != IMPORT and s.start_ms < end_ms and s.last_scan_ms >= start_ms
    )
    if any(start < end for (_, end), (start, _) in pairwise(spans)):
        yield "The clock went back, so some times were logged twice. Both passes are included."
    if choice.records:
        if any(segment.setup.source == IMPORT for segment in segments):
            yield "Imported readings have no records: use --interval instead."
        return
    for segment in segments:
        from_records = choice.interval_s and choice.interval_s * 1000 % segment.setup.record_ms == 0
        if not from_records and _is_thinned(db, segment, *choice.period_ms):
            yield "Older scans have given way to records. An interval such as 1h reaches them."
            return


def _is_thinned(db: sqlite3.Connection, segment: Segment, start_ms: float, end_ms: float) -> bool:
    query = "SELECT min(key) FROM scans WHERE key BETWEEN ? AND ?"
    (first_key,) = db.execute(query, (segment.first_key, segment.last_key)).fetchone()
    kept_from_ms = segment.last_scan_ms + 1 if first_key is None else segment.time_ms(first_key)
    return max(segment.start_ms, start_ms) < min(kept_from_ms, end_ms)
