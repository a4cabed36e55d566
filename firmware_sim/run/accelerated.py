"""The whole rig in accelerated time: the real daemons against the plant, on a virtual clock."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from itertools import count
from pathlib import Path

from greenlet import greenlet
from msgspec.structs import replace

from daq.acquisition.daemon import Acquisition
from daq.acquisition.strategy.process import Strategy
from daq.config.loader import RigFile
from daq.stream.daemon import Streamer
from daq.stream.sender import Post
from firmware_sim.faults import KINDS, Fault
from firmware_sim.host.computer import Builder, Computer
from firmware_sim.host.system_faults import (
    Network,
    SimStore,
    inject_planned_fault,
    inject_system_fault,
)
from firmware_sim.host.virtual_time import VirtualTime
from firmware_sim.host.world import Scenario, World
from tracker.daemon import Tracking

SOURCE = "simulator"
_WARM_UP_S = 60  # the tracker homes before the first scan
_PROGRESS_EVERY_S = 600
_JUST_BEFORE_S = 0.001


class Simulation:
    def __init__(
        self,
        rig_file: RigFile,
        scenario: Scenario,
        start_utc: float,
        data_dir: Path,
        post: Post | None = None,
        strategy: Strategy | None = None,
    ) -> None:
        """With `post`, the stream daemon runs too."""
        rig = rig_file.rig
        self._interval_s = rig.scan.interval
        self._start_utc = start_utc
        self._background: list[greenlet] = []
        self.time = VirtualTime()
        step_s = 5 if rig.scan.interval >= 10 else 1
        self.world = World(
            scenario, self.time.monotonic, self.time.sleep, start_utc - _WARM_UP_S, step_s
        )
        if self.world.plant.is_flow_given:
            # Whoever made the record ran the water. A controller would only raise false alarms.
            rig_file = rig_file._replace(rig=replace(rig, pump=None, dump_valve=None))
            self.world.plant.pump_has_power = True
        self.store = SimStore(data_dir)
        daemons: dict[str, Builder] = {
            "acquire": partial(Acquisition, source=SOURCE, strategy=strategy)
        }
        if rig.tracker and rig.motors:
            daemons["track"] = lambda service, board: Tracking(
                service,
                board,
                homes_at_once=self.time.now_s < _JUST_BEFORE_S,  # in the warm-up
            )
        if post:
            network = Network(post, self.world.faults)
            daemons["stream"] = lambda service, _: Streamer(service, network.post)
        self.computer = Computer(rig_file, self.world, self.time, self.store, daemons)

    @property
    def utc(self) -> float:
        """The true time."""
        return self.world.epoch + self.time.now_s

    def at(self, utc: float, action: Callable[[], object]) -> None:
        """Arrange for something to be done at a true time."""

        def act() -> None:
            self.time.sleep(utc - self.utc)
            action()

        self._spawn(act)

    def every(self, period_s: float, action: Callable[[float], object]) -> None:
        """From the start, on whole multiples of the period. The action is given the true time."""

        def repeat() -> None:
            for number in count(math.ceil(self._start_utc / period_s)):
                self.time.sleep(number * period_s - self.utc)
                action(number * period_s)

        self._spawn(repeat)

    def switch_fault(self, kind: str, target: str, *, is_active: bool) -> None:
        """Begin a fault that lasts, or end one."""
        faults = self.world.faults
        is_new = is_active and not faults.find(kind, target)
        faults.switch(kind, target, self.world.plant.utc, is_active=is_active)

        def wait_for_its_end() -> None:
            while faults.find(kind, target):
                self.time.sleep(1)

        if is_new and KINDS[kind].layer == "computer":
            fault = Fault(kind, target, self.utc, math.inf)
            self._spawn(
                partial(inject_system_fault, fault, self.computer, self.store, wait_for_its_end)
            )

    def run(
        self, end_utc: float, on_progress: Callable[[float], None] = lambda share: None
    ) -> None:
        self.start()
        for utc in range(round(self._start_utc), round(end_utc), _PROGRESS_EVERY_S):
            self.run_until(utc)
            on_progress((utc - self._start_utc) / (end_utc - self._start_utc))
        self.run_until(end_utc)
        self.stop()

    def start(self) -> None:
        """Boot, and run until just before the first scan."""
        time, computer = self.time, self.computer
        self._spawn(self._step_plant)
        for fault in self.world.faults.planned:
            if KINDS[fault.kind].layer == "computer":
                self._spawn(partial(inject_planned_fault, fault, computer, self.store))
        with self._on_virtual_time():
            computer.start("track")
            time.run_until(_WARM_UP_S - 0.75 * self._interval_s)
            computer.start("acquire")
            computer.start("stream")
            time.run_until(_WARM_UP_S - _JUST_BEFORE_S)
        self.world.plant.begin_totals()

    def run_until(self, utc: float) -> None:
        """A scan at this very time belongs to what follows."""
        with self._on_virtual_time():
            self.time.run_until(max(utc - self.world.epoch - _JUST_BEFORE_S, self.time.now_s))

    def stop(self) -> None:
        with self._on_virtual_time():
            self.time.end(self._background)
            self.computer.shut_down()

    def _on_virtual_time(self) -> AbstractContextManager[None]:
        return self.time.patching(self.world.backend.sleeping_libraries)

    def _spawn(self, task: Callable[[], None]) -> None:
        self._background.append(self.time.spawn(task))

    def _step_plant(self) -> None:
        while True:
            self.time.sleep(self.world.catch_up())
