"""The life of one daemon: start, watchdog, commands and stop."""

import math
import os
import socket
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from daq.config.live_settings import with_live_settings
from daq.config.loader import RigFile
from daq.config.rig import Rig
from daq.hardware.clock import EARLY_S, Clock
from daq.service.command_socket import CommandServer
from daq.service.event_log import EventLog
from daq.service.interlocks import Interlocks
from daq.service.messages import Heartbeat
from daq.service.shared_state import SharedState
from daq.service.time_source import TimeSource
from daq.store.database import Store

_HEARTBEAT_EVERY_S = 2
_LONGEST_WAIT_S = 10  # a third of the units' WatchdogSec


class Daemon(Protocol):
    def run(self) -> None:
        """Work until the service is stopping."""

    def close(self) -> None:
        """Make the outputs safe and save what is pending."""


class Service:
    """Only a daemon's top-level class holds this. It hands each of its parts what that needs."""

    def __init__(
        self, name: str, rig_file: RigFile, clock: Clock, shared_state: SharedState, store: Store
    ) -> None:
        self.name = name
        self.rig_file = rig_file
        self.rig = rig_file.rig
        self.clock = clock
        self.shared_state = shared_state
        self.store = store
        self.time = TimeSource(clock, shared_state, has_rtc=self.rig.clock.has_rtc)
        self.events = EventLog(name, store, self.time, clock.boot_id)
        self.commands = CommandServer(clock.wake)
        self.interlocks = Interlocks(name, store.path.parent, shared_state, clock)
        self.on_new_settings: list[Callable[[Rig], None]] = []
        self.commands.handlers |= {"reset": self._reset, "settings": self._replace_settings}
        self.stopping = self.wants_restart = False
        self._has_watchdog = "NOTIFY_SOCKET" in os.environ
        self._heartbeat_at = -math.inf

    def serve(self, daemon: Daemon) -> None:
        self.events.log("start", f"{self.name} has started")
        self.clock.spawn("events", self._keep_saving_events)
        notify_systemd("READY=1")
        try:
            daemon.run()
        except Exception as error:
            self.events.log("crash", f"{type(error).__name__}: {error}", "alarm")
            self._end(daemon)
            raise
        self._end(daemon)

    def stop(self) -> None:
        self.stopping = True
        self.clock.wake()

    def restart(self) -> None:
        """Stop, so that systemd or `sunrig run` starts the daemon again."""
        self.wants_restart = True
        self.stop()

    def _end(self, daemon: Daemon) -> None:
        self.stopping = True
        notify_systemd("STOPPING=1")
        daemon.close()
        self.interlocks.publish()
        self.events.log("stop", f"{self.name} has stopped")
        self.events.save()
        self.shared_state.publish(self.name, None)

    def poll(self) -> None:
        """Answer commands and feed the watchdog. Only the daemon's working loop may call this."""
        self.commands.serve()
        self.interlocks.publish()
        if self.clock.monotonic() - self._heartbeat_at >= _HEARTBEAT_EVERY_S:
            now = self.time.now()
            self._heartbeat_at = now.monotonic
            alarms = self.events.alarms
            beat = Heartbeat(
                os.getpid(), time.monotonic(), now.utc, now.source, alarms, now.monotonic
            )
            self.shared_state.publish(self.name, beat)
            if self._has_watchdog:
                notify_systemd("WATCHDOG=1")

    def wait_until(self, monotonic: float) -> bool:
        """Wait, and keep polling. False if the service is stopping."""
        while not self.stopping:
            self.poll()
            self.wait_once(monotonic)
            if self.clock.monotonic() >= monotonic - EARLY_S:
                break
        return not self.stopping

    def wait_once(self, monotonic: float) -> None:
        """Until this time, or until a command or the watchdog needs `poll`."""
        self.clock.wait(min(monotonic - self.clock.monotonic(), _LONGEST_WAIT_S))

    def _reset(self) -> str:
        self.interlocks.reset()
        return ", ".join(self.events.reset())

    def _replace_settings(self, settings: list[str]) -> str:
        """They last until the daemon stops."""
        self.rig_file = with_live_settings(self.rig_file, settings)
        self.rig = self.rig_file.rig
        for use in self.on_new_settings:
            use(self.rig)
        self.events.log("operator", f"set {', '.join(settings)}")
        return "The settings are in use."

    def _keep_saving_events(self) -> None:
        while not self.stopping:
            self.clock.sleep(min(self.rig.store.commit, 10))
            self.events.save()


def notify_systemd(message: str) -> None:
    """Tell systemd that the daemon is ready, or still working. Does nothing outside systemd."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as connection:
            connection.setblocking(False)
            connection.sendto(
                message.encode(), "\0" + address[1:] if address[0] == "@" else address
            )
