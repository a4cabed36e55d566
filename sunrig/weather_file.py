"""Read a weather file for the simulator: a table with `time`, `ghi` and optional other columns."""

import csv
import math
import re
from collections.abc import Iterator
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from daq.config.roles import ROLES, RoleName
from daq.errors import BadInputError
from daq.files import read_text

_COLUMNS: tuple[RoleName, ...] = (
    "ghi", "dhi", "dni", "poa_global", "temp_air", "wind_speed", "water_in", "flow",
)  # fmt: skip
_TIME_NAMES = ("time", "timestamp", "datetime")
_MISSING = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "-9999", "-9999.9", "-7999")


class WeatherTable(NamedTuple):
    utc: list[float]
    columns: dict[str, list[float]]  # NaN where a value is missing


def read_weather(path: Path, zone: ZoneInfo) -> WeatherTable:
    lines = read_text(path, limit_mb=200, any_code_page=True).split("\n")
    first, separator, names = _find_header(path, lines)
    when = next(names.index(name) for name in _TIME_NAMES if name in names)
    rows: dict[float, list[float]] = {}
    present = [name for name in _COLUMNS if name in names]
    for number, cells in _rows(path, lines, first, separator):
        try:
            if len(cells) < len(names) - names.count("") or any(cells[len(names) :]):
                raise ValueError(f"{len(cells)} fields under {len(names)} names; mend the row")
            utc = _utc(cells[when], zone)
            values = [_number(name, cells[names.index(name)], separator) for name in present]
            if str(rows.setdefault(utc, values)) != str(values):  # as text, so that NaN equals NaN
                raise ValueError(f"{cells[when]} appears twice with different values; remove one")
        except ValueError as error:
            raise BadInputError(f"{path}:{number}: {error}.") from None
    times = sorted(rows)
    columns = {str(name): [rows[utc][i] for utc in times] for i, name in enumerate(present)}
    columns = {name: v for name, v in columns.items() if sum(map(math.isfinite, v)) >= 2}
    if not {"ghi", "poa_global"} & columns.keys():
        raise BadInputError(f"{path}: fewer than two rows have a ghi value. Add the data.")
    return WeatherTable(times, columns)


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    for index, line in enumerate(lines[:50]):
        for separator in ",;\t|":
            names = [_plain_name(cell) for cell in line.split(separator)]
            if {"ghi", "poa_global"} & {*names} and any(name in names for name in _TIME_NAMES):
                if twice := [name for name in _COLUMNS if names.count(name) > 1]:
                    raise BadInputError(
                        f"{path}:{index + 1}: {twice[0]} appears twice. Rename one."
                    )
                return index + 1, separator, names
    fix = "Name the columns time, ghi and, if you have them, dhi, dni, temp_air and wind_speed."
    raise BadInputError(f"{path}: no header row with time and ghi. {fix}")


def _plain_name(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().strip("\"'").strip().lower())


def _rows(
    path: Path, lines: list[str], first: int, separator: str
) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines[first:], delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells) and not cells[0].startswith("#"):
                yield first + reader.line_num, cells
    except csv.Error as error:
        raise BadInputError(f"{path}:{first + reader.line_num}: {error}. Mend the row.") from None


def _utc(text: str, zone: ZoneInfo) -> float:
    try:
        moment = datetime.fromisoformat(text)
        if not 1971 <= moment.year < 2200:
            raise ValueError
    except ValueError:
        raise ValueError(
            f"{text!r:.40} is not a time; write it as 2018-09-09T14:30+02:00"
        ) from None
    if moment.tzinfo is None:  # loggers keep standard time all year
        local = moment.replace(tzinfo=zone)
        standard = (local.utcoffset() or timedelta()) - (local.dst() or timedelta())
        moment = moment.replace(tzinfo=timezone(standard))
    return moment.timestamp()


def _number(name: RoleName, text: str, separator: str) -> float:
    if text.lower() in _MISSING:
        return math.nan
    plain = text.replace("−", "-")
    if separator != "," or not re.fullmatch(r"-?[1-9],\d{3}", plain):  # which could be thousands
        plain = plain.replace(",", ".")
    try:
        value = float(plain)
    except ValueError:
        raise ValueError(
            f"{name} is {text!r:.40}; write a plain number, or leave it empty"
        ) from None
    role = ROLES[name]
    if not role.low <= value <= role.high:
        raise ValueError(f"{name} is {text}; give {role.low:g} to {role.high:g} {role.unit}")
    return value
