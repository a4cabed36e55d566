"""How late scans are while a device hangs, a backlog drains and reports run."""

import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import quantiles

from daq.store.scans import read_scans
from daq.store.segments import latest_segment
from sunrig.workspace.status import read_status
from tests.benchmarks.figures import Figure, short
from tests.benchmarks.processes import LiveRig, run_to_end
from tests.benchmarks.stores import LAST_DAY, build_backlog
from tests.support.servers import InfluxDb

_SCANS = 100
_BACKLOG_DAYS = 40
_BARE_LOOP = f"""
import time
for _ in range({_SCANS} * 10):
    due = time.monotonic() + 0.1
    time.sleep(0.1)
    print(time.monotonic() - due)
"""


def measure(folder: Path, influxdb: InfluxDb) -> Iterator[Figure]:
    build_backlog(folder, _BACKLOG_DAYS)
    _, settings = influxdb.new_database()
    with LiveRig(folder, settings, f"{LAST_DAY}T12:00", faults=("hung-bus:dhi@12:00",)) as rig:
        rig.start_instrumented_acquire()
        rig.start("track")
        rig.start("stream").nice(10)  # as its systemd unit has it
        time.sleep(3)
        rig.timings()
        # Linux shares the processor out by session, and each daemon has its own.
        loop = [sys.executable, "-c", _BARE_LOOP]
        bare = subprocess.Popen(loop, stdout=subprocess.PIPE, start_new_session=True)
        while bare.poll() is None:
            run_to_end("report", "--json", f"--data={folder}")
        seen = rig.timings()
        status = read_status(rig.store, rig.shared_state)
    assert status["backlog"]["scans"] > _SCANS, "the backlog ran out"
    assert status["readings"]["dhi"]["flag"] == "late", "the device did not hang"
    bare_ms = _p99_ms([float(line) for line in bare.communicate()[0].split()])
    for what, late_s in (
        ("a device's read", seen.reads_late_s),
        ("gathering", seen.gatherings_late_s),
    ):
        beside = f"Bare loop: {short(bare_ms)} ms"
        name = f"Lateness of {what}, 99th percentile"
        yield Figure(name, _p99_ms(late_s), "ms", beside=beside, at_most=round(bare_ms + 5, 1))
    with rig.store.reading() as db:
        first_ms = latest_segment(db).start_ms
        times_ms = [scan.time_ms for scan in read_scans(db, first_ms)]
    missed = (times_ms[-1] - first_ms) // 1000 + 1 - len(times_ms)
    yield Figure(f"Scans missed, of {len(times_ms) + missed}", missed, "", at_most=0)


def _p99_ms(seconds: list[float]) -> float:
    return 1000 * quantiles(seconds, n=100, method="inclusive")[-1]
