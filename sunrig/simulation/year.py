"""Predicts each collector's irradiation, electricity and heat, month by month."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import islice
from typing import NamedTuple

import numpy as np

from daq.config.rig import Rig
from firmware_sim.plant.sky import skies_at
from firmware_sim.plant.weather import Weather
from sunrig.simulation.aiming import Aiming
from sunrig.simulation.run import SimulationPeriod, run
from tracker.schedule import day_bounds

_STEP_S = 600


@dataclass
class EnergyYield:
    irradiation_kwh_m2: float = 0
    electric_kwh: float = 0
    thermal_kwh: float = 0
    heat_lost_kwh: float = 0  # by water that came back cooler; already taken off thermal_kwh
    hours_too_hot: float = 0  # at or above protection.off_sun_c


class Prediction(NamedTuple):
    months: dict[date, dict[str, EnergyYield]]  # by each month's first day, and then by collector
    days: int
    dark_days: int
    recorded: Collection[str]  # what the weather file had


def predict_yield(rig: Rig, weather: Weather, first: date, days: int) -> Prediction:
    start_utc, end_utc = day_bounds(rig.site, first, days)
    utc = np.arange(start_utc + _STEP_S / 2, end_utc, _STEP_S)
    skies = list(skies_at(rig.site, weather, utc))
    orientations = (
        Aiming(rig).as_scheduled(utc.tolist(), skies) if rig.tracker else [None] * len(utc)
    )
    steps = run(
        rig, SimulationPeriod(float(utc[0]), _STEP_S, skies, orientations, weather.recorded)
    )
    months: dict[date, dict[str, EnergyYield]] = defaultdict(lambda: defaultdict(EnergyYield))
    hours, dark_days = _STEP_S / 3600, 0
    for day in (first + timedelta(n) for n in range(days)):
        month = months[day.replace(day=1)]
        begins, ends = np.searchsorted(utc, day_bounds(rig.site, day))
        dark_days += not any(sky.ghi for sky in skies[begins:ends])
        for step in islice(steps, ends - begins):
            for name, (poa_w_m2, power_w, heat_w, _, cell_c) in step.items():
                own = month[name]
                own.irradiation_kwh_m2 += poa_w_m2 * hours / 1000
                own.electric_kwh += power_w * hours / 1000
                own.thermal_kwh += heat_w * hours / 1000
                own.heat_lost_kwh += max(-heat_w, 0) * hours / 1000
                own.hours_too_hot += hours * (cell_c >= rig.protection.off_sun_c)
    return Prediction(months, days, dark_days, weather.recorded)
