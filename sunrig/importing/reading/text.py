"""Reads a text file of any common encoding, as blocks of whole lines."""

import codecs
import io
import re
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from daq.core.errors import BadInputError

LARGEST_FILE_MB = 4096
LONGEST_LINE = 100_000
BLOCK_BYTES = 2**21
_MONITOR_LINE = re.compile(r"(\d\d:\d\d:\d\d\.\d{3}) -> (.*)")


def _decode_as_cp1252(error: Any) -> tuple[str, int]:
    """Decode bytes that are not UTF-8. A wrong guess can affect only a name or a unit."""
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("windows-1252", _decode_as_cp1252)


class LineBlock(NamedTuple):
    first_line: int
    lines: list[str]


def first_bytes(path: Path) -> bytes:
    """Return the start of the file. Raise if it is missing, too large or not an ordinary file."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise BadInputError(f"{path}: not a file. Name the files themselves.")
        if status.st_size > LARGEST_FILE_MB * 2**20:
            raise BadInputError(f"{path}: larger than {LARGEST_FILE_MB} MB. Split it.")
        with path.open("rb") as file:
            return file.read(4096)
    except OSError as error:
        raise BadInputError(f"{path}: {error.strerror}. Check the path.") from None


class TextFile:
    """Reads blocks of lines. It keeps its position, so that a growing file can be followed."""

    def __init__(self, path: Path, *, growing: bool = False) -> None:
        self._path = path
        self._growing = growing
        encoding = _encoding(path, first_bytes(path))
        errors = "windows-1252" if encoding == "utf-8-sig" else "replace"
        decoder = codecs.getincrementaldecoder(encoding)(errors)
        self._decoder = io.IncrementalNewlineDecoder(decoder, translate=True)
        self._position = 0
        self._next_line = 1
        self._unfinished = ""

    def blocks(self) -> Iterator[LineBlock]:
        with self._path.open("rb") as file:
            file.seek(self._position)
            while raw := file.read(BLOCK_BYTES):
                self._position += len(raw)
                is_last = not self._growing and not file.peek(1)
                if lines := self._lines(raw, is_last):
                    self._next_line += len(lines)
                    yield LineBlock(self._next_line - len(lines), lines)

    def _lines(self, raw: bytes, is_last: bool) -> list[str]:
        # A power cut leaves NULs in a logger's file. As U+FFFD they cannot join two numbers.
        text = self._decoder.decode(raw, is_last).replace("\0", "\ufffd")
        lines = (self._unfinished + text).split("\n")
        if max(map(len, lines)) > LONGEST_LINE:
            number = self._next_line + [len(line) > LONGEST_LINE for line in lines].index(True)
            cause = f"the line is longer than {LONGEST_LINE:,} characters"
            raise BadInputError(f"{self._path}:{number}: {cause}. Is it the right file?")
        self._unfinished = "" if is_last and lines[-1] else lines.pop()
        return list(map(_from_serial_monitor, lines)) if " -> " in text[:4096] else lines


def _from_serial_monitor(line: str) -> str:
    """The Arduino IDE puts the time and an arrow before every line, the header too."""
    if not (found := _MONITOR_LINE.fullmatch(line)):
        return line
    clock, rest = found.groups()
    separator = next((sign for sign in "\t;," if sign in rest), " ")
    has_numbers = re.search(r"(^|[\s,;:=])-?\d", rest)
    return f"{clock if has_numbers else 'time'}{separator}{rest}"


def _encoding(path: Path, start: bytes) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start.startswith((b'"TOB', b"TOB1")):
        raise BadInputError(f"{path}: a binary Campbell table. Convert it to TOA5 first.")
    even, odd = (start[half::2].count(0) > len(start) / 4 for half in (0, 1))
    if even != odd:
        return "utf-16-be" if even else "utf-16-le"
    if sum(byte < 9 or 13 < byte < 26 for byte in start[:512]) > 4:
        raise BadInputError(f"{path}: neither text nor an xlsx workbook. Save it as CSV or xlsx.")
    return "utf-8-sig"
