"""One measured day beside the plant: the residuals that a fit shrinks, and the day's errors."""

from datetime import date
from typing import NamedTuple

import numpy as np

from daq.config.rig import Rig
from firmware_sim.plant.weather import Floats
from sunrig.analysis.day import Day, Series, shared
from sunrig.analysis.output import as_set_up
from sunrig.simulation.expected import Replay, replay_of

_BLOCK_S = 900
_LEAST_W = 1e-3

Curve = tuple[str, str]  # a collector, and its `power`, `heat` or `back`


class Comparison(NamedTuple):
    """Over the daylight in which both are known: Wh for power and heat, or the back's mean °C."""

    measured: float
    expected: float


class Trial:
    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        day = self._day = replay.day
        self.date: date = day.timeline.day
        self._blocks = day.blocks(_BLOCK_S)
        self._measured: dict[Curve, Series] = {}
        for name, collector in day.rig.collectors.items():
            if as_set_up(day.rig, name, self.date) != collector:
                continue  # it stood bare beside its reference, and its model has the optics on
            found = {
                "power": day.power(name),
                "heat": day.heat_by_flow(name) if collector.cooled else None,
                "back": day.get("temp_back", name),
            }
            for quantity, series in found.items():
                if not series:
                    continue
                known = replay.heat_cover if quantity == "heat" else replay.cover
                cover = np.minimum(series.cover, known)
                if np.abs(series.values[0]) @ cover > _LEAST_W:
                    self._measured[name, quantity] = Series(series.values[:1], cover)

    @property
    def curves(self) -> list[Curve]:
        return list(self._measured)

    def size(self, curve: Curve) -> float:
        """The measured values' root mean square."""
        values, cover = self._measured[curve]
        return float(np.sqrt(np.average(values[0] ** 2, weights=cover)))

    def residuals(self, rig: Rig) -> dict[Curve, Floats]:
        """Expected minus measured, in quarters of an hour."""
        found = {}
        for curve, (measured, expected) in self._pairs(rig).items():
            means = self._blocks.mean(Series(expected.values - measured.values, measured.cover), 0)
            found[curve] = means[np.isfinite(means)]
        return found

    def compare(self, rig: Rig) -> dict[Curve, Comparison]:
        found = {}
        for curve, (measured, expected) in self._pairs(rig).items():
            hours = shared(measured, expected) * self._day.timeline.seconds / 3600
            weights = hours / hours.sum() if curve[1] == "back" else hours
            found[curve] = Comparison(*(float(s.values[0] @ weights) for s in (measured, expected)))
        return found

    def _pairs(self, rig: Rig) -> dict[Curve, tuple[Series, Series]]:
        expected = self._replay.expect(rig)
        return {
            (name, quantity): (series, getattr(expected[name], quantity))
            for (name, quantity), series in self._measured.items()
        }


def trial_of(day: Day) -> Trial | None:
    """None unless both the light and something that it drives were measured."""
    replay = replay_of(day)
    trial = Trial(replay) if replay else None
    return trial if trial and trial.curves else None
