"""What sets the cells' temperature, and what that does to their power."""

from typing import NamedTuple

import numpy as np

from sunrig.analysis.regression import Regression, regress
from sunrig.analysis.samples import Samples
from sunrig.analysis.stretches import Floats
from sunrig.analysis.uncertainty import Estimate

_LEAST_POINTS = 10
_LEAST_SPAN_K = 5


class Coefficient(NamedTuple):
    pct_per_k: Estimate
    cell_c: Floats
    power_w: Floats  # brought to 1000 W/m²
    fitted_w: Floats


class CellModel(NamedTuple):
    fit: Regression
    cell_c: Floats


def fit_coefficient(samples: Samples) -> Coefficient | str:
    """Or else why there is none."""
    if not {"power", "cell"} <= samples.keys():
        return "needs light, electric power and a back temperature"
    # Light lost at a slant, and weak light, both come with cool cells, and would mask the effect.
    light = samples["light"]
    if "glazing" in samples and np.isfinite(shares := samples["glazing"] / light).any():
        light = light * shares / np.nanmax(shares)
    known = np.isfinite(light + samples["cell"]) & (samples["power"] > 0)
    light, cell_c = light[known], samples["cell"][known]
    if known.sum() < _LEAST_POINTS or np.ptp(cell_c) < _LEAST_SPAN_K:
        return f"needs {_LEAST_POINTS} periods of good light, over {_LEAST_SPAN_K} K or more"
    power_w = samples["power"][known] * 1000 / light
    terms = {"at_25c": np.ones_like(light), "per_k": cell_c - 25, "weak": np.log(light / 1000)}
    fit = regress(power_w, terms)
    if not fit or fit.values["at_25c"] <= 2 * fit.u95["at_25c"]:
        return "the power scatters too widely, or the temperature follows the light too closely"
    per_k, u95 = (100 * each["per_k"] / fit.values["at_25c"] for each in (fit.values, fit.u95))
    weak = fit.values["weak"] * terms["weak"]
    return Coefficient(Estimate(per_k, u95, "scatter"), cell_c, power_w - weak, fit.fitted - weak)


def fit_cell_model(samples: Samples) -> CellModel | str:
    """On light, and on those of air, wind and elevation that were mostly measured, and varied."""
    if "cell" not in samples:
        return "needs light and a back temperature"
    keys = [
        key
        for key in ("light", "air", "wind", "elevation")
        if key in samples
        and 2 * np.isfinite(samples[key]).sum() > len(samples[key])
        and np.nanstd(samples[key]) > 1e-6
    ]
    known = np.isfinite(sum((samples[key] for key in keys), samples["cell"]))
    cell_c = samples["cell"][known]
    terms = {"constant": np.ones_like(cell_c)} | {key: samples[key][known] for key in keys}
    fit = regress(cell_c, terms) if known.sum() >= _LEAST_POINTS else None
    return CellModel(fit, cell_c) if fit else f"needs {_LEAST_POINTS} periods of good, varied light"
