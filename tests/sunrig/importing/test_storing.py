import json
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from pathlib import Path

import pytest

from daq.core.errors import BadInputError
from daq.store.database import Store
from daq.store.records import decode_record, roll_up
from daq.store.segments import read_segments
from sunrig.importing import storing
from sunrig.importing.reading import text
from tests.support.imports import dump, events, good_values, imported, scans, toa5, warnings
from tests.support.processes import eventually
from tests.support.rigs import Run


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 2000)


def write(name, content):
    Path(name).write_text(content, newline="")
    return name


def sql(statement):
    with closing(Store(Path("sunrig-data")).connect()) as db:
        return db.execute(statement).fetchall()


def log_live(*, still_logging):
    Run(Path("sunrig-data")).go("09:01")
    sql("UPDATE setups SET source = 'hardware'")
    if still_logging:
        sql("UPDATE segments SET length_ms = NULL")


def test_a_second_import_changes_nothing(sunrig):
    file = write("a.dat", toa5(9) + toa5(1).splitlines()[-1])
    imported(sunrig, file)
    before = dump()
    summary = imported(sunrig, file, write("copy.dat", toa5(9).replace(",", "\t")))
    assert (summary["rows"], summary["skipped"], dump()) == (0, 9, before)


@pytest.mark.usefixtures("small_blocks")
def test_a_longer_download_adds_its_new_rows_to_the_same_segment(sunrig):
    imported(sunrig, write("monday.dat", toa5(100)))
    summary = imported(sunrig, write("tuesday.dat", toa5(200, first=50)))
    assert (summary["rows"], summary["already_stored"], summary["warnings"]) == (150, 50, [])
    assert good_values().RECORD.tolist() == list(range(250))
    assert_hours_are_those_of_the_live_roll_up()


def test_the_roll_up_leaves_out_flagged_values_and_wraps_directions(sunrig):
    cells = ("20.5,350", "21.5,10", "999,20", ",")
    rows = (f"2026-03-20 {9 + n // 60}:{n % 60:02},{cells[n % 4]}\n" for n in range(150))
    imported(sunrig, write("a.csv", "time,temp_air,wind_direction\n" + "".join(rows)))
    assert_hours_are_those_of_the_live_roll_up()


def assert_hours_are_those_of_the_live_roll_up():
    with closing(Store(Path("sunrig-data")).connect()) as db:
        (segment,) = read_segments(db)
        ours = db.execute("DELETE FROM hours RETURNING *").fetchall()
        roll_up(db, segment, closing=True)
        for row, rolled in zip(sorted(ours), db.execute("SELECT * FROM hours"), strict=True):
            assert row[0] == rolled[0]
            for name, statistics in decode_record(segment, *rolled).statistics.items():
                assert decode_record(segment, *row).statistics[name] == pytest.approx(
                    statistics, 1e-5
                )


@pytest.mark.usefixtures("small_blocks")
def test_rows_in_any_order_are_stored_once_and_in_order(sunrig):
    lines = toa5(200).splitlines(keepends=True)
    changed = lines[4].replace(",18,", ",17,")
    summary = imported(
        sunrig, write("a.dat", "".join([*lines[:4], *lines[4::2], *lines[5::2], changed]))
    )
    assert good_values().RECORD.tolist() == list(range(200))
    assert warnings(summary) == {"backward-time": [105, 205], "repeated-time": [205]}
    assert {event.kind for event in events()} == {"backward-time", "repeated-time"}


def test_a_corrected_file_that_differs_from_the_store_gets_a_warning(sunrig):
    imported(sunrig, write("a.dat", toa5(3)))
    summary = imported(sunrig, write("a.dat", toa5(3).replace(",19,", ",17,")))
    assert (summary["rows"], warnings(summary)) == (0, {"differs": [6]})


def test_two_tables_of_one_logger_share_their_times_but_not_their_row_numbers(sunrig):
    imported(sunrig, write("a.dat", toa5(3)))
    summary = imported(sunrig, write("b.csv", "TIMESTAMP,RECORD,flow\n2026-03-20 12:01,77,20\n"))
    assert (summary["rows"], summary["warnings"]) == (1, [])


