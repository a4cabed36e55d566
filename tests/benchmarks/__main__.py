"""`python -m tests.benchmarks [PART...]` prints the table of docs/performance.md."""

import compileall
import importlib.util
import os
import platform
import shutil
import sqlite3
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, wait
from pathlib import Path

import click

from tests.benchmarks.figures import HEADING, Figure
from tests.benchmarks.part import run_part

PARTS = {
    "running": "running:measure",
    "month": "month:measure",
    "accelerated": "accelerated:measure_cpu",
    "disk": "accelerated:measure_disk",
    "backlog": "backlog:measure",
    "lateness": "lateness:measure",
    "import": "growth:measure_import",
    "status": "ageing:measure",
    "channels": "growth:measure_channels",
    "report": "growth:measure_report",
    "web": "growth:measure_web",
    "fleet": "fleet:measure",
}
_UNTIMED = ("month", "disk", "fleet")  # these only count, so they may share the machine
_ROOT = Path(__file__).parents[2]


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(parts: tuple[str, ...]) -> None:
    """Measure sunrig beside its baselines. Fails if a part cannot run, but not for a miss."""
    if not (shutil.which("influxd") and all(map(importlib.util.find_spec, ("weewx", "psutil")))):
        sys.exit("This needs InfluxDB 1.x, as `influxd`, and `pip install -e '.[dev,bench]'`.")
    for package in ("daq", "tracker", "firmware_sim", "sunrig", "tests/benchmarks"):
        compileall.compile_dir(_ROOT / package, quiet=1)  # as installing does
    for name in [name for name in os.environ if name.startswith("SUNRIG_")]:
        del os.environ[name]
    if not parts:
        click.echo("This takes about 20 minutes, and the first rows come after ten.", err=True)
    click.echo(f"{_machine()}\n\n{HEADING}")
    began, figures, failed = time.monotonic(), [], []
    for part, found in _run(parts or list(PARTS)):
        figures += found
        failed += [] if found else [part]
        for figure in found:
            click.echo(figure.row())
    missed, minutes = sum(f.is_missed for f in figures), (time.monotonic() - began) / 60
    click.echo(f"\nTargets missed: {missed}. That took {minutes:.1f} minutes.")
    if failed:
        sys.exit(f"These parts did not run: {', '.join(failed)}.")


def _run(parts: Sequence[str]) -> Iterator[tuple[str, list[Figure]]]:
    """Each in a fresh process, so that none inherits another's memory."""
    with ProcessPoolExecutor(2, max_tasks_per_child=1) as workers:
        untimed = {
            part: workers.submit(run_part, PARTS[part]) for part in _UNTIMED if part in parts
        }
        wait(untimed.values())
        for part in parts:
            yield part, (untimed.get(part) or workers.submit(run_part, PARTS[part])).result()


def _machine() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = (line.partition(": ")[2] for line in lines if line.startswith(("model name", "Model")))
    return (
        f"{next(models, platform.machine())}, {os.cpu_count()} cores, with a load of"
        f" {os.getloadavg()[0]:.1f} at the start; Linux {platform.release()},"
        f" Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}."
    )


if __name__ == "__main__":
    main()
