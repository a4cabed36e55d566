"""Compares one measured day with the plant model: the residuals of a fit, and the day's totals."""

from datetime import date

import numpy as np

from daq.config.rig import Rig
from firmware_sim.plant.weather import Floats
from sunrig.analysis.day import Day, Series, overlap
from sunrig.analysis.output import collector_on
from sunrig.simulation.expected import Replay, replay_of

_BLOCK_S = 900
_LEAST_W = 1e-3

Signal = tuple[str, str]  # a collector, and its `power`, `heat` or `back`


class DayResiduals:
    def __init__(self, replay: Replay) -> None:
        self._replay = replay
        day = self._day = replay.day
        self.date: date = day.timeline.day
        self._blocks = day.blocks(_BLOCK_S)
        self._measured: dict[Signal, Series] = {}
        for name, collector in day.rig.collectors.items():
            if collector_on(day.rig, name, self.date) != collector:
                continue  # its concentrator was off that day, but its model includes it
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
    def signals(self) -> list[Signal]:
        return list(self._measured)

    def size(self, signal: Signal) -> float:
        """The measured values' root mean square."""
        values, cover = self._measured[signal]
        return float(np.sqrt(np.average(values[0] ** 2, weights=cover)))

    def residuals(self, rig: Rig) -> dict[Signal, Floats]:
        """Expected minus measured, as 15-minute means."""
        found = {}
        for signal, (measured, expected) in self._pairs(rig).items():
            means = self._blocks.mean(Series(expected.values - measured.values, measured.cover), 0)
            found[signal] = means[np.isfinite(means)]
        return found

    def compare(self, rig: Rig) -> dict[Signal, list[float]]:
        """Measured and expected, where both are known: Wh, or the back's mean °C."""
        found = {}
        for signal, (measured, expected) in self._pairs(rig).items():
            hours = overlap(measured, expected) * self._day.timeline.seconds / 3600
            weights = hours / hours.sum() if signal[1] == "back" else hours
            found[signal] = [float(s.values[0] @ weights) for s in (measured, expected)]
        return found

    def _pairs(self, rig: Rig) -> dict[Signal, tuple[Series, Series]]:
        expected = self._replay.expect(rig)
        return {
            (name, quantity): (series, getattr(expected[name], quantity))
            for (name, quantity), series in self._measured.items()
        }


def residuals_of(day: Day) -> DayResiduals | None:
    """None unless the irradiance and a power, heat or back temperature were measured."""
    replay = replay_of(day)
    residuals = DayResiduals(replay) if replay else None
    return residuals if residuals and residuals.signals else None