def test_times_that_have_lost_their_seconds_are_refused(sunrig):
    write("a.csv", "time,a\n" + "".join(f"2026-03-20 12:0{n // 6},{n}\n" for n in range(12)))
    assert "Save the times in full" in sunrig("import", "a.csv", status=2).stderr


def test_a_mistyped_year_is_refused(sunrig):
    write("a.csv", "time,a\n2026-03-20 12:00,1\n2062-03-20 12:01,2\n")
    assert "from 2026-03-20 to 2062-03-20" in sunrig("import", "a.csv", status=2).stderr


def test_neither_a_dry_run_nor_a_bad_second_file_leaves_anything(sunrig):
    assert imported(sunrig, write("a.dat", toa5(3)), "--dry-run")["rows"] == 3
    sunrig("import", "a.dat", write("b.dat", "time,a\n"), status=2)
    assert not Path("sunrig-data").exists()


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("still_logging", [False, True])
def test_a_failure_while_writing_leaves_nothing(sunrig, monkeypatch, still_logging):
    log_live(still_logging=still_logging)
    imported(sunrig, write("a.dat", toa5(30)))
    before, turns = sql("SELECT * FROM scans, segments"), []

    def fill_the_disk(*_):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(storing.time, "sleep", lambda _: turns.append(sql("BEGIN IMMEDIATE")))
    monkeypatch.setattr(storing, "add_events", fill_the_disk)
    other = write("b.csv", "time,a\n2026-03-21 12:00,1\nsoon,2\n2026-03-21 12:02,1\n")
    result = sunrig("import", write("a.dat", toa5(200)), other, other, status=1)
    assert "disk is full" in result.stderr
    assert sql("SELECT * FROM scans, segments") == before
    assert len(turns) > 2 if still_logging else not turns  # at each, a logger could write


def test_a_simulators_store_takes_no_import(sunrig):
    Run(Path("sunrig-data")).go("09:01")
    result = sunrig("import", write("a.dat", toa5(3)), status=2)
    assert "holds simulated readings" in result.stderr


def test_the_other_commands_take_an_imported_store(sunrig):
    imported(sunrig, write("a.dat", toa5(3)))
    assert json.loads(sunrig("status", "--json").stdout)["readings"]["test_power"]["value"] == 20.04
    sunrig("calibrate", "apply", "test_voltage", "--set=channels.test_voltage.calibration.scale=22")
    sunrig("backup", "copy")
    assert sunrig("export", "--data=copy", "--channels=test_voltage,test_power").stdout.split() == [
        "time,test_voltage,test_power", "2026-03-20T12:00:00+02:00,36.0,36.0",
        "2026-03-20T12:01:00+02:00,38.0,38.038", "2026-03-20T12:02:00+02:00,40.0,40.08",
    ]  # fmt: skip


def test_follow_takes_whole_lines_as_they_come_and_outlives_its_file(tmp_path):
    file, data, whole = tmp_path / "a.dat", tmp_path / "data", toa5(6)

    def currents():
        with suppress(BadInputError, sqlite3.Error):
            return [scan.values["test_current"] for scan in scans(data)]

    write(file, toa5(0))
    poll_faster = "import sunrig.importing.job as job; job._POLL_S = 0.1"
    program = f"{poll_faster}; import runpy; runpy.run_module('sunrig', run_name='__main__')"
    command = [sys.executable, "-c", program, "import", file, "--follow", "--data", data, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            for text_so_far, rows in ((whole[:-4], 5), (whole, 6)):
                with file.open("a", newline="") as log:
                    log.write(text_so_far[file.stat().st_size :])
                eventually(lambda rows=rows: len(currents() or ()) == rows)
            write(tmp_path / "next.dat", toa5(3, first=5)).replace(file)
            eventually(lambda: len(currents()) == 8)
        finally:
            process.send_signal(signal.SIGTERM)
        assert json.load(process.stdout)["files"][0]["rows"] == 2
    assert (process.returncode, currents()) == (0, [1 + n / 1000 for n in range(8)])
    assert len({scan.segment.id for scan in scans(data)}) == 1
