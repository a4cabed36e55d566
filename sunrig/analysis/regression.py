"""Least squares over a series in time, with 95 % uncertainties."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import stats

from sunrig.analysis.stretches import Floats

_SPARE_POINTS = 4


class Regression(NamedTuple):
    values: dict[str, float]
    u95: dict[str, float]
    fitted: Floats
    rms_error: float
    r_squared: float


def regress(target: Floats, terms: Mapping[str, Floats]) -> Regression | None:
    """None if the points are too few, or cannot tell the terms apart."""
    design = np.column_stack(list(terms.values()))
    freedom = len(target) - len(terms)
    if freedom < _SPARE_POINTS or not np.ptp(target):
        return None
    sizes = np.maximum(np.abs(design).max(axis=0), 1e-30)
    design = design / sizes
    if np.linalg.cond(design) > 1e6:
        return None
    solved = np.linalg.lstsq(design, target, rcond=None)[0]
    misses = target - design @ solved
    alike = correlation_factor(misses)
    variances = np.diag(np.linalg.inv(design.T @ design)) * (misses @ misses) / freedom * alike
    u95 = stats.t.ppf(0.975, max(freedom / alike, 2)) * np.sqrt(variances) / sizes
    return Regression(
        dict(zip(terms, (solved / sizes).tolist(), strict=True)),
        dict(zip(terms, u95.tolist(), strict=True)),
        target - misses,
        float(np.sqrt(np.mean(misses**2))),
        float(1 - np.var(misses) / np.var(target)),
    )


def correlation_factor(residuals: Floats) -> float:
    """By how much neighbours that err alike are worth less than independent points."""
    power = float(residuals @ residuals)
    likeness = min(max(float(residuals[1:] @ residuals[:-1]) / power, 0), 0.99) if power else 0
    return (1 + likeness) / (1 - likeness)
