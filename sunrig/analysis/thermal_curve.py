"""The thermal efficiency curve of ISO 9806, with only the statistically significant terms."""

from typing import NamedTuple

import numpy as np

from sunrig.analysis.intervals import Floats
from sunrig.analysis.regression import Regression, regress
from sunrig.analysis.samples import Samples
from sunrig.analysis.uncertainty import Sensors, UncertainValue

_LEAST_PERIODS = 8
_LEAST_SPAN_K = 4
_LEAST_SPAN_FOR_A2_K = 20
_LEAST_WIND_SPAN_M_S = 1.5


class ThermalCurve(NamedTuple):
    terms: dict[str, UncertainValue]
    reduced_temperature: Floats  # (Tm − Ta) / G of each steady period
    efficiency: Floats
    mean_poa: float
    mean_wind: float | None


def fit_thermal_curve(sensors: Sensors, samples: Samples, area_m2: float) -> ThermalCurve | str:
    """Fit the curve, or return the reason why that is not possible."""
    if not samples:
        return "needs irradiance, flow, and inlet, outlet and air temperatures"
    poa, over_air = samples["irradiance"], samples["over_air"]
    if poa.shape[1] < _LEAST_PERIODS:
        return f"needs {_LEAST_PERIODS} steady periods, and there are {poa.shape[1]}"
    if (span_k := np.ptp(over_air[0])) < _LEAST_SPAN_K:
        return (
            f"the water-to-air temperature difference spans only {span_k:.1f} K in the steady"
            " periods; test at another inlet temperature too"
        )
    efficiency = samples["heat"] / (area_m2 * poa)
    terms = {"eta0": np.ones_like(poa), "a1": -over_air / poa}
    wind = samples.get("wind", poa * np.nan)
    further = {"a5": -samples["warming"] / poa}
    if np.ptp(wind[0]) >= _LEAST_WIND_SPAN_M_S:
        further["a3"] = -wind * over_air / poa
    if span_k >= _LEAST_SPAN_FOR_A2_K:
        further["a2"] = -(over_air**2) / poa
    for key, term in further.items():
        candidate = _fit(efficiency, terms | {key: term}, 0)
        if candidate and candidate.values[key] > candidate.u95[key] and candidate.values["a1"] > 0:
            terms[key] = term
    fits = [_fit(efficiency, terms, row) for row in range(sensors.rows)]
    if not (fit := fits[0]) or fit.values["a1"] <= fit.u95["a1"]:
        return (
            f"the {poa.shape[1]} steady periods show no loss that grows with temperature beyond"
            " their scatter; test over a wider range of inlet temperatures"
        )
    estimates = {
        key: sensors.estimate(np.array([(each or fit).values[key] for each in fits]), fit.u95[key])
        for key in sorted(terms, key=lambda key: (key != "eta0", key))
    }
    mean_wind = float(np.nanmean(wind[0])) if np.isfinite(wind[0]).any() else None
    reduced, mean_poa = over_air[0] / poa[0], float(poa[0].mean())
    return ThermalCurve(estimates, reduced, efficiency[0], mean_poa, mean_wind)


def _fit(efficiency: Floats, terms: dict[str, Floats], row: int) -> Regression | None:
    return regress(efficiency[row], {key: term[row] for key, term in terms.items()})
