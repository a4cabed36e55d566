"""The baselines: a plain script, plain SQLite and WeeWX."""

import random
import sqlite3
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import psutil
from configobj import ConfigObj

from tests.benchmarks.processes import cpu_s, started
from tests.support.processes import eventually
from tests.support.servers import InfluxDb

CHANNELS = 16
_WEEWX_BUSY_S = 8


def start_plain_script(influxdb: InfluxDb, interval_s: float, scans: int) -> subprocess.Popen:
    arguments = [influxdb.url, influxdb.new_database()[0], str(interval_s), str(scans)]
    command = [sys.executable, "-m", "tests.benchmarks.plain_script", *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE)


def seconds_per_scan(plain_script: subprocess.Popen) -> tuple[float, float]:
    """Of CPU and of the wall clock, once it has ended."""
    cpu, wall = map(float, plain_script.communicate()[0].split())
    return cpu, wall


def written_bytes() -> int:
    """What this process has given the disk, in whole pages. Files in memory do not count."""
    return psutil.Process().io_counters().write_bytes


def plain_sqlite_bytes_per_scan(folder: Path, scans: int, per_commit: int) -> float:
    with closing(sqlite3.connect(folder / "plain.db")) as db:
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")
        columns = ", ".join(f"channel_{number} REAL" for number in range(CHANNELS))
        db.execute(f"CREATE TABLE scans (time INTEGER PRIMARY KEY, {columns})")
        before = written_bytes()
        for number in range(1, scans + 1):
            row = [1_774_000_000 + number, *(random.uniform(0, 1000) for _ in range(CHANNELS))]
            db.execute(f"INSERT INTO scans VALUES (?{', ?' * CHANNELS})", row)
            if number % per_commit == 0:
                db.commit()
        return (written_bytes() - before) / scans


@contextmanager
def weewx(folder: Path, *, full_speed: bool = False) -> Iterator[psutil.Process]:
    """Its simulator into SQLite, with no reports and no uploads."""
    create = ["station", "create", folder, "--no-prompt", "--register=n"]
    command = [sys.executable, "-m", "weectl", *create, "--driver=weewx.drivers.simulator"]
    subprocess.run(command, check=True, capture_output=True)
    config = ConfigObj(str(folder / "weewx.conf"), encoding="utf-8")
    config["Engine"]["Services"].update({"restful_services": [], "report_services": []})
    config["Logging"] = {"root": {"handlers": ["console"]}}  # there may be no syslog
    if full_speed:
        config["Simulator"].update(
            {"mode": "generator", "start": "2026-01-01T00:00", "loop_interval": 60}
        )
        config["StdArchive"].update({"archive_interval": 60, "record_generation": "software"})
    config.write()
    with started("weewxd", config.filename, log=folder / "log") as process:
        eventually(lambda: "Starting main packet loop" in (folder / "log").read_text())
        yield process


def weewx_cpu_s_per_value(folder: Path) -> float:
    def values_stored() -> int:
        with closing(sqlite3.connect(folder / "archive" / "weewx.sdb", timeout=60)) as db:
            rows = db.execute("SELECT * FROM archive").fetchall()
        return sum(value is not None for row in rows for value in row[3:])  # not time or units

    with weewx(folder, full_speed=True) as process:
        values, cpu = eventually(values_stored), cpu_s(process)
        time.sleep(_WEEWX_BUSY_S)
        values = values_stored() - values
        return (cpu_s(process) - cpu) / values
