"""Look at the rig, and decide what is worth telling. It never uses the network."""

import math
import sqlite3
from contextlib import closing, suppress
from datetime import datetime
from typing import NamedTuple

import msgspec

from daq.alerts.alarms import OWN_TROUBLE, Alarms
from daq.alerts.alert import Alert
from daq.alerts.incidents import Incidents
from daq.alerts.ledger import Ledger
from daq.alerts.summary import summarise_day
from daq.alerts.thresholds import Limit
from daq.config.columns import columns
from daq.core.errors import SunrigError
from daq.core.now import Now
from daq.core.reading import Flag, Reading
from daq.service.messages import LatestScan
from daq.service.service import Service

_STORE_EVERY_S = 10
_STORE_TROUBLE = (OSError, sqlite3.Error, SunrigError, ValueError, msgspec.DecodeError)


class Sight(NamedTuple):
    """The last scan, in which a slower device's reading stands until its next."""

    monotonic: float
    utc: float
    readings: dict[str, Reading]


class _Origin(msgspec.Struct):
    """As much of a Setup as is needed here."""

    source: str


class Watch:
    def __init__(self, service: Service, ledger: Ledger) -> None:
        self._service = service
        self._ledger = ledger
        self._alarms = Alarms(service, ledger)
        self._incidents = Incidents(service, ledger, self._alarms)
        self._sight: Sight | None = None
        self._store_looked_at = -math.inf
        self.has_seen_simulator = False
        units, thresholds = columns(service.rig), service.rig.alerts.thresholds
        self._limits = [Limit(name, each, units[each.channel]) for name, each in thresholds.items()]
        for limit in self._limits:
            if standing := ledger.memory.standing.get(limit.alarm_name):
                limit.complaint = standing.alert.text

    @property
    def period_s(self) -> float:
        """A slower device's reading shows in one scan only, which must not be missed."""
        rig = self._service.rig
        has_slower = any(device.interval for device in rig.devices.values())
        return min(1, rig.scan.interval / 2) if has_slower else 1

    @property
    def sight(self) -> Sight | None:
        """None unless acquisition is scanning, and this watch is there to see it."""
        sight, service = self._sight, self._service
        age_s = service.clock.monotonic() - sight.monotonic if sight else math.inf
        return sight if age_s <= service.rig.stale_after_s else None

    @property
    def standing(self) -> list[str]:
        own = [alarm.name for alarm in self._service.events.alarms]
        return [*self._ledger.memory.standing, *(n for n in own if n.startswith(OWN_TROUBLE))]

    def look(self) -> None:
        try:
            self._look(self._service.time.now())
        except Exception:
            self._sight = None  # which stops the heartbeat, so that somebody comes to see
            raise

    def _look(self, now: Now) -> None:
        self._notice_source(self._service.shared_state.read("setup", _Origin))
        self._read_scan()
        self._alarms.look(now)
        if now.monotonic - self._store_looked_at >= _STORE_EVERY_S:
            self._store_looked_at = now.monotonic
            with suppress(*_STORE_TROUBLE):  # which is acquisition's to report
                self._read_store()
            self._summarise_if_due(now)

    def _read_store(self) -> None:
        with closing(self._service.store.connect_to_read()) as db:
            row = db.execute("SELECT source FROM setups LIMIT 1").fetchone()
            self._notice_source(row and _Origin(*row))
            self._incidents.look(db)

    def _notice_source(self, origin: _Origin | None) -> None:
        if origin and origin.source == "simulator":
            self.has_seen_simulator = True

    def _read_scan(self) -> None:
        latest, before = self._service.fresh_note("latest", LatestScan), self.sight
        if latest and not (before and before.monotonic == latest.monotonic):
            readings = before.readings if before else {}
            news = {name: r for name, r in latest.readings.items() if r.flag != Flag.BETWEEN}
            self._sight = Sight(latest.monotonic, latest.utc, readings | news)
            for limit in self._limits:
                if limit.channel in news:
                    limit.update(news[limit.channel].good, latest.monotonic)
        for limit in self._limits:
            self._service.events.set_alarm(limit.alarm_name, limit.complaint)

    def _summarise_if_due(self, now: Now) -> None:
        rig, memory = self._service.rig, self._ledger.memory
        local = datetime.fromtimestamp(now.utc, rig.site.zone)
        is_due = rig.alerts.summary_at and now.trusted and f"{local:%H:%M}" >= rig.alerts.summary_at
        if not is_due or memory.summarised == local.date().isoformat():
            return
        try:
            with closing(self._service.store.connect_to_read()) as db:
                text = summarise_day(db, rig, local, self.standing)
        except _STORE_TROUBLE as error:
            text = f"The store cannot be read: {error}"
        memory.summarised = local.date().isoformat()
        self._ledger.tell(Alert("summary", "summary", text, now.utc, now.trusted))
