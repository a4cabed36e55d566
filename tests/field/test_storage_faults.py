import sqlite3
from contextlib import closing
from itertools import pairwise

import pytest

from daq.acquisition import recorder
from daq.store.scans import read_scans
from tests.support.alerting import AlertingRun
from tests.support.rigs import PANEL, Run


@pytest.mark.parametrize("second", ["00", "03", "09"])
def test_a_power_cut_loses_at_most_the_commit_interval(tmp_path, second):
    run = Run(tmp_path, "12:00", every="1s")
    run.at(f"12:00:4{second[1]}.5", run.computer.power_off).go("12:01")
    finished = 40 + int(second)
    assert finished - 10 <= len(run.scans) <= finished


def test_a_clean_stop_loses_nothing(tmp_path):
    assert (
        len(
            Run(tmp_path, "12:00", every="1s", settings=["store.commit=10min"]).go("12:00:47").scans
        )
        == 47
    )


def test_a_full_disk_stops_neither_cooling_nor_tracking_and_loses_nothing_for_hours(tmp_path):
    run = Run(tmp_path, "11:30", faults=["disk-full@11:35+40m"])
    seen = run.watch(lambda: (run.plant.pump_has_power, run.axis.angle_deg), "12:10")
    run.go("12:30")
    assert seen == [(True, pytest.approx(-15, abs=0.1))]
    assert len(run.scans) == 360
    assert run.alarms == {"store", "disk-space"}
    assert len(run.texts("store")) == 2
    assert any(text.startswith("to azimuth 15.0") for text in run.texts("tracker"))


def test_scans_that_memory_cannot_hold_are_counted(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "MOST_UNSAVED_SCANS", 30)
    run = Run(tmp_path, "12:00", faults=["disk-full@12:01+10m"]).go("12:15")
    assert f"{90 - len(run.scans)} scans were lost while it was unwritable" in run.texts("store")


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["read-only", "disk-full"])
def test_a_full_queue_keeps_an_even_record_of_the_whole_outage(tmp_path, monkeypatch, fault):
    monkeypatch.setattr(recorder, "MOST_UNSAVED_SCANS", 30)
    run = Run(tmp_path, "12:00", rig=PANEL, faults=[f"{fault}@12:01+30m"]).go("12:33")
    times_s = [scan.time_ms / 1000 for scan in run.between("12:05", "12:30")]
    assert {later - earlier for earlier, later in pairwise(times_s)} == {80}
    assert len(run.between("12:30:50", "12:33")) == 13


def points(influxdb, database):
    return {row["time"]: row for row in influxdb.query("SELECT * FROM scan", database)}


@pytest.mark.slow
def test_a_read_only_card_streams_every_scan_and_resending_changes_none(
    tmp_path, monkeypatch, influxdb
):
    monkeypatch.setattr(recorder, "MOST_UNSAVED_SCANS", 30)
    database, settings = influxdb.new_database()
    faults = ["read-only@12:01+15m", "offline@12:03+2m", "kill:stream@12:09"]
    run = Run(tmp_path, "12:00", rig=PANEL, faults=faults, settings=settings)
    seen = run.watch(lambda: points(influxdb, database), "12:15:59")
    run.go("12:18")
    (during,), after = seen, points(influxdb, database)
    first_ms = round(run.utc("12:00") * 1000)
    assert during.keys() >= set(range(first_ms, first_ms + 900_000, 10_000))
    assert {time_ms: after[time_ms] for time_ms in during} == during
    assert len(run.scans) < 60
    assert all(after[s.time_ms]["back"] == s.values["back"] for s in run.between("12:00", "12:17"))
    assert len(influxdb.query("SHOW SERIES FROM scan", database)) == 1


@pytest.mark.slow
def test_a_card_that_is_read_only_from_the_start_still_streams(tmp_path, influxdb):
    database, settings = influxdb.new_database()
    faults = ["read-only@00:00", "clock-wrong@12:01+3m"]
    run = Run(tmp_path, "12:00", rig=PANEL, faults=faults, settings=settings).go("12:08")
    times_s = [time_ms / 1000 for time_ms in points(influxdb, database)]
    assert min(times_s) >= run.utc("12:00")  # none has the wrong clock's time
    assert max(times_s) >= run.utc("12:07")


