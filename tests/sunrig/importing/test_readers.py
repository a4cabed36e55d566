"""However a table is saved, it reads the same, or the message names the cause."""

import codecs
import csv
import io
from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.core.errors import BadInputError
from sunrig.importing.reading import text as text_module
from sunrig.importing.reading.readers import open_tables
from sunrig.importing.reading.timestamps import parse_zone
from sunrig.importing.table import Hints

BERLIN = ZoneInfo("Europe/Berlin")
WINTER = timezone(timedelta(hours=1))
SPELLINGS = {
    "iso": lambda t: [t.isoformat()],
    "iso elsewhere": lambda t: [t.astimezone(timezone(timedelta(hours=-3.5))).isoformat()],
    "zoneless": lambda t: [f"{t:%Y-%m-%d %H:%M:%S}"],
    "day first": lambda t: [f"{t:%d/%m/%Y %H:%M}"],
    "american": lambda t: [f"{t.month}/{t.day}/{t:%y %I:%M:%S %p}"],
    "german": lambda t: [f"{t:%d.%m.%Y}", f"{t:%H:%M}"],
    "month name": lambda t: [f"{t:%a, %d %b %Y %H:%M} GMT+1"],
    "month name first": lambda t: [f"{t:%B %d, %Y}", f"{t.hour}h{t:%M}"],
    "compact": lambda t: [f"{t:%Y%m%d%H%M}"],
    "unix": lambda t: [f"{t.timestamp():.0f}"],
    "unix ms": lambda t: [f"{t.timestamp() * 1000:.0f}"],
    "serial": lambda t: [f"{(t.timestamp() + 3600) / 86400 + 25569:.7f}"],
}


def read(path, content, **hints):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    (table,) = open_tables(path, Hints(BERLIN, **hints))
    blocks = list(table.read())
    times = [datetime.fromtimestamp(ms / 1000, UTC) for rows in blocks for ms in rows.time_ms]
    columns = {
        column.name.lower(): [
            v if v == v else None for r in blocks for v in r.values[column.number]
        ]
        for column in table.columns
        if column.number not in table.not_numeric
    }
    return times, columns, table.log


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("tables") / "f.csv"


