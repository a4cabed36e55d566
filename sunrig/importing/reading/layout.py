"""Find the table in the first lines of a file: its separator, its header rows and its first row."""

import csv
import math
import re
from collections import Counter
from functools import lru_cache
from typing import NamedTuple

from daq.core.errors import BadInputError
from sunrig.importing.reading.headers import STATISTICS, alphanumeric, read_column
from sunrig.importing.reading.numbers import parse_number
from sunrig.importing.reading.timestamps import split_timestamp
from sunrig.importing.reading.units import find_unit
from sunrig.importing.table import FileColumn

MOST_COLUMNS = 1000
HEAD_LINES = 200
SPACES = " "
TIME_NAME = re.compile(
    r"(local|utc|unix|elapsed|date)?(time|date|timestamp)(utc|local|stamp|ofday|s|ms|sec|min|h)?"
    r"|tmstamp|t|epoch|elapsed|seconds|millis|hours?|hrs|zeit|uhrzeit|datum|fecha|hora|heure"
)
_CAMPBELL = ("TOA5", "TOACI1")
_MOST_HEADER_ROWS = 4
_LINES_TO_TRY = 30
_LONGEST_VALUE = 80  # characters, for a time that spells out its zone

Cells = list[str]


class NoTableError(BadInputError):
    """Nothing in the file or sheet looks like readings."""


class Layout(NamedTuple):
    kind: str
    separator: str
    columns: list[FileColumn]
    titles: list[str]  # the other lines above the data
    first_row: int  # an index into the lines
    sample: list[Cells]  # the first rows of data, each as wide as `columns`
    least_fields: int  # a row with fewer has been cut short


