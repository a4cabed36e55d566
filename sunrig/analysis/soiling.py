"""Finds cleanings, and the soiling rate between them, from daily soiling ratios."""

from datetime import date
from typing import NamedTuple

import numpy as np

from sunrig.analysis.regression import regress
from sunrig.analysis.uncertainty import UncertainValue

_LEAST_CLEANING = 0.01
_MAD_TO_SIGMA = 1.4826


class Cleaning(NamedTuple):
    day: date  # the first on which the ratio is higher
    before: float
    after: float


class Soiling(NamedTuple):
    ratios: dict[date, UncertainValue]
    cleanings: list[Cleaning]
    rate_per_day: UncertainValue | None


def find_soiling(ratios: dict[date, UncertainValue]) -> Soiling:
    days = list(ratios)
    values = np.array([ratio.value for ratio in ratios.values()])
    steps = np.diff(values)
    noise = _MAD_TO_SIGMA * np.median(np.abs(steps - np.median(steps))) if len(steps) > 4 else 0
    # After a cleaning the ratio stays above that of the days before. One outlier does not count.
    rises = np.array(
        [values[n : n + 2].min() - values[max(n - 2, 0) : n].max() for n in range(1, len(days))]
    )
    is_cleaned = np.r_[False, rises > max(_LEAST_CLEANING, 4 * noise)]
    is_cleaned[1:] &= steps > _LEAST_CLEANING
    cleanings = [
        Cleaning(days[n], float(values[n - 1]), float(values[n]))
        for n in np.flatnonzero(is_cleaned)
    ]
    # One slope, with a separate intercept for each period between cleanings.
    periods = np.cumsum(is_cleaned)
    levels = {f"period {period}": 1.0 * (periods == period) for period in np.unique(periods)}
    elapsed = np.array([(day - days[0]).days for day in days], dtype=float)
    fit = regress(values, {"rate": elapsed} | levels)
    rate = UncertainValue(fit.values["rate"], fit.u95["rate"], "scatter") if fit else None
    return Soiling(ratios, cleanings, rate)
