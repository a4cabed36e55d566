"""Times as users type and read them."""

import math
from datetime import datetime
from zoneinfo import ZoneInfo

from daq.core.errors import BadInputError

_YEARS = range(1971, 2200)


def parse_time(text: str, zone: ZoneInfo, option: str) -> datetime:
    """An ISO 8601 date or time. Without an offset it is the site's."""
    try:
        moment = datetime.fromisoformat(text.strip())
        if moment.year not in _YEARS:
            raise ValueError
    except ValueError:
        raise BadInputError(
            f"{option} {text}: write it as 2026-03-20 or 2026-03-20T14:30."
        ) from None
    return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)


def iso_time(utc: float, zone: ZoneInfo) -> str:
    """To the second, or to the millisecond if it needs that."""
    moment = datetime.fromtimestamp(round(utc, 3), zone)
    return moment.isoformat(timespec="milliseconds" if moment.microsecond else "seconds")


def period_ms(since: str | None, until: str | None, zone: ZoneInfo) -> tuple[float, float]:
    start_ms = parse_time(since, zone, "--from").timestamp() * 1000 if since else -math.inf
    end_ms = parse_time(until, zone, "--to").timestamp() * 1000 if until else math.inf
    if start_ms >= end_ms:
        raise BadInputError(
            f"--to {until}: must be later than --from; a date means its first moment."
        )
    return start_ms, end_ms
