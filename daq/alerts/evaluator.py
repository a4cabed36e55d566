"""Decides which alerts to queue. It never uses the network."""

import math
import sqlite3
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

import msgspec

from daq.alerts.alarms import (
    CLEAR_DELAY_S,
    INTERNAL_PREFIX,
    AlarmMonitor,
    ThresholdAlarm,
    down_alarm,
)
from daq.alerts.message import Alert
from daq.alerts.state import AlertState
from daq.alerts.summary import summarise_day
from daq.config.columns import columns
from daq.config.rig import Rig
from daq.core.errors import SunrigError
from daq.core.reading import Flag, Now, Reading
from daq.hardware.clock import Clock
from daq.service.event_log import EventLog
from daq.service.messages import LatestScan
from daq.service.shared_state import SharedState
from daq.store.database import Store

_STORE_EVERY_S = 10
_STORE_ERRORS = (OSError, sqlite3.Error, SunrigError, ValueError, msgspec.DecodeError)
_POWER_CUT = "The computer started again without having shut down: a power cut, or a hard reset."


class LatestReadings(NamedTuple):
    """The last scan, with the most recent reading of each slower device filled in."""

    monotonic: float
    utc: float
    readings: dict[str, Reading]


class _SetupSource(msgspec.Struct):
    """The one field of a Setup that is needed here."""

    source: str


class AlertEvaluator:
    """Checks the alarms, thresholds, event log and summary time, and queues the alerts."""

    def __init__(
        self, rig: Rig, clock: Clock, shared_state: SharedState, events: EventLog, store: Store,
        state: AlertState,
    ) -> None:  # fmt: skip
        self._rig = rig
        self._clock = clock
        self._shared_state = shared_state
        self._events = events
        self._store = store
        self._state = state
        self._alarms = AlarmMonitor(rig, clock, shared_state, state)
        if not store.path.exists():
            state.saved.last_event = 0  # every event of the future store will be new
        self._latest: LatestReadings | None = None
        self._store_checked_at = -math.inf
        self.has_seen_simulator = False
        units = columns(rig)
        self._thresholds = [
            ThresholdAlarm(name, settings, units[settings.channel])
            for name, settings in rig.alerts.thresholds.items()
        ]
        for threshold in self._thresholds:
            if active := state.saved.active.get(threshold.alarm_name):
                threshold.alarm_text = active.alert.text
        # A slower device's reading appears in one scan only, which must not be missed.
        has_slower = any(device.interval for device in rig.devices.values())
        self.period_s = min(1, rig.scan.interval / 2) if has_slower else 1

    @property
    def latest(self) -> LatestReadings | None:
        """The latest readings, or None if either acquisition or this evaluator has stopped."""
        latest = self._latest
        age_s = self._clock.monotonic() - latest.monotonic if latest else math.inf
        return latest if age_s <= self._rig.stale_after_s else None

    @property
    def active_alarms(self) -> list[str]:
        own = [alarm.name for alarm in self._events.alarms]
        return [*self._state.saved.active, *(n for n in own if n.startswith(INTERNAL_PREFIX))]

    def evaluate(self, now: Now) -> None:
        try:
            if self._shared_state.read("setup", _SetupSource) == _SetupSource("simulator"):
                self.has_seen_simulator = True
            self._read_scan()
            self._alarms.check(now, self._events.alarms)
            if now.monotonic - self._store_checked_at >= _STORE_EVERY_S:
                self._store_checked_at = now.monotonic
                with suppress(*_STORE_ERRORS):  # the acquisition daemon reports these
                    self._read_store()
                self._summarise_if_due(now)
        except Exception:
            self._latest = None  # this stops calls to the heartbeat URL, so the failure is noticed
            raise

    def _read_store(self) -> None:
        with self._store.reading() as db:
            if db.execute("SELECT source FROM setups LIMIT 1").fetchone() == ("simulator",):
                self.has_seen_simulator = True
            queue_incidents(db, self._clock, self._state, self._alarms)

    def _read_scan(self) -> None:
        max_age_s = self._rig.stale_after_s
        scan = self._shared_state.read_fresh("latest", LatestScan, self._clock, max_age_s)
        previous = self.latest
        if scan and not (previous and previous.monotonic == scan.monotonic):
            old = previous.readings if previous else {}
            new = {name: r for name, r in scan.readings.items() if r.flag != Flag.BETWEEN}
            self._latest = LatestReadings(scan.monotonic, scan.utc, old | new)
            for threshold in self._thresholds:
                if threshold.channel in new:
                    threshold.update(new[threshold.channel].good, scan.monotonic)
        for threshold in self._thresholds:
            self._events.set_alarm(threshold.alarm_name, threshold.alarm_text)

    def _summarise_if_due(self, now: Now) -> None:
        rig, saved = self._rig, self._state.saved
        local = datetime.fromtimestamp(now.utc, rig.site.zone)
        is_due = rig.alerts.summary_at and now.trusted and f"{local:%H:%M}" >= rig.alerts.summary_at
        if not is_due or saved.last_summary_date == local.date().isoformat():
            return
        try:
            with self._store.reading() as db:
                text = summarise_day(db, rig, local, self.active_alarms)
        except _STORE_ERRORS as error:
            text = f"The store cannot be read: {error}"
        saved.last_summary_date = local.date().isoformat()
        self._state.enqueue(Alert("summary", "summary", text, now.utc, now.trusted))


