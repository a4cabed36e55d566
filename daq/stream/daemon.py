"""The stream daemon: send, and wait as the server's reply asks."""

import random
import sqlite3
from contextlib import closing

import msgspec

from daq.core.errors import SunrigError
from daq.service.service import Service
from daq.store.database import KeptConnection, transaction
from daq.store.delivery import count_set_aside
from daq.store.segments import correct_times
from daq.stream.reply import Post, Reply
from daq.stream.sender import NotAcceptedError, Sender

_FIRST_RETRY_S = 2
_SLOWEST_RETRY_S = 300
_PATIENT_ATTEMPTS = 4


def _prepare(db: sqlite3.Connection) -> None:
    db.text_factory = lambda raw: raw.decode(errors="replace")  # a damaged row is set aside
    db.execute("PRAGMA synchronous = NORMAL")  # forgetting only means sending again


class Streamer:
    def __init__(self, service: Service, post: Post) -> None:
        self._service = service
        influx = service.rig.influxdb
        self._destination = influx.destination
        service.shared_state.publish("destination", self._destination)
        self._sender = Sender(post, self._destination, influx.batch_lines, self._poll)
        self._db = KeptConnection(service.store, _prepare)
        self._failures = 0
        self._wants_resend = False
        service.commands.handlers["resend"] = self.ask_to_resend

    @property
    def accepted(self) -> int:
        return self._sender.accepted

    def ask_to_resend(self) -> str:
        self._wants_resend = True
        return "The stream daemon will offer the set-aside lines again."

    def run(self) -> None:
        service = self._service
        while True:
            pause_s = self._round()
            if not service.wait_until(service.clock.monotonic() + pause_s):
                return

    def close(self) -> None:
        """Nothing is held in memory: the store knows what has been accepted."""
        self._db.close()

    def drain(self) -> None:
        """Send everything, riding out a busy server but not an absent or unwilling one."""
        with closing(self):
            self._drain()

    def _drain(self) -> None:
        while True:
            accepted_before = self.accepted
            try:
                if not self._send_some():
                    return
                self._failures = 0
            except NotAcceptedError as error:
                if self.accepted > accepted_before:
                    self._failures = 0
                if self._failures >= (_PATIENT_ATTEMPTS if error.reply.is_busy else 0):
                    raise SunrigError(error.reply.explain()) from None
                self._failures += 1
                self._service.clock.sleep(error.reply.retry_after_s or self._failures)

    def _send_some(self) -> bool:
        """False once nothing is pending. Raises NotAcceptedError."""
        service = self._service
        db = self._db.get()
        try:
            with transaction(db):
                correct_times(db, service.clock.boot_id, service.time.now())
            if self._wants_resend:
                self._sender.resend_set_aside(db)
                self._wants_resend = False
            more = self._sender.send_newest(db, service.clock.boot_id)
            count = count_set_aside(db, self._destination)
        except sqlite3.Error:
            self._db.close()
            raise
        why = self._sender.last_rejection or "see the set_aside table"
        text = f"InfluxDB refuses some lines ({why}). Mend that and run `sunrig stream --resend`."
        service.events.set_alarm("set-aside", text if count else None)
        return more

    def _round(self) -> float:
        """How long to wait before the next one."""
        events, accepted_before = self._service.events, self.accepted
        try:
            more = self._send_some()
        except NotAcceptedError as error:
            if self.accepted > accepted_before:
                self._failures = 0
            return self._back_off(error.reply)
        except (OSError, sqlite3.Error, SunrigError, msgspec.DecodeError) as error:
            events.raise_alarm("stream-store", f"Cannot stream from the store: {error}")
            return _SLOWEST_RETRY_S / 10
        events.clear_alarm("stream-store")
        if self.accepted > accepted_before:
            self._failures = 0
            events.clear_alarm("influxdb")
        return 0 if more else self._service.rig.store.commit

    def _back_off(self, reply: Reply) -> float:
        self._failures += 1
        if reply.needs_operator or self._failures >= 3:
            self._service.events.raise_alarm("influxdb", reply.explain())
        doubling_s = _FIRST_RETRY_S * 2.0 ** min(self._failures - 1, 10)
        pause_s = _SLOWEST_RETRY_S if reply.needs_operator else min(doubling_s, _SLOWEST_RETRY_S)
        # Jitter keeps many rigs from returning at the same moment.
        return max(reply.retry_after_s or 0, pause_s * random.uniform(0.5, 1))

    def _poll(self) -> bool:
        self._service.poll()
        return not self._service.stopping
