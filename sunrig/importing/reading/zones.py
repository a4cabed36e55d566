"""Time zones, and conversion from a logger's local time to UTC."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from daq.core.errors import BadInputError
from daq.store.records import HOUR_MS
from sunrig.importing.table import Floats

# Only names with one meaning: CST, IST and BST each have several.
_HOURS = {
    "utc": 0, "gmt": 0, "z": 0, "cet": 1, "cest": 2, "sast": 2, "eat": 3, "aest": 10, "jst": 9,
    "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "akst": -9, "hst": -10,
}  # fmt: skip
_OFFSET = r"[+-]\d\d?(?::?\d\d)?"
ZONE = rf"(?:(?:utc|gmt) ?)?{_OFFSET}|{'|'.join(_HOURS)}"
_IN_HEADER = re.compile(rf"(?<![a-z])(?=[a-z]{{3}})({ZONE})(?![a-z])")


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
