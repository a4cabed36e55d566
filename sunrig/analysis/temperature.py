"""Fits cell temperature to the weather, and power to cell temperature."""

from typing import NamedTuple

import numpy as np

from sunrig.analysis.intervals import Floats
from sunrig.analysis.regression import Regression, regress
from sunrig.analysis.samples import Samples
from sunrig.analysis.uncertainty import UncertainValue

_LEAST_POINTS = 10
_LEAST_SPAN_K = 5


class Coefficient(NamedTuple):
    pct_per_k: UncertainValue
    cell_c: Floats
    power_w: Floats  # normalised to 1000 W/m²
    fitted_w: Floats


class CellModel(NamedTuple):
    fit: Regression
    cell_c: Floats


def fit_coefficient(samples: Samples) -> Coefficient | str:
    """Fit the temperature coefficient of power, or return the reason why that is not possible."""
    if not {"power", "cell"} <= samples.keys():
        return "needs irradiance, electric power and a back temperature"
    # Incidence-angle and low-irradiance losses coincide with cool cells, and would mask the effect.
    poa = samples["irradiance"]
    if "glazing" in samples and np.isfinite(shares := samples["glazing"] / poa).any():
        poa = poa * shares / np.nanmax(shares)
    known = np.isfinite(poa + samples["cell"]) & (samples["power"] > 0)
    poa, cell_c = poa[known], samples["cell"][known]
    if known.sum() < _LEAST_POINTS or np.ptp(cell_c) < _LEAST_SPAN_K:
        return f"needs {_LEAST_POINTS} periods of high irradiance, over {_LEAST_SPAN_K} K or more"
    power_w = samples["power"][known] * 1000 / poa
    terms = {"at_25c": np.ones_like(poa), "per_k": cell_c - 25, "weak": np.log(poa / 1000)}
    fit = regress(power_w, terms)
    if not fit or fit.values["at_25c"] <= 2 * fit.u95["at_25c"]:
        return "the power scatters too widely, or temperature and irradiance are too correlated"
    per_k, u95 = (100 * each["per_k"] / fit.values["at_25c"] for each in (fit.values, fit.u95))
    weak = fit.values["weak"] * terms["weak"]
    return Coefficient(
        UncertainValue(per_k, u95, "scatter"), cell_c, power_w - weak, fit.fitted - weak
    )


def fit_cell_model(samples: Samples) -> CellModel | str:
    """Regress on irradiance, air, wind and elevation: each if it was mostly measured and varied."""
    if "cell" not in samples:
        return "needs irradiance and a back temperature"
    keys = [
        key
        for key in ("irradiance", "air", "wind", "elevation")
        if key in samples
        and 2 * np.isfinite(samples[key]).sum() > len(samples[key])
        and np.nanstd(samples[key]) > 1e-6
    ]
    known = np.isfinite(sum((samples[key] for key in keys), samples["cell"]))
    cell_c = samples["cell"][known]
    terms = {"constant": np.ones_like(cell_c)} | {key: samples[key][known] for key in keys}
    fit = regress(cell_c, terms) if known.sum() >= _LEAST_POINTS else None
    if not fit:
        return f"needs {_LEAST_POINTS} periods of high, varied irradiance"
    return CellModel(fit, cell_c)
