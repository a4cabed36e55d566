"""Fits the plant's parameters to measured days, by weighted least squares."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from daq.config.rig import Rig
from firmware_sim.plant.weather import Floats
from sunrig.analysis.regression import correlation_factor
from sunrig.simulation.parameters import Parameter, parameters_for, with_parameters
from sunrig.simulation.residuals import DayResiduals, Signal

# The prior: an undetermined parameter stays within a factor of four of its usual value, at 95 %.
_PRIOR_SIGMA = np.log(4) / 1.96
# The least error of a lumped model's daily mean, however well it seems to fit.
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


def fit(rig: Rig, days: Sequence[DayResiduals]) -> list[Tuned]:
    signals = list(dict.fromkeys(signal for day in days for signal in day.signals))
    parameters = [
        parameter
        for name in rig.collectors
        for parameter in parameters_for(rig, name, [q for whose, q in signals if whose == name])
    ]
    # In logarithms, so that each is positive and all are on one scale.
    usual, low, high = np.log([(p.usual, p.low, p.high) for p in parameters]).T

    def residuals(logs: Floats) -> dict[Signal, Floats]:
        tuned = with_parameters(rig, parameters, np.exp(logs).tolist())
        by_day = [day.residuals(tuned) for day in days]
        return {s: np.concatenate([day[s] for day in by_day if s in day]) for s in signals}

    def weighted(logs: Floats, sigmas: dict[Signal, float]) -> Floats:
        parts = [values / sigmas[signal] for signal, values in residuals(logs).items()]
        return np.concatenate([*parts, (logs - usual) / _PRIOR_SIGMA])

    # The first pass finds each signal's residual error, and the second uses that as its weight.
    logs, least = usual, {signal: _least_error(signal, days) for signal in signals}
    sigmas = {signal: 10 * least[signal] for signal in signals}
    for is_last in (False, True):
        solved = least_squares(
            weighted, logs, bounds=(low, high), xtol=1e-4, ftol=1e-4, args=(sigmas,)
        )
        logs = solved.x
        if not is_last:
            sigmas = {
                signal: _sigma(values, least[signal], sum(signal in day.signals for day in days))
                for signal, values in residuals(logs).items()
            }
    u95s = 1.96 * np.sqrt(np.diag(np.linalg.inv(solved.jac.T @ solved.jac))) * np.exp(logs)
    return [
        Tuned(parameter, parameter.value_in(rig), float(f"{value:.3g}"), float(f"{u95:.2g}"))
        for parameter, value, u95 in zip(parameters, np.exp(logs), u95s, strict=True)
    ]


def tuned_rig(rig: Rig, tuned: Sequence[Tuned]) -> Rig:
    return with_parameters(rig, [each.parameter for each in tuned], [each.value for each in tuned])


def _least_error(signal: Signal, days: Sequence[DayResiduals]) -> float:
    if signal[1] == "back":
        return _LEAST_ERROR_K
    return _LEAST_ERROR_SHARE * max(day.size(signal) for day in days if signal in day.signals)


def _sigma(residuals: Floats, least: float, days: int) -> float:
    """The standard deviation of the residuals, increased for their autocorrelation."""
    inflation = min(correlation_factor(residuals), len(residuals))
    return float(np.sqrt(max(np.mean(residuals**2) * inflation, least**2 * len(residuals) / days)))
