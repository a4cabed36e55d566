"""Reads a table, checks it, and spools its new rows. The store is only read."""

import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import BinaryIO, NamedTuple

import numpy as np
from msgspec.structs import replace

from daq.config.loader import RigFile
from daq.config.rig import Rig
from daq.core.errors import BadInputError
from daq.core.reading import Flag
from daq.store.schema import SEGMENT_SPAN
from daq.store.setups import Setup
from sunrig.importing.batch import FLAGS, Batch, Spool
from sunrig.importing.channels import Channels, Constant
from sunrig.importing.checking.file_checks import TotalsCheck, report_spikes
from sunrig.importing.checking.quality_control import ArrayQualityControl
from sunrig.importing.duplicates import (
    CONFLICT,
    RowValues,
    compare,
    in_time_order,
    skip_duplicates,
    stored,
)
from sunrig.importing.log import ImportLog
from sunrig.importing.mapping import MappedColumn, TargetChannels, map_columns
from sunrig.importing.reading.delimited import UNREADABLE
from sunrig.importing.table import FileTable, Hints, Ints, Rows, usual_step_ms

LONGEST_MS = SEGMENT_SPAN * 0.95  # 30 years, which leaves room for a last record
_ELSEWHERE_DEG = 0.5


@dataclass
class Staged:
    """The checked rows of one source that are ready to be stored, with their counts."""

    name: str
    kind: str
    setup: Setup
    log: ImportLog
    spool: Spool
    mapping: Sequence[MappedColumn] = ()
    trusted: bool = True
    rows: int = 0  # new rows only
    already_stored: int = 0
    span_ms: tuple[int, int] | None = None
    flag_counts: dict[tuple[str, Flag], int] = field(default_factory=dict)

    def row_values(self, first_ms: int, last_ms: int) -> Iterator[RowValues]:
        for batch in self.spool.batches(first_ms, last_ms):
            yield RowValues(list(self.setup.units), batch.time_ms, batch.values)

    def add(self, batch: Batch, lines: Ints | None, earlier: Iterable[RowValues]) -> None:
        names = list(self.setup.units)
        ends = [int(batch.time_ms[0]), int(batch.time_ms[-1]), *(self.span_ms or ())]
        self.span_ms = (min(ends), max(ends))
        if ends[1] - ends[0] >= LONGEST_MS:
            first, last = (np.datetime64(ms, "ms").astype("datetime64[D]") for ms in ends[:2])
            cause = f"the times run from {first} to {last}, over 30 years"
            raise BadInputError(f"{self.name}: {cause}. Check their years, or split the file.")
        is_stored, differs = compare(RowValues(names, batch.time_ms, batch.values), earlier)
        if differs.any() and lines is not None:
            cause = (
                "these times and channels are already stored with other values, which are kept. "
                "An import cannot be taken back: to correct one, start a new --data folder"
            )
            when = int(batch.time_ms[differs][0])
            self.log.warn("differs", cause, lines[differs].tolist(), time_ms=when)
        batch = batch.only(~is_stored)
        self.spool.add(batch)
        self.rows += len(batch.time_ms)
        self.already_stored += int(is_stored.sum())
        for column in np.flatnonzero(batch.flags.any(axis=0)):
            for flag, count in zip(FLAGS, np.bincount(batch.flags[:, column]), strict=False):
                if flag and count:
                    key = (names[column], flag)
                    self.flag_counts[key] = self.flag_counts.get(key, 0) + int(count)


class ImportRequest(NamedTuple):
    rig_file: RigFile
    hints: Hints
    constants: Sequence[Constant] = ()
    all_means: bool = False


