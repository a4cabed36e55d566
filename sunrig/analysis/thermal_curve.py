"""The thermal efficiency curve of ISO 9806, with only the terms that the data can carry."""

from typing import NamedTuple

import numpy as np

from sunrig.analysis.regression import Regression, regress
from sunrig.analysis.samples import Samples
from sunrig.analysis.stretches import Floats
from sunrig.analysis.uncertainty import Estimate, Sensors

_LEAST_PERIODS = 8
_LEAST_SPAN_K = 4
_LEAST_SPAN_FOR_A2_K = 20
_LEAST_WIND_SPAN_M_S = 1.5


class ThermalCurve(NamedTuple):
    terms: dict[str, Estimate]
    reduced_temperature: Floats  # (Tm − Ta) / G of each steady period
    efficiency: Floats
    fitted: Floats
    mean_light: float
    mean_wind: float | None
    rms_error: float


def fit_thermal_curve(sensors: Sensors, samples: Samples, area_m2: float) -> ThermalCurve | str:
    """Or else why there is none."""
    if not samples:
        return "needs light, flow, and inlet, outlet and air temperatures"
    light, over_air = samples["light"], samples["over_air"]
    if light.shape[1] < _LEAST_PERIODS:
        return f"needs {_LEAST_PERIODS} steady periods, and there are {light.shape[1]}"
    if (span_k := np.ptp(over_air[0])) < _LEAST_SPAN_K:
        return (
            f"the water's temperature over the air spans only {span_k:.1f} K in the steady periods;"
            " test at another inlet temperature too"
        )
    efficiency = samples["heat"] / (area_m2 * light)
    terms = {"eta0": np.ones_like(light), "a1": -over_air / light}
    wind = samples.get("wind", light * np.nan)
    further = {"a5": -samples["warming"] / light}
    if np.ptp(wind[0]) >= _LEAST_WIND_SPAN_M_S:
        further["a3"] = -wind * over_air / light
    if span_k >= _LEAST_SPAN_FOR_A2_K:
        further["a2"] = -(over_air**2) / light
    for key, term in further.items():
        trial = _fit(efficiency, terms | {key: term}, 0)
        if trial and trial.values[key] > trial.u95[key] and trial.values["a1"] > 0:
            terms[key] = term
    fits = [_fit(efficiency, terms, row) for row in range(sensors.rows)]
    if not (fit := fits[0]) or fit.values["a1"] <= fit.u95["a1"]:
        return (
            f"the {light.shape[1]} steady periods show no loss that grows with temperature beyond"
            " their scatter; test over a wider range of inlet temperatures"
        )
    estimates = {
        key: sensors.estimate(np.array([(each or fit).values[key] for each in fits]), fit.u95[key])
        for key in sorted(terms, key=lambda key: (key != "eta0", key))
    }
    mean_wind = float(np.nanmean(wind[0])) if np.isfinite(wind[0]).any() else None
    return ThermalCurve(
        estimates, over_air[0] / light[0], efficiency[0], fit.fitted, float(light[0].mean()),
        mean_wind, fit.rms_error,
    )  # fmt: skip


def _fit(efficiency: Floats, terms: dict[str, Floats], row: int) -> Regression | None:
    return regress(efficiency[row], {key: term[row] for key, term in terms.items()})
