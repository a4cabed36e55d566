"""Finds the columns that hold the time, and the format of each."""

import re
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from daq.core.errors import BadInputError
from daq.store.records import HOUR_MS
from sunrig.importing.reading.headers import alphanumeric, find_column
from sunrig.importing.reading.layout import TIME_NAME, Layout, NoTableError
from sunrig.importing.reading.numbers import parse_number
from sunrig.importing.reading.timestamps import split_timestamp, zone_in_header
from sunrig.importing.reading.units import find_unit
from sunrig.importing.table import FileColumn, Floats, MapOption, OptionNeededError
from sunrig.workspace.times import DAY_MS

Form = Literal[
    "timestamp", "date", "clock", "am or pm",  # text
    "unix", "serial", "elapsed", "h.mm", "hhmm", "count",  # numbers, with a scale to milliseconds
    "year", "month", "day", "day of year",
]  # fmt: skip
_DATE_PARTS: dict[str, Form] = {
    "year": "year", "yyyy": "year", "yr": "year", "month": "month", "mo": "month", "day": "day",
    "doy": "day of year", "dayofyear": "day of year", "jday": "day of year",
}  # fmt: skip
_SMALL_PARTS = {"minute": 60_000, "min": 60_000, "second": 1000, "sec": 1000}


class NoTimeError(NoTableError, OptionNeededError):
    """No time was found for the readings."""


class TimeColumn(NamedTuple):
    column: FileColumn
    form: Form
    scale_ms: float = 1


def find_time_columns(
    name: str, layout: Layout, maps: Sequence[MapOption], decimal: str
) -> list[TimeColumn]:
    """Return one timestamp column, or the date's columns followed by those of the time of day."""
    mapped = {find_column(option.source, layout.columns, name): option for option in maps}
    chosen = [
        column._replace(unit=option.unit or column.unit)
        for column, option in mapped.items()
        if column and option.channel == "time"
    ]
    named = [c for c in layout.columns if _is_named_time(c) and c not in mapped]
    others = [c for c in layout.columns if c not in named and c not in chosen]
    cells = {c.number: [r[c.number - 1] for r in layout.sample] for c in layout.columns}
    texts = [
        TimeColumn(column, form)
        for column in [*chosen, *named, *others]
        if (form := _text_form(cells[column.number], unnamed=column in others))
    ]
    dates = [t for t in texts if t.form == "date"][:1] or _date_parts(layout.columns)
    if chosen:
        texts = [t for t in texts if t.column in chosen]
    _refuse_tables_side_by_side(name, texts, cells)
    if timestamps := [t for t in texts if t.form == "timestamp"]:
        ends = [t for t in timestamps if re.search(r"(\b|_)end", t.column.name.lower())]
        return (ends or timestamps)[:1]  # a mean's timestamp is the end of its interval
    clock = next((t for t in texts if t.form == "clock"), None)
    for column in chosen or named or _first_if_likely(layout):
        numbers = np.array([parse_number(c, decimal) for c in cells[column.number]], dtype=float)
        numbers = numbers[np.isfinite(numbers)]
        if not len(numbers) or column in [t.column for t in texts]:
            continue
        time = _numeric_form(name, column, numbers, is_clock=bool(dates))
        if time.form == "serial" and not (numbers % 1).any():
            dates = dates or [time]
        else:
            clock = clock or time
    if not clock:
        fix = "Name its column time, or say which it is with --map COLUMN=time."
        raise NoTimeError(f"{name}: no column holds the time of day. {fix}")
    if clock.form in ("unix", "serial"):
        return [clock]
    for column in [] if dates else named:
        if re.match("dat|fecha", alphanumeric(column.name)) and column != clock.column:
            _refuse_unread_date(name, column, cells[column.number])
    return [*dates, clock, *_rest_of_clock(clock, layout.columns, cells)]


def _first_if_likely(layout: Layout) -> list[FileColumn]:
    """Take the first column as the time if the table has no header, or it looks like Unix time."""
    is_unix = re.fullmatch(r"1\d{9}(\d{3})?(\.\d+)?", layout.sample[0][0])
    return layout.columns[:1] if is_unix or not any(c.header for c in layout.columns) else []


def _rest_of_clock(
    clock: TimeColumn, columns: Sequence[FileColumn], cells: dict[int, list[str]]
) -> Iterator[TimeColumn]:
    for column in columns:
        if clock.form == "count" and (scale_ms := _SMALL_PARTS.get(alphanumeric(column.name))):
            yield TimeColumn(column, "count", scale_ms)
    for column in columns:
        words = {alphanumeric(cell) for cell in set(cells[column.number])} - {""}
        if words and words <= {"am", "pm"}:
            yield TimeColumn(column, "am or pm")


def _refuse_tables_side_by_side(
    name: str, texts: list[TimeColumn], cells: dict[int, list[str]]
) -> None:
    for (one, *_), (other, *_) in combinations(texts, 2):
        if one.header and one.header == other.header and cells[one.number] != cells[other.number]:
            cause = f"columns {one.number} and {other.number} are both {one.header}, and differ"
            raise BadInputError(f"{name}: {cause}. Put each table in a file or sheet of its own.")


