"""What every reader returns: numeric columns, and their rows a block at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from daq.config.rig import Site
from daq.core.errors import BadInputError
from sunrig.importing.log import ImportLog

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Statistic = Literal["spot", "mean", "total", "other"]


class OptionNeededError(BadInputError):
    """An error whose message suggests an option of `sunrig import`."""


class MapOption(NamedTuple):
    """One --map. An empty channel leaves the column out."""

    source: str
    channel: str
    unit: str = ""


class Hints(NamedTuple):
    """The options that settle what is ambiguous in a file."""

    site_zone: ZoneInfo
    timezone: tzinfo | None = None
    date: datetime | None = None
    date_order: str | None = None
    maps: Sequence[MapOption] = ()
    growing: bool = False  # a logger is still writing, so a line without its end is unfinished
    sheet: str = ""  # a workbook sheet's name, which may contain its date


class FileColumn(NamedTuple):
    number: int  # from 1
    header: str
    name: str  # the header without its unit
    unit: str = ""
    statistic: Statistic | None = None  # None if the file does not say


class Rows(NamedTuple):
    """Rows in the file's order. Values are by column number, and NaN where there is none."""

    time_ms: Ints
    lines: Ints
    values: dict[int, Floats]
    garbled: dict[int, Bools]


@dataclass
class FileTable:
    name: str
    kind: str
    columns: list[FileColumn]  # all but those of the time
    log: ImportLog
    read: Callable[[], Iterator[Rows]]  # the rows that have not been read yet
    not_numeric: dict[int, str]  # by column number: an example of its text, or "" if it is empty
    time_columns: Sequence[FileColumn] = ()
    site: Site | None = None

    @property
    def all_columns(self) -> list[FileColumn]:
        return sorted([*self.time_columns, *self.columns])


def usual_step_ms(time_ms: Ints) -> int | None:
    steps = np.sort(np.diff(np.unique(time_ms)))
    return int(steps[(len(steps) - 1) // 2]) if len(steps) else None
