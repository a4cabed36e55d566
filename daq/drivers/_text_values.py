"""Tells a board's readings from its banners, and from lines that were cut short.

Text has no checksum. But a sketch prints the same kind of line again and again, so a line is
used only if it is like those before it.
"""

import math
import re
from collections import Counter, deque
from collections.abc import Collection
from statistics import median_high

from daq.drivers._text_lines import Field, Line, parse_line

_LINES_COMPARED = 9
# A line that lacks a wanted input is probably a banner, but the rig file may have a mistake.
_REPEATS, _REPEATS_IF_INCOMPLETE = 2, 4
_MOST_LAYOUTS = 50

_Layout = tuple[bool, ...]  # which of a row's columns hold numbers
_Length = tuple[int, bool, bool]  # a line's fields; and whether its last has decimals, and a unit


def is_column(name: str) -> bool:
    return name.isascii() and name.isdigit()


class ValueFinder:
    def __init__(self, inputs: Collection[str] = ()) -> None:
        """With no `inputs` it finds all, and its memory has no bound."""
        self._inputs = set(inputs)
        self._columns = [int(name) for name in inputs if is_column(name)]
        self._lengths: dict[str, deque[_Length]] = {}  # of the last lines that held each input
        self._layouts: Counter[_Layout] = Counter()
        self._headers: deque[Line] = deque(maxlen=20)

    def has_seen(self, name: str) -> bool:
        return name in self._lengths

    def find(self, text: str) -> dict[str, Field]:
        """The fields of this line that can be used, by label and by column number."""
        line = parse_line(text)
        if line.separator:
            return self._in_row(line)
        found = self._uncut({field.label: field for field in line.fields}, line)
        if found and self._inputs:
            self._headers.clear()  # they were only labels whose lines had been cut
        return found

    def headings(self, row: Line) -> list[str]:
        """Those of the newest header that fits the row."""
        width = len(row.fields) - (row.fields[-1].value is not None and _ends_empty(row))
        fitting = [
            [field.text.lstrip("# ") for field in header.fields]
            for header in reversed(self._headers)
            if header.separator == row.separator
            and len(header.fields) - _ends_empty(header) in (width, len(row.fields))
        ]
        return max(fitting, key=lambda names: len(self._inputs.intersection(names)), default=[])

    def _in_row(self, row: Line) -> dict[str, Field]:
        if all(
            field.value is None or (_ends_empty(row) and not field.text) for field in row.fields
        ):
            names = {field.text.lstrip("# ") for field in row.fields}
            if names & self._inputs or not self._inputs:
                self._headers.append(row)
            return {}
        if _is_sentence(row):
            return {}
        layout = tuple(field.value is not None for field in row.fields)
        has_columns = all(n <= len(layout) and layout[n - 1] for n in self._columns)
        is_complete = has_columns and sum(layout) >= len(self._inputs)
        is_countdown = not is_complete and sum(layout) == 1
        if is_countdown or not self._is_commonest(layout):
            return {}
        named = dict(zip(self.headings(row), row.fields, strict=False))
        named |= {str(number): field for number, field in enumerate(row.fields, start=1)}
        found = self._uncut(named, row)
        needed = _REPEATS if is_complete else _REPEATS_IF_INCOMPLETE
        return found if self._layouts[layout] >= needed else {}

    def _is_commonest(self, layout: _Layout) -> bool:
        """Count this row. Its layout must be the one that has brought the most numbers."""
        if len(self._layouts) > _MOST_LAYOUTS:
            self._layouts = Counter(dict(self._layouts.most_common(_MOST_LAYOUTS // 2)))
        self._layouts[layout] += 1
        return layout == max(self._layouts, key=lambda each: self._layouts[each] * sum(each))

    def _uncut(self, named: dict[str, Field], line: Line) -> dict[str, Field]:
        """Leave out an input that is new, or whose line is shorter than most of its last ones."""
        if not named:
            return {}
        found = {}
        needed = _REPEATS if len(self._lengths) >= len(self._inputs) else _REPEATS_IF_INCOMPLETE
        plain = _length(line, None)
        for name, field in named.items():
            if field.value is None or (self._inputs and name not in self._inputs):
                continue
            if name in self._lengths and self._lengths[name].count(plain) == _LINES_COMPARED:
                found[name] = field  # as nearly always, the line is like all the last ones
                continue
            lengths = self._lengths.setdefault(name, deque(maxlen=_LINES_COMPARED))
            usual = median_high(lengths) if lengths else None
            length = _length(line, usual)
            lengths.append(length)
            if usual and length >= usual and len(lengths) >= needed:
                found[name] = field
        return found


def _length(line: Line, usual: _Length | None) -> _Length:
    last = line.fields[-1]
    if usual and last.value is not None and math.isnan(last.value):  # "nan" has no decimals
        return len(line.fields), *usual[1:]
    return len(line.fields), "." in last.text, bool(last.unit)


def _ends_empty(row: Line) -> bool:
    """Many sketches print a separator after every column, the last one too."""
    return len(row.fields) > 1 and not row.fields[-1].text and bool(row.fields[0].text)


def _is_sentence(row: Line) -> bool:
    """As in "Found 3 sensors". Between spaces, only a date or a time may stand beside numbers."""
    texts = (field.text for field in row.fields if field.value is None)
    return row.separator == " " and not all(re.fullmatch(r"\d+[:/-][\d:/T.-]+", t) for t in texts)
