"""Fits a calibration to typed points or to stored readings, with 95 % uncertainties."""

import math
import sqlite3
from collections.abc import Iterator, Sequence
from itertools import groupby
from statistics import fmean
from typing import Literal, NamedTuple

import numpy as np
from msgspec.structs import replace
from scipy import stats

from daq.config.rig import Rig, Site
from daq.core.calibration import Calibration
from daq.core.errors import BadInputError
from daq.core.reading import Flag
from daq.scan.shade_ring import ring_factor
from daq.scan.sun import find_sun
from daq.store.corrections import calibration_in, measuring_rig
from daq.store.scans import StoredScan, read_scans
from sunrig.analysis.intervals import Floats
from sunrig.analysis.uncertainty import correlation_factor

Form = Literal["sensitivity", "offset", "line", "polynomial", "table"]
_DARK_BELOW_DEG = -10
# A wrong calibration causes these, so readings with them must be usable for the fit.
_USABLE_FLAGS = (None, Flag.IMPOSSIBLE, Flag.CLOSURE, Flag.IMPLAUSIBLE, Flag.DISAGREE)


class CalibrationFit(NamedTuple):
    calibration: Calibration
    terms: dict[str, tuple[float, float]]  # each coefficient, and its uncertainty
    uncertainty: float  # of the calibrated value, wherever in the range that is largest
    residuals: list[float]  # true minus calibrated


def fit(
    raw: Sequence[float],
    true: Sequence[float],
    form: Form,
    *,
    degree: int = 2,
    is_series: bool = False,
) -> CalibrationFit:
    """Fit by least squares. With `is_series`, allow for errors that are correlated in time."""
    x, y = np.array(raw, dtype=float), np.array(true, dtype=float)
    if form == "table":
        return _table(x, y)
    powers = {"sensitivity": [1], "offset": [0], "line": [0, 1]}.get(form) or [*range(degree + 1)]
    unit = float(np.abs(x).max(initial=0)) or 1.0  # microvolts cubed would ruin the arithmetic
    design = (x[:, None] / unit) ** powers
    if len(x) <= len(powers) or np.linalg.matrix_rank(design) < len(powers):
        need = f"{len(powers) + 1} or more points, at different values"
        raise BadInputError(f"A {form} fit needs {need}, to show its uncertainty. Add some.")
    target = y - x if form == "offset" else y
    solved = np.linalg.lstsq(design, target, rcond=None)[0]
    residuals = target - design @ solved
    freedom = len(x) - len(powers)
    covariance = np.linalg.inv(design.T @ design) * (residuals @ residuals) / freedom
    correlation = correlation_factor(residuals) if is_series else 1
    covariance *= correlation * stats.t.ppf(0.975, max(freedom / correlation, 1)) ** 2
    band = math.sqrt(max(np.einsum("ij,jk,ik->i", design, covariance, design).max(), 0))
    scales = unit ** np.array(powers, dtype=float)
    values = [float(f"{value:.8g}") for value in solved / scales]
    errors = (np.sqrt(np.diag(covariance)) / scales).tolist()
    is_flat = {"offset": False, "sensitivity": not y.any()}.get(form, not np.ptp(y))
    if is_flat:
        raise BadInputError("The true values do not change with the raw ones. Check the points.")
    calibration, terms = _named(form, values, errors)
    if form == "polynomial":
        calibration = _with_range(calibration, float(x.min()), float(x.max()))
    return CalibrationFit(calibration, terms, band, residuals.tolist())


def _with_range(calibration: Calibration, low: float, high: float) -> Calibration:
    """Set a raw range a little wider than the points, if the curve is monotonic there."""
    for margin in (0.1 * (high - low), 0):
        ends = (float(f"{low - margin:.8g}"), float(f"{high + margin:.8g}"))
        if (bounded := replace(calibration, raw_range=ends)).is_monotonic():
            return bounded
    raise BadInputError("The curve turns back on itself. Lower --degree, or check the points.")


def _named(
    form: Form, values: list[float], errors: list[float]
) -> tuple[Calibration, dict[str, tuple[float, float]]]:
    terms = list(zip(values, errors, strict=True))
    match form:
        case "sensitivity":
            sensitivity = float(f"{1 / values[0]:.8g}")
            error = errors[0] * sensitivity**2
            return Calibration(sensitivity=sensitivity), {form: (sensitivity, error)}
        case "offset":
            return Calibration(offset=values[0]), {form: terms[0]}
        case "line":
            named = {"scale": terms[1], "offset": terms[0]}
            return Calibration(scale=values[1], offset=values[0]), named
    named = {f"raw^{power}": term for power, term in enumerate(terms)}
    return Calibration(polynomial=values), named


def _table(x: Floats, y: Floats) -> CalibrationFit:
    order = np.argsort(x)
    x, y = x[order], y[order]
    steps = np.diff(y)
    if len(x) < 2 or not np.diff(x).all() or not ((steps > 0).all() or (steps < 0).all()):
        raise BadInputError(
            "A table needs two or more points that only rise or only fall. Check them."
        )
    # Leaving a point out doubles an interval, which makes a smooth curve's error 4 times as large.
    errors = [
        y[n] - np.interp(x[n], x[[n - 1, n + 1]], y[[n - 1, n + 1]]) for n in range(1, len(x) - 1)
    ]
    between = float(np.abs(errors).max(initial=0)) / 4
    points = list(zip(x.tolist(), y.tolist(), strict=True))
    return CalibrationFit(Calibration(table=points), {}, between, [0.0] * len(x))


class RawMean(NamedTuple):
    """Raw values averaged over one record interval, which evens out different response times."""

    time_ms: int
    raws: list[float]


def raw_means(
    db: sqlite3.Connection, channels: list[str], period: tuple[float, float]
) -> Iterator[RawMean]:
    """Average the channels' uncalibrated values, over the scans in which all are usable."""
    for segment, scans in groupby(read_scans(db, *period), key=lambda scan: scan.segment):
        setup = segment.setup
        if not all(name in setup.settings["channels"] for name in channels):
            continue
        used = {name: calibration_in(setup, name) for name in channels}
        site = measuring_rig(setup).site
        for number, group in groupby(scans, key=lambda scan: scan.time_ms // setup.record_ms):
            usable = (_raws(scan, used, site) for scan in group)
            if rows := [row for row in usable if len(row) == len(channels)]:
                means = [fmean(each) for each in zip(*rows, strict=True)]
                yield RawMean(number * setup.record_ms, means)


def is_night(rig: Rig, mean: RawMean) -> bool:
    return find_sun(rig.site, mean.time_ms / 1000).elevation < _DARK_BELOW_DEG


def _raws(scan: StoredScan, used: dict[str, Calibration], site: Site) -> list[float]:
    raws = (
        calibration.invert(value / ring_factor(calibration, site, scan.time_ms / 1000))
        for name, calibration in used.items()
        if (value := scan.values[name]) is not None and scan.flags.get(name) in _USABLE_FLAGS
    )
    return [raw for raw in raws if raw is not None]
