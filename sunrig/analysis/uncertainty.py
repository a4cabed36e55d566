"""Uncertainty, by doing every sum again with one sensor wrong by its stated amount.

Each quantity is an array whose first row is as measured, with a further row for each sensor. The
same error runs through a whole row, so it never averages away, and it cancels where it should.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from daq.config.columns import inputs_of
from daq.config.rig import Rig
from daq.core.calibration import Calibration
from daq.core.roles import ROLES
from sunrig.analysis.stretches import Floats

# A sensor with nothing stated is nudged by this much, only to learn which results lean on it.
_NUDGE = Calibration(uncertainty_pct=1)
_NEGLIGIBLE = 2e-4


class Estimate(NamedTuple):
    value: float
    u95: float | None = None  # None if no sensor behind it has a stated uncertainty
    largest: str | None = None  # the largest contributor
    unstated: tuple[str, ...] = ()  # sensors behind it whose uncertainty is left out


class Sensors:
    def __init__(self, rig: Rig, columns: Iterable[str]) -> None:
        endings = (*ROLES, "_power", "_heat", "_temp_cell")
        used = {name for name, c in rig.channels.items() if c.role for name in _behind(rig, name)}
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
        """Zero, but in this sensor's own row."""
        stated = self._stated.get(name, _NUDGE)
        size = (stated.uncertainty or 0) + (stated.uncertainty_pct or 0) / 100 * np.abs(values)
        errors = np.zeros((self.rows, len(values)))
        if name in self.names:
            paired = stated.pair_uncertainty
            errors[1 + self.names.index(name)] = size if paired is None else paired
        return errors

    def estimate(self, rows: Floats, scatter: float = 0) -> Estimate:
        """`scatter` is a random part, at 95 %."""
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
        if not parts:
            return Estimate(value, unstated=unstated)
        return Estimate(
            value, math.hypot(*parts.values()), max(parts, key=parts.__getitem__), unstated
        )


def _behind(rig: Rig, name: str) -> Iterator[str]:
    yield name
    if name not in rig.measured:
        for each in inputs_of(rig, name):
            yield from _behind(rig, each)
