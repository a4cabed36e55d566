"""What a report is made of, and how its numbers are written."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo

from sunrig.analysis.uncertainty import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

UNSTATED_MARK = "†"
ABSENT = "–"


class Cell(NamedTuple):
    text: str
    remark: str = ""  # in small print beneath it


class Table(NamedTuple):
    caption: str
    head: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    text_columns: int = 1  # the rest hold numbers


class Plot(NamedTuple):
    name: str  # of its files
    caption: str
    figure: "Figure"


Part = str | Table | Plot


class Section(NamedTuple):
    title: str
    parts: Sequence[Part]


def written(estimate: Estimate | None, unit: str = "", *, signed: bool = False) -> str:
    """To two digits of its uncertainty, or else to four of its own. A fraction in % is scaled."""
    if estimate is None:
        return ABSENT
    scale = 100 if unit == "%" else 1
    value, u95 = estimate.value * scale, (estimate.u95 or 0) * scale
    decimals = 3 - math.floor(math.log10(abs(value))) if value else 0
    decimals = min(decimals, 1 - math.floor(math.log10(u95))) if u95 else decimals
    decimals = min(max(decimals, 0), (1 if abs(value) >= 10 else 2) if unit in ("%", "°C") else 4)
    text = f"{value:{'+' * (signed and bool(value))}z,.{decimals}f}".replace("-", "−")
    if u95:
        text += f" ± {max(u95, 10.0**-decimals):,.{decimals}f}"
    return text + UNSTATED_MARK * bool(estimate.unstated)


def with_contributor(estimate: Estimate | None, unit: str = "", *, signed: bool = False) -> Cell:
    return Cell(written(estimate, unit, signed=signed), (estimate and estimate.largest) or "")


def headed(label: str, unit: str) -> str:
    return f"{label}, {unit}" if unit else label


def percent(share: float | None) -> str:
    """Rounded down, so that 100 means all of it."""
    return ABSENT if share is None else f"{math.floor(share * 1000 + 1e-6) / 10:g}"


def local(utc: float, zone: ZoneInfo) -> str:
    return f"{datetime.fromtimestamp(utc, zone):%Y-%m-%d %H:%M}"