class Stager:
    """Reads one table into `staged`."""

    def __init__(self, table: FileTable, request: ImportRequest, scratch: BinaryIO) -> None:
        rig_file, hints, constants, all_means = request
        self._table, log = table, table.log
        rig = _at_own_site(rig_file.rig, table)
        mapping = map_columns(table, TargetChannels(rig), hints.maps)
        if not mapping:
            raise BadInputError(f"{table.name}: no column holds numbers. Write plain numbers.")
        self._unread = table.read()
        self._first = next(self._unread, None)
        refuse_if_mostly_skipped(table, len(self._first.lines) if self._first else 0)
        self._read = 0
        step_ms = usual_step_ms(self._first.time_ms) if self._first else None
        self.knows_step = bool(step_ms)
        step_s = step_ms / 1000 if step_ms else rig.scan.interval
        self._channels = channels = Channels(rig, mapping, constants, step_s, all_means=all_means)
        for name in {constant.target.name for constant in constants} - channels.constants.keys():
            log.info(f"The file has its own {name}, which is used instead of the constant.")
        self._quality_control = ArrayQualityControl(
            channels.rig, channels.computed, step_s, channels.means, channels.constants
        )
        numeric = [c for c in table.columns if c.number not in table.not_numeric]
        self._totals = TotalsCheck(numeric, step_s)
        self._last_ms: int | None = None
        setup = channels.setup(rig_file, table.name)
        self.staged = Staged(table.name, table.kind, setup, log, Spool(scratch), mapping)

    def read_new_rows(self, db: sqlite3.Connection | None, others: Sequence[Staged]) -> None:
        """Read to the file's present end. Skip rows that are in the store or in `others`."""
        first, self._first = self._first, None
        for rows in chain([first] if first else [], self._unread):
            self._read += len(rows.lines)
            self._stage(rows, db, others)
            refuse_if_mostly_skipped(self._table, self._read)
        self._unread = self._table.read()
        self._totals.report(self._table.log)
        self._quality_control.sky.report(self._table.log)
        self._report_wrong_units()

    def _report_wrong_units(self) -> None:
        staged = self.staged
        for column, target, *_ in staged.mapping:
            if staged.flag_counts.get((target.name, Flag.RANGE), 0) > staged.rows / 2:
                cause = (
                    f"most of {target.name} is out of range. If it is not in {target.unit}, state "
                    f"its unit with --map '{column.number}={target.name}[UNIT]'"
                )
                staged.log.warn("unit", cause, about=target.name)

    def _stage(self, rows: Rows, db: sqlite3.Connection | None, others: Sequence[Staged]) -> None:
        log, names = self._table.log, list(self._channels.units)
        last_ms, self._last_ms = self._last_ms, int(rows.time_ms[-1])
        rows = in_time_order(rows, last_ms, log)
        self._totals.add(rows)
        columns = self._channels.convert(rows)
        self._quality_control.check(columns, rows.time_ms / 1000)
        report_spikes(self._channels.rig, columns, rows.time_ms, rows.lines, log)
        values, flags = (np.array(part).T for part in zip(*map(columns.get, names), strict=True))
        span = (int(rows.time_ms[0]), int(rows.time_ms[-1]))
        is_duplicate, differs = compare(
            RowValues(names, rows.time_ms, values), self.staged.row_values(*span)
        )
        skip_duplicates(rows.time_ms, rows.lines, is_duplicate, differs, log)
        if not is_duplicate.all():
            earlier = chain(stored(db, *span) if db else (), *(o.row_values(*span) for o in others))
            batch = Batch(rows.time_ms, values, flags).only(~is_duplicate)
            self.staged.add(batch, rows.lines[~is_duplicate], earlier)


def refuse_if_mostly_skipped(table: FileTable, timed_rows: int) -> None:
    """Raise if many rows are bad, which means that the file was misinterpreted."""
    fixes = {
        UNREADABLE: "Fix the rows, or see --date-order and --map COLUMN=time.",
        CONFLICT: "Save the times in full, with their date and seconds.",
    }
    for warning in table.log.of_kinds(*fixes):
        if warning.count > timed_rows / (2 if warning.kind == UNREADABLE else 3):
            raise BadInputError(f"{table.name}: {warning.located_cause}. {fixes[warning.kind]}")
    if not timed_rows:
        raise BadInputError(f"{table.name}: no row has both a time and a number. Add the data.")


def _at_own_site(rig: Rig, table: FileTable) -> Rig:
    """Use the site that a station's file states, for the checks against the sun's position."""
    site = table.site or rig.site
    apart = max(abs(site.latitude - rig.site.latitude), abs(site.longitude - rig.site.longitude))
    if apart < _ELSEWHERE_DEG:
        return rig
    table.log.info(f"The site is the file's own, {site.latitude:g}, {site.longitude:g}.")
    return replace(rig, site=replace(site, albedo=rig.site.albedo))
