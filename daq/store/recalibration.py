"""Corrections applied to summaries, at a cost that does not depend on the scans behind them.

A measured channel's mean and extremes are each converted. A computed channel's are moved by as
much as that moves its formula, which is exact for one scan and an estimate for more.
"""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise

from msgspec.structs import replace

from daq.config.rig import Rig
from daq.core.calibration import Calibration
from daq.core.reading import rounded
from daq.scan.derived import Computation
from daq.store.corrections import (
    in_force,
    measuring_rig,
    read_corrections,
    recalibrated,
    stored_computations,
)
from daq.store.records import Statistics
from daq.store.segments import Segment
from daq.store.setups import Setup
from daq.store.summaries import Summaries, Summary

_Figures = dict[str, Statistics]


def corrected_summaries(
    db: sqlite3.Connection, segment: Segment, names: Sequence[str],
    start_ms: int, end_ms: int, longest_ms: float,
) -> Iterator[Summary]:  # fmt: skip
    corrections = read_corrections(db)
    edges = {int(ms) for c in corrections for ms in c[1:3] if start_ms < ms < end_ms}
    for since_ms, until_ms in pairwise(sorted({start_ms, *edges, end_ms})):
        period = (since_ms, until_ms, longest_ms)
        if since_ms > segment.last_scan_ms or until_ms <= segment.start_ms:
            continue
        if better := in_force(corrections, since_ms, until_ms):
            recalibration = _Recalibration(segment.setup, names, better)
            summaries = Summaries(db, segment, recalibration.columns).between(*period)
            yield from map(recalibration.apply, summaries)
        else:
            yield from Summaries(db, segment, names).between(*period)


@lru_cache(maxsize=1)
def _formulas(setup: Setup) -> tuple[Rig, list[Computation]]:
    """Slow to build, and mostly the same from one segment to the next."""
    rig = measuring_rig(setup)
    return rig, stored_computations(setup, rig)


class _Recalibration:
    def __init__(self, setup: Setup, names: Sequence[str], better: dict[str, Calibration]) -> None:
        self._setup, self._names = setup, names
        self._rig, computed = _formulas(replace(setup, rig_file=""))  # comments change nothing
        changed = better.keys() & self._rig.measured.keys()
        moved = []
        for computation in computed:
            if changed.intersection(computation.inputs):
                changed.add(computation.name)
                moved.append(computation)
        needed = set(names)
        for computation in reversed(moved):
            if computation.name in needed:
                needed.update(computation.inputs)
        self.columns = [name for name in setup.units if name in needed]
        self._better = {n: better[n] for n in needed & better.keys() & self._rig.measured.keys()}
        self._computations = [each for each in moved if each.name in needed]
        # The latest of each column, which serves while a slow device is between readings.
        self._old: _Figures = {}
        self._new: _Figures = {}

    def apply(self, summary: Summary) -> Summary:
        old = {name: f for name, f in zip(self.columns, summary.figures, strict=True) if f}
        new = dict(old)
        for name in self._better.keys() & old.keys():
            better = self._better[name]
            ends = [recalibrated(self._setup, self._rig, name, v, better) for v in old[name][:3]]
            self._put(new, name, ends)
        self._old |= old
        self._new |= new
        for computation in self._computations:
            if computation.name in old:
                self._put(new, computation.name, self._moved(computation, old))
                self._new |= new
        return summary._replace(figures=[new.get(name) for name in self._names])

    def _moved(self, computation: Computation, present: _Figures) -> Sequence[float | None]:
        channel = self._rig.channels.get(computation.name)
        known = present if channel and channel.average else self._old
        inputs = [name for name in computation.inputs if name in known]
        with suppress(ArithmeticError, LookupError, ValueError):
            return [
                rounded(
                    value
                    + computation.evaluate({name: self._new[name][place] for name in inputs})
                    - computation.evaluate({name: self._old[name][place] for name in inputs})
                )
                for place, value in enumerate(present[computation.name][:3])
            ]
        return [None]

    @staticmethod
    def _put(figures: _Figures, name: str, mean_and_ends: Sequence[float | None]) -> None:
        before = figures.pop(name)
        values = [value for value in mean_and_ends if value is not None]
        if len(values) == len(mean_and_ends):
            figures[name] = Statistics(values[0], min(values), max(values), before.std, before.n)
