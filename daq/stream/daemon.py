"""The stream daemon: sends pending rows to InfluxDB, and backs off when that fails."""

import random
import sqlite3
from contextlib import closing

import msgspec

from daq.core.errors import SunrigError
from daq.service.service import Service
from daq.store.database import ReconnectingConnection, transaction
from daq.store.delivery import count_rejected
from daq.store.segments import correct_times
from daq.stream.sender import NotAcceptedError, Post, Reply, Sender
from daq.stream.unsaved import UnsavedStream

_FIRST_RETRY_S = 2
_MAX_RETRY_S = 300
_BUSY_RETRIES = 4


def _prepare(db: sqlite3.Connection) -> None:
    db.text_factory = lambda raw: raw.decode(errors="replace")  # a damaged row is rejected later
    db.execute("PRAGMA synchronous = NORMAL")  # a lost commit only causes rows to be resent


class Streamer:
    def __init__(self, service: Service, post: Post) -> None:
        self._service = service
        influx = service.rig.influxdb
        self._destination = influx.destination
        service.shared_state.publish("destination", self._destination)
        self._sender = Sender(post, self._destination, influx.batch_lines, self._poll)
        self._unsaved = UnsavedStream(self._sender, service.shared_state, service.clock.boot_id)
        self._db = ReconnectingConnection(service.store, _prepare)
        self._failures = 0
        self._resend_requested = False
        service.commands.handlers["resend"] = self.request_resend

    @property
    def accepted(self) -> int:
        return self._sender.accepted

    def request_resend(self) -> str:
        self._resend_requested = True
        return "The stream daemon will send the rejected lines again."

    def run(self) -> None:
        while True:
            pause_s = self._send_and_report()
            if not self._service.wait_until(self._service.clock.monotonic() + pause_s):
                return

    def close(self) -> None:
        """There is nothing to save, since the store records which rows were accepted."""
        self._db.close()

    def drain(self) -> None:
        """Send everything. Retry if the server is busy, but not if it is unreachable or refuses."""
        with closing(self):
            while True:
                try:
                    if not self._send_some():
                        return
                    self._failures = 0
                except NotAcceptedError as error:
                    if self._failures >= (_BUSY_RETRIES if error.reply.is_busy else 0):
                        raise SunrigError(error.reply.explain()) from None
                    self._failures += 1
                    self._service.clock.sleep(error.reply.retry_after_s or self._failures)

    def _send_some(self) -> bool:
        """Send one batch of each table, and return whether more remain. Raises NotAcceptedError."""
        service, accepted_before = self._service, self.accepted
        db = self._db.get()
        try:
            with transaction(db):
                correct_times(db, service.clock.boot_id, service.time.now())
            if self._resend_requested:
                self._sender.resend_rejected(db)
                self._resend_requested = False
            more = self._sender.send_newest(db, service.clock.boot_id)
            count = count_rejected(db, self._destination)
        except NotAcceptedError:
            if self.accepted > accepted_before:  # partial progress restarts the back-off
                self._failures = 0
            raise
        except sqlite3.Error:
            self._db.close()
            raise
        why = self._sender.last_rejection or "see the set_aside table"
        text = f"InfluxDB refuses some lines ({why}). Fix that and run `sunrig stream --resend`."
        service.events.set_alarm("set-aside", text if count else None)
        return more

    def _send_and_report(self) -> float:
        """Send, raise or clear the alarms, and return the seconds to wait before sending again."""
        events, accepted_before = self._service.events, self.accepted
        try:
            self._unsaved.send()
            pause_s = 0 if self._send_some() else self._service.rig.store.commit
        except NotAcceptedError as error:
            return self._back_off(error.reply)
        except (OSError, sqlite3.Error, SunrigError, msgspec.DecodeError) as error:
            events.raise_alarm("stream-store", f"Cannot stream from the store: {error}")
            pause_s = _MAX_RETRY_S / 10
        else:
            events.clear_alarm("stream-store")
        if self.accepted > accepted_before:
            self._failures = 0
            events.clear_alarm("influxdb")
        return pause_s

    def _back_off(self, reply: Reply) -> float:
        self._failures += 1
        if reply.needs_operator or self._failures >= 3:
            self._service.events.raise_alarm("influxdb", reply.explain())
        doubling_s = _FIRST_RETRY_S * 2.0 ** min(self._failures - 1, 10)
        pause_s = _MAX_RETRY_S if reply.needs_operator else min(doubling_s, _MAX_RETRY_S)
        # Jitter keeps many rigs from returning at the same moment.
        return max(reply.retry_after_s or 0, pause_s * random.uniform(0.5, 1))

    def _poll(self) -> bool:
        self._service.poll()
        return not self._service.stopping