def test_a_read_only_card_is_alerted_and_so_is_a_later_fault(tmp_path):
    run = AlertingRun(tmp_path, faults=["read-only@12:01", "unplug:test_temp_back@12:02"])
    assert {"ALARM store", "ALARM safety-input"} <= set(run.go("12:03").headlines)


def test_a_filling_disk_warns_before_it_is_full(tmp_path):
    run = Run(tmp_path, "12:00", settings=["store.warn_free_mb=20000"]).go("12:01")
    assert run.alarms == {"disk-space"}


@pytest.mark.parametrize("restart", [[], ["kill:acquire@12:05"]])
def test_a_corrupt_store_is_set_aside_and_logging_goes_on(tmp_path, restart):
    run = Run(tmp_path, "12:00", faults=["corrupt-store@12:05", *restart]).go("12:20")
    assert b"Johannesburg" in (tmp_path / "damaged-1.db").read_bytes()
    assert len(run.between("12:06", "12:20")) == 84
    assert "store-damaged" in run.alarms


def test_a_garbled_row_does_not_end_logging(tmp_path):
    def garble():
        with closing(run.store.connect()) as db:
            db.execute("UPDATE scans SET data = '[1,#'")

    run = Run(tmp_path, "12:00")
    run.at("12:00:35", garble).go("12:03")
    assert len(run.between("12:01", "12:03")) == 12
    assert "store-damaged" in run.alarms


def test_a_store_deleted_under_the_daemon_begins_again(tmp_path):
    run = Run(tmp_path, "12:00")
    run.at("12:02", lambda: [path.unlink() for path in tmp_path.glob("sunrig.db*")]).go("12:20")
    assert len(run.between("12:03", "12:20")) == 102


def test_a_slow_reader_never_blocks_the_scan(tmp_path):
    run = Run(tmp_path, "12:00")
    readers = run.watch(
        lambda: next(scans := read_scans(run.store.reading().__enter__())) and scans, "12:02"
    )
    assert len(run.go("12:30").scans) == 180
    assert not run.alarms
    assert len(list(readers[0])) < 12  # it has held its view of 12:02 all along


def test_a_backup_of_a_running_rig_is_a_whole_store(tmp_path, sunrig):
    run = Run(tmp_path / "sunrig-data", "12:00")
    run.at("12:05:05", lambda: sunrig("backup", "copy")).go("12:10")
    copied = sunrig("export", "--data", "copy").stdout.splitlines()
    assert len(copied) > 29
    assert copied == sunrig("export").stdout.splitlines()[: len(copied)]
    assert "exists already" in sunrig("backup", "copy", status=2).stderr
    with closing(sqlite3.connect(tmp_path / "copy" / "sunrig.db")) as db:
        assert db.execute("PRAGMA integrity_check").fetchone() == ("ok",)


@pytest.mark.parametrize("damage", ["x'1ddc'", "x'1f'", "'[1]'"])
def test_a_damaged_scan_gets_a_message(tmp_path, sunrig, damage):
    run = Run(tmp_path / "sunrig-data", "12:00").go("12:01")
    with closing(run.store.connect()) as db:
        db.execute(f"UPDATE scans SET data = {damage}")
    for command in ("export", "status"):
        assert "The store cannot be used" in sunrig(command, status=1).stderr


def test_old_scans_are_deleted_and_their_records_kept(tmp_path, sunrig):
    run = Run(tmp_path / "sunrig-data", "00:00", every="60s", settings=["store.keep_scans=1h"]).go(
        "03:00"
    )
    assert 60 <= len(run.scans) <= 71
    assert len(run.records) == 180
    assert "An interval such as 1h uses their records" in sunrig("export").stderr
    hourly = sunrig("export", "--interval", "1h")
    assert (len(hourly.stdout.splitlines()), hourly.stderr) == (1 + 3, "")
    assert not sunrig("export", "--from", "2026-03-20T02:30").stderr


def test_scans_are_never_thinned_before_they_are_streamed(tmp_path, influxdb):
    name, settings = influxdb.new_database()
    run = Run(
        tmp_path,
        "00:00",
        every="60s",
        faults=["offline@00:00+150m"],
        settings=["store.keep_scans=1h", *settings],
    )
    run.go("03:00")
    assert len(run.scans) <= 71
    assert influxdb.query("SELECT count(ghi) FROM scan", name)[0]["count"] >= 179
