"""The dashboard's load: a year's history, the live view on a large store, and twenty viewers."""

import sqlite3
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import pairwise
from pathlib import Path

from daq.core.calibration import Calibration
from daq.store.corrections import Correction, add_correction
from daq.store.database import Store
from daq.store.scans import read_scans
from tests.benchmarks.figures import Figure
from tests.benchmarks.stores import LAST_DAY
from tests.support.processes import eventually
from tests.support.web import Site, serving

_CHANNELS = ["ghi", "test_power", "ref_power", "test_heat", "test_temp_cell", "ref_temp_cell"]
_DAY = (LAST_DAY, f"{LAST_DAY}T23:59:59")
_YEAR = ("2025-03-21", _DAY[1])
_VIEWERS, _WATCH_S = 20, 20
_UNCACHED_AFTER_S = 2.05


def measure(year: Store, weeks: Store) -> Iterator[Figure]:
    with serving(year.path.parent) as large, serving(weeks.path.parent) as small:
        yield Figure("Dashboard: a year of six channels", _history_s(large), "s", at_most=1)
        large_ms, small_ms = _live_ms(large, small)
    yield Figure(
        "Dashboard: CPU for a day's view, a year stored",
        large_ms,
        "ms",
        small_ms,
        "five weeks",
        1.5,
    )
    yield Figure("Dashboard: that year, recalibrated", _corrected_history_s(year), "s", at_most=1)
    yield Figure(f"Dashboard: scans lost to {_VIEWERS} viewers", _scans_lost(), "", at_most=0)


def _seconds(site: Site, route: str, period: tuple[str, ...] = (), **query: object) -> float:
    began = time.perf_counter()
    reply = site.get(route, period, **query)
    assert reply.status == 200, reply.text
    return time.perf_counter() - began


def _history_s(site: Site) -> float:
    return statistics.median(_seconds(site, "history", _YEAR, channel=_CHANNELS) for _ in range(3))


def _processor_s(site: Site) -> float:
    threads = Path(f"/proc/{site.process.pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def _live_ms(*sites: Site) -> list[float]:
    """For each site, the daemon's processor time over a day's routes, the minimum of each."""
    least_s = [dict.fromkeys(("status", "rig", "today", "history", "events"), 1e9) for _ in sites]
    for _ in range(6):
        time.sleep(_UNCACHED_AFTER_S)
        for site, routes in zip(sites, least_s, strict=True):
            for route, best_s in routes.items():
                before_s = _processor_s(site)
                _seconds(site, route, _DAY, channel=_CHANNELS)
                routes[route] = min(best_s, _processor_s(site) - before_s)
    return [1000 * sum(routes.values()) for routes in least_s]


def _corrected_history_s(year: Store) -> float:
    """With the test collector's current corrected throughout, on a copy."""
    with tempfile.TemporaryDirectory(prefix="sunrig-") as folder:
        with (
            year.reading() as db,
            closing(sqlite3.connect(Store(Path(folder)).path, isolation_level=None)) as copy,
        ):
            db.backup(copy)
            add_correction(copy, Correction("test_current", 0, 2**62, Calibration(scale=102)))
        with serving(folder) as site:
            return _history_s(site)


def _scans_lost() -> int:
    """Missed, or with a late reading, at one scan a second. Viewers poll like the dashboard."""
    with tempfile.TemporaryDirectory(prefix="sunrig-") as folder:
        options = ("--sim", f"--start={LAST_DAY}T12:00")
        with serving(folder, *options, command="run", log=subprocess.DEVNULL) as site:
            eventually(lambda: "schedule" in str(site.get("status").json["tracker"]))
            began_ms = site.get("today").json["sun"]["time_ms"]
            with ThreadPoolExecutor(_VIEWERS) as viewers:
                list(viewers.map(_watch, [site] * _VIEWERS))
        with Store(Path(folder)).reading() as db:
            scans = list(read_scans(db, began_ms))
    assert len(scans) >= _WATCH_S / 2
    missed = sum((b.time_ms - a.time_ms) // 1000 - 1 for a, b in pairwise(scans))
    return missed + sum("late" in scan.flags.values() for scan in scans)


def _watch(site: Site) -> None:
    began = time.monotonic()
    for second in range(_WATCH_S):
        for route in ("status", "simulator", *["today"] * (second % 3 == 0)):
            _seconds(site, route)
        if second % 10 == 0:
            site.get("history", _DAY, channel=_CHANNELS)  # may get a 503 if the queue is full
        time.sleep(max(began + second + 1 - time.monotonic(), 0))
