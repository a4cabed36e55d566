"""Synthetic readings whose results are known in closed form, imported like a user's file."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

DESK = Path(__file__).parent / "desk.toml"
WATER_J_PER_L_K = 4163  # at 30 °C, by NIST: 0.99565 kg/l and 4180 J/kg·K
RATED_W = 18.4 * 4.9


def sunny_day(day="2026-03-20", step="15min", concentration=1.8):
    """From 08:00 to 16:00, with `test` concentrated and 10 K cooler than `ref`."""
    times = pd.date_range(f"{day} 08:00", f"{day} 16:00", freq=step, tz="UTC", name="time")
    hours = (times - times[0]).total_seconds().to_numpy() / 3600
    poa = 1000 * np.cos((hours - 4) * np.pi / 12)
    ref_c = 25 + poa / 50 + 2 * hours
    frame = pd.DataFrame({"poa_global": poa, "temp_air": 20 + hours, "flow": 60}, times)
    for name, suns, cell_c in (("test", concentration, ref_c - 10), ("ref", 1, ref_c)):
        frame[f"{name}_temp_back"] = cell_c
        frame[f"{name}_current"] = 4.9 * suns * poa / 1000
        frame[f"{name}_voltage"] = 18.4 * (1 - 0.0045 * (cell_c - 25))
    frame["water_in"] = 27 + hours / 100
    frame["water_out"] = frame["water_in"] + 0.4 * poa / (60 / 3600 * WATER_J_PER_L_K)
    return frame


def integral(series):
    """By the trapezoid rule, in hours."""
    hours = (series.index - series.index[0]).total_seconds().to_numpy() / 3600
    return float(((series.to_numpy()[1:] + series.to_numpy()[:-1]) / 2) @ np.diff(hours))


def power(frame, name):
    return frame[f"{name}_voltage"] * frame[f"{name}_current"]


def import_readings(sunrig, frame, *options, rig=DESK):
    frame.to_csv("readings.csv")
    sunrig("import", "-c", rig, "readings.csv", *options)


def reported(sunrig, *options):
    return json.loads(sunrig("report", "--json", *options).stdout)


def period_of(sunrig, name, *options):
    return reported(sunrig, *options)["period"]["collectors"][name]
