"""Chooses a file's reader by its content, not its name."""

from contextlib import suppress
from functools import partial
from pathlib import Path

from daq.core.errors import BadInputError
from sunrig.importing.reading.delimited import Blocks, DelimitedReader
from sunrig.importing.reading.layout import NoTableError
from sunrig.importing.reading.stations import read_station, station_kind
from sunrig.importing.reading.text import TextFile, first_bytes
from sunrig.importing.reading.time_columns import NoTimeError
from sunrig.importing.reading.time_parser import UndatedError
from sunrig.importing.reading.workbook import sheet_blocks, sheet_names
from sunrig.importing.table import FileTable, Hints, OptionNeededError

_ZIP = b"PK\x03\x04"


def open_tables(path: Path, hints: Hints) -> list[FileTable]:
    """Return the file's table, or for a workbook, one for each sheet that holds readings."""
    name = str(path).encode(errors="replace").decode()  # a name need not be valid text
    kind: str | None = "xlsx"
    if not first_bytes(path).startswith(_ZIP):
        kind = station_kind(next((block.lines for block in TextFile(path).blocks()), []))
    if kind is None:
        reader = DelimitedReader(name, lambda: TextFile(path, growing=hints.growing).blocks, hints)
        return [reader.table]
    if hints.growing:
        raise BadInputError(f"{path}: {kind} files cannot be followed. Leave out --follow.")
    return _sheets(path, name, hints) if kind == "xlsx" else [read_station(path, name, kind, hints)]


def _sheets(path: Path, file: str, hints: Hints) -> list[FileTable]:
    sheets = sheet_names(path)
    tables, refusals = [], {}
    for sheet in sheets:
        try:
            tables.append(_read_sheet(path, file, sheet, hints, is_alone=len(sheets) == 1))
        except (NoTableError, UndatedError) as error:
            refusals[sheet] = error
    if not tables:
        causes = "\n".join(map(str, refusals.values()))
        if any(isinstance(refusal, OptionNeededError) for refusal in refusals.values()):
            raise NoTimeError(causes)
        raise NoTableError(causes or f"{path}: every sheet is hidden.")
    for sheet, refusal in refusals.items():
        if isinstance(refusal, UndatedError):
            cause = f"sheet {sheet} has times without a date, and is left out. Name it by its date"
            tables[0].log.warn("undated-sheet", cause, about=sheet)
        else:
            tables[0].log.info(f"Sheet {sheet} has no timed readings, and is left out.")
    return tables


def _read_sheet(path: Path, file: str, sheet: str, hints: Hints, *, is_alone: bool) -> FileTable:
    name = file if is_alone else f"{file} [{sheet}]"
    reader = partial(DelimitedReader, name, partial(_open_sheet, path, sheet))
    if hints.date and not is_alone:  # one --date must not replace the dates of many days
        with suppress(UndatedError):
            return reader(hints._replace(sheet=sheet, date=None)).table
    return reader(hints._replace(sheet=sheet)).table


def _open_sheet(path: Path, sheet: str) -> Blocks:
    blocks = sheet_blocks(path, sheet)
    return lambda: blocks
