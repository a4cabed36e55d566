import sqlite3
import statistics
from contextlib import closing

import pytest

from daq.core.errors import BadInputError
from daq.store import database, schema
from daq.store.database import Store
from daq.store.scans import read_scans
from tests.support.rigs import CSPVT, SLIM, Run


def test_records_hold_the_statistics_of_the_good_scans(tmp_path):
    run = Run(tmp_path, "12:00", faults=["reset-value:water_out@12:01+30s"]).go("12:03")
    record = run.records[1]
    assert record.time_ms / 1000 == run.utc("12:02")
    values = [value for value in run.values("water_out", "12:01", "12:02") if value is not None]
    expected = (statistics.fmean(values), min(values), max(values), statistics.pstdev(values), 3)
    assert record.statistics["water_out"] == pytest.approx(expected)
    assert run.between("12:01", "12:02")[0].values["water_out"] == 85  # kept, with its flag


def test_every_scan_is_in_exactly_one_record_across_kills_and_clock_steps(tmp_path):
    faults = ["kill:acquire@12:02+25s", "clock-step:-95s@12:04", "power-cut@12:06+20s"]
    run = Run(tmp_path, "12:00", faults=faults).go("12:09:35")
    assert sum(record.statistics["pump"].n for record in run.records) == len(run.scans) > 45


def test_each_scan_is_stored_with_its_rig_file_and_calibration(tmp_path):
    Run(tmp_path, "12:00").go("12:01")
    run = Run(tmp_path, "13:00", settings=["channels.ghi.calibration.sensitivity=9e-6"]).go("13:01")
    first, last = run.scans[0].segment.setup, run.scans[-1].segment.setup
    assert first.rig_file == last.rig_file == CSPVT.read_text()
    sensitivities = [
        s.settings["channels"]["ghi"]["calibration"]["sensitivity"] for s in (first, last)
    ]
    assert sensitivities == [14.2e-6, 9e-6]


def test_a_migration_keeps_the_data_and_a_failed_one_changes_nothing(tmp_path, monkeypatch):
    run = Run(tmp_path, "12:00").go("12:01")
    before = run.scans
    add = "CREATE TABLE later (x)"
    monkeypatch.setattr(database, "MIGRATIONS", (*schema.MIGRATIONS, (add, "not SQL")))
    with pytest.raises(sqlite3.OperationalError):
        run.store.connect()
    monkeypatch.setattr(database, "MIGRATIONS", (*schema.MIGRATIONS, (add,)))
    with run.store.reading() as db:
        assert db.execute("PRAGMA user_version").fetchone() == (len(schema.MIGRATIONS) + 1,)
        assert list(read_scans(db)) == before


@pytest.mark.parametrize(
    ("pragma", "words"),
    [("user_version = 99", "newer sunrig"), ("application_id = 7", "another program")],
)
def test_a_newer_or_foreign_store_is_refused_untouched(tmp_path, pragma, words):
    store = Store(tmp_path)
    with closing(store.connect()) as db:
        db.execute(f"PRAGMA {pragma}")
    before = store.path.read_bytes()
    for attempt in (store.connect, store.reading, lambda: Run(tmp_path).go("09:01")):
        with pytest.raises(BadInputError, match=words):
            attempt()
    assert store.path.read_bytes() == before


def test_a_real_store_syncs_each_commit(tmp_path):
    with closing(Store(tmp_path).connect()) as db:
        assert db.execute("PRAGMA synchronous").fetchone() == (2,)
        assert db.execute("PRAGMA journal_mode").fetchone() == ("wal",)


def test_records_and_hours_are_stored_with_the_scan_that_completes_them(tmp_path):
    run = Run(tmp_path, "12:57", rig=SLIM, every="10s", settings=["scan.record=1min"])

    def rows():
        with run.store.reading() as db:
            tables = ("scans", "records", "hours")
            return tuple(db.execute(f"SELECT count(*) FROM {t}").fetchone()[0] for t in tables)

    seen = run.watch(rows, "12:59:55", "13:00:05", "13:00:55", "13:01:05")
    run.go("13:02")
    assert seen == [(17, 2, 0), (18, 3, 1), (23, 3, 1), (24, 4, 1)]
