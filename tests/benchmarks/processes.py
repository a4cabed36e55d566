"""Real processes, and what they use."""

import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median

import psutil

from daq.service.messages import Heartbeat
from daq.service.shared_state import SharedState, runtime_directory
from daq.store.database import Store
from firmware_sim.run.remote import is_listening
from tests.benchmarks.instrumented import Timings
from tests.support.processes import eventually

SUNRIG = Path(sys.executable).with_name("sunrig")


@contextmanager
def started(module: str, *arguments: object, log: Path) -> Iterator[psutil.Process]:
    """In a session of its own, because WeeWX passes SIGTERM on to its whole group."""
    command = [sys.executable, "-u", "-m", module, *map(str, arguments)]
    with (
        log.open("a") as output,
        subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True) as process,
    ):
        try:
            yield psutil.Process(process.pid)
        finally:
            process.terminate()


def cpu_s(process: psutil.Process, threads: list[int] | None = None) -> float:
    """From the scheduler's own count, as psutil's has steps of 10 ms."""
    threads = threads or [thread.id for thread in process.threads()]
    counts = (Path(f"/proc/{process.pid}/task/{each}/schedstat").read_text() for each in threads)
    return sum(int(count.split()[0]) for count in counts) / 1e9


def resident_mib(process: psutil.Process) -> float:
    return process.memory_info().rss / 2**20


class LiveRig(ExitStack):
    """The simulated plant in real time, and the daemons that are started against it."""

    def __init__(
        self,
        folder: Path,
        settings: list[str],
        start: str,
        faults: tuple = (),
        rig: object = "cspvt",
    ) -> None:
        super().__init__()
        folder.mkdir(exist_ok=True)
        self.store = Store(folder)
        self.shared_state = SharedState(runtime_directory(folder))
        self.options = [
            f"--config={rig}",
            f"--data={folder}",
            *(f"--set={setting}" for setting in settings),
        ]
        self._log = folder / "log"
        self._script = [f"--start={start}", *(f"--fault={fault}" for fault in faults)]

    def __enter__(self) -> "LiveRig":
        self.callback(shutil.rmtree, self.shared_state.directory, ignore_errors=True)
        self._socket = Path(self.enter_context(tempfile.TemporaryDirectory())) / "plant"
        serve = ["simulate", f"--serve={self._socket}", *self._script, *self.options]
        self.enter_context(started("sunrig", *serve, log=self._log))
        eventually(lambda: is_listening(self._socket))
        return self

    def start(self, daemon: str, module: str = "sunrig") -> psutil.Process:
        """Returns when the daemon is at work."""
        arguments = [daemon, f"--sim-socket={self._socket}", *self.options]
        process = self.enter_context(started(module, *arguments, log=self._log))
        eventually(lambda: self.shared_state.read(daemon, Heartbeat))
        return process

    def start_instrumented_acquire(self) -> psutil.Process:
        self._instrumented = self.start("acquire", "tests.benchmarks.instrumented")
        return self._instrumented

    def timings(self) -> Timings:
        self.shared_state.publish("timings", None)
        self._instrumented.send_signal(signal.SIGUSR1)
        return eventually(lambda: self.shared_state.read("timings", Timings))


def run_to_end(*arguments: object) -> tuple[float, float]:
    """The seconds and the peak MiB of a `sunrig` command."""
    began, peak_kib = time.monotonic(), 0
    with subprocess.Popen([SUNRIG, *map(str, arguments)], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            # The peak that wait4 gives would include this process's own.
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak_kib = (
                int(found[1]) if (found := re.search(r"VmHWM:\s*(\d+)", status)) else peak_kib
            )
            time.sleep(0.01)
    assert process.returncode == 0, arguments
    return time.monotonic() - began, peak_kib / 1024


def median_ms(*commands: list, rounds: int = 41) -> list[float]:
    """Of each command from start to exit. They take turns, so that all meet the same machine."""
    taken: list[list[float]] = [[] for _ in commands]
    for _ in range(rounds):
        for command, times in zip(commands, taken, strict=True):
            began = time.monotonic()
            subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
            times.append(1000 * (time.monotonic() - began))
    return list(map(median, taken))
