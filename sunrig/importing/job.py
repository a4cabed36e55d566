"""One `sunrig import`: every file is read and checked before the store is touched."""

import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import BinaryIO

from daq.core.now import Now
from daq.store.database import Store
from daq.store.events import Event
from daq.store.setups import IMPORT
from sunrig.importing.findings import Finding
from sunrig.importing.mapping import refuse_unmet
from sunrig.importing.reading.layout import NoTableError
from sunrig.importing.reading.readers import open_tables
from sunrig.importing.reading.text import first_bytes
from sunrig.importing.staging import Request, Staged, Stager
from sunrig.importing.storing import writing
from sunrig.importing.table import Column
from sunrig.workspace.sources import refuse_other_source

_POLL_S = 1
_MOST_LINES_BEFORE_DATA = 8


def import_files(
    paths: Sequence[Path], request: Request, store: Store, *, dry_run: bool
) -> list[Staged]:
    staged: list[Staged] = []
    columns: dict[str, list[Column]] = {}
    with TemporaryFile() as scratch:
        with reading(store, {IMPORT}) as db:
            for table in (table for path in paths for table in open_tables(path, request.hints)):
                columns[table.name] = table.all_columns
                stager = Stager(table, request, scratch)
                stager.read_on(db, staged)
                staged.append(stager.staged)
        refuse_unmet(request.hints.wishes, columns)
        if not dry_run:
            _write(store, staged, [event for each in staged for event in _events(each)])
    return staged


def follow(path: Path, request: Request, store: Store) -> Iterator[Staged]:
    """Import for ever, giving the totals after each look. A replaced file is read from its top."""
    first_bytes(path)
    while True:
        # The file is missing for a moment while it is replaced.
        with suppress(FileNotFoundError), TemporaryFile() as scratch:
            yield from _follow_until_replaced(path, request, store, scratch)
        time.sleep(_POLL_S)


def _follow_until_replaced(
    path: Path, request: Request, store: Store, scratch: BinaryIO
) -> Iterator[Staged]:
    inode, size = path.stat().st_ino, 0
    stager = _begin(path, request, scratch)
    told: list[Finding] = []
    while stager and (status := path.stat()).st_ino == inode and status.st_size >= size:
        if status.st_size > size:
            size, staged = status.st_size, stager.staged
            with reading(store, {IMPORT}) as db:
                stager.read_on(db, ())
            _write(store, [staged], _events(staged, leaving_out=told))
            told = staged.findings.warnings if staged.rows else []
            staged.spool.clear()
            yield staged
        time.sleep(_POLL_S)


def _begin(path: Path, request: Request, scratch: BinaryIO) -> Stager | None:
    """None until the file has the two rows that show its step."""
    try:
        (table,) = open_tables(path, request.hints)
    except NoTableError:
        if first_bytes(path).count(b"\n") > _MOST_LINES_BEFORE_DATA:
            raise
        return None
    refuse_unmet(request.hints.wishes, {table.name: table.all_columns})
    stager = Stager(table, request, scratch)
    return stager if stager.knows_step else None


@contextmanager
def reading(store: Store, sources: set[str]) -> Iterator[sqlite3.Connection | None]:
    """The store, if there is one yet and it may take readings from these sources."""
    if not store.path.exists():
        yield None
        return
    with closing(store.connect_to_read()) as db:
        refuse_other_source(store, db, sources)
        yield db


def _write(store: Store, staged: Sequence[Staged], events: Sequence[Event]) -> None:
    if any(each.spool for each in staged):
        with writing(store, {IMPORT}) as writer:
            for each in staged:
                writer.add(each)
            writer.add_events(events)


def _events(staged: Staged, leaving_out: Sequence[Finding] = ()) -> list[Event]:
    """The file's warnings, so that a report of its days shows them."""
    if not (staged.spool and staged.span_ms):
        return []
    first_ms, last_ms = staged.span_ms
    file = staged.setup.settings[IMPORT]["file"]
    # A mean that is stamped at midnight belongs to the day before.
    usual_ms = min(first_ms + staged.setup.interval_ms, last_ms)
    return [
        Event(
            Now(min(max(finding.time_ms or usual_ms, first_ms), last_ms) / 1000, 0, trusted=True),
            IMPORT, "warning", finding.kind, f"{file}: {finding.text}",
        )
        for finding in staged.findings.warnings
        if finding not in leaving_out
    ]  # fmt: skip
