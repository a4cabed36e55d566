"""Tune the plant's parameters to measured days, by weighted least squares."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from daq.config.rig import Rig
from firmware_sim.plant.weather import Floats
from sunrig.analysis.regression import correlation_factor
from sunrig.simulation.parameters import Parameter, parameters_for, with_parameters
from sunrig.simulation.trial import Curve, Trial

# What the days cannot tell stays near its usual value: within a factor of four, at 95 %.
_PRIOR_SIGMA = np.log(4) / 1.96
# No lumped model has a day's mean better than these, however well it seems to fit.
_LEAST_ERROR_SHARE = 0.01
_LEAST_ERROR_K = 0.3


class Tuned(NamedTuple):
    parameter: Parameter
    before: float
    value: float
    u95: float

    @property
    def is_at_limit(self) -> bool:
        return not self.parameter.low * 1.01 < self.value < self.parameter.high * 0.99


def fit(rig: Rig, trials: Sequence[Trial]) -> list[Tuned]:
    curves = list(dict.fromkeys(curve for trial in trials for curve in trial.curves))
    parameters = [
        parameter
        for name in rig.collectors
        for parameter in parameters_for(rig, name, [q for whose, q in curves if whose == name])
    ]
    # In logarithms, so that each is positive and all are on one scale.
    usual, low, high = np.log([(p.usual, p.low, p.high) for p in parameters]).T

    def residuals(logs: Floats) -> dict[Curve, Floats]:
        tuned = with_parameters(rig, parameters, np.exp(logs).tolist())
        days = [trial.residuals(tuned) for trial in trials]
        return {c: np.concatenate([day[c] for day in days if c in day]) for c in curves}

    def weighted(logs: Floats, sigmas: dict[Curve, float]) -> Floats:
        parts = [values / sigmas[curve] for curve, values in residuals(logs).items()]
        return np.concatenate([*parts, (logs - usual) / _PRIOR_SIGMA])

    # The first pass finds how well each curve can be met, and the second weighs it by that.
    logs, least = usual, {curve: _least_error(curve, trials) for curve in curves}
    sigmas = {curve: 10 * least[curve] for curve in curves}
    for is_last in (False, True):
        solved = least_squares(
            weighted, logs, bounds=(low, high), xtol=1e-4, ftol=1e-4, args=(sigmas,)
        )
        logs = solved.x
        if not is_last:
            sigmas = {
                curve: _sigma(values, least[curve], sum(curve in t.curves for t in trials))
                for curve, values in residuals(logs).items()
            }
    u95s = 1.96 * np.sqrt(np.diag(np.linalg.inv(solved.jac.T @ solved.jac))) * np.exp(logs)
    return [
        Tuned(parameter, parameter.value_in(rig), float(f"{value:.3g}"), float(f"{u95:.2g}"))
        for parameter, value, u95 in zip(parameters, np.exp(logs), u95s, strict=True)
    ]


def tuned_rig(rig: Rig, tuned: Sequence[Tuned]) -> Rig:
    return with_parameters(rig, [each.parameter for each in tuned], [each.value for each in tuned])


def _least_error(curve: Curve, trials: Sequence[Trial]) -> float:
    if curve[1] == "back":
        return _LEAST_ERROR_K
    return _LEAST_ERROR_SHARE * max(t.size(curve) for t in trials if curve in t.curves)


def _sigma(residuals: Floats, least: float, days: int) -> float:
    """Widened, since neighbours that err alike are worth less than independent points."""
    alike = min(correlation_factor(residuals), len(residuals))
    return float(np.sqrt(max(np.mean(residuals**2) * alike, least**2 * len(residuals) / days)))
