"""Bounded values that several sections of the rig file share."""

import re
from typing import Annotated, Literal

from msgspec import Meta, Struct

_UNIT_S = {"ms": 0.001, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}
_PART = r"(\d+(?:\.\d+)?) ?(ms|min|s|m|h|d)"
YEAR_S = 366 * 86400


class Section(Struct, frozen=True, kw_only=True):
    """A table of the rig file."""


def duration(least_s: float, most_s: float) -> Meta:
    """Mark a float as seconds, written with a unit in the rig file."""
    return Meta(ge=least_s, le=most_s, extra={"duration": True})


def parse_duration(text: str) -> float:
    """Seconds in `10s`, `5min`, `1h30m` or `90d`; ValueError for anything else."""
    if not re.fullmatch(f"(?:{_PART} ?)+", text):
        raise ValueError(f"{text!r} is not a duration such as 30s, 10min or 2h")
    return sum(float(number) * _UNIT_S[unit] for number, unit in re.findall(_PART, text))


def format_duration(seconds: float) -> str:
    for unit in ("d", "h", "min"):
        if seconds and seconds % _UNIT_S[unit] == 0:
            return f"{seconds / _UNIT_S[unit]:g}{unit}"
    return f"{seconds:g}s"


Pin = Annotated[int, Meta(ge=2, le=27, description="a BCM GPIO number")]
Level = Literal["high", "low"]
Celsius = Annotated[float, Meta(ge=-40, le=200)]
Kelvin = Annotated[float, Meta(ge=0, le=100)]
Fraction = Annotated[float, Meta(ge=0, le=1)]
Positive = Annotated[float, Meta(gt=0)]
Wait = Annotated[float, duration(0, 86400)]
