"""A rig in weather that never changes, for figures that were published at one operating point."""

from datetime import datetime

import numpy as np

from daq.config.loader import load_rig
from firmware_sim.plant.sky import skies_at
from firmware_sim.plant.weather import RecordedWeather, SyntheticWeather
from sunrig.simulation.run import Aiming, SimulationPeriod, run
from tests.support.rigs import CSPVT

_STEPS = 18


def built_in(name):
    return CSPVT.with_stem(name)


def steady(path, time, settings=(), **weather):
    """Each collector after three hours, with the sun held where it is at this time."""
    rig, utc = load_rig(path, settings).rig, datetime.fromisoformat(time).timestamp()
    columns = {name: np.full(2, float(value)) for name, value in weather.items()}
    filler = SyntheticWeather(rig.site, rig.simulator.sky, 0)
    record = RecordedWeather(rig.site, np.array([utc - 1, utc + 1]), columns, filler)
    skies = list(skies_at(rig.site, record, np.array([utc])))
    orientations = Aiming(rig).as_scheduled([utc], skies) if rig.tracker else [None]
    period = SimulationPeriod(utc, 600, skies * _STEPS, orientations * _STEPS, record.recorded)
    return list(run(rig, period))[-1]
