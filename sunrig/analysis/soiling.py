"""From daily soiling ratios to cleanings, and the rate at which dust builds up between them."""

from datetime import date
from typing import NamedTuple

import numpy as np

from sunrig.analysis.regression import regress
from sunrig.analysis.uncertainty import Estimate

_LEAST_CLEANING = 0.01
_MAD_TO_SIGMA = 1.4826


class Cleaning(NamedTuple):
    day: date  # the first on which the ratio is higher
    before: float
    after: float


class Soiling(NamedTuple):
    ratios: dict[date, Estimate]
    cleanings: list[Cleaning]
    rate_per_day: Estimate | None


def find_soiling(ratios: dict[date, Estimate]) -> Soiling:
    days = list(ratios)
    values = np.array([ratio.value for ratio in ratios.values()])
    steps = np.diff(values)
    noise = _MAD_TO_SIGMA * np.median(np.abs(steps - np.median(steps))) if len(steps) > 4 else 0
    # A cleaning lifts the ratio above the days before, and it stays up: one odd day is neither.
    rises = np.array(
        [values[n : n + 2].min() - values[max(n - 2, 0) : n].max() for n in range(1, len(days))]
    )
    is_cleaned = np.r_[False, rises > max(_LEAST_CLEANING, 4 * noise)]
    is_cleaned[1:] &= steps > _LEAST_CLEANING
    cleanings = [
        Cleaning(days[n], float(values[n - 1]), float(values[n]))
        for n in np.flatnonzero(is_cleaned)
    ]
    # One slope, with a level of its own for each spell between cleanings.
    spells = np.cumsum(is_cleaned)
    levels = {f"spell {spell}": 1.0 * (spells == spell) for spell in np.unique(spells)}
    elapsed = np.array([(day - days[0]).days for day in days], dtype=float)
    fit = regress(values, {"rate": elapsed} | levels)
    rate = Estimate(fit.values["rate"], fit.u95["rate"], "scatter") if fit else None
    return Soiling(ratios, cleanings, rate)
