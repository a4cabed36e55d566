"""Read separated text: Campbell's tables, CSV, TSV, and the sheets of a workbook."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, islice, repeat
from typing import Any

import numpy as np
import pandas as pd

from daq.core.errors import BadInputError
from sunrig.importing.log import ImportLog
from sunrig.importing.reading.headers import alphanumeric
from sunrig.importing.reading.layout import SPACES, find_layout, split
from sunrig.importing.reading.numbers import decimal_mark, parse_number, to_floats
from sunrig.importing.reading.text import LineBlock
from sunrig.importing.reading.time_parser import TimeParser
from sunrig.importing.table import Bools, FileTable, Hints, Ints, Rows

UNREADABLE = "unreadable-row"
GARBLED = "not-a-number"
_MOST_LINES_IN_A_CELL = 20
_COMMENT = re.compile(r"```|#(?!#*$|[A-Z/0]+[!?]?$)")  # not a spreadsheet's #### or #DIV/0!

Blocks = Callable[[], Iterator[LineBlock]]


class DelimitedReader:
    def __init__(self, name: str, open_blocks: Callable[[], Blocks], hints: Hints) -> None:
        """`open_blocks` starts at the top, and returns a function that yields the unread blocks."""
        self._name, self._log = name, ImportLog()
        self._blocks = open_blocks()
        self._begun = self._blocks()
        head = list(islice(self._begun, 2))
        lines = head[0].lines if head else []
        self._layout = layout = find_layout(name, lines)
        self._separator = "\t" if layout.separator == SPACES else layout.separator
        try:
            self._decimal = decimal_mark(layout.sample, layout.separator)
        except ValueError as error:
            fix = "Save it with decimal points, and no marks of thousands."
            raise BadInputError(f"{name}: {error}. {fix}") from None
        if self._decimal == ",":
            self._log.info("Numbers are read with a decimal comma.")
        whole_text = (
            "\n".join(block.lines[layout.first_row if block.first_line == 1 else 0 :])
            for block in open_blocks()()
        )
        self._time_parser = TimeParser(name, layout, hints, self._decimal, self._log, whole_text)
        times = [part.column for part in self._time_parser.parts]
        self._times = [column.number for column in times]
        self._numeric = [c for c in layout.columns if c.number not in self._times]
        first = self._frame(LineBlock(layout.first_row + 1, lines[layout.first_row :]))
        not_numeric = self._not_numeric(first[0], is_all=len(head) == 1 and not hints.growing)
        self._waiting = [first, *map(self._frame, head[1:])]
        self.table = FileTable(
            name, layout.kind, self._numeric, self._log, self._read, not_numeric, times
        )
        self._numeric = [c for c in self._numeric if c.number not in not_numeric]

    def _read(self) -> Iterator[Rows]:
        waiting, self._waiting = self._waiting, []
        for frame, lines in chain(waiting, map(self._frame, chain(self._begun, self._blocks()))):
            if len(lines) and len((rows := self._rows(frame, lines)).lines):
                yield rows

    def _not_numeric(self, frame: Any, *, is_all: bool) -> dict[int, str]:
        """Find the columns that are mostly text, and those known to be empty throughout."""
        found = {}
        clock = [part for part in self._time_parser.parts if part.form != "am or pm"][-1]
        rows = frame[frame[clock.column.number].astype(str).str.contains(r"\d", na=False)]
        for column in self._numeric:
            values, garbled = to_floats(rows[column.number], self._decimal, column.unit)
            numbers = np.isfinite(values).sum()
            if garbled.sum() > numbers:
                found[column.number] = str(rows[column.number][garbled].iloc[0])
            elif not numbers and (is_all or not column.header):
                found[column.number] = ""
        return found

    def _frame(self, block: LineBlock) -> tuple[Any, Ints]:
        """Return the block's cells by column number, and each row's line number."""
        texts, width = block.lines, len(self._layout.columns)
        if self._layout.separator == SPACES:
            texts = ["\t".join(split(line, SPACES)) for line in texts]
        lines = np.arange(len(texts)) + block.first_line
        if set(map(str.count, texts, repeat(self._separator))) == {width - 1}:
            with suppress(pd.errors.ParserError):
                frame = self._parse(texts)
                if len(frame) == len(texts) and not self._hides_a_short_row(frame):
                    return frame, lines
        repaired = dict(self._repair(texts, block.first_line))
        return self._parse(list(repaired.values())), np.array(list(repaired), dtype=np.int64)

    def _hides_a_short_row(self, frame: Any) -> bool:
        """Detect a row that lacks a field but has a separator within quotes, so the count fits."""
        suspects = frame[frame.iloc[:, -1].isna()].select_dtypes(exclude="number")
        return self._separator in "".join(map(str, suspects.to_numpy().ravel().tolist()))

    def _parse(self, texts: list[str]) -> Any:
        numbers = [column.number for column in self._layout.columns]
        frame = pd.read_csv(
            io.BytesIO("\n".join(texts).encode(errors="replace")), sep=self._separator, header=None,
            names=list(map(str, numbers)), dtype=dict.fromkeys(map(str, self._times), object),
            decimal="," if self._decimal == "," != self._separator else ".", skipinitialspace=True,
            keep_default_na=False, na_values=["", "NAN", "NaN"], skip_blank_lines=False,
            index_col=False, low_memory=False,
        )  # fmt: skip
        return frame.set_axis(numbers, axis="columns")

    def _repair(self, texts: list[str], first_line: int) -> Iterator[tuple[int, str]]:
        """Yield each row's line number and text, padded to the header's width, or skip it."""
        width, separator = len(self._layout.columns), self._separator
        index = 0
        while index < len(texts):
            text, line = texts[index], first_line + index
            if '"' not in text and text.count(separator) == width - 1:
                index += 1
                yield line, text
                continue
            cells, length = self._row_at(texts, index)
            index += length
            is_short = len(cells) < self._layout.least_fields
            is_short = is_short and any(parse_number(cell) is not None for cell in cells if cell)
            if any(cells[width:]) or is_short:
                if not self._is_comment(cells):
                    cause = f"{len(cells)} fields under {width} names"
                    self._log.skip(UNREADABLE, cause, [line])
            elif any(cells):
                quoted = ['"' + cell.replace('"', '""') + '"' for cell in cells[:width]]
                yield line, separator.join(quoted + [""] * (width - len(quoted)))

    def _row_at(self, texts: list[str], index: int) -> tuple[list[str], int]:
        """Return a row's cells and its number of lines: a quoted cell may contain line ends."""
        lines = texts[index : index + _MOST_LINES_IN_A_CELL]
        if lines[0].count('"') % 2:
            reader = csv.reader(lines, delimiter=self._separator, strict=True)
            with suppress(csv.Error):
                if len(cells := next(reader)) == len(self._layout.columns):
                    return cells, reader.line_num
        return split(lines[0], self._separator), 1

    def _is_comment(self, cells: list[str]) -> bool:
        return bool(_COMMENT.match(cells[0])) or cells[0].upper() == self._layout.kind

    def _rows(self, frame: Any, lines: Ints) -> Rows:
        parsed = {
            c.number: to_floats(frame[c.number], self._decimal, c.unit) for c in self._numeric
        }
        has_numbers = np.zeros(len(frame), bool)
        for values, _ in parsed.values():
            has_numbers |= np.isfinite(values)
        announced = np.full(len(frame), math.nan)
        if self._time_parser.is_undated:
            for row in np.flatnonzero(~has_numbers):
                announced[row] = self._time_parser.day_in(" ".join(_cells(frame, row)))
        utc_ms = self._time_parser.utc_ms(frame, lines, announced)
        timed: Bools = np.isfinite(utc_ms) & np.isnan(announced)
        for row in np.flatnonzero(~timed & np.isnan(announced)):
            self._report_missing_time(_cells(frame, row), int(lines[row]), has_numbers[row])
        for column in self._numeric:
            if len(rows := np.flatnonzero(parsed[column.number][1] & timed)):
                label, text = column.header or column.number, frame[column.number].iloc[rows[0]]
                cause = f"{label} is {text!r:.40}, which is not a number"
                self._log.warn(
                    GARBLED, cause, lines[rows].tolist(), about=str(column.number),
                    action="left empty", time_ms=int(utc_ms[rows[0]]),
                )  # fmt: skip
        return Rows(
            utc_ms[timed].astype(np.int64),
            lines[timed],
            {number: values[timed] for number, (values, _) in parsed.items()},
            {number: garbled[timed] for number, (_, garbled) in parsed.items()},
        )

    def _report_missing_time(self, cells: list[str], line: int, has_numbers: bool) -> None:
        """Warn of a row with no time, unless it is empty, a comment or a repeated header."""
        names = [alphanumeric(column.header) for column in self._layout.columns]
        found = [alphanumeric(cell) for cell in cells]
        time_name = names[self._times[0] - 1]
        if time_name and time_name in found and sum(map(bool, found)) > 1 and found != names:
            fix = "Put it in a file of its own."
            raise BadInputError(f"{self._name}:{line}: a table with other columns begins. {fix}")
        when = " ".join(cells[number - 1] for number in self._times).strip()
        is_reading = has_numbers or when[:1].isdigit()
        if is_reading and found != names and not self._is_comment(cells):
            cause = f"{when!r:.40} is not a time" if when else "the time is missing"
            is_labelled = when.replace(" ", "").strip(".:").isalpha()  # such as Total or Average
            self._log.skip("summary-row" if is_labelled else UNREADABLE, cause, [line])


def _cells(frame: Any, row: Any) -> list[str]:
    return ["" if pd.isna(cell) else str(cell) for cell in frame.iloc[row].tolist()]
