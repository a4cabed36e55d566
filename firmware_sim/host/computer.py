"""A Pi under systemd, on virtual time: processes that start, hang, die and are restarted."""

from collections.abc import Callable
from contextlib import suppress
from itertools import count
from pathlib import Path

import msgspec
from greenlet import greenlet

from daq.config.loader import RigFile
from daq.core.errors import SunrigError
from daq.service.hardware import switch_off_load
from daq.service.safe_outputs import find_outputs, make_safe
from daq.service.service import Daemon, Service
from daq.service.shared_state import Message, SharedState
from daq.store.database import Store
from firmware_sim.host.board import SimBoard
from firmware_sim.host.virtual_time import VirtualTime
from firmware_sim.host.world import World

Builder = Callable[[Service, SimBoard], Daemon]
RESTART_S = 2  # as in the systemd units


class StateInMemory(SharedState):
    """Keeps each message as an object. Only a reader that wants another type pays to convert it."""

    def __init__(self) -> None:
        super().__init__(Path())
        self._messages: dict[str, object] = {}

    def publish(self, name: str, message: object) -> None:
        self._messages[name] = message

    def read(self, name: str, kind: type[Message]) -> Message | None:
        message = self._messages.get(name)
        return message if type(message) is kind else super().read(name, kind)

    def _read(self, name: str) -> bytes:
        return msgspec.json.encode(self._messages.get(name))


class Process:
    """One run of a daemon. It is also that daemon's Clock."""

    service: Service
    daemon: Daemon | None = None  # until it has started

    def __init__(self, computer: "Computer", pid: int) -> None:
        self.pid = pid
        self.boot_id = computer.boot_id
        self.monotonic = computer.time.monotonic
        self.sleep = self.wait = computer.time.sleep
        self.tasks: list[greenlet] = []
        self.has_hung = False
        self._computer = computer

    def utc(self) -> float:
        computer = self._computer
        return computer.world.epoch + computer.time.now_s + computer.clock_error_s

    def is_synchronised(self) -> bool:
        return self._computer.has_ntp

    def agrees_with_rtc(self) -> bool:
        return not self._computer.clock_error_s

    def wake(self) -> None:
        """A wait in virtual time takes no real time, so it need not end early."""

    def spawn(self, name: str, task: Callable[[], None]) -> None:
        self.tasks = [each for each in self.tasks if not each.dead]
        self.tasks.append(self._computer.time.spawn(task))


class Computer:
    def __init__(
        self,
        rig_file: RigFile,
        world: World,
        time: VirtualTime,
        store: Store,
        daemons: dict[str, Builder],
    ) -> None:
        self.world = world
        self.time = time
        self.store = store
        self.shared_state = StateInMemory()
        self.boot_id = f"simulated {world.epoch:.0f}"
        self.clock_error_s = 0.0
        self.has_ntp = True
        self.has_power = True
        self.running: dict[str, Process] = {}
        self._rig_file = rig_file
        self._daemons = daemons
        self._pids = count(1)
        self._is_shutting_down = False

    def start(self, name: str) -> None:
        if name in self.running or name not in self._daemons or not self.has_power:
            return
        process = self.running[name] = Process(self, next(self._pids))
        service = process.service = Service(
            name, self._rig_file, process, self.shared_state, self.store
        )

        def serve() -> None:
            process.daemon = self._daemons[name](service, self._board(process))
            service.serve(process.daemon)
            if service.wants_restart:  # any other stop stands for `systemctl stop`
                self.time.spawn(restart)

        def restart() -> None:
            self.kill(name)
            self.time.sleep(RESTART_S)
            if not self._is_shutting_down:
                self.start(name)

        process.spawn(name, serve)

    def state_of(self, name: str) -> str:
        """In the words of `sunrig status`, which goes by real processes and real time."""
        if process := self.running.get(name):
            return "silent" if process.has_hung else "running"
        return "dead" if name in self._daemons else "stopped"

    def hang(self, name: str) -> None:
        if name in self.running:
            self.time.freeze(self.running[name].tasks)
            self.running[name].has_hung = True

    def kill(self, name: str) -> None:
        """SIGKILL, followed by the unit's ExecStopPost."""
        self._end(name)
        if self.has_power and name in self._daemons:
            helper = Process(self, next(self._pids))
            rig, path = self._rig_file.rig, self._rig_file.path
            found = find_outputs(name, self.shared_state, lambda: rig, path, self.store.path.parent)
            make_safe(found.pins, self._board(helper))
            self.world.backend.release(helper.pid)
            if name == "acquire":
                with suppress(SunrigError):
                    switch_off_load(self.shared_state, self._board(helper), helper)

    def power_off(self) -> None:
        self.has_power = False
        for name in list(self.running):
            self._end(name)
        self.world.backend.power_off(self.time.now_s)

    def power_on(self) -> None:
        if self.has_power:
            return
        self.has_power = True
        self.shared_state = StateInMemory()
        self.boot_id = f"simulated {self.world.epoch + self.time.now_s:.0f}"
        for name in self._daemons:
            self.start(name)

    def shut_down(self) -> None:
        """SIGTERM, then SIGKILL for a daemon that does not end."""
        self._is_shutting_down = True
        for process in self.running.values():
            process.service.stop()
        self.time.sleep(20)
        for name in list(self.running):
            self._end(name)

    def _end(self, name: str) -> None:
        if process := self.running.pop(name, None):
            self.time.end(process.tasks)
            self.world.backend.release(process.pid)

    def _board(self, process: Process) -> SimBoard:
        return SimBoard(self.world.backend, process, process.pid)
