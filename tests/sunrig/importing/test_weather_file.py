import math
from datetime import date
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pvlib
import pytest

from daq.core.errors import BadInputError
from sunrig.importing.weather_file import read_weather
from sunrig.simulation.scenario import choose_weather
from tests.support.rigs import cspvt

ZONE = ZoneInfo("Europe/Berlin")
PLAIN = "time,ghi,temp_air\n2026-07-01T12:00+01:00,800.5,21\n2026-07-01T13:00+01:00,700,-2.5\n"
NOON_UTC = 1782903600


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "w.csv").write_text(text, encoding)
    return read_weather(tmp_path / "w.csv", ZONE)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8-sig"),
        (PLAIN.replace(",", "\t"), "utf-16"),
        (PLAIN.replace(",", ";").replace(".", ","), "utf-8"),
        ("Météo\n\n" + PLAIN.replace("\n", "\r\n,,\r\n"), "cp1252"),
        (PLAIN.replace("time,ghi,temp_air", '"Time", GHI ,Temp Air'), "utf-8"),
        (PLAIN.replace("+01:00", "").replace("T", " "), "utf-8"),  # standard time, in summer
    ],
)
def test_ordinary_ways_of_saving_give_the_same_weather(tmp_path, text, encoding):
    utc, columns, _, _ = read(tmp_path, text, encoding)
    assert utc.tolist() == [NOON_UTC, NOON_UTC + 3600]
    assert {n: v.tolist() for n, v in columns.items()} == {
        "ghi": [800.5, 700],
        "temp_air": [21, -2.5],
    }


def test_a_missing_value_is_missing(tmp_path):
    assert math.isnan(
        read(tmp_path, PLAIN + "2026-07-01T14:00+01:00,NAN,-9999\n").columns["ghi"][2]
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("ghi", "sun", "no column is ghi or poa_global or dni"),
        ("700", "dark", "w.csv:3: ghi is 'dark'"),
        ("21", "294", "w.csv:2: temp_air is 294; give -50 to 65 °C"),
        ("2026-07-01T13:00+01:00", "01/07/2026 13:00", "may have the day or the month first"),
        ("T13", "T12", "w.csv:3: an earlier time is repeated with other values"),
        ("800.5", "800,5", "w.csv:2: 4 fields under 3 names"),
    ],
)
def test_a_bad_file_is_refused_by_line(tmp_path, old, new, words):
    with pytest.raises(BadInputError) as raised:
        read(tmp_path, PLAIN.replace(old, new))
    assert words in str(raised.value)


@pytest.mark.parametrize(
    ("text", "names_an_option"),
    [
        ("time,ghi\n01/07/2026 13:00,700\n", True),
        ("time,ghi\n12:00,800\n13:00,700\n", True),
        ("ghi,dhi\n800,100\n700,90\n", True),
        (PLAIN.replace("temp_air", "ghi"), True),
        (PLAIN.replace("ghi", "ghi (V)"), True),
        (PLAIN.replace("700", "dark --"), False),
    ],
)
def test_an_error_that_suggests_an_option_says_whose_it_is(tmp_path, text, names_an_option):
    with pytest.raises(BadInputError) as raised:
        read(tmp_path, text)
    assert ("options of `sunrig import`" in str(raised.value)) == names_an_option


def test_means_are_centred_on_their_interval_and_night_surrounds_the_file(tmp_path):
    (tmp_path / "w.csv").write_text(PLAIN)
    weather, first, days = choose_weather(cspvt(), tmp_path / "w.csv", seed=0)
    utc = NOON_UTC + np.array([-7200.0, -1800, 1800, 7200])
    assert (first, days) == (date(2026, 7, 1), 1)
    assert weather.at(utc, np.full(4, 30.0), np.full(4, 1361.0)).ghi.tolist() == [0, 800.5, 700, 0]


def test_a_file_that_says_which_columns_are_means_is_read_that_way(tmp_path):
    text = '"TOA5"\nTIMESTAMP,SlrW,AirTC\nTS,W/m²,Deg C\n,Avg,Smp\n' + PLAIN.partition("\n")[2]
    (tmp_path / "w.dat").write_text(text)
    weather, _, _ = choose_weather(cspvt("simulator.weather_values=spot"), tmp_path / "w.dat", 0)
    found = weather.at(NOON_UTC + np.array([0.0]), np.full(1, 30.0), np.full(1, 1361.0))
    assert (found.ghi[0], found.temp_air[0]) == (750.25, 21)


def test_a_tmy3_year_brings_its_own_site():
    table = read_weather(Path(pvlib.__file__).parent / "data" / "723170TYA.CSV", ZONE)
    assert (table.site.latitude, table.site.longitude, table.site.timezone) == (
        36.1,
        -79.95,
        "Etc/GMT+5",
    )
    assert set(np.diff(table.utc)) == {3600}
    assert table.columns["ghi"].sum() == 1_566_203


def test_an_epw_hour_has_its_timestamp_at_its_end_and_its_marks_are_gaps(tmp_path):
    headers = (
        "DESIGN CONDITIONS,0\n" + "COMMENTS,\n" * 5 + "DATA PERIODS,1,1,Data,Sunday,1/1,12/31\n"
    )
    rows = [(1996, 2, 28, 24, 0), (1987, 3, 1, 1, 9999), (1987, 3, 1, 2, 5)]
    body = "".join(
        f"{year},{month},{day},{hour},60,?,7.5,1,80,101300,0,0,300,{ghi},0,0" + ",0" * 19 + "\n"
        for year, month, day, hour, ghi in rows
    )
    table = read(
        tmp_path, "LOCATION,Zürich,-,CHE,IWEC,1,47.4,8.5,1.0,400\n" + headers + body, "cp1252"
    )
    first = np.datetime64("2001-02-28T23:00", "s").astype(int)
    assert (table.utc - first).tolist() == [0, 3600, 7200]
    np.testing.assert_equal(table.columns["ghi"], [0, np.nan, 5])
