"""The routes that read the store."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from msgspec.structs import asdict

from daq.core.errors import BadInputError
from daq.store.curves import Curve, decode_curve
from daq.store.database import Store
from daq.store.events import latest_events
from daq.store.segments import segments_between
from sunrig.web.history import history
from sunrig.web.http_io import HttpStatusError, parameter, parameters, requested_period_ms
from sunrig.web.live import LiveData

_MAX_DAYS = 3660
_MAX_CHANNELS = 64
_DEFAULT_POINTS, _MAX_POINTS = 500, 1500
_MAX_EVENTS = 500
_MAX_CURVES = 50
# Fewer than the server's threads, so that a stop command never waits behind a chart.
_MAX_WAITING = 4


class QueryRoutes:
    """History, events and I-V curves for the period that the request gives."""

    def __init__(self, store: Store, live: LiveData) -> None:
        self._store = store
        self._live = live
        self._queue = threading.Semaphore(_MAX_WAITING)
        self._query_lock = threading.Lock()

    def history(self) -> dict[str, Any]:
        names = list(dict.fromkeys(parameters("channel")))
        if not 0 < len(names) <= _MAX_CHANNELS:
            raise BadInputError(
                f"Name 1 to {_MAX_CHANNELS} channels, as in channel=ghi&channel=dhi."
            )
        points = parameter("points") or str(_DEFAULT_POINTS)
        if not (points.isdecimal() and len(points) < 5 and 0 < int(points) <= _MAX_POINTS):
            raise BadInputError(f"`points` must be a whole number from 1 to {_MAX_POINTS}.")
        with self._period() as (db, start_ms, end_ms):
            return history(db, names, start_ms, end_ms, int(points))

    def events(self) -> dict[str, Any]:
        with self._period() as (db, start_ms, end_ms):
            found = latest_events(db, start_ms, end_ms, parameter("kind"), _MAX_EVENTS + 1)
        events = [
            {"time_ms": e.time_ms, "time_trusted": bool(e.trusted), "daemon": e.daemon}
            | {"level": e.level, "kind": e.kind, "text": e.text}
            for e in found[:_MAX_EVENTS]
        ]
        return {"events": events, "more": len(found) > _MAX_EVENTS}

    def curves(self) -> dict[str, Any]:
        with self._period() as (db, start_ms, end_ms):
            found = _latest_curves(db, start_ms, end_ms, _MAX_CURVES + 1)
        curves = [{"time_ms": ms, **asdict(curve)} for ms, curve in found[:_MAX_CURVES]]
        return {"curves": curves, "more": len(found) > _MAX_CURVES}

    @contextmanager
    def _period(self) -> Iterator[tuple[sqlite3.Connection, int, int]]:
        """Open the store for one query at a time, which limits memory and CPU use."""
        period = requested_period_ms(self._live.rig().site.zone, _MAX_DAYS)
        if not self._queue.acquire(blocking=False):
            raise HttpStatusError(503, "The rig is busy with other queries. Try again.", 1)
        try:
            with self._query_lock, self._store.reading() as db:
                yield db, *period
        finally:
            self._queue.release()


def _latest_curves(
    db: sqlite3.Connection, start_ms: int, end_ms: int, limit: int
) -> list[tuple[int, Curve]]:
    query = "SELECT key, data FROM curves WHERE key >= ? AND key < ? ORDER BY key DESC"
    newest_first = (
        (segment.time_ms(key), decode_curve(data))
        for segment in reversed(segments_between(db, start_ms, end_ms))
        for key, data in db.execute(query, (segment.key_at(start_ms), segment.key_at(end_ms)))
    )
    return list(islice(newest_first, limit))
