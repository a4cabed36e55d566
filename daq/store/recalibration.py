"""Applies corrections to summaries without reading scans, so that a year can be drawn quickly.

A measured channel's mean and extremes are each converted. A computed channel's are shifted by the
change in its formula's result, which is exact for one scan and an estimate for more.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise

from msgspec.structs import replace

from daq.core.calibration import Calibration
from daq.scan.derived import Computation
from daq.store.corrections import Recalibrator, calibrations_for, read_corrections, shifted
from daq.store.records import Statistics
from daq.store.segments import Segment
from daq.store.setups import Setup
from daq.store.summaries import Summaries, Summary

_ByColumn = dict[str, Statistics]
# It is slow to build, and usually the same from one segment to the next.
_cached_recalibrator = lru_cache(maxsize=1)(Recalibrator)


def corrected_summaries(
    db: sqlite3.Connection, segment: Segment, names: Sequence[str],
    start_ms: int, end_ms: int, longest_ms: float,
) -> Iterator[Summary]:  # fmt: skip
    """Like `Summaries.between`, with corrections applied."""
    corrections = read_corrections(db)
    edges = {int(ms) for c in corrections for ms in c[1:3] if start_ms < ms < end_ms}
    for since_ms, until_ms in pairwise(sorted({start_ms, *edges, end_ms})):
        period = (since_ms, until_ms, longest_ms)
        if since_ms > segment.last_scan_ms or until_ms <= segment.start_ms:
            continue
        if calibrations := calibrations_for(corrections, since_ms, until_ms):
            corrector = _SummaryCorrector(segment.setup, names, calibrations)
            summaries = Summaries(db, segment, corrector.columns).between(*period)
            yield from map(corrector.apply, summaries)
        else:
            yield from Summaries(db, segment, names).between(*period)


class _SummaryCorrector:
    """Takes summaries of `columns`, in time order, and gives corrected summaries of `names`."""

    def __init__(self, setup: Setup, names: Sequence[str], calibrations: dict[str, Calibration]):
        self._names = names
        # The rig file's text is left out of the cache key, since its comments change nothing.
        self._recalibrator = _cached_recalibrator(replace(setup, rig_file=""))
        self._measured, affected = self._recalibrator.affected_by(calibrations)
        needed = set(names)
        for computation in reversed(affected):
            if computation.name in needed:
                needed.update(computation.inputs)
        self.columns = [name for name in setup.units if name in needed]
        self._computations = [each for each in affected if each.name in needed]
        # The latest statistics of each column, for use while a slow device is between readings.
        self._old: _ByColumn = {}
        self._new: _ByColumn = {}

    def apply(self, summary: Summary) -> Summary:
        old = {name: f for name, f in zip(self.columns, summary.figures, strict=True) if f}
        new = dict(old)
        convert = self._recalibrator.convert
        for name in self._measured.keys() & old.keys():
            _update(new, name, [convert(name, v, self._measured[name]) for v in old[name][:3]])
        self._old |= old
        self._new |= new
        for computation in self._computations:
            if computation.name in old:
                _update(new, computation.name, self._estimate(computation, old))
                self._new |= new
        return summary._replace(figures=[new.get(name) for name in self._names])

    def _estimate(self, computation: Computation, present: _ByColumn) -> Sequence[float | None]:
        channel = self._recalibrator.rig.channels.get(computation.name)
        known = present if channel and channel.average else self._old
        inputs = [name for name in computation.inputs if name in known]
        with suppress(ArithmeticError, LookupError, ValueError):
            return [
                shifted(
                    value,
                    computation.evaluate({name: self._old[name][index] for name in inputs}),
                    computation.evaluate({name: self._new[name][index] for name in inputs}),
                )
                for index, value in enumerate(present[computation.name][:3])
            ]
        return [None]


def _update(columns: _ByColumn, name: str, mean_and_extremes: Sequence[float | None]) -> None:
    """Replace a column's mean and extremes, or remove the column if any of them is unknown."""
    before = columns.pop(name)
    values = [value for value in mean_and_extremes if value is not None]
    if len(values) == len(mean_and_extremes):
        columns[name] = Statistics(values[0], min(values), max(values), before.std, before.n)
