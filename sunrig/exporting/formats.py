"""Write a table as CSV, TOA5, xlsx or Parquet, a row at a time."""

import csv
from collections.abc import Iterator
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any, TextIO

from daq import __version__
from daq.core.errors import BadInputError, SunrigError
from sunrig.exporting.table import Cells, ExportTable
from sunrig.workspace.times import iso_time, standard_time

_MOST_SHEET_ROWS = 1_048_576
_PARQUET_GROUP_ROWS = 20_000


def as_text(cell: str) -> str:
    """Escape text that a spreadsheet would run as a formula."""
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def write_csv(table: ExportTable, stream: TextIO, *, with_units: bool) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    names = (f"{c.name} [{c.unit}]" if with_units and c.unit else c.name for c in table.columns)
    writer.writerow(["time", *map(as_text, names)])
    writer.writerows([iso_time(ms / 1000, table.zone), *cells] for ms, cells in table.rows)


def write_toa5(table: ExportTable, stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\r\n", quoting=csv.QUOTE_NONNUMERIC)
    header = (
        ["TOA5", table.rig_name, "sunrig", "", __version__, "", "", "export"],
        ["TIMESTAMP", "RECORD", *(column.name for column in table.columns)],
        ["TS", "RN", *(column.unit for column in table.columns)],
        ["", "", *(column.kind for column in table.columns)],
    )
    writer.writerows(map(as_text, line) for line in header)
    blanks = ["" if column.is_text else "NAN" for column in table.columns]
    for number, (moment, cells) in enumerate(_in_standard_time(table)):
        timestamp = moment.isoformat(" ", "milliseconds" if moment.microsecond else "seconds")
        filled = (blank if c is None else c for c, blank in zip(cells, blanks, strict=True))
        writer.writerow([timestamp, number, *filled])


def write_xlsx(table: ExportTable, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Readings")
    sheet.freeze_panes, sheet.column_dimensions["A"].width = "B3", 20

    def text(words: str) -> Any:
        cell = WriteOnlyCell(sheet, "".join(filter(str.isprintable, words)))
        cell.data_type = "s"  # or a leading = would make it a formula
        return cell

    sheet.append([text("time"), *(text(column.name) for column in table.columns)])
    sheet.append([None, *(text(column.unit) for column in table.columns)])
    try:
        for number, (moment, cells) in enumerate(_in_standard_time(table), start=3):
            if number > _MOST_SHEET_ROWS:
                fix = "Add --interval, shorten the period, or export Parquet."
                raise BadInputError(f"A sheet holds only {_MOST_SHEET_ROWS:,} rows. {fix}")
            sheet.append([moment, *cells])
    finally:
        sheet.close()
    book.save(path)


def write_parquet(table: ExportTable, path: Path) -> None:
    try:
        import pyarrow as pa
        from pyarrow.parquet import ParquetWriter
    except ImportError:
        fix = "Export CSV here, or Parquet from a backup on another computer."
        raise SunrigError(f"Parquet needs pyarrow, which a 32-bit system lacks. {fix}") from None

    fields = [
        pa.field(c.name, pa.string() if c.is_text else pa.float64(), metadata={"unit": c.unit})
        for c in table.columns
    ]
    schema = pa.schema([pa.field("time", pa.timestamp("ms", table.zone.key)), *fields])
    with ParquetWriter(path, schema) as writer:
        while group := [(ms, *cells) for ms, cells in islice(table.rows, _PARQUET_GROUP_ROWS)]:
            writer.write_table(pa.table(list(zip(*group, strict=True)), schema=schema))


def _in_standard_time(table: ExportTable) -> Iterator[tuple[datetime, Cells]]:
    """For formats with no UTC offset. Like a logger, keep the first row's standard time."""
    zone = None
    for time_ms, cells in table.rows:
        zone = zone or standard_time(datetime.fromtimestamp(time_ms / 1000, table.zone))
        yield datetime.fromtimestamp(time_ms / 1000, zone).replace(tzinfo=None), cells
