"""Import through the command line, and read back what the store then holds."""

import json
import math
from pathlib import Path

import pandas as pd

from daq.store.database import Store
from daq.store.events import read_events
from daq.store.scans import read_scans


def imported(sunrig, *arguments):
    """The summary of the last file."""
    return json.loads(sunrig("import", *arguments, "--json").stdout)["files"][-1]


def scans(folder="sunrig-data"):
    with Store(Path(folder)).reading() as db:
        return list(read_scans(db))


def good_values(folder="sunrig-data"):
    stored = scans(folder)
    times = pd.to_datetime([scan.time_ms for scan in stored], unit="ms", utc=True)
    rows = [{name: scan.good(name) for name in scan.values} for scan in stored]
    return pd.DataFrame(rows, times, dtype=float)


def events(folder="sunrig-data"):
    with Store(Path(folder)).reading() as db:
        return list(read_events(db, -math.inf, math.inf))


def dump(folder="sunrig-data"):
    with Store(Path(folder)).reading() as db:
        return list(db.iterdump())


def warnings(summary):
    return {warning["kind"]: warning["lines"] for warning in summary["warnings"]}


def toa5(rows, first=0):
    """A Campbell table with a row a minute from noon, as a download of these rows would be."""
    times = pd.date_range("2026-03-20 12:00", periods=first + rows, freq="min")
    return (
        '"TOA5","Roof","CR1000","1","Std.32","CPU:rig.CR1","1","Minute"\r\n'
        '"TIMESTAMP","RECORD","AirTC_Avg","test_voltage","test_current"\r\n'
        '"TS","RN","Deg C","V","mA"\r\n"","","Avg","Smp","Smp"\r\n'
    ) + "".join(
        f'"{times[n]}",{n},{20 + n % 7 / 10},{18 + n % 3},{1000 + n % 500}\r\n'
        for n in range(first, first + rows)
    )
