"""The data that the dashboard polls. Replies are cached, so more browsers add no load."""

import sqlite3
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from typing import Any, Generic, TypeVar

import msgspec

from daq.config.columns import columns, derived_channels
from daq.config.rig import Rig, Scan
from daq.core.errors import BadInputError, SunrigError
from daq.hardware.clock import Clock
from daq.scan.sun import find_sun
from daq.service.messages import Heartbeat
from daq.service.shared_state import SharedState
from daq.store.database import Store
from daq.store.scans import last_scan
from daq.store.setups import Setup
from sunrig.web.history import energy
from sunrig.workspace.status import DAEMONS, is_running, read_status, state_of
from sunrig.workspace.stored_rig import rig_of
from tracker.mount import mount_of, surface_of
from tracker.schedule import day_bounds, plan_day

_SUN_PATH_STEP_S = 600
_MAX_SCHEDULED_MOVES = 40
Value = TypeVar("Value")


class _TimedCache(Generic[Value]):
    """Calls a function, and reuses its result for `lifetime_s` seconds."""

    def __init__(self, compute: Callable[[], Value], lifetime_s: float) -> None:
        self._compute, self._lifetime_s = compute, lifetime_s
        self._cached: tuple[float, Value] | None = None
        self._lock = threading.Lock()

    def __call__(self) -> Value:
        with self._lock:
            if self._cached is None or time.monotonic() >= self._cached[0]:
                self._cached = (time.monotonic() + self._lifetime_s, self._compute())
            return self._cached[1]


class LiveData:
    """The rig's description, its status, and the day's sun path, schedule and energy."""

    def __init__(self, rig: Rig, store: Store, shared_state: SharedState, clock: Clock) -> None:
        self._configured_rig = rig
        self._store = store
        self._shared_state = shared_state
        self._clock = clock
        self._day_paths: tuple[Rig, date, dict[str, Any]] | None = None
        self.status = _TimedCache(self._status, 0.25)
        self.today = _TimedCache(self._today, 2)

    def _setup(self) -> Setup | None:
        """The configuration snapshot of the scan that the status document shows."""
        has_daemon = is_running(self._shared_state, "acquire")
        if has_daemon and (setup := self._shared_state.read("setup", Setup)):
            return setup
        if not self._store.path.exists():
            return None
        with self._store.reading() as db:
            scan = last_scan(db)
        return scan.segment.setup if scan else None

    def rig(self) -> Rig:
        """The rig whose readings are shown, which may differ from this process's rig file."""
        return _rig_of(setup) if (setup := self._setup()) else self._configured_rig

    def describe_rig(self) -> dict[str, Any]:
        """The rig's parts, and the unit and role of each channel."""
        setup, rig = self._setup(), self.rig()
        return {
            "name": rig.name,
            "timezone": rig.site.timezone,
            "scan_interval_s": rig.scan.interval,
            "warn_free_mb": rig.store.warn_free_mb,
            "daemons": rig.daemons,
            "channels": [
                {"name": name, "unit": unit, **_role_and_collector(rig, name)}
                for name, unit in ((setup and setup.units) or columns(rig)).items()
            ],
            "collectors": [
                {"name": name, "cooled": collector.cooled, "reference": collector.reference}
                for name, collector in rig.collectors.items()
            ],
            "tracker": rig.tracker
            and {"mode": rig.tracker.mode, "mount": rig.tracker.mount, "motors": len(rig.motors)},
            "has_tank": rig.has_tank,
            "pump": rig.switched_pump and {"supply": rig.switched_pump.supply},
        }

    def _status(self) -> dict[str, Any]:
        try:
            return read_status(self._store, self._shared_state)
        except BadInputError:  # there is no scan yet; _setup() raises any other error
            self._setup()
        daemons = {name: state_of(self._shared_state.read(name, Heartbeat)) for name in DAEMONS}
        unknown = "source time age_s pump tracker protection experiment clock backlog disk_free_mb"
        known = {
            "rig": self.rig().name,
            "daemons": daemons,
            "readings": {},
            "outputs": {},
            "alarms": [],
            "interlocks": [],
            "overrides": [],
        }
        return known | dict.fromkeys(unknown.split())

    def _today(self) -> dict[str, Any]:
        """For the day of the latest scan, which on a stopped rig may be in the past."""
        rig, latest = self.rig(), self.status()["time"]
        utc = datetime.fromisoformat(latest).timestamp() if latest else self._clock.utc()
        day = datetime.fromtimestamp(utc, rig.site.zone).date()
        if self._day_paths is None or self._day_paths[:2] != (rig, day):
            self._day_paths = (rig, day, _paths(rig, day))
        start_ms, end_ms = (round(each * 1000) for each in day_bounds(rig.site, day))
        return {
            "date": day,
            "from_ms": start_ms,
            "to_ms": end_ms,
            "sun": _sun(rig, utc),
            **self._day_paths[2],
            **self._stored_energy(rig, start_ms, end_ms),
        }

    def _stored_energy(self, rig: Rig, start_ms: int, end_ms: int) -> dict[str, Any]:
        """Empty if the store fails, so that the live view still works. The daemons report it."""
        with (
            suppress(SunrigError, sqlite3.Error, OSError, msgspec.DecodeError),
            self._store.reading() as db,
        ):
            (first_ms,) = db.execute("SELECT min(start_ms) FROM segments").fetchone()
            return {"first_ms": first_ms, "collectors": energy(db, rig, start_ms, end_ms)}
        return {"first_ms": None, "collectors": {}}


@lru_cache(maxsize=1)
def _rig_of(setup: Setup) -> Rig:
    return msgspec.structs.replace(rig_of(setup), scan=Scan(interval=setup.interval_ms / 1000))


def _role_and_collector(rig: Rig, name: str) -> dict[str, str | None]:
    if derived := derived_channels(rig).get(name):
        return {"role": derived.quantity, "collector": derived.collector}
    if channel := rig.channels.get(name):
        return {"role": channel.role, "collector": channel.collector}
    return {"role": None, "collector": None}


def _sun(rig: Rig, utc: float) -> dict[str, float]:
    return _direction(utc, *find_sun(rig.site, utc)[:2])


def _paths(rig: Rig, day: date) -> dict[str, Any]:
    start, end = map(round, day_bounds(rig.site, day))
    moves = plan_day(rig, day) if rig.tracker else []
    mount, schedule = mount_of(rig), []
    for move in moves[:: len(moves) // _MAX_SCHEDULED_MOVES + 1]:
        azimuth, tilt = surface_of(mount, move.pose)
        schedule.append(_direction(move.utc, azimuth, 90 - tilt))
    return {
        "sun_path": [_sun(rig, utc) for utc in range(start, end + 1, _SUN_PATH_STEP_S)],
        "plan": schedule,
    }


def _direction(utc: float, azimuth: float, elevation: float) -> dict[str, float]:
    rounded = {"azimuth": round(azimuth, 2), "elevation": round(elevation, 2)}
    return {"time_ms": round(utc * 1000), **rounded}
