"""Large stores, made quickly: a simulated stretch of the reference rig, copied again and again."""

import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

from daq.store.database import Store, transaction
from daq.store.schema import SEGMENT_SPAN
from tests.support.rigs import Run

LAST_DAY = "2026-03-20"
_DAY_MS = 86_400_000
_DAYS_OF_SCANS = 90  # store.keep_scans
_STRETCH_MS = 600_000


def build_store(folder: Path, days: int, earlier_restarts: int = 0) -> Store:
    """It ends with LAST_DAY, and has 30 s scans and one-minute records.

    Each day has a segment and a setup of its own, as if the rig file were edited every night.
    An earlier restart is such a day with only its events.
    """
    with _copying(_simulated("00:00", "30s", _DAY_MS), folder) as db:
        for number, days_ago in enumerate(reversed(range(days + earlier_restarts)), start=1):
            _copy_restart(db, number, days_ago * _DAY_MS)
            keys = ((number - 1) * SEGMENT_SPAN,)
            if days_ago < days:
                db.execute("INSERT INTO records SELECT key + ?, data FROM model.records", keys)
                db.execute("INSERT INTO hours SELECT key + ?, data FROM model.hours", keys)
            if days_ago < min(days, _DAYS_OF_SCANS):
                db.execute("INSERT INTO scans SELECT key + ?, data, flags FROM model.scans", keys)
    return Store(folder)


def build_backlog(folder: Path, days: int) -> Store:
    """One unbroken run of 1 s scans of full sun, with their records, up to 11:00 on LAST_DAY."""
    length_ms = days * _DAY_MS
    with _copying(_simulated("11:00", "1s", _STRETCH_MS), folder) as db:
        _copy_restart(db, 1, length_ms)
        db.execute("UPDATE segments SET length_ms = ?", (length_ms - 1000,))
        for offset_ms in range(0, length_ms, _STRETCH_MS):
            keys = (offset_ms, SEGMENT_SPAN + _STRETCH_MS)
            copy = "INSERT INTO {0} SELECT key + ?, {1} FROM model.{0} WHERE key {2} ?"
            db.execute(copy.format("scans", "data, flags", "<"), keys)
            db.execute(copy.format("records", "data", "<="), keys)
    return Store(folder)


def mark_all_delivered(store: Store, destination: str) -> None:
    with closing(store.connect()) as db:
        for kind in ("segments", "events"):
            everything = f"SELECT ?, '{kind}', 0, max(rowid) FROM {kind}"
            db.execute(f"INSERT INTO delivered {everything}", (destination,))


@cache
def _simulated(start: str, every: str, length_ms: int) -> tempfile.TemporaryDirectory:
    folder = tempfile.TemporaryDirectory(prefix="sunrig-model-")
    run = Run(Path(folder.name), start, day=LAST_DAY, every=every, settings=())
    run.go(days=length_ms / _DAY_MS)
    return folder


@contextmanager
def _copying(model: tempfile.TemporaryDirectory, folder: Path) -> Iterator[sqlite3.Connection]:
    with closing(Store(folder).connect()) as db:
        db.execute("PRAGMA journal_mode = OFF")
        db.execute("ATTACH ? AS model", (str(Store(Path(model.name)).path),))
        with transaction(db):
            yield db
        db.execute("PRAGMA main.journal_mode = WAL")


def _copy_restart(db: sqlite3.Connection, number: int, earlier_ms: int) -> None:
    boot = "trusted, 'boot ' || :id, uptime_ms"
    for table, columns in {
        "setups": ":id, source, version, rig_file || '# edit ' || :id, settings, columns",
        "segments": f":id, :id, start_ms - :ms, {boot}, length_ms",
        "events": f"NULL, time_ms - :ms, {boot}, daemon, level, kind, text",
    }.items():
        query = f"INSERT INTO {table} SELECT {columns} FROM model.{table}"
        db.execute(query, {"id": number, "ms": earlier_ms})
