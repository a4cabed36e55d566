"""Each format of export, read back by another library; and `sunrig.load`."""

import csv
import io
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.parquet
import pytest

from sunrig import load
from tests.support.desk import DESK, import_readings, sunny_day
from tests.support.rigs import Run

FORMULA = "=A1+B1"
BERLIN = "--set=site.timezone=Europe/Berlin"


@pytest.fixture
def day(sunrig):
    """In summer time, with a gap, and a column named like a formula."""
    frame = sunny_day("2026-07-01")[["poa_global", "temp_air"]].round(3)
    frame.iloc[1, 1] = np.nan
    frame[FORMULA] = np.arange(len(frame)) - 1.5
    import_readings(sunrig, frame, BERLIN)
    return frame


def exported(sunrig, *options):
    return pd.read_csv(io.StringIO(sunrig("export", *options).stdout), index_col=0)


def test_csv_by_period_and_channel_with_units(sunrig, day):
    options = ["--from=2026-07-01T10:15", "--to=2026-07-01T10:45", "--units"]
    lines = sunrig("export", "--channels", f"{FORMULA},temp_air", *options).stdout.splitlines()
    assert lines == [
        f"time,'{FORMULA},temp_air [°C]",
        "2026-07-01T10:15:00+02:00,-0.5,",
        "2026-07-01T10:30:00+02:00,0.5,20.5",
    ]


def test_toa5_has_campbells_header_and_keeps_standard_time(sunrig, day, tmp_path):
    sunrig("export", "-o", "day.dat")
    station, names, units, kinds, *rows = csv.reader((tmp_path / "day.dat").open(newline=""))
    assert (station[:2], len(station)) == (["TOA5", "desk"], 8)
    assert names == ["TIMESTAMP", "RECORD", "poa_global", "temp_air", f"'{FORMULA}"]
    assert (units, kinds) == (["TS", "RN", "W/m²", "°C", ""], ["", "", "Smp", "Smp", "Smp"])
    assert rows[1] == ["2026-07-01 09:15:00", "1", str(day.poa_global.iloc[1]), "NAN", "-0.5"]


def test_xlsx_holds_dates_numbers_and_text_but_no_formula(sunrig, day, tmp_path):
    sunrig("export", "-o", "day.xlsx")
    names, units, _, second, *_ = openpyxl.load_workbook(tmp_path / "day.xlsx").active.rows
    assert (names[3].value, names[3].data_type, units[1].value) == (FORMULA, "s", "W/m²")
    moment = datetime.fromisoformat("2026-07-01 09:15")
    assert [cell.value for cell in second] == [moment, day.poa_global.iloc[1], None, -0.5]


@pytest.mark.parametrize("file", ["out.dat", "out.xlsx"])
@pytest.mark.parametrize("start", ["2026-01-15", "2026-03-25", "2026-10-21"])
def test_times_import_back_where_daylight_saving_is_negative(
    sunrig, tmp_path, monkeypatch, file, start
):
    """In Ireland's winter, and across each change of its clocks, read in several blocks."""
    monkeypatch.setattr("sunrig.importing.reading.text.BLOCK_BYTES", 1000)
    dublin = "--set=site.timezone=Europe/Dublin"
    times = pd.date_range(start, periods=100, freq="2h", tz="UTC", name="time")
    pd.DataFrame({"count": range(100)}, times).to_csv(tmp_path / "in.csv")
    sunrig("import", "in.csv", dublin, "--data=first")
    sunrig("export", "-o", file, "--data=first")
    sunrig("import", file, dublin, "--data=second")
    assert list(load(tmp_path / "second").index) == list(times)


def test_parquet_holds_zoned_times_and_units(sunrig, day, tmp_path):
    sunrig("export", "-o", "day.parquet", "--flags")
    table = pyarrow.parquet.read_table(tmp_path / "day.parquet")
    assert table.schema.field("temp_air").metadata == {b"unit": "°C".encode()}
    frame = table.to_pandas().set_index("time")
    assert list(frame.index) == list(day.index)
    assert frame[day.columns].to_numpy() == pytest.approx(day.to_numpy(), nan_ok=True)


