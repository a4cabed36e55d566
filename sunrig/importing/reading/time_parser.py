"""Converts the cells of a table's time columns to UTC, a block of rows at a time."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from typing import Any

import numpy as np
import pandas as pd

from daq.core.errors import BadInputError
from daq.core.quantities import format_duration
from daq.store.records import HOUR_MS
from sunrig.importing.log import ImportLog
from sunrig.importing.reading.layout import Layout
from sunrig.importing.reading.numbers import normalised, to_floats
from sunrig.importing.reading.time_columns import TimeColumn, find_time_columns
from sunrig.importing.reading.timestamps import (
    DATE,
    DateOrderError,
    clock_changes,
    find_date_order,
    has_year_last,
    parse_timestamp,
    to_utc_ms,
    zone_in_header,
)
from sunrig.importing.table import Floats, Hints, Ints, OptionNeededError
from sunrig.workspace.times import DAY_MS, standard_time

_SERIAL_OF_1970 = 25569
_YEARS_MS = (365 * DAY_MS, 230 * 365 * DAY_MS)  # a logger whose clock was never set says 1970
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d")
_NOT_OF_READINGS = re.compile(
    r"export|print|creat|saved|generat|download|updat|modif|calibrat|cleaned|washed|install|since"
)
_FORM_MESSAGES = {
    "h.mm": "9.15 in {} is read as 09:15.",
    "serial": "{} is read as a spreadsheet's count of days since 1900.",
    "unix": "{} is read as Unix time.",
    "elapsed": "{} is read as the time elapsed since the date, in units of {}.",
}


class UndatedError(OptionNeededError):
    """The table has times of day, but no date."""


class TimeParser:
    def __init__(
        self, name: str, layout: Layout, hints: Hints, decimal: str, log: ImportLog,
        whole_text: Iterable[str],
    ) -> None:  # fmt: skip
        """`whole_text` is read only as far as it takes to learn the order of day and month."""
        self._name, self._hints, self._decimal, self._log = name, hints, decimal, log
        self.parts = find_time_columns(name, layout, hints.maps, decimal)
        for column, form, scale_ms in self.parts:
            if form in _FORM_MESSAGES:
                label = column.header or f"Column {column.number}"
                log.info(_FORM_MESSAGES[form].format(label, format_duration(scale_ms / 1000)))
        headers = " ".join(f"{part.column.header} {part.column.unit}" for part in self.parts)
        self._zone = hints.timezone or zone_in_header(headers)
        self.is_undated = self.parts[0].form in ("clock", "h.mm", "hhmm", "count", "elapsed")
        dates = [row[self.parts[0].column.number - 1] for row in layout.sample]
        if self.is_undated:
            dates = [] if hints.date else _title_dates(layout.titles) or _title_dates([hints.sheet])
        shown = find_date_order(dates)
        if {shown, hints.date_order} == {"dmy", "mdy"}:
            cause = f"some of its dates can only be {shown}"
            raise OptionNeededError(f"{name}: {cause}. Leave out --date-order {hints.date_order}.")
        self._order = hints.date_order or _order_in_header(headers) or shown
        if not self._order and any(map(has_year_last, dates)):
            self._order = find_date_order(whole_text)
        if any(re.match(r"\d\d?[-/.]\d\d?[-/.]\d\d(?!\d)", date) for date in dates):
            place = "first" if self._order == "ymd" else "last"
            log.info(f"The year is taken to come {place} in {dates[0]}; see --date-order.")
        self._day = self._first_day(dates) if self.is_undated else math.nan
        self._last_ms = math.nan
        self._latest_wall_ms = -math.inf
        self._standard_time: tzinfo | None = None

    def day_in(self, text: str) -> float:
        """Return the day in a line that gives the date of the rows below it, or NaN."""
        dates = _title_dates([text])
        return self._parse_cell(dates[0])[0] if dates else math.nan

    def utc_ms(self, frame: Any, lines: Ints, announced_days: Floats) -> Floats:
        """Return each row's time, or NaN if it has none."""
        day, ms, offset_ms = self._fields(frame)
        if self.parts[0].form == "elapsed":
            self._refuse_restart(ms, lines)
            day = np.full(len(ms), self._day)
        elif self.is_undated:
            day = self._carried_days(ms, announced_days)
        elif len(self.parts) > 1:  # a sheet may give the date on each day's first row only
            is_blank = frame[self.parts[0].column.number].isna().to_numpy()
            day = np.where(is_blank, self._carried_days(ms, day), day)
        if self.parts[0].form not in ("elapsed", "unix"):
            self._refuse_twelve_hour_clock(day * DAY_MS + ms, lines)
        wall_ms = np.round(day * DAY_MS + ms)
        wall_ms[(wall_ms < _YEARS_MS[0]) | (wall_ms > _YEARS_MS[1])] = np.nan
        utc_ms = wall_ms - offset_ms
        if (zoneless := np.isfinite(wall_ms) & np.isnan(offset_ms)).any():
            utc_ms[zoneless] = self._from_wall_clock(wall_ms[zoneless], lines[zoneless])
        return utc_ms

    def _fields(self, frame: Any) -> tuple[Floats, Floats, Floats]:
        """Each row's day, time of day and offset."""
        day, offset_ms = np.full((2, len(frame)), np.nan)
        ms = np.zeros(len(frame))
        calendar: dict[str, Floats] = {}
        for part in self.parts:
            cells = frame[part.column.number]
            if part.form == "timestamp":
                return self._parse_timestamps(cells)
            if part.form == "date":
                day = self._parse_cells(cells)[0]
            elif part.form == "clock":
                _, ms, offset_ms = self._parse_cells(cells)
            elif part.form == "am or pm":
                is_pm = cells.str.contains("p", case=False, na=False).to_numpy(bool)
                ms = np.where(cells.isna(), ms, ms % (DAY_MS / 2) + is_pm * DAY_MS / 2)
            elif part.form in ("year", "month", "day", "day of year"):
                calendar[part.form] = to_floats(cells, self._decimal)[0]
            else:
                ms = ms + _milliseconds(part, to_floats(cells, self._decimal)[0])
                if part.form in ("unix", "serial"):
                    day[:] = -_SERIAL_OF_1970 if part.form == "serial" else 0
                    offset_ms[:] = np.nan if part.form == "serial" else 0
        return _calendar_days(calendar) if calendar else day, ms, offset_ms

    def _parse_timestamps(self, cells: Any) -> tuple[Floats, Floats, Floats]:
        """pandas reads ISO 8601 many times faster, if the whole block is written in one way."""
        if (
            _ISO.match(str(cells.iloc[0]))
            and not cells.hasnans
            and min(map(len, cells.tolist())) >= 16
        ):
            with suppress(ValueError):
                times = pd.DatetimeIndex(pd.to_datetime(cells, format="ISO8601", cache=False))
                if not times.hasnans:
                    ms = times.round("ms").as_unit("ms").asi8.astype(float)
                    return np.zeros(len(ms)), ms, np.full(len(ms), 0 if times.tz else np.nan)
        day, ms, offset_ms = self._parse_cells(cells)
        return day, np.nan_to_num(ms), offset_ms  # spreadsheets leave midnight out

    def _parse_cells(self, cells: Any) -> Floats:
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        return np.asarray(
            np.array([self._parse_cell(str(c)) for c in distinct.tolist()], float)[codes].T
        )

    def _parse_cell(self, text: str) -> tuple[float, float, float]:
        try:
            return parse_timestamp(text, self._order)
        except DateOrderError as error:
            cause = f"{self._name}: {error} may have the day or the month first"
            raise OptionNeededError(f"{cause}. Add --date-order dmy or mdy.") from None

    def _first_day(self, title_dates: list[str]) -> float:
        if date := self._hints.date:
            if date.tzinfo and not self._hints.timezone:
                self._zone = date.tzinfo
            return date.replace(tzinfo=UTC).timestamp() * 1000 / DAY_MS
        if len(set(title_dates)) != 1 or math.isnan(day := self._parse_cell(title_dates[0])[0]):
            column = self.parts[0].column
            cause = f"{column.header or f'column {column.number}'} holds times without a date"
            if self.parts[0].form == "elapsed":
                cause += ", counted from some start"
            raise UndatedError(f"{self._name}: {cause}. Give it, as in --date 2026-03-20.")
        self._log.info(f"The date, {title_dates[0]}, is taken from the table's title.")
        return day

    def _carried_days(self, ms: Floats, given_days: Floats) -> Floats:
        """Apply each date to the rows below it, and advance it at midnight."""
        days = np.empty(len(ms))
        for row, (now, given) in enumerate(zip(ms.tolist(), given_days.tolist(), strict=True)):
            if not math.isnan(given):
                self._day, self._last_ms = given, math.nan
            elif self._last_ms - now > DAY_MS / 2:
                self._day += 1
            days[row] = self._day
            self._last_ms = self._last_ms if math.isnan(now) else now
        return days

    def _refuse_restart(self, ms: Floats, lines: Ints) -> None:
        """Raise if elapsed time restarts, because sorting would mix the two runs."""
        is_timed = np.isfinite(ms)
        counts = np.r_[self._last_ms, ms[is_timed]]
        self._last_ms = counts[-1]
        for line in lines[is_timed][counts[1:] < counts[:-1] / 2][:1]:
            fix = "Split the file there, and give each part its own --date."
            raise OptionNeededError(f"{self._name}:{line}: the elapsed time starts again. {fix}")

    def _refuse_twelve_hour_clock(self, wall_ms: Floats, lines: Ints) -> None:
        is_timed = np.isfinite(wall_ms)
        hours = wall_ms[is_timed] // HOUR_MS
        for row in np.flatnonzero(np.isin(np.diff(hours), (-11, -10)))[:1]:
            if np.isin(hours % 24, range(1, 13)).all():
                cause = f"the hour goes from {hours[row] % 24:g} to {hours[row + 1] % 24:g}"
                place = f"{self._name}:{lines[is_timed][row + 1]}"
                raise BadInputError(f"{place}: {cause}. Write 13:00 or 1:00 pm.")

    def _from_wall_clock(self, wall_ms: Floats, lines: Ints) -> Floats:
        first = datetime.fromtimestamp(wall_ms[0] / 1000, UTC).replace(tzinfo=self._hints.site_zone)
        self._standard_time = self._standard_time or standard_time(first)
        zone = self._zone or self._standard_time
        if self._zone:
            self._log.info(f"Times are read as {zone}.")
        else:
            cause = f"Times have no zone, and are read as the site's standard time, {zone}"
            self._log.info(f"{cause}; --timezone gives another.")
            if changes := clock_changes(wall_ms, site_zone := self._hints.site_zone):
                cause = (
                    "the clock changes for daylight saving, so summer times are an hour wrong. "
                    f"Import it with --timezone {site_zone}"
                )
                self._log.warn("daylight-saving", cause, lines[changes].tolist())
        utc_ms = to_utc_ms(wall_ms, zone, self._latest_wall_ms)
        self._latest_wall_ms = wall_ms[-1]
        if np.isnan(utc_ms).any():
            place = f"{self._name}:{lines[np.isnan(utc_ms)][0]}"
            fix = "If the clock ignores daylight saving, give --timezone an offset such as UTC+1."
            raise OptionNeededError(f"{place}: clocks in {zone} skip this time. {fix}")
        return utc_ms


