"""Least-squares regression on a time series, with 95 % uncertainties."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import stats

from sunrig.analysis.intervals import Floats

_SPARE_POINTS = 4


class Regression(NamedTuple):
    values: dict[str, float]
    u95: dict[str, float]
    target: Floats
    fitted: Floats
    rms_error: float
    r_squared: float


def regress(target: Floats, terms: Mapping[str, Floats]) -> Regression | None:
    """Fit the terms to the target. None if there are too few points or the terms are collinear."""
    design = np.column_stack(list(terms.values()))
    freedom = len(target) - len(terms)
    if freedom < _SPARE_POINTS or not np.ptp(target):
        return None
    sizes = np.maximum(np.abs(design).max(axis=0), 1e-30)
    design = design / sizes
    if np.linalg.cond(design) > 1e6:
        return None
    solved = np.linalg.lstsq(design, target, rcond=None)[0]
    residuals = target - design @ solved
    inflation = correlation_factor(residuals)
    variances = (
        np.diag(np.linalg.inv(design.T @ design)) * (residuals @ residuals) / freedom * inflation
    )
    u95 = stats.t.ppf(0.975, max(freedom / inflation, 2)) * np.sqrt(variances) / sizes
    return Regression(
        dict(zip(terms, (solved / sizes).tolist(), strict=True)),
        dict(zip(terms, u95.tolist(), strict=True)),
        target,
        target - residuals,
        float(np.sqrt(np.mean(residuals**2))),
        float(1 - np.var(residuals) / np.var(target)),
    )


def correlation_factor(residuals: Floats) -> float:
    """The factor by which lag-1 autocorrelation of the residuals increases a variance."""
    power = float(residuals @ residuals)
    lag_1 = min(max(float(residuals[1:] @ residuals[:-1]) / power, 0), 0.99) if power else 0
    return (1 + lag_1) / (1 - lag_1)


def u95_of_mean(repeats: Floats | list[float]) -> float:
    """The 95 % uncertainty of the mean of independent repeats, by Student's t."""
    return float(stats.t.ppf(0.975, len(repeats) - 1) * stats.sem(repeats))
