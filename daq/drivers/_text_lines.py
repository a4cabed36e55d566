"""Splits a board's output into lines, and one line into its fields: labelled, CSV or JSON."""

import json
import math
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

LONGEST_LINE = 2000

_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
# What Arduino's print, printf, Python and people write for a measurement that has failed.
_FAILED = r"(?i:[-+]?(?:nan|inf(?:inity)?|ovf)|null|none|n/?a|err(?:or)?|fail(?:ed)?|-{2,}|\?)"
# Other letters that touch a number are damage, or the start of another line.
_UNIT = (
    r"(?:(?:[°º*'] ?|deg ?)?[CF]|°|deg|K|%(?: ?RH)?|[mµuk]?(?:V|A|Wh?|Ah)|[hk]?Pa|m?bar|[Ll]ux|lx"
    r"|W/m(?:\^?2|²)|[Ll]/(?:min|h)|k?m/[sh]|[cm]?m|m?s|Hz|rpm|RPM|ppm)"
)
_CELL = re.compile(rf"(?:({_NUMBER})|{_FAILED}|) *({_UNIT})?")
_PAIR = re.compile(
    rf"""(?P<label>[^\W\d][^:=,;|\t]{{0,39}}?) \s*[:=]\ *
    (?: (?P<text>(?P<number>{_NUMBER})|{_FAILED})
        (?: \ *(?P<unit>(?-x:{_UNIT})) (?!\ *[:=])
            (?:\ +{_NUMBER}\ ?(?-x:{_UNIT}))?                 # the same again, as in 20°C 68°F
          | \ +(?P<word>[^\s\d.:=,;|+-][^\s:=,;|]*) (?=\ *(?:[,;|\t]|$))   # a rarer unit
        )?
      | (?P<other>[^\s=,;|]+|(?=[,;|\t]|$))
    ) (?:[\s,;|]+|$)""",
    re.VERBOSE,
)
_TIME_STAMP = re.compile(r"(?:\[[^\]]*\]|[\d/ -]*\d:\d\d:[\d.]+)?[\s,;|>]*")


class Field(NamedTuple):
    label: str  # empty in a row of columns
    value: float | None  # None for text, and nan for a measurement that has failed
    text: str = ""  # as it was printed; empty in JSON
    unit: str = ""


class Line(NamedTuple):
    fields: tuple[Field, ...] = ()
    separator: str = ""  # empty unless it is a row of columns


class LineSplitter:
    """Finds whole lines in a stream that is cut anywhere. An overlong line is dropped."""

    def __init__(self) -> None:
        self._unfinished = b""

    def feed(self, data: bytes) -> list[bytes]:
        *lines, rest = (self._unfinished + data).replace(b"\r", b"\n").split(b"\n")
        self._unfinished = rest[: LONGEST_LINE + 1]
        return [line for line in lines if 0 < len(line) <= LONGEST_LINE]

    def drop_line(self) -> None:
        """Bytes were lost, so what follows is not the rest of the present line."""
        self._unfinished = bytes(LONGEST_LINE + 1)


def as_text(line: bytes) -> str:
    """Empty if the line has noise in it."""
    try:
        text = line.decode()
    except UnicodeDecodeError:  # older editors save the degree sign as one byte
        text = line.decode("latin-1") if line.replace(b"\xb0", b"").isascii() else ""
    return text.strip(" ") if text.replace("\t", " ").isprintable() else ""


@lru_cache(maxsize=8)
def parse_line(text: str) -> Line:
    """It has no fields unless all of it makes sense."""
    if line := _json(text) or _labelled(text):
        labels = [field.label for field in line.fields if field.label]
        return line if len(set(labels)) == len(labels) else Line()  # or two lines have joined
    if re.search(r"[={}]|[^\W\d] *:", text):
        return Line()
    separator = next((each for each in ",;|\t" if each in text), " ")
    cells = text.split() if separator == " " else text.split(separator)
    return Line(tuple(_cell(cell.strip(' \t"')) for cell in cells), separator)


def _cell(text: str) -> Field:
    if not (match := _CELL.fullmatch(text)) or match[2] == text:  # "V" alone is a heading
        return Field("", None, text)
    return Field("", float(match[1] or "nan"), text, match[2] or "")


def _labelled(text: str) -> Line | None:
    fields, stamp = [], _TIME_STAMP.match(text)
    at = stamp.end() if stamp else 0
    while pair := _PAIR.match(text, at):
        printed = pair["text"] or pair["other"]
        value = float(printed) if pair["number"] else _cell(printed).value
        fields.append(Field(pair["label"], value, printed, pair["unit"] or pair["word"] or ""))
        at = pair.end()
    return Line(tuple(fields)) if fields and at == len(text) else None


def _json(text: str) -> Line | None:
    if not text.startswith(("{", "[")):
        return None
    if '"' not in text:  # a dict, as MicroPython prints it
        text = text.replace("'", '"')
    try:
        mended = re.sub(rf"(?<=[:,\[]) *{_FAILED} *(?=[,}}\]])", "null", text)
        document = json.loads(mended, parse_int=float)
        if isinstance(document, list):
            return Line(tuple(Field("", _json_value(each)) for each in document), ",")
        return Line(tuple(_json_fields(document, "")))
    except (ValueError, RecursionError):
        return None


def _json_fields(value: object, label: str) -> Iterator[Field]:
    if not isinstance(value, dict | list):
        yield Field(label, _json_value(value))
        return
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value, start=1):
        yield from _json_fields(inner, f"{label}.{key}" if label else str(key))


def _json_value(value: object) -> float | None:
    if isinstance(value, float | bool):
        return float(value)
    if isinstance(value, str):
        return _cell(value.strip()).value
    return math.nan if value is None else None
