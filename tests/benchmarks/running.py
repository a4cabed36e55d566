"""CPU and memory of the four daemons, as real processes that scan once a second."""

import time
from collections.abc import Iterator
from pathlib import Path

from tests.benchmarks import peers
from tests.benchmarks.figures import Figure
from tests.benchmarks.peers import CHANNELS
from tests.benchmarks.processes import LiveRig, cpu_s, resident_mib
from tests.support.servers import InfluxDb, fetch, free_port

_WARM_UP_S = 15
_SCANS = 120
# From raw reading to the store. The other threads talk to the simulator.
_MEASURED_THREADS = ("MainThread", "recorder", "events")


def measure(folder: Path, influxdb: InfluxDb) -> Iterator[Figure]:
    database, settings = influxdb.new_database()
    port = free_port()
    with (
        LiveRig(folder / "rig", [*settings, f"web.port={port}"], "2026-03-20T11:59") as rig,
        peers.weewx(folder / "idle") as weewx,
    ):
        daemons = {"acquire": rig.start_instrumented_acquire()}
        daemons |= {name: rig.start(name) for name in ("track", "stream", "web")}
        time.sleep(_WARM_UP_S)
        threads = [rig.timings().threads[name] for name in _MEASURED_THREADS]

        def used_s() -> tuple[float, float]:
            return cpu_s(daemons["acquire"], threads), cpu_s(daemons["stream"])

        def accepted() -> int:
            return influxdb.query("SELECT count(test_power) FROM scan", database)[0]["count"]

        plain_script = peers.start_plain_script(influxdb, 1, _SCANS)
        began, before, accepted_before = time.monotonic(), used_s(), accepted()
        for second in range(_SCANS):  # with the dashboard open
            fetch(f"http://127.0.0.1:{port}/api/status")
            time.sleep(max(began + second + 1 - time.monotonic(), 0))
        acquire_s, stream_s = (now - then for now, then in zip(used_s(), before, strict=True))
        assert accepted() - accepted_before >= _SCANS - 10, "scans are not reaching InfluxDB"
        plain_s, _ = peers.seconds_per_scan(plain_script)
        mib = {name: resident_mib(process) for name, process in daemons.items()}
        weewx_mib = resident_mib(weewx)
    ours_us, plain_us = (1e6 * s / CHANNELS for s in ((acquire_s + stream_s) / _SCANS, plain_s))
    yield Figure("CPU per value, a scan a second", ours_us, "µs", plain_us, "Plain script", 0.5)
    yield Figure("Memory of `acquire`", mib["acquire"], "MiB", weewx_mib, "WeeWX idle", 1.5)
    yield Figure("Memory of `track`", mib["track"], "MiB", weewx_mib, "WeeWX idle", 1.5)
    yield Figure("Memory of all four daemons", sum(mib.values()), "MiB", at_most=150)
