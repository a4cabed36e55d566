"""The studies' and loggers' own files give the answers that were published with them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
from scipy.integrate import trapezoid

from tests.support.imports import events, good_values, imported, scans, warnings
from tests.support.rigs import shared_data

SHEET = (
    "G (w/m ²)=poa_global", "IM1=test_current", "im2=ref_current", "VM1 (V)=test_voltage",
    "7=ref_voltage", "Tm1=test_temp_back", "TM 2=ref_temp_back", "Tfi=water_in", "Tfo=water_out",
)  # fmt: skip


def trapezoid_wh(power):
    return trapezoid(power, (power.index - power.index[0]).total_seconds() / 3600)


def site(latitude, longitude, zone):
    keys = {"latitude": latitude, "longitude": longitude, "timezone": zone}
    return [f"--set=site.{key}={value}" for key, value in keys.items()]


@pytest.mark.parametrize(
    ("file", "irradiance", "powers", "electric_wh", "heat_wh"),
    [
        ("2002-09-26-plain", 603.99, (26.68, 26.78), 216.8, None),
        ("2002-10-03-cooled-20lh", 791.81, (43.55, 36.59), 352.3, 1662),
        ("2003-01-14-concentrated", 877.47, (79.95, 41.28), 648.9, None),
        ("2003-01-22-concentrated-cooled-20lh", 829.97, (80.78, 38.73), 654.7, 3940),
        ("2003-01-29-concentrated-cooled-40lh", 842.69, (96.21, 39.69), 780.4, 4205),
    ],
)
def test_the_cpc_days(sunrig, file, irradiance, powers, electric_wh, heat_wh):
    summary = imported(sunrig, "-c", "cpc", shared_data(f"field/cpc-{file}.csv"))
    good = good_values()
    assert (summary["rows"], summary["skipped"], good.notna().all().all()) == (33, 0, True)
    assert good.poa_global.mean() == pytest.approx(irradiance, abs=0.01)  # one is cut, not rounded
    assert (round(good.test_power.mean(), 2), round(good.ref_power.mean(), 2)) == powers
    assert trapezoid_wh(good.test_power) == pytest.approx(electric_wh, abs=0.05)
    heat = trapezoid_wh(good.test_heat) if "test_heat" in good else 0
    assert heat == pytest.approx(heat_wh or 0, rel=0.01)
    assert warnings(summary) == ({"slip": [2]} if "01-29" in file else {})


def test_the_typed_sheet_is_the_clean_day(sunrig):
    maps = [f"--map={text}" for text in SHEET]
    sheet = shared_data("as-typed/cpc-2003-01-22-sheet.tsv")
    imported(sunrig, "-c", "cpc", sheet, *maps, "--constant", "flow=20")
    clean = shared_data("field/cpc-2003-01-22-concentrated-cooled-20lh.csv")
    imported(sunrig, "-c", "cpc", clean, "--data", "clean")
    pd.testing.assert_frame_equal(good_values(), good_values("clean"), check_like=True)


def test_panels_and_weather_share_their_days_in_the_report(sunrig):
    imported(sunrig, shared_data("field/cspvt-2018-09-09-weather.csv"), "--means")
    panels = imported(sunrig, shared_data("field/cspvt-2018-09-panels.csv"))
    assert (panels["rows"], panels["warnings"]) == (115, [])
    assert not any(scan.flags for scan in scans())
    report = json.loads(sunrig("report", "--json").stdout)
    assert not any("twice" in caution for caution in report["cautions"])  # their air is the same
    days = report["days"]
    energies = [day["collectors"][name]["electric_wh"] for day in days for name in ("test", "ref")]
    assert energies == pytest.approx(
        [694.7, 451.1, 725.5, 421.0, 673.9, 452.4, 537.2, 325.5, 629.1, 499.5], abs=0.1
    )


def test_totals_that_are_a_tenth_of_their_means_are_reported(sunrig):
    summary = imported(sunrig, shared_data("as-typed/cspvt-logger-pasted.tsv"))
    assert good_values().ghi.sum() / 4 == pytest.approx(5522, abs=0.5)
    assert summary["first"] == "2018-09-09T06:00:00+02:00"
    assert {"ghi", "wind_speed"} < scans()[0].segment.setup.means
    first, *others = events()
    assert "SlrMJ_Tot totals 1.988 MJ/m², a tenth of the 19.88" in first.text
    assert (first.daemon, first.level, len(others)) == ("import", "warning", 2)
    assert scans()[0].time_ms <= first.time_ms <= scans()[-1].time_ms


@pytest.mark.parametrize(
    ("file", "options", "rows", "first", "sums_wh_m2"),
    [
        ("MET_2015_11_11.dat", site(35.054, -106.539, "America/Denver"), 1351,
         "2015-11-11T07:00Z", {"ghi": 4168, "dni": 7658}),
        ("GCREW_MET_GCREW_MET_15min_20230322020009.dat", site(38.875, -76.55, "America/New_York"),
         1344, "2023-03-08T07:00Z", {"ghi": 53_707}),
        ("midc_20181014.txt", site(39.91, -105.23, "UTC"), 1440,
         "2018-10-14T07:00Z", {"ghi": 3090}),
        ("surfrad-slv16001.dat", [], 1440, "2016-01-01T00:00Z", {"ghi": 3400}),
        ("Site_56_Hourly_TOACI1.dat", ["--timezone=UTC-7"], 94, "2016-04-21T20:00Z", {}),
        ("TOA5_6843.ts_Above_2012_06_07_1245_first2400.dat", [], 2400,
         "2012-06-07T10:45:00.05Z", {}),
    ],
)  # fmt: skip
def test_the_loggers_files(sunrig, file, options, rows, first, sums_wh_m2):
    summary = imported(sunrig, shared_data(f"loggers/{file}"), *options)
    good, step_s = good_values(), summary["step_s"]
    assert (summary["rows"], summary["skipped"], good.index[0]) == (rows, 0, pd.Timestamp(first))
    assert set(np.diff(good.index)) == {pd.Timedelta(seconds=step_s)}
    sums = {name: good[name].clip(0).sum() * step_s / 3600 for name in sums_wh_m2}
    assert sums == pytest.approx(sums_wh_m2, rel=0.002)
    assert "site" not in warnings(summary)


def test_a_clock_that_steps_back_is_reported_by_line(sunrig):
    summary = imported(sunrig, shared_data("loggers/Compass_PTR_Buoy_ExoTable_20220824143832.dat"))
    assert (summary["rows"], summary["skipped"]) == (5, 5)
    assert warnings(summary) == {"backward-time": [8, 10, 13], "repeated-row": [10, 11, 12, 13, 14]}
    assert good_values().RECORD.tolist() == [0, 1, 3, 4, 2]


def test_irradiance_at_a_wrong_hour_points_at_the_site(sunrig):
    result = sunrig("import", shared_data("loggers/midc_20181014.txt"), "--dry-run")
    assert "the site or the time zone is probably wrong" in result.stdout


@pytest.mark.parametrize("day", [1, 3])
def test_the_pvt_days_give_their_recorded_heat(sunrig, day):
    maps = ("2=poa_global", "13=water_in", "15=water_out", "17=flow[kg/s]", "21=test_power")
    file = shared_data(f"pvt/PVT_UI_Typ{day}_measurements.txt")
    imported(sunrig, "-c", "cpc", file, "--date=2018-01-01", *(f"--map={text}" for text in maps))
    good, recorded = good_values(), np.loadtxt(file, skiprows=2)
    assert good.test_power.tolist() == pytest.approx(recorded[:, 20])
    heat_wh = trapezoid(recorded[:, 18], recorded[:, 0] / 3600)
    assert trapezoid_wh(good.test_heat) == pytest.approx(heat_wh, rel=0.005)


def test_a_typical_year_is_put_into_one(sunrig):
    file = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    summary = imported(sunrig, file, "--date", "2026-01-01")
    published = pd.read_csv(file, skiprows=1)
    assert (summary["first"], summary["last"], summary["warnings"]) == (
        "2026-01-01T01:00:00-05:00", "2027-01-01T00:00:00-05:00", [],
    )  # fmt: skip
    assert good_values().ghi.tolist() == published["GHI (W/m^2)"].tolist()


def test_a_typical_year_that_a_spreadsheet_has_saved_reads_the_same(sunrig):
    file = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    text = "".join(file.read_text().splitlines(keepends=True)[:50])
    Path("plain.csv").write_text(text)
    saved = "Weather\n\n" + text.upper().replace(",", ";").replace(".", ",")
    Path("saved.csv").write_text(saved, "utf-16")
    summary = imported(sunrig, "plain.csv", "saved.csv")
    assert (summary["format"], summary["already_stored"], summary["warnings"]) == ("TMY3", 48, [])
