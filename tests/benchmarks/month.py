"""Whether memory stays flat over 30 simulated days."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import psutil

from daq.service.messages import Heartbeat
from daq.service.shared_state import SharedState, runtime_directory
from tests.benchmarks.figures import Figure
from tests.benchmarks.processes import resident_mib, started
from tests.support.processes import eventually
from tests.support.rigs import Run
from tests.support.servers import InfluxDb, fetch, free_port

_SETTLED_DAY, _LAST_DAY = 5, 30
_FLAT_MIB = 2


def measure(folder: Path, influxdb: InfluxDb) -> Iterator[Figure]:
    """Three daemons share this process with the plant. The page's is a real one, on their store."""
    settings = [*influxdb.new_database()[1], "store.keep_scans=2d"]
    run = Run(folder, "00:00", every="60s", settings=settings)
    run.store.connect().close()
    port, mib_by_hour = free_port(), []
    with started(
        "sunrig", "web", f"--data={folder}", f"--set=web.port={port}", log=folder / "log"
    ) as web:
        eventually(lambda: SharedState(runtime_directory(folder)).read("web", Heartbeat))

        def open_the_page_hourly() -> None:
            while True:
                run.simulation.time.sleep(3600)
                today = datetime.fromtimestamp(run.plant.utc, run.rig.site.zone).date()
                query = f"from={today}&to={today}T23:59&channel=ghi&channel=test_power"
                for route in ("status", "today", "events", "history"):
                    fetch(f"http://127.0.0.1:{port}/api/{route}?{query}")
                mib_by_hour.append(resident_mib(psutil.Process()) + resident_mib(web))

        run.simulation.time.spawn(open_the_page_hourly)
        run.go(days=_LAST_DAY)
    settled, last = (
        max(mib_by_hour[24 * (day - 1) : 24 * day]) for day in (_SETTLED_DAY, _LAST_DAY)
    )
    name = f"Growth of their memory, from simulated day {_SETTLED_DAY} to day {_LAST_DAY}"
    yield Figure(name, last - settled, "MiB", at_most=_FLAT_MIB)
