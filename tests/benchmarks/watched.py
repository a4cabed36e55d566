"""The `sunrig` command, with a watch on its threads and on the timing of its scans.

On SIGUSR1 it publishes the note `watched`, with what it has seen since the last one.
"""

import signal
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

from msgspec import Struct

from daq.acquisition.scanner import Scanner
from daq.drivers import open_driver
from daq.scan import poller
from daq.service.shared_state import SharedState, runtime_directory
from sunrig.cli import main


class Watched(Struct):
    threads: dict[str, int]  # the kernel's id, by name
    reads_late_s: list[float]
    gatherings_late_s: list[float]


def watch(shared_state: SharedState) -> None:
    seen, collect = Watched({}, [], []), Scanner.collect
    clocks = []

    def open_watched(device, channels, buses):
        driver = open_driver(device, channels, buses)
        clocks.append(buses.clock)

        def read():
            seen.reads_late_s.append(buses.clock.utc() % 1)  # scans are on whole seconds
            return driver.read()

        return SimpleNamespace(read=read)

    def collect_watched(scanner, tick, **state):
        if clocks:
            seen.gatherings_late_s.append(clocks[0].monotonic() - tick.monotonic - scanner.window_s)
        return collect(scanner, tick, **state)

    def report(*_):
        nonlocal seen
        seen.threads = {thread.name: thread.native_id for thread in threading.enumerate()}
        shared_state.publish("watched", seen)
        seen = Watched({}, [], [])

    poller.open_driver, Scanner.collect = open_watched, collect_watched
    signal.signal(signal.SIGUSR1, report)


if __name__ == "__main__":
    data = next(word for word in sys.argv if word.startswith("--data="))
    watch(SharedState(runtime_directory(Path(data.removeprefix("--data=")))))
    main(prog_name="sunrig")
