"""Saves active alarms and unsent alerts to alerts.json, in one file so that the two always agree.

This is separate from the database, so that a database failure can still be reported.
The field names in the file are released, and must not change.
"""

import threading
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec import field

from daq.alerts.message import Alert, merge_by_name
from daq.core.files import write_whole

FILE_NAME = "alerts.json"
_MAX_SENT_SINGLY = 10  # more than this go as one digest
_MAX_WAITING = 50  # more than this are merged by name
_BURST = 6  # messages about one name, after which one more is allowed each hour
_HOUR_S = 3600


class Outbox(msgspec.Struct):
    """The unsent alerts of one destination, rate-limited by a token bucket for each alert name."""

    waiting: list[Alert] = []
    # When each name's bucket will be full again, in UTC.
    refilled_at: dict[str, float] = field(default_factory=dict, name="rested_at")

    def add(self, alert: Alert) -> None:
        self.waiting.append(alert)
        if len(self.waiting) > _MAX_WAITING:
            self.waiting = merge_by_name(self.waiting)

    def next_batch(self, utc: float) -> list[Alert]:
        """Return the alerts of the next message. A rate-limited name never delays another."""
        # A latched alarm cannot flap, since it comes again only after a reset.
        latched = {alert.name for alert in self.waiting if alert.latched and alert.kind == "alarm"}
        due = [a for a in self.waiting if a.name in latched or self._tokens(a.name, utc) >= 1]
        if not due or len(due) > _MAX_SENT_SINGLY:
            return due
        same_name = [alert for alert in due if alert.name == due[0].name]
        return same_name if len(same_name) > self._tokens(due[0].name, utc) else same_name[:1]

    def mark_delivered(self, batch: list[Alert], utc: float) -> None:
        delivered = {alert.id for alert in batch}
        self.waiting = [alert for alert in self.waiting if alert.id not in delivered]
        for name in {alert.name for alert in batch}:
            spent = min(_BURST - self._tokens(name, utc) + 1, _BURST)
            self.refilled_at[name] = utc + spent * _HOUR_S

    def _tokens(self, name: str, utc: float) -> float:
        spent = (self.refilled_at.get(name, utc) - utc) / _HOUR_S
        # More than a burst is spent only if the clock stepped back, which must not block alerts.
        return _BURST - spent if 0 < spent <= _BURST + 1 else _BURST


class ActiveAlarm(msgspec.Struct, frozen=True):
    """An alarm that has been reported and has not cleared, with the daemon that raised it."""

    daemon: str
    alert: Alert


class SavedAlerts(msgspec.Struct):
    """The content of alerts.json."""

    active: dict[str, ActiveAlarm] = field(default_factory=dict, name="standing")
    last_event: int | None = None  # the key of the last stored event that was processed
    last_summary_date: str = field(default="", name="summarised")
    outboxes: dict[str, Outbox] = {}


class AlertState:
    """Shared by the evaluator and the sending tasks. No lock is held during disk or network I/O."""

    def __init__(self, data_dir: Path, destinations: Iterable[str]) -> None:
        self._path = data_dir / FILE_NAME
        self._lock = threading.Lock()
        self._on_disk = b""
        self.saved = SavedAlerts()
        self.was_damaged = False
        try:
            self._on_disk = self._path.read_bytes()
            self.saved = msgspec.json.decode(self._on_disk, type=SavedAlerts)
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError, msgspec.DecodeError):
            self.was_damaged = True
        # A new destination is sent the alarms that are already active.
        active = [each.alert for each in self.saved.active.values()]
        known = self.saved.outboxes
        self.saved.outboxes = {name: known.get(name, Outbox([*active])) for name in destinations}

    def enqueue(self, alert: Alert) -> None:
        """Queue an alert for every destination."""
        with self._lock:
            for outbox in self.saved.outboxes.values():
                outbox.add(alert)

    def next_batch(self, destination: str, utc: float) -> list[Alert]:
        with self._lock:
            return self.saved.outboxes[destination].next_batch(utc)

    def mark_delivered(self, destination: str, batch: list[Alert], utc: float) -> None:
        with self._lock:
            self.saved.outboxes[destination].mark_delivered(batch, utc)

    def save(self) -> None:
        """Write the file if anything changed. If that fails, alerts are still sent from memory."""
        with self._lock:
            content = msgspec.json.encode(self.saved)
        if content != self._on_disk:
            with suppress(OSError):
                write_whole(self._path, content)
                self._on_disk = content