def _refuse_unread_date(name: str, column: FileColumn, cells: list[str]) -> None:
    """Raise for an unreadable date column. Asking for --date would put all its days into one."""
    if text := next(filter(None, cells), None):
        fix = f"Write it as 2026-03-20, or for one day give --date and --map {column.number}=."
        cause = f"{text!r:.40} in {column.header} is not a whole date"
        raise OptionNeededError(f"{name}: {cause}. {fix}")


def _is_named_time(column: FileColumn) -> bool:
    name = alphanumeric(column.name)
    if name == "t":  # as likely a temperature
        return (unit := find_unit(column.unit)) is not None and unit.base == "ms"
    return bool(TIME_NAME.fullmatch(name) or (len(name) == 3 and zone_in_header(name)))


def _text_form(cells: list[str], *, unnamed: bool) -> Form | None:
    filled = [cell for cell in cells if cell]
    if unnamed and all(cell.isdigit() for cell in filled):  # a counter can look like 20180909
        return None
    timestamps = []
    for tried, cell in enumerate(filled):
        if timestamp := split_timestamp(cell):
            timestamps.append(timestamp)
        elif tried > 10 and not timestamps:
            return None
    if not timestamps or len(timestamps) < len(filled) / 2:
        return None
    if sum(bool(day) for day, _ in timestamps) < len(timestamps) / 2:
        return "clock"
    # A spreadsheet may write every date with a midnight after it.
    clocks = [time[0] for _, time in timestamps if time]
    is_daily = len(clocks) == len({day for day, _ in timestamps}) == len(cells)
    return "timestamp" if is_daily or any(clock.strip("0:.") for clock in clocks) else "date"


def _date_parts(columns: Sequence[FileColumn]) -> list[TimeColumn]:
    parts = {form: c for c in reversed(columns) if (form := _DATE_PARTS.get(alphanumeric(c.name)))}
    choices: tuple[tuple[Form, ...], ...] = (("year", "month", "day"), ("year", "day of year"))
    forms = next((forms for forms in choices if parts.keys() >= set(forms)), ())
    return [TimeColumn(parts[form], form) for form in forms]


def _numeric_form(name: str, column: FileColumn, numbers: Floats, *, is_clock: bool) -> TimeColumn:
    low, high, steps = numbers.min(), numbers.max(), np.abs(np.diff(numbers))
    unit = find_unit(column.unit or re.split(r"[\W_]", column.name)[-1])  # as in time_ms or millis
    unit_ms = unit.scale if unit and unit.base == "ms" else None
    is_date = "dat" in column.name.lower()
    if low > 3e8:
        thousands = int(np.log10(low / 3e8) // 3)  # seconds, or milli-, micro- or nanoseconds
        return TimeColumn(column, "unix", 1000.0 ** (1 - thousands))
    if 20_000 < low < 80_000 and not unit_ms and (is_date or ((steps > 0) & (steps < 0.3)).any()):
        return TimeColumn(column, "serial", DAY_MS)
    if unit_ms in (None, HOUR_MS) and column.header and low >= 0:
        if high <= 1 and not unit_ms and (is_clock or low >= 4 / 24):
            return TimeColumn(column, "count", DAY_MS)  # a spreadsheet's fraction of a day
        if high <= 24 and (is_clock or unit_ms or (low >= 4 and (numbers % 1).any())):
            return _hours(name, column, numbers)
        is_hhmm = high <= 2400 and (numbers % 100 < 60).all() and not (numbers % 1).any()
        if is_hhmm and (is_clock or unit_ms or len(set(steps)) > 1):
            return TimeColumn(column, "hhmm")
    if is_clock and not unit_ms:
        fix = f"Write times as 09:15, or give their unit: --map '{column.number}=time[s]'."
        raise OptionNeededError(f"{name}: {high:g} in {column.header} is not a time of day. {fix}")
    return TimeColumn(column, "elapsed", unit_ms or 1000)


def _hours(name: str, column: FileColumn, numbers: Floats) -> TimeColumn:
    """9.30 is half past nine, or 9.3 hours: whichever makes the steps more even."""
    minutes = np.round(numbers % 1 * 100, 4)
    if not minutes.any() or (minutes >= 60).any() or (minutes % 1).any():
        return TimeColumn(column, "count", HOUR_MS)
    as_clock, as_hours = (
        np.unique(np.round(np.diff(times)), return_counts=True)[1].max(initial=0)
        for times in (numbers // 1 * 60 + minutes, numbers * 60)
    )
    if as_clock == as_hours:
        example = f"{numbers[minutes > 0][0]:.2f} in {column.header}"
        cause = f"{example} may be hours and minutes, or decimal hours"
        raise BadInputError(f"{name}: {cause}. Write the times as 09:15.")
    if as_clock > as_hours:
        return TimeColumn(column, "h.mm")
    return TimeColumn(column, "count", HOUR_MS)
