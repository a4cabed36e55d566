"""The `sunrig` command, instrumented to report its threads and the timing of its scans.

On SIGUSR1 it publishes the message `timings`, with what it has measured since the last one.
"""

import signal
import sys
import threading
from pathlib import Path
from types import SimpleNamespace

from msgspec import Struct

from daq.acquisition import poller
from daq.acquisition.scanner import Scanner
from daq.drivers import open_driver
from daq.service.shared_state import SharedState, runtime_directory
from sunrig.cli import main


class Timings(Struct):
    threads: dict[str, int]  # the kernel's id, by name
    reads_late_s: list[float]
    gatherings_late_s: list[float]


def instrument(shared_state: SharedState) -> None:
    seen, collect = Timings({}, [], []), Scanner.collect
    clocks = []

    def open_timed(device, channels, buses):
        driver = open_driver(device, channels, buses)
        clocks.append(buses.clock)

        def read():
            seen.reads_late_s.append(buses.clock.utc() % 1)  # scans are on whole seconds
            return driver.read()

        return SimpleNamespace(read=read)

    def collect_timed(scanner, tick, **state):
        if clocks:
            seen.gatherings_late_s.append(clocks[0].monotonic() - tick.monotonic - scanner.window_s)
        return collect(scanner, tick, **state)

    def report(*_):
        nonlocal seen
        seen.threads = {thread.name: thread.native_id for thread in threading.enumerate()}
        shared_state.publish("timings", seen)
        seen = Timings({}, [], [])

    poller.open_driver, Scanner.collect = open_timed, collect_timed
    signal.signal(signal.SIGUSR1, report)


if __name__ == "__main__":
    data = next(word for word in sys.argv if word.startswith("--data="))
    instrument(SharedState(runtime_directory(Path(data.removeprefix("--data=")))))
    main(prog_name="sunrig")
