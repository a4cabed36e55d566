"""SURFRAD, TMY3 and EPW files, through pvlib. Each names its own site, and holds means."""

import io
import re
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from daq.config.rig import Site
from daq.core.errors import BadInputError
from daq.store.records import HOUR_MS
from sunrig.importing.log import ImportLog
from sunrig.importing.reading.headers import alphanumeric
from sunrig.importing.reading.layout import split
from sunrig.importing.reading.numbers import parse_number
from sunrig.importing.reading.text import TextFile
from sunrig.importing.table import FileColumn, FileTable, Hints, Ints, Rows

_LARGEST_MB = 50
_TYPICAL_YEAR = 2001  # no leap year, as typical years have no 29 February
_IRRADIANCE = ("ghi", "dni", "dhi")
_UNITS = dict.fromkeys(_IRRADIANCE, "W/m²") | {
    "temp_air": "°C", "temp_dew": "°C", "relative_humidity": "%", "pressure": "hPa",
    "wind_speed": "m/s", "wind_direction": "°", "uw_solar": "W/m²", "dw_ir": "W/m²",
    "uw_ir": "W/m²",
}  # fmt: skip
_EPW_MISSING = dict.fromkeys(_IRRADIANCE, 9999.0) | {
    "temp_air": 99.9, "temp_dew": 99.9, "relative_humidity": 999, "pressure": 9999.99,
    "wind_speed": 999, "wind_direction": 999,
}  # fmt: skip
_TMY3_MISSING = -9900
_TMY3_TIME = ("Date (MM/DD/YYYY)", "Time (HH:MM)")
_MARKS = {  # each kind's second line, in alphanumeric() form
    "EPW": re.compile(r"designconditions"),
    "TMY3": re.compile(r"(?=.*datemmddyyyy)(?=.*timehhmm)(?=.*ghisource)"),
    "SURFRAD": re.compile(r"\d+mversion\d+$"),
}
_SITE_LINE = re.compile(r"(?:[,;\t][^,;\t\d]{0,3}\d[\d.]*[^,;\t]{0,5}){4}")  # ends in four numbers
_MOST_TITLE_LINES = 20

Lines = dict[int, str]  # by number


class _Station(NamedTuple):
    frame: Any
    time_ms: Ints
    lines: list[int]
    place: dict[str, Any]  # as pvlib describes it


def station_kind(lines: list[str]) -> str | None:
    head = [alphanumeric(line[:2000]) for line in lines[:_MOST_TITLE_LINES]]
    return next((kind for kind, mark in _MARKS.items() if any(map(mark.match, head))), None)


def read_station(path: Path, file: str, kind: str, hints: Hints) -> FileTable:
    if path.stat().st_size > _LARGEST_MB * 2**20:
        raise BadInputError(f"{file}: a {kind} file of over {_LARGEST_MB} MB. Split it.")
    texts = (line for block in TextFile(path).blocks() for line in block.lines)
    lines = {n: text for n, text in enumerate(texts, 1) if text.strip(' \t,;"`')}
    mark = next(number for number, text in lines.items() if _MARKS[kind].match(alphanumeric(text)))
    # The line before the mark gives the site, unless a title has come between them.
    above = [n for n in lines if n < mark and (kind == "SURFRAD" or _SITE_LINE.search(lines[n]))]
    lines = {
        number: text for number, text in lines.items() if number >= mark or number in above[-1:]
    }
    log = ImportLog()
    try:
        read = {"SURFRAD": _surfrad, "TMY3": _tmy3, "EPW": _epw}[kind]
        frame, time_ms, numbers, place = read(lines)
        names = dict(enumerate((name for name in _UNITS if name in frame), start=1))
        values = {n: frame[name].to_numpy(dtype=float, copy=True) for n, name in names.items()}
        site = _site(place)
        if kind != "SURFRAD" and (np.diff(time_ms) != HOUR_MS).any():
            year = hints.date.year if hints.date else _TYPICAL_YEAR
            time_ms = _in_one_year(time_ms, round(place["TZ"] * HOUR_MS), year)
            log.info(f"Its months are put into {year}; --date gives another year.")
        if not len(frame):
            raise ValueError("it has no rows")
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError) as error:
        cause = f"begins as a {kind} file, but is not one: {str(error).split('. ')[0]:.80}"
        raise BadInputError(f"{file}: {cause}. Use the file as it was published.") from None
    # In a typical year, only the irradiance is averaged over the hour.
    means = _UNITS if kind == "SURFRAD" else _IRRADIANCE
    columns = [
        FileColumn(number, name, name, _UNITS[name], "mean" if name in means else "spot")
        for number, name in names.items()
    ]
    garbled = dict.fromkeys(values, np.zeros(len(frame), bool))
    rows = iter([Rows(time_ms, np.array(numbers[: len(frame)]), values, garbled)])
    return FileTable(file, kind, columns, log, lambda: rows, {}, site=site)


