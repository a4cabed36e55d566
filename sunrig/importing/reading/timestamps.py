"""Parses the date and time of day in one cell."""

import math
import re
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import NamedTuple

from sunrig.importing.reading.numbers import normalised
from sunrig.importing.reading.zones import ZONE, offset_ms
from sunrig.workspace.times import DAY_MS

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
