"""The daemons in accelerated time, with a real store, real shared state and a real InfluxDB."""

import tempfile
import time
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from unittest.mock import patch

import greenlet

from daq.service.shared_state import SharedState
from firmware_sim.host.computer import Process
from tests.benchmarks.peers import written_bytes
from tests.support.rigs import Run

# From raw reading to InfluxDB. The other tasks are the plant, the tracker and the devices' reads.
MEASURED_TASKS = ("acquire", "recorder", "events", "stream")


class MeteredRun:
    """Counts, between two times of a simulated day, each task's CPU time and the bytes written."""

    def __init__(self, folder: Path, start: str, settings: Sequence[str], **others: object):
        self.run = Run(folder, start, every="1s", settings=settings, **others)
        self.cpu_s: Counter[str] = Counter()
        self._names: dict[greenlet.greenlet, str] = {}
        self._switched_at = 0.0

    def measure(self, since: str, until: str) -> None:
        run, spawn = self.run, Process.spawn

        def spawn_named(process: Process, name: str, task: Callable[[], None]) -> None:
            spawn(process, name, task)
            self._names[process.tasks[-1]] = name

        written = run.watch(written_bytes, since, until)
        run.at(since, self._start).at(until, lambda: greenlet.settrace(None))
        with (
            tempfile.TemporaryDirectory(dir="/dev/shm") as runtime,
            patch.object(Process, "spawn", spawn_named),
        ):
            # The simulator's own store does not sync, and its shared state is not in files.
            run.computer.store, run.computer.shared_state = run.store, SharedState(Path(runtime))
            run.go(f"{until}:01")
        self.scans = run.utc(until) - run.utc(since)
        self.bytes_per_scan = (written[1] - written[0]) / self.scans
        self.cpu_s_per_scan = sum(self.cpu_s[name] for name in MEASURED_TASKS) / self.scans

    def _start(self) -> None:
        self._switched_at = time.thread_time()
        greenlet.settrace(self._on_switch)

    def _on_switch(self, _event: str, tasks: tuple[greenlet.greenlet, greenlet.greenlet]) -> None:
        now = time.thread_time()
        self.cpu_s[self._names.get(tasks[0], "")] += now - self._switched_at
        self._switched_at = now
