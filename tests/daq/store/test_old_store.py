"""Years of restarts must not slow a rig. Work is counted in SQLite's steps, not in time."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from daq.store.database import ReconnectingConnection, Store
from daq.store.delivery import pending_scans
from daq.store.scans import last_scan, read_scans
from daq.stream.sender import Reply, Sender
from sunrig.workspace.status import read_status
from tests.support.rigs import SLIM, Run

STREAMING = ("influxdb.url=http://127.0.0.1:9", "influxdb.database=solar")  # never reached


def accept(_lines):
    return Reply(204)


def with_restarts(folder, count):
    """Each has a setup and events of its own. All has been streamed, and the scans deleted."""
    run = Run(folder, "08:00", rig=SLIM, settings=STREAMING, post=accept).go("08:01")
    with closing(run.store.connect()) as db:
        db.executescript(f"""
            CREATE TEMP VIEW ids AS WITH n(i) AS (SELECT 2 UNION SELECT i + 1 FROM n LIMIT {count})
                SELECT i FROM n;
            INSERT INTO setups SELECT i, source, i, rig_file, settings, columns FROM setups, ids;
            INSERT INTO segments SELECT i, i, start_ms - i * 1e8, 1, i, 0, 0 FROM segments, ids;
            INSERT INTO events SELECT NULL, i, 1, i, 0, daemon, level, kind, text FROM events, ids;
        """)
        db.execute("PRAGMA synchronous = OFF")
        sender = Sender(accept, run.rig.influxdb.destination, 5000, lambda: True)
        while sender.send_newest(db, "another boot"):
            pass
    return folder


def steps_of_a_short_run(folder):
    steps = 0

    def step():
        nonlocal steps
        steps += 1

    class Counting(sqlite3.Connection):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            self.set_progress_handler(step, 1)

    run = Run(folder, "09:00", rig=SLIM, settings=STREAMING, post=accept)
    run.simulation.store.connection_class = run.store.connection_class = Counting
    run.go("09:02")
    assert read_status(run.store, run.computer.shared_state)["backlog"]["scans"] <= 2
    with run.store.reading() as db:
        assert len(list(read_scans(db, run.start_utc * 1000))) == 12
    return steps


@pytest.mark.slow
def test_starting_logging_streaming_and_status_take_no_more_work_after_many_restarts(tmp_path):
    few, many = (steps_of_a_short_run(with_restarts(tmp_path / str(n), n)) for n in (20, 400))
    assert many < few + 380  # not one step for each further restart


def test_an_import_neither_delays_live_data_nor_is_mistaken_for_it(tmp_path):
    run = Run(tmp_path, "09:00", rig=SLIM).go("09:01")
    sent = []
    with closing(run.store.connect()) as db:
        db.executescript("""
            INSERT INTO setups SELECT 2, 'import', version, '', settings, columns FROM setups;
            INSERT INTO segments SELECT 2, 2, start_ms - 30000, 1, '', 0, length_ms FROM segments;
            INSERT INTO scans SELECT key + 1000000000000, data, flags FROM scans;
        """)
        assert last_scan(db).time_ms == run.utc("09:00:50") * 1000
        db.execute("UPDATE segments SET length_ms = NULL WHERE id = 1")
        sender = Sender(lambda lines: sent.extend(lines) or accept(lines), "x", 5000, lambda: True)
        while sender.send_newest(db, ""):
            pass
        assert pending_scans(db, "x") == 0
    scans = [line.split()[0] for line in sent if line.startswith("scan")]
    assert scans == ["scan,rig=slim,source=simulator"] * 6 + ["scan,rig=slim,source=import"] * 6
    assert all("source=simulator" in line for line in sent if line.startswith("event"))


def test_a_kept_connection_follows_a_store_that_is_replaced(tmp_path):
    store = Store(tmp_path / "data")
    kept = ReconnectingConnection(store)
    for replace in (store.quarantine, lambda: shutil.rmtree(store.path.parent)):
        assert kept.get() is kept.get()
        kept.get().execute("INSERT INTO scans VALUES (1, '[]', NULL)")
        replace()
        with closing(store.connect()) as new:
            new.execute("INSERT INTO scans VALUES (2, '[]', NULL)")
            assert kept.get().execute("SELECT key FROM scans").fetchall() == [(2,)]
            new.execute("DELETE FROM scans")
    kept.close()


def test_the_streamer_continues_from_the_store_that_replaces_a_damaged_one(tmp_path):
    sent = []

    def post(lines):
        sent.extend(int(line.split()[-1]) // 10**6 for line in lines if line.startswith("scan"))
        return accept(lines)

    run = Run(tmp_path, faults=["corrupt-store@09:01"], rig=SLIM, settings=STREAMING, post=post)
    run.go("09:04")
    assert "store-damaged" in run.alarms
    assert {scan.time_ms for scan in run.between("09:02", "09:03")} <= set(sent)
