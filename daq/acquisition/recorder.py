"""Commit scans from a task of its own, so that a slow or full disk cannot delay the pump."""

import math
import sqlite3
import threading
from collections import deque
from contextlib import suppress
from itertools import takewhile

import msgspec

from daq import __version__
from daq.acquisition.scan_queue import ScanQueue
from daq.config.columns import columns
from daq.config.loader import RigFile
from daq.config.rig import Rig
from daq.core.errors import BadInputError, SunrigError
from daq.core.reading import Now, Reading
from daq.hardware.clock import Clock
from daq.service.event_log import EventLog
from daq.service.messages import Stamped, UnsavedScans
from daq.service.shared_state import SharedState
from daq.service.time_source import TimeSource
from daq.store.curves import Curve
from daq.store.database import ReconnectingConnection, Store, is_corruption, transaction
from daq.store.scans import encode_scan
from daq.store.segments import correct_times, invalidate_timestamps, latest_segment
from daq.store.setups import IMPORT, STRATEGIES, Setup
from daq.store.writer import EncodedScan, ScanWriter, delete_old_scans

MOST_UNSAVED_SCANS = 50_000  # about 25 MB, and 14 hours at one scan a second
_MAINTENANCE_EVERY_S = 600


class Recorder:
    def __init__(
        self, rig_file: RigFile, source: str, store: Store, clock: Clock, time: TimeSource,
        events: EventLog, shared_state: SharedState, strategies: dict[str, str],
    ) -> None:  # fmt: skip
        self._rig = rig = rig_file.rig
        self._store = store
        self._clock = clock
        self._time = time
        self._events = events
        self._shared_state = shared_state
        self._is_closed = False
        self._setup = Setup(source, __version__, rig_file.text, "", "")
        self.set_up(columns(rig), strategies)
        shared_state.publish("destination", rig.influxdb.destination)
        self._writer = ScanWriter(clock.boot_id)
        self._db = ReconnectingConnection(self._store)
        self._unsaved = ScanQueue(MOST_UNSAVED_SCANS)
        self.is_failing = False
        shared_state.publish("unsaved", None)
        self._wrong_boot_times: deque[float] = deque()
        self._writing = threading.Lock()
        self._maintained_at = -math.inf
        # A store that must be refused stops the start. One that merely fails does not.
        with suppress(OSError, sqlite3.Error):
            self._refuse_another_source(self._db.get())

    def set_up(self, units: dict[str, str], strategies: dict[str, str]) -> None:
        """Later scans begin a segment, with these columns and the source of these strategies."""
        self._strategies = strategies
        settings = msgspec.to_builtins(self._rig) | ({STRATEGIES: strategies} if strategies else {})
        self._setup = msgspec.structs.replace(
            self._setup,
            settings_json=msgspec.json.encode(settings).decode(),
            columns_json=msgspec.json.encode(list(units.items())).decode(),
        )
        self._shared_state.publish("setup", self._setup)

    def replace_rig(self, rig: Rig) -> None:
        """Later scans are stored with the settings that they were taken under."""
        self._rig = rig
        self.set_up(self._setup.units, self._strategies)

    def add(self, tick: Now, readings: dict[str, Reading], curve: Curve | None) -> None:
        data, flags = encode_scan(readings, self._setup.units)
        curve_json = msgspec.json.encode(curve).decode() if curve else None
        self._unsaved.add(EncodedScan(tick, self._setup, data, flags, curve_json))

    def invalidate_timestamps(self, boot_utc: float) -> None:
        """The time that was set by hand has proved wrong, so its timestamps must be corrected."""
        self._wrong_boot_times.append(boot_utc)

    def run(self) -> None:
        clock, every_s = self._clock, self._rig.store.commit
        while not self._is_closed:
            clock.sleep(every_s - clock.monotonic() % every_s)
            self.save()

    def save(self) -> None:
        with self._writing:
            if self._unsaved and not self._is_closed:
                self._commit(closing=False)

    def close(self) -> None:
        with self._writing:
            self._is_closed = True
            self._commit(closing=True)
            self._db.close()
        if lost := len(self._unsaved) + self._unsaved.dropped:
            self._events.log("store", f"{lost} scans could not be saved", "alarm")

    def _commit(self, *, closing: bool) -> None:
        try:
            try:
                self._write(closing)
                self._maintain()
            except Exception as error:
                if not is_corruption(error):
                    raise
                self._begin_new_store()
                self._write(closing)
        except Exception as error:  # if this task died, logging would end unnoticed
            self._db.close()
            fix = "Scans wait in memory. Free some space, or replace the card."
            self._events.raise_alarm("store", f"Cannot write {self._store.path}: {error}. {fix}")
            self.is_failing = True
            self._offer_to_streamer()
            self._make_room()
        else:
            if self.is_failing:
                self.is_failing = False
                self._shared_state.publish("unsaved", None)
            self._events.clear_alarm("store")

    def _offer_to_streamer(self) -> None:
        """Scans from before the clock was synchronised wait for the store, which corrects them."""
        if not self._rig.influxdb.url:
            return
        boot_id, streamed = self._clock.boot_id, self._shared_state.read("streamed", Stamped)
        since_s = streamed.monotonic if streamed and streamed.boot_id == boot_id else -math.inf
        if later := self._unsaved.after(since_s):
            setup = later[0].setup
            batch = list(takewhile(lambda scan: scan.setup is setup, later))
            rows = [
                (round(s.tick.utc * 1000), s.data, s.flags, s.curve)
                for s in batch
                if s.tick.trusted
            ]
            message = UnsavedScans(boot_id, batch[-1].tick.monotonic, setup, rows)
            self._shared_state.publish("unsaved", message)

    def _write(self, closing: bool) -> None:
        invalidated = len(
            self._wrong_boot_times
        )  # counted first: their scans are all in the queue by now
        scans, dropped = self._unsaved.copy(), self._unsaved.dropped
        self._writer.write(self._db.get(), scans, self._time.now(), closing=closing)
        if scans:
            self._unsaved.remove_up_to(scans[-1])
        if dropped:
            self._events.log("store", f"{dropped} scans were lost while it was unwritable", "alarm")
        for _ in range(invalidated):
            with transaction(db := self._db.get()):
                invalidate_timestamps(db, self._clock.boot_id, self._wrong_boot_times[0])
                correct_times(db, self._clock.boot_id, self._time.now())
            self._wrong_boot_times.popleft()

    def _maintain(self) -> None:
        now, rig = self._time.now(), self._rig
        if now.monotonic - self._maintained_at < _MAINTENANCE_EVERY_S:
            return
        self._maintained_at = now.monotonic
        low = self._store.free_mb() < rig.store.warn_free_mb
        text = f"Under {rig.store.warn_free_mb} MB is free. Free some, or shorten store.keep_scans."
        self._events.set_alarm("disk-space", text if low else None)
        # A connection's cache would hide a file that has been damaged under it.
        self._db.close()
        delete_old_scans(self._db.get(), rig.store.keep_scans * 1000, rig.influxdb.destination)

    def _make_room(self) -> None:
        """The pages of deleted scans are used again, so retention can fix a full disk."""
        with suppress(OSError, sqlite3.Error, SunrigError):
            self._maintain()

    def _begin_new_store(self) -> None:
        kept = self._store.quarantine()  # before closing, which would fold the log into the damage
        self._db.close()
        text = f"The store was damaged. It is kept as {kept.name}, and a new one has begun."
        self._events.raise_alarm("store-damaged", f"{text} Check the card.", latch=True)

    def _refuse_another_source(self, db: sqlite3.Connection) -> None:
        """Sources are never mixed, so it is enough to check the latest segment."""
        latest = latest_segment(db)
        held = latest and latest.setup.source.replace(IMPORT, "hardware")
        if held and held != self._setup.source:
            cause = f"holds {held} readings, and these are {self._setup.source} readings"
            raise BadInputError(f"{self._store.path}: {cause}. Choose another --data folder.")
