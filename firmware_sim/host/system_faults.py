"""Faults of the computer, its disk and its network."""

import math
import random
import sqlite3
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from weakref import WeakSet

from daq.store.database import Store
from daq.stream.sender import UNREACHABLE, Post, Reply
from firmware_sim.faults import Fault, Faults, signed_duration
from firmware_sim.host.computer import RESTART_S, Computer

# These two match the systemd units and a Pi's boot.
_WATCHDOG_S = 30
_BOOT_S = 45
_STALE_CLOCK_S = -(3 * 86400 + 7 * 3600 + 1234.5)


class _Connection(sqlite3.Connection):
    """A subclass, because the plain one cannot be weakly referenced."""


class SimStore(Store):
    """A real store, on a disk that can fill or turn read-only. It never syncs: no cut is real."""

    connection_class = _Connection

    def __init__(self, data_dir: Path) -> None:
        super().__init__(data_dir)
        self._is_full = self._is_read_only = False
        self._connections: WeakSet[sqlite3.Connection] = WeakSet()

    def connect(self) -> sqlite3.Connection:
        db = super().connect()
        db.execute("PRAGMA synchronous = OFF")
        self._connections.add(db)
        self._limit(db)
        return db

    def free_mb(self) -> float:
        return 0 if self._is_full else 16_000

    def set_full(self, is_full: bool) -> None:
        self._is_full = is_full
        self._limit_all()

    def set_read_only(self, is_read_only: bool) -> None:
        self._is_read_only = is_read_only
        self._limit_all()

    def _limit_all(self) -> None:
        for db in list(self._connections):
            try:
                self._limit(db)
            except sqlite3.Error:
                self._connections.discard(db)  # closed, or on a damaged file

    def corrupt(self) -> None:
        try:
            with closing(self.connect()) as db:
                db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        except sqlite3.DatabaseError:
            return  # it is damaged already
        with self.path.open("r+b") as file:
            file.write(random.Random(0).randbytes(8192))

    def _limit(self, db: sqlite3.Connection) -> None:
        db.execute(f"PRAGMA max_page_count = {1 if self._is_full else 2**30}")
        db.execute(f"PRAGMA query_only = {self._is_read_only}")


def inject_planned_fault(fault: Fault, computer: Computer, store: SimStore) -> None:
    """One fault of the computer, from its start to its end. systemd restarts a killed daemon."""
    time, epoch = computer.time, computer.world.epoch
    is_restarted = fault.kind == "kill" and math.isinf(fault.end_utc)
    end_utc = fault.start_utc + RESTART_S if is_restarted else fault.end_utc
    if end_utc > epoch + time.now_s:
        time.sleep(fault.start_utc - epoch - time.now_s)
        inject_system_fault(
            fault, computer, store, lambda: time.sleep(end_utc - epoch - time.now_s)
        )


def inject_system_fault(
    fault: Fault, computer: Computer, store: SimStore, wait_for_its_end: Callable[[], None]
) -> None:
    time = computer.time
    match fault.kind:
        case "clock-wrong":
            computer.power_off()
            computer.clock_error_s += _STALE_CLOCK_S
            computer.has_ntp = False
            time.sleep(min(_BOOT_S, fault.end_utc - fault.start_utc))
            computer.power_on()
            wait_for_its_end()
            computer.clock_error_s, computer.has_ntp = 0, True
        case "clock-step":
            computer.clock_error_s += signed_duration(fault.target)
            wait_for_its_end()
            computer.clock_error_s = 0 if computer.has_ntp else _STALE_CLOCK_S
        case "kill":
            computer.kill(fault.target)
            wait_for_its_end()
            computer.start(fault.target)
        case "hang":
            computer.hang(fault.target)
            time.sleep(_WATCHDOG_S)
            computer.kill(fault.target)
            time.sleep(RESTART_S)
            computer.start(fault.target)
        case "power-cut":
            computer.power_off()
            wait_for_its_end()
            time.sleep(_BOOT_S)
            computer.power_on()
        case "disk-full":
            store.set_full(True)
            wait_for_its_end()
            store.set_full(False)
        case "read-only":
            store.set_read_only(True)
            wait_for_its_end()
            store.set_read_only(False)
        case "corrupt-store":
            store.corrupt()


class Network:
    """Stands between the streamer and a real server."""

    def __init__(self, post: Post, faults: Faults) -> None:
        self._post = post
        self._faults = faults
        self._requests = 0

    def post(self, lines: Sequence[str]) -> Reply:
        fault = self._faults.find
        self._requests += 1
        if fault("offline"):
            return Reply(UNREACHABLE, "Network is unreachable")
        if fault("wrong-token"):
            return Reply(401, "unauthorized access")
        if fault("rate-limit") and self._requests % 3:
            return Reply(429, "too many requests", retry_after_s=30)
        if fault("too-large") and len(lines) > 100:
            return Reply(413, "request too large")
        if poison := fault("poison"):
            stamp = f" {poison.start_utc:.0f}000000000"
            if any(line.startswith("scan") and line.endswith(stamp) for line in lines):
                return Reply(400, "field type conflict")
        if fault("server-killed"):
            self._post(lines[: len(lines) // 2 + 1])
            return Reply(UNREACHABLE, "Connection reset by peer")
        return self._post(lines)
