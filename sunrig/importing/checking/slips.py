"""Faults of a file that no check of a single reading finds. They are reported, never mended."""

from collections.abc import Sequence

import numpy as np

from daq.config.rig import Rig
from sunrig.importing.batch import Readings
from sunrig.importing.findings import Findings
from sunrig.importing.table import Column, Floats, Ints, Rows
from sunrig.importing.units import IRRADIATION, find_unit

# More than weather does to one reading alone. Light, wind and current can do anything.
_LONE_STEP = {
    "temp_air": 10, "water_in": 15, "tank_temp": 10, "water_out": 40, "temp_back": 40,
    "temp_glass": 40,
}  # fmt: skip
_NEIGHBOURS_WITHIN_MS = 2 * 3_600_000
_TOTALS_AGREE_WITHIN = 0.05
_SAME_SHAPE = 0.99  # the cosine between two columns that come from one sensor


def report_lone_values(
    rig: Rig, columns: dict[str, Readings], time_ms: Ints, lines: Ints, findings: Findings
) -> None:
    """A value far from its two nearest neighbours, which agree with each other."""
    for name in rig.measured:
        role = rig.purpose(name).role or ""
        if role not in (*_LONE_STEP, "voltage"):
            continue
        good = columns[name].good
        if len(rows := np.flatnonzero(np.isfinite(good))) < 3:
            continue
        one, other = np.r_[rows[2], rows[:-1]], np.r_[rows[1:], rows[-3]]
        apart = np.minimum(np.abs(good[rows] - good[one]), np.abs(good[rows] - good[other]))
        least = _LONE_STEP.get(role) or 5 * np.abs(good[one]).clip(5)  # a lost decimal point
        reach_ms = np.maximum(*(np.abs(time_ms[rows] - time_ms[each]) for each in (one, other)))
        is_lone = (apart > least) & (np.abs(good[one] - good[other]) < apart / 4)
        if len(lone := np.flatnonzero(is_lone & (reach_ms <= _NEIGHBOURS_WITHIN_MS))):
            value, *beside = (
                good[each[lone[0]]] for each in (rows, *np.sort([one, other], axis=0))
            )
            cause = (
                f"{name} is {value:g} {rig.unit_of(name)} beside {beside[0]:g} and {beside[1]:g}, "
                "which looks like a slip; kept as it is"
            )
            when = int(time_ms[rows[lone[0]]])
            findings.warn("slip", cause, lines[rows[lone]].tolist(), about=name, time_ms=when)


class TotalsCheck:
    """A logger's sum of light over each interval must be its mean times the interval."""

    def __init__(self, columns: Sequence[Column], step_s: float) -> None:
        units = {c: unit for c in columns if (unit := find_unit(c.unit))}
        self._totals = {
            c: unit.scale / step_s
            for c, unit in units.items()
            if unit.base == IRRADIATION and c.statistic == "total"
        }
        self._means = {c: unit.scale for c, unit in units.items() if unit.base == "W/m²"}
        self._sums: dict[tuple[Column, Column], Floats] = {}

    def add(self, rows: Rows) -> None:
        for total, to_w_m2 in self._totals.items():
            for mean, scale in self._means.items():
                x, y = rows.values[total.number] * to_w_m2, rows.values[mean.number] * scale
                x, y = (each[np.isfinite(x + y)] for each in (x, y))
                sums = np.array([x.sum(), y.sum(), (x * y).sum(), (x * x).sum(), (y * y).sum()])
                self._sums[total, mean] = self._sums.get((total, mean), 0) + sums

    def report(self, findings: Findings) -> None:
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
                findings.warn("totals", cause, about=total.header)