def split(line: str, separator: str) -> Cells:
    if separator == SPACES:
        line = " ".join(line.split())
    return [c.strip() for c in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def find_layout(name: str, lines: list[str]) -> Layout:
    head = lines[:HEAD_LINES]
    separator = _separator(head)
    rows = [split(line, separator) for line in head]
    if (width := max(map(len, rows), default=0)) > MOST_COLUMNS:
        cause = f"{width:,} columns, and the most is {MOST_COLUMNS:,}"
        raise BadInputError(f"{name}: {cause}. Put each time on a row of its own.")
    first = _first_row(rows)
    if first is None:
        fix = "Each row needs a time, such as 2026-03-20 09:15, and numbers without their units."
        raise NoTableError(f"{name}: no rows of readings in its first {HEAD_LINES} lines. {fix}")
    data = [row for row in rows[first:] if _is_data(row)]
    ((usual_width, _),) = Counter(len(row) for row in data).most_common(1)
    mark = next((row[0].upper() for row in rows[:first] if row and row[0].upper() in _CAMPBELL), "")
    described_at = _header(rows[:first], data)
    names, units, processing = ([] if at is None else rows[at] for at in described_at)
    names = [cell.lstrip("# ") for cell in names[:1]] + names[1:]
    for at in _unnamed_places(names, data[0], separator):
        names, units, processing = ([*r[:at], "", *r[at:]] for r in (names, units, processing))
    if names and separator != "\t" and all(any(row[len(names) :]) for row in data):
        fix = "Name every column; with a decimal comma, separate them by semicolons."
        cause = f"{len(data[0])} fields under {len(names)} names"
        raise BadInputError(f"{name}:{first + 1}: {cause}. {fix}")
    width = len(names) or usual_width
    if separator == "\t":  # sheets and editors drop the empty cells at the end of a row
        width = max(len(names), *map(len, data))
    described = zip(*(_padded(row, width) for row in (names, units, processing)), strict=True)
    columns = [read_column(number, *cells) for number, cells in enumerate(described, start=1)]
    titles = [" ".join(filter(None, rows[at])) for at in range(first) if at not in described_at]
    first = max((at + 1 for at in described_at if at is not None), default=first)
    sample = [_padded(row, width) for row in data]
    last_named = max((column.number for column in columns if column.header), default=width)
    least_fields = 0 if separator == "\t" else min(last_named, usual_width)
    return Layout(mark or "table", separator, columns, titles, first, sample, least_fields)


def _unnamed_places(names: Cells, row: Cells, separator: str) -> list[int]:
    """Find columns with no name: R's row numbers, and a date that a space splits from its time."""
    at = next((at for at, name in enumerate(names) if _is_time_name(name)), None)
    if at is None or not any(row[len(names) :]):
        return []
    places = [0] if row[0].isdigit() and not _is_time(row[at]) and _is_time(row[at + 1]) else []
    at += len(places)
    is_wider = len(row) > len(names) + len(places)
    if separator == SPACES and is_wider and _is_time(row[at]) and _is_time(row[at + 1]):
        places.append(at)
    return places


def _padded(row: Cells, width: int) -> Cells:
    return (row + [""] * width)[:width]


@lru_cache(maxsize=4096)
def _is_value(cell: str) -> bool:
    return (
        bool(cell)
        and len(cell) < _LONGEST_VALUE
        and (parse_number(cell) is not None or _is_time(cell))
    )


def _is_time(cell: str) -> bool:
    return len(cell) < _LONGEST_VALUE and split_timestamp(cell) is not None


def _separator(head: list[str]) -> str:
    """Choose the separator that gives the most cells with numbers or times."""
    lines = [line[:2000] for line in head if line.strip()]
    lines = lines[:: max(len(lines) // _LINES_TO_TRY, 1)]

    def score(separator: str) -> float:
        rows = [row for line in lines if len(row := split(line, separator)) > 1]
        values = sum(_is_value(cell) for row in rows for cell in row)
        return values / 2 if separator == SPACES else values  # spaces also split timestamps

    return max(("\t", ";", ",", "|", SPACES), key=score)


def _is_data(row: Cells) -> bool:
    filled = [cell for cell in row if cell]
    if len(filled) < 2 or filled[0].startswith("#") or filled[0].endswith(":"):
        return False
    if not any(parse_number(cell) is not None for cell in filled):
        return False
    if any(map(_is_time, filled)):
        return True
    first = parse_number(filled[0])
    return first is not None and not math.isnan(first) and sum(map(_is_value, filled)) >= 2


def _is_time_name(cell: str) -> bool:
    return bool(TIME_NAME.fullmatch(alphanumeric(read_column(0, cell).name)))


def _names_a_time(row: Cells) -> bool:
    return sum(map(bool, row)) > 1 and any(map(_is_time_name, row)) and not _is_data(row)


def _first_row(rows: list[Cells]) -> int | None:
    """Find the first row of data. Metadata can look like data, so prefer rows under a time name."""
    filled = [index for index, row in enumerate(rows) if any(row)]
    starts = (at for at, index in enumerate(filled) if _is_data(rows[index]))
    fallback = None
    for at in starts:
        above = filled[max(at - _MOST_HEADER_ROWS, 0) : at]
        if any(_names_a_time(rows[index]) for index in above):
            return filled[at]
        if fallback is None and all(_is_data(rows[index]) for index in filled[at + 1 : at + 2]):
            fallback = filled[at]
        if fallback is not None and filled[at] > fallback + _LINES_TO_TRY:
            break
    return fallback


def _header(above: list[Cells], data: list[Cells]) -> tuple[int | None, int | None, int | None]:
    """Return the indices of the rows of names, units and Campbell's processing."""
    width = max(sum(map(bool, row)) for row in data)
    text_rows = [
        index
        for index, row in enumerate(above)
        if len(row) > max(width / 2, 1) and any(row) and row[0].upper() not in _CAMPBELL
        and not any(map(_is_time, row))
    ][-_MOST_HEADER_ROWS:]  # fmt: skip
    # pandas gives its index no name.
    named = [i for i in text_rows if sum(map(bool, above[i])) > width / 2 or all(above[i][1:])]
    named = [i for i in named if not _is_units(above[i])]
    timed = [i for i in text_rows if _names_a_time(above[i])]
    choice = [i for i in named if i in timed] or timed[:1] or named
    if not choice:
        return None, None, None
    below = [i for i in text_rows if i > choice[-1] and sum(map(_is_number, above[i])) < width / 3]
    processing = next((i for i in below if _is_processing(above[i])), None)
    return choice[-1], next((i for i in below if i != processing), None), processing


def _is_number(cell: str) -> bool:
    return math.isfinite(parse_number(cell) or math.nan)


def _is_processing(row: Cells) -> bool:
    filled = [cell.lower() for cell in row if cell]
    return sum(cell in STATISTICS for cell in filled) > len(filled) / 2


def _is_units(row: Cells) -> bool:
    filled = [cell for cell in row if cell]
    units = sum(
        bool(find_unit(cell)) or cell[0] in "([%" or cell in ("TS", "RN") for cell in filled
    )
    return units > len(filled) / 2 or _is_processing(row)
