"""CPU with no waiting between scans, and the bytes that a day gives the disk."""

from collections.abc import Iterator
from pathlib import Path

from tests.benchmarks import peers
from tests.benchmarks.figures import Figure
from tests.benchmarks.peers import CHANNELS
from tests.benchmarks.virtual import MeteredRun
from tests.support.servers import InfluxDb

_MB_A_DAY = 86400 / 1e6


def measure_cpu(folder: Path, influxdb: InfluxDb) -> Iterator[Figure]:
    ours = MeteredRun(folder / "rig", "10:55", influxdb.new_database()[1])
    ours.measure("11:00", "12:00")
    plain_s, _ = peers.seconds_per_scan(peers.start_plain_script(influxdb, 0, 3600))
    ours_us, plain_us = (1e6 * s / CHANNELS for s in (ours.cpu_s_per_scan, plain_s))
    yield Figure("CPU per value, in accelerated time", ours_us, "µs", plain_us, "Plain script", 0.5)
    weewx_us = 1e6 * peers.weewx_cpu_s_per_value(folder / "weewx")
    yield Figure("CPU per value, in accelerated time", ours_us, "µs", weewx_us, "WeeWX", 0.1)


def measure_disk(folder: Path, influxdb: InfluxDb) -> Iterator[Figure]:
    plain_mb = peers.plain_sqlite_bytes_per_scan(folder, 10_800, per_commit=10) * _MB_A_DAY
    for name, start, keep in (
        ("Written to disk in a day", "11:00", "90d"),
        ("The same, once old scans are being deleted", "10:00", "1h"),
    ):
        settings = [*influxdb.new_database()[1], f"store.keep_scans={keep}"]
        ours = MeteredRun(folder / keep, start, settings)
        ours.measure("11:00", "14:00")
        yield Figure(name, ours.bytes_per_scan * _MB_A_DAY, "MB", plain_mb, "Plain SQLite", 0.75)