class _EventRow(NamedTuple):
    key: int
    time_ms: int
    trusted: int
    boot: str
    uptime_ms: int
    daemon: str
    kind: str
    text: str


def queue_incidents(
    db: sqlite3.Connection, clock: Clock, state: AlertState, alarms: AlarmMonitor
) -> None:
    """Queue an alert for each fault that only the event log shows, such as a crash."""
    saved = state.saved
    (newest,) = db.execute("SELECT coalesce(max(key), 0) FROM events").fetchone()
    if saved.last_event is None:  # events from before alerts were set up are not reported
        saved.last_event = newest
    if saved.last_event > newest:  # a new store has begun
        saved.last_event = 0
    rows = db.execute(
        f"SELECT {', '.join(_EventRow._fields)} FROM events"
        " WHERE key > ? AND (level = 'alarm' OR kind = 'start') ORDER BY key",
        (saved.last_event,),
    ).fetchall()
    for event in map(_EventRow._make, rows):
        happened_at = event.uptime_ms / 1000 if event.boot == clock.boot_id else -math.inf
        if clock.monotonic() - happened_at < CLEAR_DELAY_S:
            return  # it may still appear in its daemon's heartbeat
        if found := _describe(db, alarms, event, happened_at):
            state.enqueue(Alert("incident", *found, event.time_ms / 1000, bool(event.trusted)))
        saved.last_event = event.key


def _describe(
    db: sqlite3.Connection, alarms: AlarmMonitor, event: _EventRow, happened_at: float
) -> tuple[str, str] | None:
    """Return the incident's name and text, or None if there is nothing to report."""
    if event.kind == "crash":
        return f"{event.daemon}-crashed", event.text
    if event.kind.startswith(INTERNAL_PREFIX):
        return None
    if event.kind != "start":
        is_reported = alarms.was_reported(event.kind, event.text, happened_at)
        return None if is_reported else (event.kind, event.text)
    before, boot = db.execute(
        "SELECT kind, boot FROM events WHERE key < ? AND daemon = ?"
        " AND kind IN ('start', 'stop') ORDER BY key DESC LIMIT 1",
        (event.key, event.daemon),
    ).fetchone() or ("stop", "")
    if before == "stop":
        return None
    if boot != event.boot:  # this affects every daemon, so report it for one only
        return ("power-cut", _POWER_CUT) if event.daemon == "acquire" else None
    down = down_alarm(event.daemon)
    if alarms.was_reported(down.name, down.text, happened_at):
        return None
    text = f"`sunrig {event.daemon}` died or hung, and has been started again. See its log."
    return f"{event.daemon}-restarted", text
