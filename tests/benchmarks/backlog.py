"""How fast a backlog drains."""

from collections.abc import Iterator
from pathlib import Path

from tests.benchmarks import peers
from tests.benchmarks.figures import Figure
from tests.benchmarks.processes import run_to_end
from tests.benchmarks.stores import build_backlog
from tests.support.servers import InfluxDb

_DAYS = 3


def measure(folder: Path, influxdb: InfluxDb) -> Iterator[Figure]:
    build_backlog(folder, _DAYS)
    _, plain_s = peers.seconds_per_scan(peers.start_plain_script(influxdb, 0, 3000))
    database, settings = influxdb.new_database()
    taken_s, _ = run_to_end(
        "stream", "--once", f"--data={folder}", *(f"--set={s}" for s in settings)
    )
    scans = influxdb.query("SELECT count(pump) FROM scan", database)[0]["count"]
    assert scans == _DAYS * 86400, scans
    yield Figure(
        "Backlog sent", scans / taken_s, "scans/s", 1 / plain_s, "Plain script", at_least=10
    )
