"""Dust that settles on a collector's glass, ever more slowly, until someone cleans it."""

from collections import defaultdict
from math import exp

from daq.config.simulator import Dust


class DustLayer:
    def __init__(self, dust: Dust) -> None:
        self._dust = dust
        self._onto: dict[int, float] = defaultdict(float)
        self._through: dict[int, float] = defaultdict(float)

    def transmit(self, irradiance: float, days: float) -> float:
        """`days` count from the solar midnight that begins the simulation's first day."""
        if not irradiance:
            return 0
        dust, age_days = self._dust, self._dust.age_days + days
        if dust.clean_days:
            age_days %= dust.clean_days
        settled = 1 - exp(-age_days * dust.loss_pct_per_day / dust.most_loss_pct)
        through = irradiance * (1 - settled * dust.most_loss_pct / 100)
        self._onto[int(days)] += irradiance
        self._through[int(days)] += through
        return through

    def daily_transmittance(self) -> dict[int, float]:
        return {day: self._through[day] / onto for day, onto in self._onto.items()}
