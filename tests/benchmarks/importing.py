"""Importing a 100 MB TOA5 file, beside the two lines of pandas that a user would write."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from tests.benchmarks.figures import Figure
from tests.benchmarks.processes import run_to_end

_BASELINE = (
    "import sqlite3, sys, pandas;"
    "table = pandas.read_csv(sys.argv[1], skiprows=[0, 2, 3], na_values='NAN');"
    "table.to_sql('scans', sqlite3.connect(sys.argv[2]), index=False)"
)
# By column: its unit, its value at night and what full sun adds.
_COLUMNS = {
    "SlrW_Avg": ("W/m^2", 0, 800), "dhi": ("W/m^2", 0, 90), "AirTC_Avg": ("Deg C", 14, 10),
    "WS_ms_Avg": ("m/s", 2, 3), "test_voltage": ("V", 12, 6), "test_current": ("A", 0, 5),
    "test_temp_back": ("Deg C", 14, 25), "ref_voltage": ("V", 12, 5), "ref_current": ("A", 0, 4),
    "ref_temp_back": ("Deg C", 14, 35), "water_in": ("Deg C", 18, 6), "water_out": ("Deg C", 18, 9),
    "flow": ("l/min", 0, 2), "BattV": ("V", 13, 1),
}  # fmt: skip
_ROWS_AT_ONCE = 20_000
_TURNS = 5


def write_toa5(path: Path, size_mb: float, step_s: int = 10) -> None:
    """The reference rig's channels, so that every check and computed channel is at work."""
    random, count = np.random.default_rng(0), 0
    header = [
        ["TOA5", "Roof", "CR1000", "1", "Std.32", "CPU:rig.CR1", "1", "Fast"],
        ["TIMESTAMP", "RECORD", *_COLUMNS],
        ["TS", "RN", *(unit for unit, _, _ in _COLUMNS.values())],
        ["", "", *["Avg"] * len(_COLUMNS)],
    ]
    with path.open("w", newline="") as file:
        file.writelines(",".join(f'"{cell}"' for cell in row) + "\r\n" for row in header)
        while file.tell() < size_mb * 1e6:
            records = np.arange(count, count := count + _ROWS_AT_ONCE)
            sun = np.cos((records * step_s / 3600 - 12.8) * np.pi / 12).clip(0.2) - 0.2
            table = pd.DataFrame({
                name: (night + gain * sun + random.uniform(0, 0.1, len(sun))).round(3)
                for name, (_, night, gain) in _COLUMNS.items()
            })  # fmt: skip
            table.insert(0, "RECORD", records)
            stamps = pd.Timestamp(2026, 1, 1) + pd.to_timedelta(records * step_s, unit="s")
            table.index = '"' + stamps.astype(str) + '"'
            table.to_csv(file, header=False, lineterminator="\r\n", quotechar="'")


def measure(folder: Path) -> Iterator[Figure]:
    """Each in a fresh Python, start-up included. They take turns, since a machine's pace drifts."""
    write_toa5(small := folder / "small.dat", 20)
    write_toa5(big := folder / "big.dat", 100)
    turns = []
    for turn in range(_TURNS):
        started = time.perf_counter()
        subprocess.run([sys.executable, "-c", _BASELINE, big, folder / f"{turn}.db"], check=True)
        theirs_s = time.perf_counter() - started
        turns.append((theirs_s, *run_to_end("import", big, f"--data={folder / str(turn)}")))
    theirs_s, ours_s, big_mib = np.median(turns, axis=0).tolist()
    _, small_mib = run_to_end("import", small, f"--data={folder / 'small'}")
    beside = "pandas `read_csv` and `to_sql`"
    yield Figure("Import of a 100 MB TOA5 file", ours_s, "s", theirs_s, beside, at_most=2)
    yield Figure("Its peak memory", big_mib, "MiB", small_mib, "a 20 MB file", at_most=1.3)
