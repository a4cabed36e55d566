"""Parses the date and time of day in one cell, and converts a logger's local time to UTC."""

import math
import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from daq.core.errors import BadInputError
from daq.store.records import HOUR_MS
from sunrig.importing.reading.numbers import normalised
from sunrig.importing.table import Floats
from sunrig.workspace.times import DAY_MS

_OFFSET = r"[+-]\d\d?(?::?\d\d)?"
# Only names with one meaning: CST, IST and BST each have several.
_HOURS = {
    "utc": 0, "gmt": 0, "z": 0, "cet": 1, "cest": 2, "sast": 2, "eat": 3, "aest": 10, "jst": 9,
    "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "hst": -10,
}  # fmt: skip
ZONE = rf"(?:(?:utc|gmt) ?)?{_OFFSET}|{'|'.join(_HOURS)}"
_MONTHS = (  # how each begins in English, German, French and Spanish
    "jan|jän|ene", "feb|f[eé]v", "mar|mär|mrz", "apr|avr|abr", "may|mai", "jun|juin", "jul|juil",
    "aug|ao[uû]|ago", "sep", "oct|okt", "nov", "dec|dez|déc|dic",
)  # fmt: skip
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
_YEAR = r"(?:\d{4}|\d\d)"
DATE = re.compile(
    rf"(?<![\d.])(?:\d{{4}}[-/.] ?\d\d?[-/.] ?\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?{_YEAR}"
    rf"|{_DAY}[-/. ]*{_MONTH}[-/, ]*{_YEAR}|{_MONTH}[-/ ]*{_DAY}[-/, ]+{_YEAR}"
    rf"|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?)(?!\d)"
)
_CLOCK = re.compile(
    r"(?P<hour>\d\d?)(?:(?:[:.]| ?h ?)(?P<minute>\d\d|(?<=:)\d(?=:))"  # an Arduino writes 9:5:0
    r"(?:[:.](?P<second>\d\d?(?:[.,]\d+)?))?|(?= ?[ap]))"
    rf" ?(?:(?P<half>[ap])\.?m\.?|h|hrs|uhr)? ?(?P<zone>{ZONE})?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t _:]?(\d\d):?(\d\d):?(\d\d)?(\D.*)?)?")
_FILLER = re.compile(
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)?(?:[ ,.t_@-]|at)*|[ ,]+$| \(\D*\)$"
)
_YEAR_AFTER_CLOCK = re.compile(r"( \d\d:\d\d:\d\d(?: [a-z]{3,4})?)( \d{4})$")  # as `date` writes it
_PERIOD = re.compile(r"\d\d?[:.]\d\d ?-\d\d?:\d\d")  # 9:00-9:15, which has no offset
_YEAR_LAST = re.compile(rf"(?<![\d./-])(\d\d?)[-/](\d\d?)[-/]{_YEAR}(?![\d/])")
_IN_HEADER = re.compile(rf"(?<![a-z])(?=[a-z]{{3}})({ZONE})(?![a-z])")


class DateOrderError(Exception):
    """A date can be read in two ways."""


class Timestamp(NamedTuple):
    """The parts of a timestamp, with NaN for each that the cell lacks."""

    day: float = math.nan  # since 1970
    ms: float = math.nan  # since midnight
    offset_ms: float = math.nan


def split_timestamp(text: str) -> tuple[str, re.Match[str] | None] | None:
    """Split a cell into its date and its time of day. Return None if it holds anything else."""
    text = _YEAR_AFTER_CLOCK.sub(r"\2\1", normalised(text)).replace("12 noon", "12:00")
    if _PERIOD.fullmatch(text):
        return None
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = compact.groups()
        clock = f" {hour}:{minute}:{second or '00'}{zone or ''}" if hour else ""
        text = f"{year}-{month}-{day}{clock}"
    found = DATE.search(text)
    rest = _FILLER.sub("", f"{text[: found.start()]} {text[found.end() :]}" if found else text)
    time = _CLOCK.fullmatch(rest)
    if (rest and not time) or not (found or re.search(r"[:hm]", rest)):  # 9.15 alone is a number
        return None
    return (found[0] if found else "", time)


def parse_timestamp(text: str, order: str | None) -> Timestamp:
    day, time = split_timestamp(text) or ("", None)
    try:
        timestamp = Timestamp(parse_day(day, order) if day else math.nan)
        if time:
            zone = offset_ms(time["zone"]) if time["zone"] else math.nan
            return Timestamp(timestamp.day, _ms_of_day(time), zone)
    except ValueError:
        return Timestamp()
    return timestamp


