"""The sheets of an xlsx workbook as tab-separated lines, so that one reader serves both."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from daq.core.errors import BadInputError
from sunrig.importing.reading.numbers import AMBIGUOUS
from sunrig.importing.reading.text import LineBlock

LARGEST_UNPACKED_MB = 1024
_CELLS_IN_A_BLOCK = 200_000
_MOST_ROWS = 2**20  # the format's own limit


def sheet_names(path: Path) -> list[str]:
    with _opened(path) as book:
        return [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]


def sheet_blocks(path: Path, name: str) -> Iterator[LineBlock]:
    with _opened(path) as book:
        sheet = book[name]
        sheet.reset_dimensions()  # some programs state them wrongly
        first_line, cells = 1, 0
        lines: list[str] = []
        for row in islice(sheet.iter_rows(values_only=True), _MOST_ROWS):
            lines.append(_line(row))
            if (cells := cells + len(row) + 1) > _CELLS_IN_A_BLOCK:
                yield LineBlock(first_line, lines)
                first_line, cells, lines = first_line + len(lines), 0, []
        if lines:
            yield LineBlock(first_line, lines)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import openpyxl

    warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
    try:
        with path.open("rb") as file:
            unpacked = sum(part.file_size for part in zipfile.ZipFile(file).infolist())
            if unpacked > LARGEST_UNPACKED_MB * 2**20:
                cause = f"unpacks to more than {LARGEST_UNPACKED_MB} MB"
                raise BadInputError(f"{path}: {cause}. Save it as CSV.")
            yield openpyxl.load_workbook(file, read_only=True, data_only=True)
    except BadInputError:
        raise
    except Exception:  # openpyxl passes on whatever its zip and XML libraries raise
        raise BadInputError(f"{path}: not a valid xlsx workbook. Save it as xlsx or CSV.") from None


def _line(row: tuple[object, ...]) -> str:
    line = io.StringIO()
    csv.writer(line, delimiter="\t", lineterminator="").writerow(map(_text, row))
    return line.getvalue().rstrip("\t")


def _text(cell: object) -> str:
    match cell:
        case None:
            return ""
        case datetime() if cell.year <= 1900:  # a time of day that reached 24:00
            return _text(timedelta(days=1, hours=cell.hour, minutes=cell.minute))
        case float() if AMBIGUOUS.fullmatch(str(cell)):
            return f"{cell}0"  # so that its point is not read as a thousands separator
        case datetime() if cell.time() == time():  # as a workbook keeps a date
            return cell.date().isoformat()
        case datetime() | time():
            return cell.isoformat(timespec="milliseconds")
        case timedelta():
            minutes, seconds = divmod(cell.total_seconds(), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return " ".join(str(cell).split())
