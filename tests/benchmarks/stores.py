"""Large stores, made quickly: one simulated day of the reference rig, copied day after day."""

import sqlite3
import tempfile
from contextlib import closing
from functools import cache
from pathlib import Path

from daq.store.database import Store, transaction
from daq.store.schema import SEGMENT_SPAN
from tests.support.rigs import Run

LAST_DAY = "2026-03-20"
_DAY_MS = 86_400_000
_DAYS_OF_SCANS = 90  # store.keep_scans


@cache
def _simulated_day() -> tempfile.TemporaryDirectory:
    folder = tempfile.TemporaryDirectory(prefix="sunrig-day-")
    Run(Path(folder.name), "00:00", day=LAST_DAY, every="30s", settings=()).go(days=1)
    return folder


def build_store(folder: Path, days: int) -> Store:
    """It ends with LAST_DAY, and has 30 s scans and one-minute records.

    Each day has a segment and a setup of its own, as if the rig file were edited every night.
    """
    store = Store(folder)
    with closing(store.connect()) as db:
        db.execute("PRAGMA synchronous = OFF")
        db.execute("ATTACH ? AS day", (str(Store(Path(_simulated_day().name)).path),))
        for number in range(1, days + 1):
            with transaction(db):
                _copy_day(db, number, days_ago=days - number)
    return store


def _copy_day(db: sqlite3.Connection, number: int, days_ago: int) -> None:
    shift = {"id": number, "ms": days_ago * _DAY_MS, "key": (number - 1) * SEGMENT_SPAN}
    copies = {
        "setups": ":id, source, version, rig_file || '# edit ' || :id, settings, columns",
        "segments": ":id, :id, start_ms - :ms, trusted, 'boot ' || :id, uptime_ms, length_ms",
        "events": "NULL, time_ms - :ms, trusted, 'boot ' || :id, uptime_ms, daemon, level, kind, text",
        "records": "key + :key, data",
        "hours": "key + :key, data",
    }
    if days_ago < _DAYS_OF_SCANS:
        copies["scans"] = "key + :key, data, flags"
    for table, columns in copies.items():
        db.execute(f"INSERT INTO main.{table} SELECT {columns} FROM day.{table}", shift)
