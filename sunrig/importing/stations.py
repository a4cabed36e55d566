"""SURFRAD, TMY3 and EPW files, through pvlib. Each names its own site, and holds means."""

import io
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from daq.config.rig import Site
from daq.errors import BadInputError
from sunrig.importing.findings import Findings
from sunrig.importing.layout import split
from sunrig.importing.numbers import parse_number
from sunrig.importing.table import Column, Hints, Rows, Table
from sunrig.importing.text import TextFile

LARGEST_MB = 50
TYPICAL_YEAR = 2001  # no leap year, as typical years have no 29 February
_HOUR_MS = 3_600_000
_LIGHT = ("ghi", "dni", "dhi")
_UNITS = dict.fromkeys(_LIGHT, "W/m²") | {
    "temp_air": "°C", "temp_dew": "°C", "relative_humidity": "%", "pressure": "hPa",
    "wind_speed": "m/s", "wind_direction": "°", "uw_solar": "W/m²", "dw_ir": "W/m²",
    "uw_ir": "W/m²",
}  # fmt: skip
_EPW_MISSING = dict.fromkeys(_LIGHT, 9999.0) | {
    "temp_air": 99.9, "temp_dew": 99.9, "relative_humidity": 999, "pressure": 9999.99,
    "wind_speed": 999, "wind_direction": 999,
}  # fmt: skip
_TMY3_MISSING = -9900


class _Station(NamedTuple):
    frame: Any
    time_ms: Any
    latitude: float
    longitude: float
    altitude_m: float
    zone_hours: float
    header_lines: int


def station_kind(head: list[str]) -> str | None:
    first, second = [*[line for line in head[:10] if line.strip()], "", ""][:2]
    if re.match(r'"?location"?[,;\t]', first.lower()) and "design conditions" in second.lower():
        return "EPW"
    if re.match(r'"?date \(mm/dd/yyyy\)\W+time \(hh:mm\)\W+etr ', second.lower()):
        return "TMY3"
    return "SURFRAD" if re.fullmatch(r"[-\d.\s]+ m version \d+\s*", second) else None


def read_station(path: Path, file: str, kind: str, hints: Hints) -> Table:
    if path.stat().st_size > LARGEST_MB * 2**20:
        raise BadInputError(f"{path}: a {kind} file of over {LARGEST_MB} MB. Split it.")
    lines = [line for block in TextFile(path).blocks() for line in block.lines]
    numbered = {number: line for number, line in enumerate(lines, 1) if line.strip(' \t,;"')}
    findings, year = Findings(), hints.date.year if hints.date else TYPICAL_YEAR
    try:
        station = _READERS[kind](list(numbered.values()), year, findings)
        frame = station.frame
        names = [name for name in _UNITS if name in frame]
        values = {
            n: frame[name].to_numpy(dtype=float, copy=True) for n, name in enumerate(names, 1)
        }
        if not (len(frame) and abs(station.latitude) <= 90 and abs(station.longitude) <= 180):
            raise ValueError("no rows, or no such place")
        site = Site(
            latitude=station.latitude, longitude=station.longitude, altitude_m=station.altitude_m,
            timezone=f"Etc/GMT{-round(station.zone_hours):+d}",
        )  # fmt: skip
        _ = site.zone
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        cause = (
            f"begins as a {kind} file, but cannot be read as one ({str(error).split('. ')[0]:.80})"
        )
        raise BadInputError(f"{path}: {cause}. Use the file as it was published.") from None
    # In a typical year, only the light is summed over the hour.
    columns = [
        Column(
            n, name, name, _UNITS[name], "mean" if kind == "SURFRAD" or name in _LIGHT else "spot"
        )
        for n, name in enumerate(names, 1)
    ]
    row_lines = np.array(list(numbered)[station.header_lines :][: len(frame)])
    garbled = dict.fromkeys(values, np.zeros(len(frame), bool))
    rows = iter([Rows(station.time_ms, row_lines, values, garbled)])
    return Table(file, kind, columns, findings, lambda: rows, {}, site=site)


def _surfrad(lines: list[str], _year: int, _findings: Findings) -> _Station:
    from pvlib.iotools import read_surfrad

    with tempfile.NamedTemporaryFile("w", encoding="ascii", errors="replace") as copy:
        copy.write("\n".join(lines))  # pvlib opens a name itself, in the locale's encoding
        copy.flush()
        frame, place = read_surfrad(copy.name)
    for name in _UNITS.keys() & set(frame):
        frame[name] = frame[name].where(frame[f"{name}_flag"] != 1)  # the network's own "bad"
    west = -abs(place["longitude"])  # every station is in the USA, and some files omit the sign
    return _Station(frame, _ms(frame), place["latitude"], west, place["elevation"], west / 15, 2)


def _tmy3(lines: list[str], year: int, findings: Findings) -> _Station:
    from pvlib.iotools import read_tmy3

    frame, place = read_tmy3(_as_published(lines))
    frame = frame.mask(frame == _TMY3_MISSING)
    return _typical(frame, place, _ms(frame), year, findings, header_lines=2)


def _epw(lines: list[str], year: int, findings: Findings) -> _Station:
    from pvlib.iotools import read_epw

    frame, place = read_epw(_as_published(lines))
    if frame.index.has_duplicates:
        raise ValueError("it has several rows an hour")
    frame["pressure"] = frame["atmospheric_pressure"] / 100
    for name, mark in _EPW_MISSING.items():
        frame[name] = frame[name].mask(frame[name] >= mark)
    # pvlib stamps each hour at its start.
    return _typical(frame, place, _ms(frame) + _HOUR_MS, year, findings, header_lines=8)


def _typical(
    frame: Any,
    place: dict[str, Any],
    time_ms: Any,
    year: int,
    findings: Findings,
    header_lines: int,
) -> _Station:
    """Months from different years are put into one. A record of real days keeps its dates."""
    zone_ms = round(place["TZ"] * _HOUR_MS)
    if (np.diff(time_ms) != _HOUR_MS).any():
        import pandas as pd

        ends = pd.to_datetime(time_ms + zone_ms, unit="ms")
        # Counted as in a year without 29 February, which pvlib steps over.
        days = ends.day_of_year - 1 - (ends.is_leap_year & (ends.month > 2))
        hours = (days * 24 + ends.hour - 1) % 8760
        starts = pd.Timestamp(TYPICAL_YEAR, 1, 1) + pd.to_timedelta(hours, unit="h")
        moved = starts + pd.DateOffset(years=year - TYPICAL_YEAR)
        time_ms = moved.as_unit("ms").asi8 + _HOUR_MS - zone_ms
        findings.note(f"Its months are put into {year}; --date gives another year.")
    where = (place["latitude"], place["longitude"], place["altitude"], place["TZ"])
    return _Station(frame, time_ms, *where, header_lines)


def _as_published(lines: list[str]) -> io.StringIO:
    """Undo a spreadsheet's separator, decimal comma and quotes."""
    separator = max(",;\t", key=lines[-1].count)

    def plain(cell: str) -> str:
        return cell.replace(",", "." if "," in cell and parse_number(cell) is not None else " ")

    rows = (
        ",".join(map(plain, split(line, separator))) if separator != "," or '"' in line else line
        for line in lines
    )
    return io.StringIO("\n".join(rows))


def _ms(frame: Any) -> Any:
    return frame.index.as_unit("ms").asi8


_READERS: dict[str, Callable[[list[str], int, Findings], _Station]] = {
    "SURFRAD": _surfrad, "TMY3": _tmy3, "EPW": _epw,
}  # fmt: skip