def _milliseconds(part: TimeColumn, numbers: Floats) -> Floats:
    if part.form in ("h.mm", "hhmm"):
        hours, minutes = np.divmod(np.round(numbers * (100 if part.form == "h.mm" else 1)), 100)
        return np.where((minutes < 60) & (hours <= 24), hours * 60 + minutes, np.nan) * 60_000
    ms = numbers * part.scale_ms
    # Fractions of a day or an hour are written with too few digits to give milliseconds.
    return np.round(ms, -3) if part.scale_ms >= HOUR_MS else ms


def _calendar_days(calendar: dict[str, Floats]) -> Floats:
    fields = {"month": 1, "day": 1} | {k: v for k, v in calendar.items() if k != "day of year"}
    dates = pd.to_datetime(pd.DataFrame(fields), errors="coerce")
    days = (dates - pd.Timestamp(0)).dt.days.to_numpy(dtype=float)
    return np.asarray(days + calendar.get("day of year", 1) - 1)


def _title_dates(titles: list[str]) -> list[str]:
    """Find the dates in titles, except those of the file's creation or of maintenance."""
    lines = [line for line in map(normalised, titles) if not _NOT_OF_READINGS.search(line)]
    return [date for line in lines for date in DATE.findall(line)]


def _order_in_header(header: str) -> str | None:
    found = re.search(r"(dd?|mm?|yy)[-/.](dd?|mm?)[-/.](dd?|yy)", header.lower())
    order = "".join(field[0] for field in found.groups()) if found else None
    return order if order in ("dmy", "mdy", "ymd") else None
