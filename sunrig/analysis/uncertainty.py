"""Propagates uncertainty by repeating each calculation with one sensor's stated error added.

Each quantity is an array whose first row is as measured, with a further row for each sensor. The
error is the same along a whole row, so it is systematic: it never averages away, and it cancels
from a ratio of two quantities that share the sensor.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from daq.config.columns import inputs_of
from daq.config.rig import Rig
from daq.core.calibration import Calibration
from daq.core.roles import ROLES
from sunrig.analysis.intervals import Floats

# A sensor with no stated uncertainty gets this one, only to find which results depend on it.
_PERTURBATION = Calibration(uncertainty_pct=1)
_NEGLIGIBLE = 2e-4


class UncertainValue(NamedTuple):
    value: float
    u95: float | None = None  # None if none of its sensors has a stated uncertainty
    largest: str | None = None  # the largest contributor
    unstated: tuple[str, ...] = ()  # those of its sensors that have no stated uncertainty


class Sensors:
    """The sensors that the results depend on, and their stated uncertainties."""

    def __init__(self, rig: Rig, columns: Iterable[str]) -> None:
        endings = (*ROLES, "_power", "_heat", "_temp_cell")
        used = {
            name for name, c in rig.channels.items() if c.role for name in _with_inputs(rig, name)
        }
        self.names = [name for name in columns if name in used or name.endswith(endings)]
        self.rows = 1 + len(self.names)
        self._stated = {
            name: c
            for name, channel in rig.channels.items()
            if {(c := channel.calibration).uncertainty, c.uncertainty_pct, c.pair_uncertainty}
            != {None}
        }

    def is_stated(self, name: str) -> bool:
        return name in self._stated

    def error(self, name: str, values: Floats) -> Floats:
        """An array of errors that is zero except in this sensor's row."""
        stated = self._stated.get(name, _PERTURBATION)
        size = (stated.uncertainty or 0) + (stated.uncertainty_pct or 0) / 100 * np.abs(values)
        errors = np.zeros((self.rows, len(values)))
        if name in self.names:
            paired = stated.pair_uncertainty
            errors[1 + self.names.index(name)] = size if paired is None else paired
        return errors

    def estimate(self, rows: Floats, scatter: float = 0) -> UncertainValue:
        """Combine the rows in quadrature. `scatter` is a further, random part, at 95 %."""
        value = float(rows[0])
        shifts = dict(zip(self.names, np.abs(rows[1:] - value).tolist(), strict=True))
        parts = {name: shift for name, shift in shifts.items() if name in self._stated and shift}
        if scatter:
            parts["scatter"] = scatter
        unstated = tuple(
            name
            for name, shift in shifts.items()
            if name not in self._stated and shift > _NEGLIGIBLE * abs(value)
        )
        return in_quadrature(value, parts)._replace(unstated=unstated)


def in_quadrature(value: float, parts: dict[str, float]) -> UncertainValue:
    if not parts:
        return UncertainValue(value)
    return UncertainValue(value, math.hypot(*parts.values()), max(parts, key=parts.__getitem__))


def _with_inputs(rig: Rig, name: str) -> Iterator[str]:
    yield name
    if name not in rig.measured:
        for each in inputs_of(rig, name):
            yield from _with_inputs(rig, each)
