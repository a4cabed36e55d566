"""What the live page asks for every second. Its answers are shared, so browsers add no load."""

import sqlite3
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import date, datetime
from functools import lru_cache
from typing import Any, Generic, TypeVar

import msgspec

from daq.config.rig import Rig, Scan
from daq.core.errors import BadInputError, SunrigError
from daq.scan.sun import find_sun
from daq.service.messages import Heartbeat
from daq.service.service import Service
from daq.store.scans import last_scan
from daq.store.setups import Setup
from sunrig.web.energy import energy
from sunrig.workspace.status import DAEMONS, read_status, state_of
from sunrig.workspace.stored_rig import rig_of
from tracker.mount import mount_of, surface_of
from tracker.schedule import day_bounds, plan_day

_SUN_PATH_STEP_S = 600
_MOST_PLANNED_MOVES = 40
Answer = TypeVar("Answer")


class Recent(Generic[Answer]):
    """A function's answer, used again for a while."""

    def __init__(self, find: Callable[[], Answer], lasts_s: float) -> None:
        self._find, self._lasts_s = find, lasts_s
        self._kept: tuple[float, Answer] | None = None
        self._finding = threading.Lock()

    def __call__(self) -> Answer:
        with self._finding:
            if self._kept is None or time.monotonic() >= self._kept[0]:
                self._kept = (time.monotonic() + self._lasts_s, self._find())
            return self._kept[1]


class Live:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._plan: tuple[Rig, date, dict[str, Any]] | None = None
        self.status = Recent(self._status, 0.25)
        self.today = Recent(self._today, 2)

    def setup(self) -> Setup | None:
        """The one that the status document speaks of."""
        shared_state = self._service.shared_state
        if state_of(shared_state.read("acquire", Heartbeat)) == "running" and (
            setup := shared_state.read("setup", Setup)
        ):
            return setup
        if not self._service.store.path.exists():
            return None
        with closing(self._service.store.connect_to_read()) as db:
            scan = last_scan(db)
        return scan.segment.setup if scan else None

    def rig(self) -> Rig:
        """The one whose readings are shown, whichever rig file this process was given."""
        return _rig_of(setup) if (setup := self.setup()) else self._service.rig

    def _status(self) -> dict[str, Any]:
        store, shared_state = self._service.store, self._service.shared_state
        try:
            return read_status(store, shared_state)
        except BadInputError:  # there is no scan yet; setup() raises anything worse
            self.setup()
        daemons = {name: state_of(shared_state.read(name, Heartbeat)) for name in DAEMONS}
        unknown = "source time age_s pump tracker protection experiment clock backlog disk_free_mb"
        known = {"rig": self.rig().name, "daemons": daemons, "readings": {}, "alarms": []}
        return known | dict.fromkeys(unknown.split())

    def _today(self) -> dict[str, Any]:
        """The day of the latest scan, which on a stopped rig is not the calendar's."""
        rig, latest = self.rig(), self.status()["time"]
        utc = datetime.fromisoformat(latest).timestamp() if latest else self._service.clock.utc()
        day = datetime.fromtimestamp(utc, rig.site.zone).date()
        if self._plan is None or self._plan[:2] != (rig, day):
            self._plan = (rig, day, _paths(rig, day))
        start_ms, end_ms = (round(each * 1000) for each in day_bounds(rig.site, day))
        return {
            "date": day,
            "from_ms": start_ms,
            "to_ms": end_ms,
            "sun": _sun(rig, utc),
            **self._plan[2],
            **self._stored(rig, start_ms, end_ms),
        }

    def _stored(self, rig: Rig, start_ms: int, end_ms: int) -> dict[str, Any]:
        """Nothing if the store fails, which the daemons report: the live view must go on."""
        with (
            suppress(SunrigError, sqlite3.Error, OSError, msgspec.DecodeError),
            closing(self._service.store.connect_to_read()) as db,
        ):
            (first_ms,) = db.execute("SELECT min(start_ms) FROM segments").fetchone()
            return {"first_ms": first_ms, "collectors": energy(db, rig, start_ms, end_ms)}
        return {"first_ms": None, "collectors": {}}


@lru_cache(maxsize=1)
def _rig_of(setup: Setup) -> Rig:
    return msgspec.structs.replace(rig_of(setup), scan=Scan(interval=setup.interval_ms / 1000))


def _sun(rig: Rig, utc: float) -> dict[str, float]:
    return _direction(utc, *find_sun(rig.site, utc)[:2])


def _paths(rig: Rig, day: date) -> dict[str, Any]:
    start, end = map(round, day_bounds(rig.site, day))
    moves = plan_day(rig, day) if rig.tracker else []
    mount, plan = mount_of(rig), []
    for move in moves[:: len(moves) // _MOST_PLANNED_MOVES + 1]:
        azimuth, tilt = surface_of(mount, move.pose)
        plan.append(_direction(move.utc, azimuth, 90 - tilt))
    return {
        "sun_path": [_sun(rig, utc) for utc in range(start, end + 1, _SUN_PATH_STEP_S)],
        "plan": plan,
    }


def _direction(utc: float, azimuth: float, elevation: float) -> dict[str, float]:
    rounded = {"azimuth": round(azimuth, 2), "elevation": round(elevation, 2)}
    return {"time_ms": round(utc * 1000), **rounded}
