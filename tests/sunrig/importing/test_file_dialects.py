"""What particular programs and countries make of one table."""

from datetime import date, datetime, time
from pathlib import Path

import openpyxl
import pytest

from tests.support.imports import good_values, imported, scans, warnings

TIMES = ("2026-03-20T10:05:00+02:00", "2026-03-20T10:20:00+02:00")


@pytest.mark.parametrize(
    "text",
    [
        "Datum;Uhrzeit;ghi;I\n20. März 2026;10:05;998;1,250\n20. Mrz 26;10:20;1.012;0,987\n",
        "Date;Heure;ghi;I\n20 mars 2026;10 h 05;998;1,250\n20-mars-26;10h20;1\u202f012;0,987\n",
        'Time,ghi,I\n"March 20, 2026 at 10:05 AM",998,1.25\n3/20/2026 - 10:20,"1,012",0.987\n',
        "time;ghi;I\n20.3.2026 10:05;998,0;1.250\n20.3.2026 10:20;1012,00;0.987\n",
        '"time" "ghi" "I"\n"1" 2026-03-20 10:05:00 998 1.25\n"2" 2026-03-20 10:20:00 1012 0.987\n',
        '"time"\t"ghi"\t"I"\n1\t2026-03-20 10:05\t998\t1.25\n2\t2026-03-20 10:20\t1012\t0.987\n',
        "time,ghi,I\n2026/3/20 10:5:0,998,1.25\nFri Mar 20 10:20:00 2026,1012,0.987\n",
        "time,ghi,I\nFri Mar 20 2026 09:05:00 GMT+0100 (Central European Standard Time),998,1.25\n"
        "Fri Mar 20 2026 09:20:00 GMT+0100 (Central European Standard Time),1012,0.987\n",
        "2026-03-20\n10:04:59.000 -> ghi,I\n10:05:00.000 -> 998,1.25\n10:20:00.000 -> 1012,0.987\n",
        "time,ghi,I,End Of File\n3/20/26 10:05,998,1.25\n3/20/26 10:20,1012,0.987\n",
        "2026-03-20\nTime,ghi,I\n10:05,998,1.25\n10:20,1012,0.987\nTotal,2010,\nAverage,1005,1\n",
    ],
    ids=[
        "German", "French", "American", "pasted column", "R", "R with tabs", "Arduino clock",
        "JavaScript", "serial monitor", "HOBO's short rows", "totals",
    ],
)  # fmt: skip
def test_the_same_two_rows(sunrig, text):
    Path("f.csv").write_text(text)
    summary = imported(sunrig, "f.csv")
    assert (summary["first"], summary["last"]) == TIMES
    assert good_values()[["ghi", "I"]].to_numpy().tolist() == [[998, 1.25], [1012, 0.987]]


@pytest.mark.parametrize(
    ("separator", "cells", "values"),
    [
        (";", ["998", "1.012"], [998, 1012]),
        (",", ["998", '"1,012"'], [998, 1012]),
        (",", ["998", "1.012"], [998, 1.012]),
        (";", ["999", "1.012"], [999, 1.012]),
        (";", ["1,234", "2,345"], [1.234, 2.345]),
        (";", [*["0"] * 200, "1,234"], [*[0] * 200, 1.234]),
        (",", ["on", "off"], [1, 0]),
        (",", ["17.2", "17.3", "off"], [17.2, 17.3, None]),
    ],
)
def test_numbers_that_only_their_column_explains(sunrig, separator, cells, values):
    rows = (f"{1774000800 + n}{separator}{cell}\n" for n, cell in enumerate(cells))
    Path("f.csv").write_text(f"time{separator}a\n{''.join(rows)}")
    imported(sunrig, "f.csv")
    assert [scan.values["a"] for scan in scans()] == values


def test_a_pandas_series_keeps_its_name(sunrig):
    Path("f.csv").write_text(f",ghi\n{TIMES[0]},998\n{TIMES[1]},1012\n")
    imported(sunrig, "f.csv")
    assert good_values().ghi.tolist() == [998, 1012]


@pytest.mark.parametrize(
    ("day", "clocks", "line"),
    [("03-29", "1:00 1:30 3:00 3:30 4:00", 4), ("10-25", "1:45 2:30 2:15 3:00 3:45", 4)],
)
def test_a_clock_that_follows_daylight_saving_is_noticed(sunrig, day, clocks, line):
    Path("f.csv").write_text("time,a\n" + "".join(f"2026-{day} {c},1\n" for c in clocks.split()))
    options = ("f.csv", "--dry-run", "--set=site.timezone=Europe/Berlin")
    assert warnings(imported(sunrig, *options))["daylight-saving"] == [line]
    assert imported(sunrig, *options, "--timezone=Europe/Berlin")["warnings"] == []


def test_a_workbook_with_a_sheet_for_each_day_and_a_summary(sunrig):
    book = openpyxl.Workbook()
    book.active.append(["Date", "test_current"])
    book.active.append([date(2026, 3, 20), 9])
    book.active.append([date(2026, 3, 21), 9])
    for name in ("20-03-2026", "21 Mar 2026", "Last day"):
        sheet = book.create_sheet(name)
        sheet.append(["Time", "Test", "Test"])
        sheet.append([None, "Voltage (V)", "Current (A)"])
        sheet.append([time(10), "17,5", 1.125])
        sheet.append([time(11), "17,25", 2.125])
    book.save("days.xlsx")
    assert "sheet Last day has times without a date" in sunrig("import", "days.xlsx").stdout
    imported(sunrig, "days.xlsx", "--date=2026-03-22")
    good = good_values()
    assert good.index.tolist() == [
        datetime.fromisoformat(f"2026-03-{day}T{hour}:00+02:00")
        for day in (20, 21, 22)
        for hour in (10, 11)
    ]
    assert good.test_current.tolist() == [1.125, 2.125] * 3
    assert good.test_voltage.tolist() == [17.5, 17.25] * 3
