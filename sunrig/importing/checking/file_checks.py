"""Checks that need more than one reading of a file. They warn, and change no value."""

from collections.abc import Sequence

import numpy as np

from daq.config.rig import Rig
from daq.store.records import HOUR_MS
from sunrig.importing.batch import ColumnValues
from sunrig.importing.log import ImportLog
from sunrig.importing.reading.units import IRRADIATION, find_unit
from sunrig.importing.table import FileColumn, Floats, Ints, Rows

# In K, more than weather changes one reading. Irradiance, wind and current have no such limit.
_SMALLEST_SPIKE = {
    "temp_air": 10, "water_in": 15, "tank_temp": 10, "water_out": 40, "temp_back": 40,
    "temp_glass": 40,
}  # fmt: skip
_NEIGHBOURS_WITHIN_MS = 2 * HOUR_MS
_TOTALS_AGREE_WITHIN = 0.05
_SAME_SHAPE = 0.99  # the cosine similarity of two columns from one sensor


def report_spikes(
    rig: Rig, columns: dict[str, ColumnValues], time_ms: Ints, lines: Ints, log: ImportLog
) -> None:
    """Warn of a value far from its two nearest neighbours, where those agree with each other."""
    for name in rig.measured:
        role = rig.purpose(name).role or ""
        if role not in (*_SMALLEST_SPIKE, "voltage"):
            continue
        good = columns[name].good
        if len(rows := np.flatnonzero(np.isfinite(good))) < 3:
            continue
        one, other = np.r_[rows[2], rows[:-1]], np.r_[rows[1:], rows[-3]]
        apart = np.minimum(np.abs(good[rows] - good[one]), np.abs(good[rows] - good[other]))
        least = _SMALLEST_SPIKE.get(role) or 5 * np.abs(good[one]).clip(5)  # a lost decimal point
        reach_ms = np.maximum(*(np.abs(time_ms[rows] - time_ms[each]) for each in (one, other)))
        is_spike = (apart > least) & (np.abs(good[one] - good[other]) < apart / 4)
        if len(spikes := np.flatnonzero(is_spike & (reach_ms <= _NEIGHBOURS_WITHIN_MS))):
            value, *beside = (
                good[each[spikes[0]]] for each in (rows, *np.sort([one, other], axis=0))
            )
            cause = (
                f"{name} is {value:g} {rig.unit_of(name)} beside {beside[0]:g} and {beside[1]:g}, "
                "which looks like a spike or a typing error; kept as it is"
            )
            when = int(time_ms[rows[spikes[0]]])
            log.warn("slip", cause, lines[rows[spikes]].tolist(), about=name, time_ms=when)


class TotalsCheck:
    """Checks that a logger's irradiation totals equal its mean irradiance times the interval."""

    def __init__(self, columns: Sequence[FileColumn], step_s: float) -> None:
        units = {c: unit for c in columns if (unit := find_unit(c.unit))}
        self._totals = {
            c: unit.scale / step_s
            for c, unit in units.items()
            if unit.base == IRRADIATION and c.statistic == "total"
        }
        self._means = {c: unit.scale for c, unit in units.items() if unit.base == "W/m²"}
        self._sums: dict[tuple[FileColumn, FileColumn], Floats] = {}

    def add(self, rows: Rows) -> None:
        for total, to_w_m2 in self._totals.items():
            for mean, scale in self._means.items():
                x, y = rows.values[total.number] * to_w_m2, rows.values[mean.number] * scale
                x, y = (each[np.isfinite(x + y)] for each in (x, y))
                sums = np.array([x.sum(), y.sum(), (x * y).sum(), (x * x).sum(), (y * y).sum()])
                self._sums[total, mean] = self._sums.get((total, mean), 0) + sums

    def report(self, log: ImportLog) -> None:
        for total, to_w_m2 in self._totals.items():
            pairs = [
                (xy / np.sqrt(xx * yy), mean.name, x, y)
                for (own, mean), (x, y, xy, xx, yy) in self._sums.items()
                if own == total and x > 0 and y > 100
            ]
            shape, mean_name, x, y = max(pairs, default=(0, "", 1, 1))
            if shape > _SAME_SHAPE and abs(x / y - 1) > _TOTALS_AGREE_WITHIN:
                share = "a tenth of" if abs(x / y - 0.1) < 0.005 else f"{x / y:.3g} times"
                logged, implied = (float(f"{each / to_w_m2:.4g}") for each in (x, y))
                cause = (
                    f"{total.name} totals {logged:g} {total.unit}, {share} the {implied:g} that "
                    f"the means in {mean_name} imply. Check the multiplier and the scan rate in "
                    "the logger's program"
                )
                log.warn("totals", cause, about=total.header)
