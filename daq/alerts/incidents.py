"""Faults that only the stored events show: crashes, power cuts, and alarms that came and went."""

import math
import sqlite3
from typing import NamedTuple

from daq.alerts.alarms import OWN_TROUBLE, SETTLING_S, Alarms, down_alarm
from daq.alerts.alert import Alert
from daq.alerts.ledger import Ledger
from daq.service.service import Service

_POWER_CUT = "The computer started again without having shut down: a power cut, or a hard reset."


class _Event(NamedTuple):
    key: int
    time_ms: int
    trusted: int
    boot: str
    uptime_ms: int
    daemon: str
    kind: str
    text: str


class Incidents:
    def __init__(self, service: Service, ledger: Ledger, alarms: Alarms) -> None:
        self._clock = service.clock
        self._ledger = ledger
        self._alarms = alarms
        if not service.store.path.exists():
            ledger.memory.last_event = 0

    def look(self, db: sqlite3.Connection) -> None:
        memory = self._ledger.memory
        (newest,) = db.execute("SELECT coalesce(max(key), 0) FROM events").fetchone()
        if memory.last_event is None:  # what happened before alerts were set up is no news
            memory.last_event = newest
        if memory.last_event > newest:  # a new store has begun
            memory.last_event = 0
        rows = db.execute(
            f"SELECT {', '.join(_Event._fields)} FROM events"
            " WHERE key > ? AND (level = 'alarm' OR kind = 'start') ORDER BY key",
            (memory.last_event,),
        ).fetchall()
        for event in map(_Event._make, rows):
            happened_at = event.uptime_ms / 1000 if event.boot == self._clock.boot_id else -math.inf
            if self._clock.monotonic() - happened_at < SETTLING_S:
                return  # its daemon's note may yet show it
            if found := self._describe(db, event, happened_at):
                utc, trusted = event.time_ms / 1000, bool(event.trusted)
                self._ledger.tell(Alert("incident", *found, utc, trusted))
            memory.last_event = event.key

    def _describe(
        self, db: sqlite3.Connection, event: _Event, happened_at: float
    ) -> tuple[str, str] | None:
        """Its name and text, if it is news."""
        if event.kind == "start":
            return self._describe_start(db, event, happened_at)
        if event.kind == "crash":
            return f"{event.daemon}-crashed", event.text
        if event.kind.startswith(OWN_TROUBLE):
            return None
        is_told = self._alarms.has_told(event.kind, event.text, happened_at)
        return None if is_told else (event.kind, event.text)

    def _describe_start(
        self, db: sqlite3.Connection, event: _Event, happened_at: float
    ) -> tuple[str, str] | None:
        before, boot = db.execute(
            "SELECT kind, boot FROM events WHERE key < ? AND daemon = ?"
            " AND kind IN ('start', 'stop') ORDER BY key DESC LIMIT 1",
            (event.key, event.daemon),
        ).fetchone() or ("stop", "")
        if before == "stop":
            return None
        if boot != event.boot:  # that befell every daemon, so one speaks for all
            return ("power-cut", _POWER_CUT) if event.daemon == "acquire" else None
        down = down_alarm(event.daemon)
        if self._alarms.has_told(down.name, down.text, happened_at):
            return None
        text = f"`sunrig {event.daemon}` died or hung, and has been started again. See its log."
        return f"{event.daemon}-restarted", text
