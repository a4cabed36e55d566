"""The surroundings of one part of the benchmark."""

import pkgutil
import tempfile
import traceback
from pathlib import Path

from tests.benchmarks.figures import Figure
from tests.support.servers import influxdb_server

_ON_DISK = "/var/tmp"  # /tmp may be in memory


def run_part(function: str) -> list[Figure]:
    """Give it an empty folder and an InfluxDB of its own. One that fails gives no figures."""
    measure = pkgutil.resolve_name(f"tests.benchmarks.{function}")
    with (
        tempfile.TemporaryDirectory(prefix="sunrig-bench-", dir=_ON_DISK) as folder,
        tempfile.TemporaryDirectory(prefix="sunrig-influxdb-", dir=_ON_DISK) as server_folder,
        influxdb_server(Path(server_folder)) as influxdb,
    ):
        try:
            return list(measure(Path(folder), influxdb))
        except Exception:
            traceback.print_exc()
            return []
