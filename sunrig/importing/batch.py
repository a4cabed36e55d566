"""Scans as arrays, and a temporary file that holds them until the whole import is checked."""

from collections.abc import Iterator, Sequence
from typing import BinaryIO, NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from daq.core.reading import Flag, rejects
from daq.store.scans import COMMA, as_hex, pack_hex
from sunrig.importing.table import Bools, Floats, Ints

Codes = NDArray[np.uint8]
FLAGS = (None, *Flag)
CODES = {flag: code for code, flag in enumerate(FLAGS)}
_REJECTS = np.array([rejects(flag) for flag in FLAGS])


class ColumnValues(NamedTuple):
    """One channel's values and flags. A gap is NaN, and a flag is its index in FLAGS."""

    values: Floats
    flags: Codes

    @property
    def good(self) -> Floats:
        if not self.flags.any():
            return self.values.copy()
        return np.where(_REJECTS.take(self.flags), np.nan, self.values)


class Batch(NamedTuple):
    """Scans in time order: a row for each time, and a column for each channel."""

    time_ms: Ints
    values: Floats
    flags: Codes

    def only(self, rows: Bools) -> "Batch":
        return (
            self if rows.all() else Batch(self.time_ms[rows], self.values[rows], self.flags[rows])
        )

    def encoded(self, names: Sequence[str]) -> tuple[list[bytearray], list[str]]:
        """The `data` and `flags` of each scan, as daq.store.scans writes them, but "" for none."""
        # One long text, cut at every row's last comma, is quicker than a text for each.
        text = np.frombuffer(bytearray(as_hex(self.values.ravel().tolist()), "ascii"), np.uint8)
        text[np.flatnonzero(text == COMMA)[len(names) - 1 :: len(names)]] = ord("\n")
        data = pack_hex(text.tobytes().decode().split("\n"))
        patterns = np.ascontiguousarray(self.flags).view(f"V{len(names)}").ravel().tolist()
        texts = {}
        for pattern in set(patterns):
            flags = {name: FLAGS[code] for name, code in zip(names, pattern, strict=True) if code}
            texts[pattern] = msgspec.json.encode(flags).decode() if flags else ""
        return data, [texts[pattern] for pattern in patterns]


class Spool:
    """Keeps batches in a temporary file. Spools may share one, to limit the open files."""

    def __init__(self, scratch: BinaryIO) -> None:
        self._file = scratch
        self._index: list[tuple[int, int, int]] = []  # first and last time, and place in the file

    def __bool__(self) -> bool:
        return bool(self._index)

    def add(self, batch: Batch) -> None:
        if len(batch.time_ms):
            place = self._file.seek(0, 2)
            self._index.append((int(batch.time_ms[0]), int(batch.time_ms[-1]), place))
            for part in batch:
                np.save(self._file, part)

    def batches(self, first_ms: float = -np.inf, last_ms: float = np.inf) -> Iterator[Batch]:
        """Yield the batches that overlap a period, earliest first."""
        for first, last, place in sorted(self._index):
            if first <= last_ms and first_ms <= last:
                self._file.seek(place)
                yield Batch(*(np.load(self._file) for _ in Batch._fields))

    def clear(self) -> None:
        """Empty the spool. Its temporary file must not be shared."""
        self._file.truncate(0)
        self._index.clear()