@lru_cache(maxsize=1024)
def parse_day(text: str, order: str | None) -> int:
    """Days since 1970. ValueError if there is no such date."""
    fields = re.findall(r"\d+", text)
    numbers = [int(field) for field in fields]
    if named := re.search(_MONTH, text):
        numbers.insert(
            1, next(n for n, month in enumerate(_MONTHS, 1) if re.match(month, named[0]))
        )
        order = "ymd" if order == "ymd" else "dmy"
    if len(fields[0]) == 4:
        order = "ymd"
    elif order is None or (order == "ymd" and len(fields[-1]) == 4):
        if "." not in text and numbers[0] != numbers[1] and max(numbers[:2]) <= 12:
            raise DateOrderError(text)
        order = "mdy" if numbers[1] > 12 else "dmy"  # nobody writes month.day.year
    year, month, day = (numbers[order.index(part)] for part in "ymd")
    if year < 100:
        year += 1900 if year > 70 else 2000
    return date(year, month, day).toordinal() - date(1970, 1, 1).toordinal()


def has_year_last(text: str) -> bool:
    return bool(_YEAR_LAST.search(text))


def find_date_order(texts: Iterable[str]) -> str | None:
    """Find the order of day and month from the first date that can be read in only one way."""
    for text in texts:
        for first, second in _YEAR_LAST.findall(text):
            if min(int(first), int(second)) <= 12 < max(int(first), int(second)):
                return "dmy" if int(first) > 12 else "mdy"
    return None


def _ms_of_day(time: re.Match[str]) -> int:
    hour, minute = int(time["hour"]), int(time["minute"] or 0)
    second = float((time["second"] or "0").replace(",", "."))
    if time["half"] and hour <= 12:
        hour = hour % 12 + (12 if time["half"] == "p" else 0)
    ms = round((hour * 3600 + minute * 60 + second) * 1000)
    if minute > 59 or second >= 61 or ms > DAY_MS:
        raise ValueError(time[0])
    return ms


def offset_ms(zone: str) -> int:
    """Return the UTC offset of a text that matches ZONE."""
    if not (parts := re.search(r"([+-])(\d\d?):?(\d\d)?$", zone)):
        return _HOURS[zone] * HOUR_MS
    minutes = int(parts[2]) * 60 + int(parts[3] or 0)
    if minutes > 14 * 60:
        raise ValueError(zone)
    return int(f"{parts[1]}{minutes}") * 60_000


def parse_zone(text: str) -> tzinfo:
    """Parse the value of --timezone."""
    wanted = text.strip().lower().replace("−", "-")
    try:
        if re.fullmatch(ZONE, wanted):
            return timezone(timedelta(milliseconds=offset_ms(wanted)))
        return ZoneInfo({name.lower(): name for name in available_timezones()}[wanted])
    except (KeyError, ValueError):
        fix = "Give an offset such as UTC-7 or +05:30, or a name such as Europe/Berlin."
        raise BadInputError(f"--timezone {text}: unknown time zone. {fix}") from None


def zone_in_header(header: str) -> tzinfo | None:
    found = _IN_HEADER.search(header.lower())
    try:
        return parse_zone(found[1]) if found else None
    except BadInputError:
        return None


def clock_changes(wall_ms: Floats, zone: ZoneInfo) -> list[int]:
    """The rows at which the times skip or repeat an hour just as the zone's clocks do."""
    steps = np.diff(wall_ms)
    excess = steps - np.median(steps) if len(steps) > 2 else steps * 0
    changes = []
    for row in np.flatnonzero(np.abs(np.abs(excess) - HOUR_MS) < 60_000).tolist():
        before, after = (
            datetime.fromtimestamp(wall_ms[row + fold] / 1000, UTC).replace(tzinfo=zone, fold=fold)
            for fold in (0, 1)
        )
        if before.utcoffset() != after.utcoffset():
            changes.append(row + 1)
    return changes


def to_utc_ms(wall_ms: Floats, zone: tzinfo, latest_wall_ms: float) -> Floats:
    """NaN for a time that daylight saving leaves out. A repeated hour is taken in order."""
    if (fixed := zone.utcoffset(None)) is not None:
        return wall_ms - fixed.total_seconds() * 1000
    latest = np.maximum.accumulate(np.concatenate([[latest_wall_ms], wall_ms[:-1]]))
    stepped_back_at = np.maximum.accumulate(np.where(wall_ms <= latest, wall_ms, -np.inf))
    is_summer = wall_ms - stepped_back_at > HOUR_MS
    times = pd.DatetimeIndex(wall_ms.astype("int64").astype("datetime64[ms]"))
    local = times.tz_localize(zone, ambiguous=is_summer, nonexistent="NaT")
    return np.where(local.isna(), np.nan, local.as_unit("ms").asi8)
