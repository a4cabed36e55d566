"""A daemon's events and alarms. Only changes are written, so faults cannot flood the log."""

import logging
import sqlite3
import threading
from collections import deque
from contextlib import closing, suppress

from daq.core.errors import SunrigError
from daq.service.latches import read_latches, write_latches
from daq.service.messages import Alarm
from daq.service.time_source import TimeSource
from daq.store.database import Store, transaction
from daq.store.events import Event, Level, add_events
from daq.store.segments import correct_times

_LOG_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "alarm": logging.ERROR}
_MOST_UNSAVED = 5000

logging.getLogger("sunrig").addHandler(logging.NullHandler())  # only daemons print their events


class EventLog:
    def __init__(self, daemon: str, store: Store, time: TimeSource, boot_id: str) -> None:
        self._daemon = daemon
        self._store = store
        self._time = time
        self._boot_id = boot_id
        self._logger = logging.getLogger(f"sunrig.{daemon}")
        self._unsaved: deque[Event] = deque()
        self._saving = threading.Lock()
        self._alarms = {alarm.name: alarm for alarm in read_latches(store, daemon)}
        self._latches_changed = False

    @property
    def alarms(self) -> list[Alarm]:
        return list(self._alarms.values())

    def log(self, kind: str, text: str, level: Level = "info") -> None:
        self._logger.log(_LOG_LEVELS[level], "%s: %s", kind, text)
        if len(self._unsaved) < _MOST_UNSAVED:
            self._unsaved.append(Event(self._time.now(), self._daemon, level, kind, text))

    def raise_alarm(self, name: str, text: str, *, latch: bool = False) -> None:
        """A latched alarm stays, even through a restart, until `sunrig reset`."""
        known = self._alarms.get(name)
        if known is None or (latch and not known.latched):
            self._alarms[name] = Alarm(name, text, latch)
            self._latches_changed |= latch
            self.log(name, text + (" Then run `sunrig reset`." if latch else ""), "alarm")

    def clear_alarm(self, name: str) -> None:
        if name in self._alarms and not self._alarms[name].latched:
            self._alarms.pop(name, None)
            self.log(name, "cleared")

    def set_alarm(self, name: str, text: str | None) -> None:
        if text:
            self.raise_alarm(name, text)
        elif name in self._alarms:
            self.clear_alarm(name)

    def reset(self) -> list[str]:
        names = [alarm.name for alarm in self.alarms if alarm.latched]
        for name in names:
            del self._alarms[name]
            self.log(name, "reset by the operator")
        self._latches_changed = True
        return names

    def save(self) -> None:
        """Write what the disk will take, and keep the rest for next time."""
        if not (self._unsaved or self._latches_changed):
            return
        with self._saving, suppress(OSError, sqlite3.Error, SunrigError):
            with suppress(OSError):
                self._save_latches()
            events = list(self._unsaved.copy())
            if events:
                with closing(self._store.connect()) as db, transaction(db):
                    add_events(db, events, self._boot_id)
                    correct_times(db, self._boot_id, self._time.now())
                for _ in events:
                    self._unsaved.popleft()

    def _save_latches(self) -> None:
        if not self._latches_changed:
            return
        self._latches_changed = False
        try:
            write_latches(self._store, self._daemon, [a for a in self.alarms if a.latched])
        except OSError:
            self._latches_changed = True
            raise