def _site(place: dict[str, Any]) -> Site:
    latitude, longitude, altitude_m = place["latitude"], place["longitude"], place["altitude"]
    if not (abs(latitude) <= 90 and abs(longitude) <= 180 and -500 <= altitude_m <= 9000):
        raise ValueError("there is no such site")
    if not -12 <= place["TZ"] <= 14:
        raise ValueError("there is no such time zone")
    zone = f"Etc/GMT{-round(place['TZ']):+d}"  # these names have the opposite sign
    return Site(latitude=latitude, longitude=longitude, altitude_m=altitude_m, timezone=zone)


def _surfrad(lines: Lines) -> _Station:
    from pvlib.iotools import read_surfrad

    with tempfile.NamedTemporaryFile("w", encoding="ascii", errors="replace") as copy:
        copy.write("\n".join(lines.values()))  # pvlib takes only a name, and assumes the encoding
        copy.flush()
        frame, place = read_surfrad(copy.name)
    for name in _UNITS.keys() & set(frame):
        frame[name] = frame[name].where(frame[f"{name}_flag"] != 1)  # the network's own "bad"
    west = -abs(place["longitude"])  # every station is in the USA, and some files omit the sign
    place |= {"longitude": west, "altitude": place["elevation"], "TZ": west / 15}
    return _Station(frame, _ms(frame), list(lines)[2:], place)


def _tmy3(lines: Lines) -> _Station:
    from pvlib.iotools import read_tmy3
    from pvlib.iotools.tmy import VARIABLE_MAP

    (_, where), (_, header), *below = _cells(lines).items()
    found = [alphanumeric(name) for name in header]
    places = {
        name: found.index(alphanumeric(name))
        for name in (*_TMY3_TIME, *VARIABLE_MAP)
        if alphanumeric(name) in found
    }
    rows = {number: row for number, row in below if row[places[_TMY3_TIME[0]]][:1].isdigit()}
    table = [where, list(places), *([row[at] for at in places.values()] for row in rows.values())]
    frame, place = read_tmy3(io.StringIO("\n".join(map(",".join, table))))
    return _Station(frame.mask(frame == _TMY3_MISSING), _ms(frame), list(rows), place)


def _epw(lines: Lines) -> _Station:
    from pvlib.iotools import read_epw

    frame, place = read_epw(io.StringIO("\n".join(map(",".join, _cells(lines).values()))))
    if frame.index.has_duplicates:
        raise ValueError("it has several rows an hour")
    frame["pressure"] = frame["atmospheric_pressure"] / 100
    for name, mark in _EPW_MISSING.items():
        frame[name] = frame[name].mask(frame[name] >= mark)
    # pvlib's timestamps are at the start of each hour.
    return _Station(frame, _ms(frame) + HOUR_MS, list(lines)[8:], place)


def _in_one_year(time_ms: Ints, zone_ms: int, year: int) -> Ints:
    ends = pd.to_datetime(time_ms + zone_ms, unit="ms")
    # Counted as in a year without 29 February, which pvlib steps over.
    days = ends.day_of_year - 1 - (ends.is_leap_year & (ends.month > 2))
    hours = (days * 24 + ends.hour - 1) % 8760
    starts = pd.Timestamp(_TYPICAL_YEAR, 1, 1) + pd.to_timedelta(hours, unit="h")
    moved = starts + pd.DateOffset(years=year - _TYPICAL_YEAR)
    return np.asarray(moved.as_unit("ms").asi8 + HOUR_MS - zone_ms)


def _cells(lines: Lines) -> dict[int, list[str]]:
    """Split the lines, and undo a spreadsheet's separator, quotes and number formats."""
    text = "".join(lines.values())
    separator = max(",;\t", key=text.count)
    decimal = "," if separator != "," and text.count(",") > text.count(".") else "."

    def plain(cell: str) -> str:
        number = parse_number(cell, decimal) if cell else None
        return cell.replace(",", " ") if number is None else f"{number:.10g}"

    rows = {number: split(line, separator) for number, line in lines.items()}
    cells = {cell: plain(cell) for cell in {cell for row in rows.values() for cell in row}}
    site = {min(rows): [cell.replace(",", ".") for cell in rows[min(rows)]]}  # has no thousands
    return {number: [cells[cell] for cell in row] for number, row in rows.items()} | site


def _ms(frame: Any) -> Ints:
    return np.asarray(frame.index.as_unit("ms").asi8)
