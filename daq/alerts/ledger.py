"""What has been told and what is still owed, kept in one file so that the two never disagree.

It is not in the store, whose failure is among the things to tell.
"""

import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import msgspec

from daq.alerts.alert import Alert
from daq.alerts.outbox import Outbox
from daq.core.files import write_whole

FILE_NAME = "alerts.json"


class Standing(msgspec.Struct, frozen=True):
    daemon: str
    alert: Alert


class Memory(msgspec.Struct):
    standing: dict[str, Standing] = {}
    last_event: int | None = None  # the key of the last stored event that was dealt with
    summarised: str = ""  # the date of the last summary
    outboxes: dict[str, Outbox] = {}


class Ledger:
    """Shared by the watch and the couriers. No lock is held while the disk or network is used."""

    def __init__(self, data_dir: Path, destinations: Iterable[str]) -> None:
        self._path = data_dir / FILE_NAME
        self._lock = threading.Lock()
        self._saved = b""
        self.memory = Memory()
        self.was_damaged = False
        try:
            self._saved = self._path.read_bytes()
            self.memory = msgspec.json.decode(self._saved, type=Memory)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError, msgspec.DecodeError):
            self.was_damaged = True
        # A destination that is new hears of the alarms that already stand.
        standing = [each.alert for each in self.memory.standing.values()]
        known = self.memory.outboxes
        self.memory.outboxes = {name: known.get(name, Outbox([*standing])) for name in destinations}

    def tell(self, alert: Alert) -> None:
        with self._lock:
            for outbox in self.memory.outboxes.values():
                outbox.add(alert)

    def next_batch(self, destination: str, utc: float) -> list[Alert]:
        with self._lock:
            return self.memory.outboxes[destination].next_batch(utc)

    def mark_delivered(self, destination: str, batch: list[Alert], utc: float) -> None:
        with self._lock:
            self.memory.outboxes[destination].mark_delivered(batch, utc)

    def save(self) -> None:
        """Only a change is written. If the disk refuses it, alerts go out from memory."""
        with self._lock:
            content = msgspec.json.encode(self.memory)
        if content != self._saved:
            with suppress(OSError):
                write_whole(self._path, content)
                self._saved = content
