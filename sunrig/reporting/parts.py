"""The parts of a report (text, tables and plots), and the formatting of its numbers."""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo

from sunrig.analysis.uncertainty import UncertainValue

if TYPE_CHECKING:
    from matplotlib.figure import Figure

UNSTATED_MARK = "†"
ABSENT = "–"


class TableCell(NamedTuple):
    text: str
    remark: str = ""  # in small print beneath it


class ReportTable(NamedTuple):
    caption: str
    head: Sequence[str]
    rows: Sequence[Sequence[str | TableCell]]
    text_columns: int = 1  # the rest hold numbers


class Plot(NamedTuple):
    name: str  # of its files
    caption: str
    figure: "Figure"


Part = str | ReportTable | Plot


def formatted(estimate: UncertainValue | None, unit: str = "", *, signed: bool = False) -> str:
    """Round to two digits of the uncertainty, or else to four of the value. Scale % by 100."""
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


def with_contributor(
    estimate: UncertainValue | None, unit: str = "", *, signed: bool = False
) -> TableCell:
    return TableCell(
        formatted(estimate, unit, signed=signed), (estimate and estimate.largest) or ""
    )


def with_unit(label: str, unit: str) -> str:
    return f"{label}, {unit}" if unit else label


def percent(share: float | None) -> str:
    """Format as a percentage, rounded down so that 100 means complete."""
    return ABSENT if share is None else f"{math.floor(share * 1000 + 1e-6) / 10:g}"


def local_time(utc: float, zone: ZoneInfo) -> str:
    return f"{datetime.fromtimestamp(utc, zone):%Y-%m-%d %H:%M}"
