"""Dust that settles on a collector's glass, ever more slowly, until someone cleans it."""

from math import exp

from daq.config.plant import Dust


def transmittance(dust: Dust, days: float) -> float:
    """Of the dust alone. `days` count from the solar midnight before the simulation's start."""
    age_days = dust.age_days + days
    if dust.clean_days:
        age_days %= dust.clean_days
    settled = 1 - exp(-age_days * dust.loss_pct_per_day / dust.most_loss_pct)
    return 1 - settled * dust.most_loss_pct / 100
