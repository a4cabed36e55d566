"""`status`, start-up and commits, on an old store and on a young one."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from tests.benchmarks.figures import Figure
from tests.benchmarks.processes import SUNRIG, LiveRig, cpu_s, median_ms
from tests.benchmarks.stores import build_store, mark_all_delivered
from tests.benchmarks.virtual import MeteredRun
from tests.support.rigs import cspvt
from tests.support.servers import InfluxDb

_NO_GROWTH = 1.2  # what two runs of the same thing may differ by
_NEXT_DAY = "2026-03-21"


def measure(folder: Path, influxdb: InfluxDb) -> Iterator[Figure]:
    _, settings = influxdb.new_database()
    folders = old, young = folder / "old", folder / "young"
    for store in (build_store(old, 365, earlier_restarts=3000), build_store(young, 1)):
        mark_all_delivered(store, cspvt(*settings).influxdb.destination)

    def growth(measure: str, unit: str, figures: list[float]) -> Figure:
        return Figure(measure, figures[0], unit, figures[1], "A day's store", _NO_GROWTH)

    commits = [_storing_us(each, settings) for each in folders]
    yield growth("CPU to store and stream a scan, on the old store", "µs", commits)
    with ExitStack() as stack:
        rigs = [stack.enter_context(LiveRig(f, settings, f"{_NEXT_DAY}T13:00")) for f in folders]
        starts = zip(*([_start_up_ms(rig) for rig in rigs] for _ in range(5)), strict=True)
        yield growth("CPU to start `acquire`, on the old store", "ms", list(map(median, starts)))
        for rig in rigs:
            rig.start("acquire")
        statuses = ([SUNRIG, "status", f"--data={each}"] for each in folders)
        *status_ms, bare_ms = median_ms(*statuses, [sys.executable, "-c", "pass"])
    yield growth("`sunrig status`, on the old store", "ms", status_ms)
    yield Figure("`sunrig status`", status_ms[0], "ms", bare_ms, "`python -c pass`", 10)


def _storing_us(folder: Path, settings: list[str]) -> float:
    run = MeteredRun(folder, "11:55", settings, day=_NEXT_DAY)
    run.measure("11:55", "12:20")
    return 1e6 * (run.cpu_s["recorder"] + run.cpu_s["stream"]) / run.scans


def _start_up_ms(rig: LiveRig) -> float:
    process = rig.start("acquire")
    used_s = cpu_s(process, [process.pid])
    process.terminate()
    process.wait()
    return 1000 * used_s