@given(
    start=st.datetimes(datetime(1999, 1, 1), datetime(2040, 1, 1)),  # noqa: DTZ001
    readings=st.lists(st.none() | st.integers(-99_000, 2_000_000), min_size=2, max_size=8),
    spelling=st.sampled_from(sorted(SPELLINGS)),
    separator=st.sampled_from(",;\t|"),
    has_decimal_comma=st.booleans(),
    missing=st.sampled_from(["", "NAN", "n/a", "-9999", "-7999", "#N/A", "-"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(
        [[], [["Météo, roof"], []], [["Logger", "7"], ["Exported", "2024-03-01"]]]
    ),
    extras=st.sets(
        st.sampled_from(["units", "quotes", "capitals", "empty rows", "remarks", "flip"])
    ),
)
def test_every_ordinary_way_of_saving_reads_the_same(
    path, start, readings, spelling, separator, has_decimal_comma, missing, encoding, line_end,
    title, extras,
):  # fmt: skip
    start = start.replace(day=max(start.day, 13), hour=9, second=0, microsecond=0, tzinfo=WINTER)
    times = [start + timedelta(minutes=15 * n) for n in range(len(readings) + 1)]
    values = [0.25, *(None if each is None else each / 100 for each in readings)]
    header = [*["Date", "Time"][-len(SPELLINGS[spelling](start)) :], "temp", "count"]
    rows = [
        [*SPELLINGS[spelling](time), missing if value is None else str(value), str(n)]
        for n, (time, value) in enumerate(zip(times, values, strict=True))
    ]
    if has_decimal_comma:
        rows = [[c.replace(".", ",") if c.count(".") == 1 else c for c in row] for row in rows]
    rows.insert(0, [name.upper() for name in header] if "capitals" in extras else header)
    if "units" in extras:
        rows.insert(1, [""] * (len(header) - 2) + ["°C", "-"])
    if "remarks" in extras:
        rows = [
            [*row, remark]
            for row, remark in zip(rows, ["note", "", 'a "b",\nc', *[""] * 9], strict=False)
        ]
    if "flip" in extras:
        rows = [row[::-1] for row in rows]
    if "empty rows" in extras:
        rows = [*rows[:3], [], *rows[3:], [""] * len(header), []]
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if "quotes" in extras else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator="\n").writerows(
        title + rows
    )
    found, columns, log = read(path, text.getvalue().replace("\n", line_end).encode(encoding))
    assert (found, columns) == (times, {"temp": values, "count": list(range(len(times)))})
    assert log.warnings == []


@given(st.data())
def test_a_damaged_file_is_read_or_refused_but_never_crashes(path, data):
    content = bytearray(b'Date,Time,a,b\n13/01/2026,9:00,1.5,2\n"13/01/2026",9:15,NAN,3\n' * 2)
    for _ in range(data.draw(st.integers(1, 5))):
        at = data.draw(st.integers(0, len(content) - 1))
        content[at : at + data.draw(st.integers(0, 3))] = data.draw(
            st.sampled_from([b"", b'"', b",", b"\n", b"\0", b"\xff", b"9" * 30, b"e9", b":", b"\t"])
        )
    try:
        times, columns, _ = read(path, bytes(content))
    except BadInputError as error:
        assert str(error).startswith(str(path))  # noqa: PT017
    else:
        assert all(len(values) == len(times) for values in columns.values())


@pytest.mark.parametrize(
    ("text", "hints", "clocks"),
    [
        ("Date,Time,a\n2026-01-20,23:00,1\n2026-01-20,24:00,2\n", {}, "20 22:00, 20 23:00"),
        ("Date,Time,a\n2026-01-20,9:00,1\n,10:00,2\n", {}, "20 08:00, 20 09:00"),
        ("time,a\n1/20/2026 23:00,1\n1/21/2026,2\n", {}, "20 22:00, 20 23:00"),
        ("Date: 20 Jan 2026\nTime,a\n23:30,1\n0:30,2\n", {}, "20 22:30, 20 23:30"),
        ("20.1.2026\nTime;a\n9:00;1\n\nDate: 22.1.2026\nTime;a\n9:00;2", {}, "20 08:00, 22 08:00"),
        ("2026-01-20\nTime,a\n9.3,1\n9.45,2\n10,3\n", {}, "20 08:30, 20 08:45, 20 09:00"),
        ("2026-01-20\nTime,a\n9,1\n9.5,2\n10,3\n", {}, "20 08:00, 20 08:30, 20 09:00"),
        ("Year,DOY,MST,a\n2026,20,959,1\n2026,20,1000,2\n", {}, "20 16:59, 20 17:00"),
        ("Year,Month,Day,Hour,Minute,a\n2026,1,20,9,0,1\n2026,1,20,9,30,2", {},
         "20 08:00, 20 08:30"),
        ("Date,Time,a\n2026-01-20,23:30,1\n,0:30,2\n", {}, "20 22:30, 20 23:30"),
        ("Date,Time,AM/PM,a\n1/20/26,12:30,AM,1\n1/20/26,1:00,PM,2\n", {}, "19 23:30, 20 12:00"),
        ("2026-01-20\nTime,a\n0.375,1\n0.385416667,2\n", {}, "20 08:00, 20 08:15"),
        ("Time,a\n46042.375,1\n46042.5,2\n", {}, "20 08:00, 20 11:00"),
        ("2026-01-20\nTime,a\n9:00,1\nCleaned 14/1/2026\n9:15,2\n", {}, "20 08:00, 20 08:15"),
        ("Start,End,a\n2026-01-20 9:00,2026-01-20 10:00,1\n", {}, "20 09:00"),
        ("ts,a\n1768899600,1\n", {}, "20 09:00"),
        ("Time (UTC),a\n2026-01-20 9:00,1\n", {}, "20 09:00"),
        ("time,a\n02/01/26 9:00,1\n", {"date_order": "dmy"}, "02 08:00"),
        ("time,a\n26/01/02 9:00,1\n", {"date_order": "ymd"}, "02 08:00"),
        ("Date (MM/DD/YYYY),Time,a\n01/02/2026,9:00,1\n", {}, "02 08:00"),
        ("time,a\n2026-07-20 9:00,1\n", {}, "20 08:00"),
        ("time,a\n2026-07-20 9:00,1\n", {"timezone": BERLIN}, "20 07:00"),
        ("time,a\n2026-07-20 9:00,1\n", {"timezone": parse_zone("UTC+5:30")}, "20 03:30"),
        ("time,a\n" + "".join(f"2026-10-25 {c},1\n" for c in ("2:30", "2:00", "2:45", "3:00")),
         {"timezone": BERLIN}, "25 00:30, 25 01:00, 25 01:45, 25 02:00"),
        ("millis,a\n0,1\n120000,2\n", {"date": datetime.fromisoformat("2026-01-20T09:00Z")},
         "20 09:00, 20 09:02"),
        ("t (min),a\n0,1\n90,2\n", {"date": datetime.fromisoformat("2026-01-20T09:00")},
         "20 08:00, 20 09:30"),
    ],
)  # fmt: skip
def test_times_as_people_and_loggers_write_them(path, text, hints, clocks):
    times, columns, log = read(path, text, **hints)
    assert ", ".join(f"{time:%d %H:%M}" for time in times) == clocks
    assert (list(columns), log.warnings) == (["a"], [])


def test_the_order_of_day_and_month_is_learnt_from_far_down_the_file(path, monkeypatch):
    monkeypatch.setattr(text_module, "BLOCK_BYTES", 4096)
    times = [datetime(2026, 2, 1, tzinfo=WINTER) + timedelta(hours=n) for n in range(400)]
    assert read(path, "time,a\n" + "".join(f"{t:%m/%d/%Y %H:%M},1\n" for t in times))[0] == times


@pytest.mark.parametrize(
    ("content", "hints", "words"),
    [
        ("time,a\n01/02/2026 9:00,1\n", {}, "01/02/2026 may have the day or the month first"),
        ("time,a\n9:00,1\n", {}, "times without a date. Give it, as in --date"),
        ("Exported 2026-01-20\ntime,a\n9:00,1\n", {}, "times without a date"),
        ("2026-01-20\ntime,a\n12:45,1\n1:00,2\n", {}, "f.csv:4: the hour goes from 12 to 1"),
        ("2026-01-20\ntime,a\n9.10,1\n9.20,2\n", {}, "hours and minutes, or decimal hours"),
        ("time,a\n2026-03-29 2:30,1\n", {"timezone": BERLIN}, "f.csv:2: clocks in Europe/Berlin"),
        ("time\ta\n2026-01-20 9:00\t1,234\n", {}, "comma in 1,234 may mark thousands or decimals"),
        ("time,a\n1/20/26 12:00,1\n1/20/26 1:00,2\n", {}, "f.csv:3: the hour goes from 12 to 1"),
        ("time,a\n13/01/26 9:00,1\n", {"date_order": "mdy"}, "its dates can only be dmy"),
        ("Date,Time,a\n20-Jan,9:00,1\n", {}, "'20-Jan' in Date is not a whole date"),
        ("2026-01-20\nmillis,a\n5000,1\n6000,2\n1000,3", {}, "f.csv:5: the elapsed time starts"),
        ("2026-01-20\nTime,a\n9:00-9:15,1\n", {}, "Each row needs a time, such as"),
        ("Time,a,Time,b\n9:00,1,9:05,2\n", {}, "columns 1 and 3 are both Time, and differ"),
        ("time,a\n2026-01-20 9:00,1,5\n", {}, "f.csv:2: 3 fields under 2 names"),
        ("time,a,b\n2026-01-20 9:00,1,2\ntime,b,a\n", {}, "f.csv:3: a table with other columns"),
        ("a,b\n1,2\n3,4\n", {}, "no column holds the time of day"),
        ("time,a\n", {}, "no rows of readings"),
        ("", {}, "no rows of readings"),
        ("time,a\n" + "9" * 100_001, {}, "f.csv:2: the line is longer than 100,000 characters"),
        ("time" + ",a" * 1000 + "\n9:00" + ",1" * 1000, {}, "1,001 columns, and the most is 1,000"),
        (bytes(range(256)), {}, "neither text nor an xlsx workbook"),
        (b"PK\x03\x04 cut short", {}, "not a valid xlsx workbook"),
        (" Alamosa\n 37.7 105.9 2317 m version 1\n x\n", {}, "begins as a SURFRAD file"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_what_is_ambiguous_or_invalid_is_refused_with_its_cause(path, content, hints, words):
    with pytest.raises(BadInputError) as raised:
        read(path, content, **hints)
    assert words in str(raised.value)


def test_a_file_past_the_limit_is_refused_unread(path):
    with path.open("wb") as file:
        file.truncate(text_module.LARGEST_FILE_MB * 2**20 + 1)
    with pytest.raises(BadInputError, match="larger than 4096 MB"):
        open_tables(path, Hints(BERLIN))


def test_bad_rows_and_cells_are_reported_by_line(path):
    rows = ["9:00,1,2", "9:01,ca. 5,2", "9:02,1", "9:61,1,2", "9:04,1,2,3", "9:05,1\0\0002,2"]
    rows += ["9:06,1,2", "9:07,1,2"]
    text = "time,a,b\n" + "".join(f"2026-01-20 {row}\n" for row in rows) + "Total,9,9\n"
    _, columns, log = read(path, codecs.BOM_UTF8 + text.encode())
    assert columns == {"a": [1, None, None, 1, 1], "b": [2] * 5}
    assert {each.kind: sorted(each.lines) for each in log.warnings} == {
        "unreadable-row": [4, 5, 6], "summary-row": [10], "not-a-number": [3, 7],
    }  # fmt: skip


def test_each_sheet_of_a_workbook_that_holds_readings_is_a_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    for day in (20, 21):
        sheet = book.create_sheet(f"Day {day}")
        sheet["B2"] = "Roof"
        sheet.append([None, "Date", "Time", "G (W/m²)"])
        sheet.append([None, date(2026, 1, day), timedelta(hours=23), 1.5])
        sheet.append([None, None, timedelta(hours=24), "2,5"])
    book.save(tmp_path / "days.xlsx")
    tables = open_tables(tmp_path / "days.xlsx", Hints(BERLIN))
    (rows,) = tables[1].read()
    assert [table.name[-8:] for table in tables] == ["[Day 20]", "[Day 21]"]
    assert np.datetime64("2026-01-21T23:00", "ms").astype(int) == rows.time_ms[1]
    assert (rows.lines.tolist(), rows.values[4].tolist()) == ([4, 5], [1.5, 2.5])
