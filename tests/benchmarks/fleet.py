"""Many rigs stream into one database at once. Their times are equal, and their values differ."""

import subprocess
from collections.abc import Iterator
from pathlib import Path

from daq.store.records import SUFFIXES
from tests.benchmarks.figures import Figure
from tests.benchmarks.processes import SUNRIG
from tests.support.rigs import Run
from tests.support.servers import InfluxDb

_RIGS = 50


def measure(folder: Path, influxdb: InfluxDb) -> Iterator[Figure]:
    database, settings = influxdb.new_database()
    runs = [
        Run(folder / str(n), "12:00", every="1s", settings=[f"name=rig{n}"], seed=n).go("12:03")
        for n in range(_RIGS)
    ]
    # Small batches make many requests, which interleave.
    options = [f"--set={setting}" for setting in (*settings, "influxdb.batch_lines=5")]
    streamers = [
        subprocess.Popen(
            [SUNRIG, "stream", "--once", f"--data={run.store.path.parent}", *options],
            stdout=subprocess.DEVNULL,
        )
        for run in runs
    ]
    assert not any([streamer.wait() for streamer in streamers])  # noqa: C419
    stored = {point for run in runs for point in _stored(run)}
    arrived = set(_arrived(influxdb, database))
    name = f"Values lost, altered or mixed, of {len(stored):,} from {_RIGS} rigs"
    yield Figure(name, len(stored ^ arrived), "", at_most=0)


def _stored(run: Run) -> Iterator[tuple]:
    for scan in run.scans:
        for name in scan.values:
            if (value := scan.good(name)) is not None:
                yield run.rig.name, scan.time_ms, name, value
    for record in run.records:
        for name, figures in record.statistics.items():
            named = zip(SUFFIXES, figures, strict=True) if figures else [("_count", 0)]
            for suffix, figure in named:
                yield run.rig.name, record.time_ms, name + suffix, figure
    for event in run.events:
        yield run.rig.name, event.time_ms, "text", event.text


def _arrived(influxdb: InfluxDb, database: str) -> Iterator[tuple]:
    for selection in ("* FROM scan", "* FROM record", "rig, text FROM event"):
        for point in influxdb.query(f"SELECT {selection}", database):
            for name, value in point.items():
                if name not in ("time", "rig", "source") and not name.endswith(
                    ("_flag", "_suspect")
                ):
                    yield point["rig"], point["time"], name, value