@pytest.mark.parametrize("name", ["day.csv", "day.dat", "day.xlsx"])
def test_an_export_imports_to_the_same_readings(sunrig, day, name):
    options = ["--channels=poa_global,temp_air", "--units"]
    sunrig("export", "-o", name, *options)
    sunrig("import", "-c", DESK, BERLIN, name, "--data=again")
    assert sunrig("export", "--data=again", *options).stdout == sunrig("export", *options).stdout


def test_interval_means_agree_with_pandas_from_scans_and_from_records(sunrig, tmp_path):
    faults = ["unplug:temp_air@12:01+90s"]
    Run(tmp_path / "sunrig-data", "12:00", faults=faults).go("12:06")
    scans = load(channels=["ghi", "temp_air"])
    assert scans.temp_air.isna().any()
    for interval in ("30s", "2min"):
        expected = scans.resample(interval, label="right").mean()
        means = load(channels=["ghi", "temp_air"], interval=interval)
        assert list(means.index) == list(expected.index)
        assert means.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-6, nan_ok=True)


def test_times_that_the_clock_repeated_come_with_a_caution(sunrig, tmp_path):
    Run(tmp_path / "sunrig-data", "12:00", faults=["clock-step:-3m@12:04"]).go("12:07")
    assert "logged twice" in sunrig("export").stderr
    assert not sunrig("export", "--to=2026-03-20T12:01").stderr
    with pytest.warns(UserWarning, match="logged twice"):
        load()


def test_a_day_is_whole_when_the_clocks_change_and_bearings_wrap(sunrig):
    times = pd.date_range("2026-10-24 22:00", periods=26, freq="1h", tz="UTC", name="time")
    frame = pd.DataFrame({"wind_direction": [350, 20] * 12 + [5, 90], "count": range(26)}, times)
    vane = "role=wind_direction device=a input=A2 gain=1"
    import_readings(
        sunrig, frame, BERLIN, *(f"--set=channels.wind_direction.{s}" for s in vane.split())
    )
    means = exported(sunrig, "--interval=1d")
    assert list(means.index) == ["2026-10-26T00:00:00+01:00", "2026-10-27T00:00:00+01:00"]
    assert means.to_numpy() == pytest.approx(np.array([[5, 12], [90, 25]]))


def test_load_gives_pvlibs_names_and_the_sites_zone(sunrig, tmp_path):
    (tmp_path / "rig.toml").write_text(DESK.read_text().replace("\npoa_global =", "\nsun ="))
    import_readings(
        sunrig, sunny_day().rename(columns={"poa_global": "sun"}), BERLIN, rig="rig.toml"
    )
    frame = load(tmp_path / "sunrig-data", start="2026-03-20 13:00", channels="poa_global")
    assert frame.poa_global.iloc[0] == 1000
    assert str(frame.index[0]) == "2026-03-20 13:00:00+01:00"
    assert frame.attrs["units"] == {"poa_global": "W/m²"}
    assert load(start="2030-01-01").empty


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--channels=temp_ar", "-o", "out.csv"], 'did you mean "temp_air"'),
        (["--interval=7min"], "divides a day"),
        (["--interval=1h", "--flags"], "Give one"),
        (["--format=xlsx"], "needs a file"),
        (["-o", "out.doc"], "--format"),
        (["-o", "sunrig-data/sunrig.db", "--format=csv"], "the store itself"),
    ],
)
def test_bad_options_get_a_message_and_no_file(sunrig, day, tmp_path, options, cause):
    assert cause in sunrig("export", *options, status=2).stderr
    assert not list(tmp_path.glob("*out*"))


def test_a_failed_export_leaves_the_old_file(sunrig, day, tmp_path, monkeypatch):
    monkeypatch.setattr("sunrig.exporting.formats._MOST_SHEET_ROWS", 10)
    (tmp_path / "out.xlsx").write_text("old")
    assert "--interval" in sunrig("export", "-o", "out.xlsx", status=2).stderr
    assert [path.read_text() for path in tmp_path.glob("*out*")] == ["old"]
