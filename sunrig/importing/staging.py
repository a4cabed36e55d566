"""Read a table to its end, check it, and keep its new rows ready. The store is only read."""

import sqlite3
from collections.abc import Iterator, Sequence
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
from sunrig.importing.checking.assessment import BlockAssessor
from sunrig.importing.checking.slips import TotalsCheck, report_lone_values
from sunrig.importing.findings import Findings
from sunrig.importing.mapping import Mapped, Targets, map_columns
from sunrig.importing.reading.delimited import UNREADABLE
from sunrig.importing.repeats import CONFLICT, Known, compare, in_time_order, skip_repeats, stored
from sunrig.importing.table import Hints, Ints, Rows, Table, usual_step_ms

LONGEST_MS = SEGMENT_SPAN * 0.95  # 30 years, which leaves room for a last record
_ELSEWHERE_DEG = 0.5


@dataclass
class Staged:
    """What one source has to add to the store."""

    name: str
    kind: str
    setup: Setup
    findings: Findings
    spool: Spool
    mapping: Sequence[Mapped] = ()
    trusted: bool = True
    rows: int = 0  # that are new
    held: int = 0  # that the store has already
    span_ms: tuple[int, int] | None = None
    flag_counts: dict[tuple[str, Flag], int] = field(default_factory=dict)

    def known(self, first_ms: int, last_ms: int) -> Iterator[Known]:
        for batch in self.spool.batches(first_ms, last_ms):
            yield Known(list(self.setup.units), batch.time_ms, batch.values)

    def add(self, batch: Batch, lines: Ints | None, earlier: Iterator[Known]) -> None:
        names = list(self.setup.units)
        ends = [int(batch.time_ms[0]), int(batch.time_ms[-1]), *(self.span_ms or ())]
        self.span_ms = (min(ends), max(ends))
        if ends[1] - ends[0] >= LONGEST_MS:
            first, last = (np.datetime64(ms, "ms").astype("datetime64[D]") for ms in ends[:2])
            cause = f"the times run from {first} to {last}, over 30 years"
            raise BadInputError(f"{self.name}: {cause}. Check their years, or split the file.")
        is_held, differs = compare(Known(names, batch.time_ms, batch.values), earlier)
        if differs.any() and lines is not None:
            cause = (
                "these times and channels have been stored with other values, which stand. "
                "An import cannot be taken back: to correct one, start a new --data folder"
            )
            when = int(batch.time_ms[differs][0])
            self.findings.warn("differs", cause, lines[differs].tolist(), time_ms=when)
        batch = batch.only(~is_held)
        self.spool.add(batch)
        self.rows += len(batch.time_ms)
        self.held += int(is_held.sum())
        for column in np.flatnonzero(batch.flags.any(axis=0)):
            for flag, count in zip(FLAGS, np.bincount(batch.flags[:, column]), strict=False):
                if flag and count:
                    key = (names[column], flag)
                    self.flag_counts[key] = self.flag_counts.get(key, 0) + int(count)


class Request(NamedTuple):
    rig_file: RigFile
    hints: Hints
    constants: Sequence[Constant] = ()
    all_means: bool = False


class Stager:
    def __init__(self, table: Table, request: Request, scratch: BinaryIO) -> None:
        rig_file, hints, constants, all_means = request
        self._table, findings = table, table.findings
        rig = _at_own_site(rig_file.rig, table)
        mapping = map_columns(table, Targets(rig), hints.wishes)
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
            findings.note(f"The file has its own {name}, which is used instead of the constant.")
        self._assessor = BlockAssessor(
            channels.rig, channels.computed, step_s, channels.means, channels.constants
        )
        numeric = [c for c in table.columns if c.number not in table.not_numeric]
        self._totals = TotalsCheck(numeric, step_s)
        self._last_ms: int | None = None
        setup = channels.setup(rig_file, table.name)
        self.staged = Staged(table.name, table.kind, setup, findings, Spool(scratch), mapping)

    def read_on(self, db: sqlite3.Connection | None, others: Sequence[Staged]) -> None:
        """To the file's present end. Rows that the store or `others` hold are left out."""
        first, self._first = self._first, None
        for rows in chain([first] if first else [], self._unread):
            self._read += len(rows.lines)
            self._stage(rows, db, others)
            refuse_if_mostly_skipped(self._table, self._read)
        self._unread = self._table.read()
        self._totals.report(self._table.findings)
        self._assessor.sky.report(self._table.findings)
        self._report_wrong_units()

    def _report_wrong_units(self) -> None:
        staged = self.staged
        for column, target, *_ in staged.mapping:
            if staged.flag_counts.get((target.name, Flag.RANGE), 0) > staged.rows / 2:
                cause = (
                    f"most of {target.name} is out of range. If it is not in {target.unit}, state "
                    f"its unit with --map '{column.number}={target.name}[UNIT]'"
                )
                staged.findings.warn("unit", cause, about=target.name)

    def _stage(self, rows: Rows, db: sqlite3.Connection | None, others: Sequence[Staged]) -> None:
        findings, names = self._table.findings, list(self._channels.units)
        last_ms, self._last_ms = self._last_ms, int(rows.time_ms[-1])
        rows = in_time_order(rows, last_ms, findings)
        self._totals.add(rows)
        columns = self._channels.convert(rows)
        self._assessor.assess(columns, rows.time_ms / 1000)
        report_lone_values(self._channels.rig, columns, rows.time_ms, rows.lines, findings)
        values, flags = (np.array(part).T for part in zip(*map(columns.get, names), strict=True))
        span = (int(rows.time_ms[0]), int(rows.time_ms[-1]))
        is_repeat, differs = compare(Known(names, rows.time_ms, values), self.staged.known(*span))
        skip_repeats(rows.time_ms, rows.lines, is_repeat, differs, findings)
        if not is_repeat.all():
            earlier = chain(stored(db, *span) if db else (), *(o.known(*span) for o in others))
            batch = Batch(rows.time_ms, values, flags).only(~is_repeat)
            self.staged.add(batch, rows.lines[~is_repeat], earlier)


def refuse_if_mostly_skipped(table: Table, timed_rows: int) -> None:
    """A few bad rows are a file's faults. Many mean that it has been misunderstood."""
    fixes = {
        UNREADABLE: "Mend the rows, or see --date-order and --map COLUMN=time.",
        CONFLICT: "Save the times in full, with their date and seconds.",
    }
    for finding in table.findings.of_kinds(*fixes):
        if finding.count > timed_rows / (2 if finding.kind == UNREADABLE else 3):
            cause = finding.text.removesuffix("; left out")
            raise BadInputError(f"{table.name}: {cause}. {fixes[finding.kind]}")
    if not timed_rows:
        raise BadInputError(f"{table.name}: no row has both a time and a number. Add the data.")


def _at_own_site(rig: Rig, table: Table) -> Rig:
    """A station's readings are checked against the sun where they were taken."""
    site = table.site or rig.site
    apart = max(abs(site.latitude - rig.site.latitude), abs(site.longitude - rig.site.longitude))
    if apart < _ELSEWHERE_DEG:
        return rig
    table.findings.note(f"The site is the file's own, {site.latitude:g}, {site.longitude:g}.")
    return replace(rig, site=replace(site, albedo=rig.site.albedo))
