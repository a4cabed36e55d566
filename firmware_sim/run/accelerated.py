"""The whole rig in accelerated time: the real daemons against the plant, on a virtual clock."""

from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from itertools import count
from pathlib import Path

from msgspec.structs import replace

from daq.acquisition.daemon import Acquisition
from daq.config.loader import RigFile
from daq.stream.daemon import Streamer
from daq.stream.sender import Post
from firmware_sim.faults import KINDS
from firmware_sim.host.computer import Builder, Computer
from firmware_sim.host.system_faults import Network, SimStore, inject_system_fault
from firmware_sim.host.virtual_time import VirtualTime
from firmware_sim.host.world import Scenario, World
from tracker.daemon import Tracking
from tracker.schedule import day_bounds, plan_day

SOURCE = "simulator"
_WARM_UP_S = 60  # the tracker homes before the first scan
_PROGRESS_EVERY_S = 600


class Simulation:
    def __init__(
        self,
        rig_file: RigFile,
        scenario: Scenario,
        start_utc: float,
        data_dir: Path,
        post: Post | None = None,
    ) -> None:
        """With `post`, the stream daemon runs too."""
        rig = rig_file.rig
        self._rig = rig
        self._interval_s = rig.scan.interval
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
        daemons: dict[str, Builder] = {"acquire": partial(Acquisition, source=SOURCE)}
        if rig.tracker and rig.motors:
            daemons["track"] = partial(Tracking, tracker=rig.tracker)
        if post:
            network = Network(post, self.world.faults)
            daemons["stream"] = lambda service, _: Streamer(service, network.post)
        self.computer = Computer(rig_file, self.world, self.time, self.store, daemons)

    def at(self, utc: float, action: Callable[[], object]) -> None:
        """Arrange for something to be done at a true time."""

        def act() -> None:
            self.time.sleep(utc - self.world.epoch - self.time.now_s)
            action()

        self.time.spawn(act)

    def run(
        self, end_utc: float, on_progress: Callable[[float], None] = lambda share: None
    ) -> None:
        time, computer = self.time, self.computer
        background = [time.spawn(self._step_plant)]
        if self._rig.tracker and not self._rig.motors:
            background.append(time.spawn(self._turn_by_hand))
        for fault in self.world.faults.planned:
            if KINDS[fault.kind].layer == "computer":
                background.append(
                    time.spawn(partial(inject_system_fault, fault, computer, self.store))
                )
        end_s = end_utc - self.world.epoch - 0.001
        with time.patching(self.world.backend.sleeping_libraries):
            computer.start("track")
            time.run_until(_WARM_UP_S - 0.75 * self._interval_s)
            computer.start("acquire")
            computer.start("stream")
            time.run_until(_WARM_UP_S - 0.001)
            self.world.plant.begin_totals()
            while time.now_s < end_s:
                time.run_until(min(time.now_s + _PROGRESS_EVERY_S, end_s))
                on_progress(time.now_s / end_s)
            time.freeze(background)
            computer.shut_down()

    def _step_plant(self) -> None:
        while True:
            self.time.sleep(self.world.catch_up())

    def _turn_by_hand(self) -> None:
        """An operator who follows `sunrig tracker plan` to the second."""
        tracker, world = self.world.plant.tracker, self.world
        assert tracker
        first = datetime.fromtimestamp(world.epoch, self._rig.site.zone).date()
        for days in count():
            day = first + timedelta(days)
            for utc, pose, _ in plan_day(self._rig, day):
                self.time.sleep(utc - world.epoch - self.time.now_s)
                tracker.turn_to(pose, utc)
            self.time.sleep(day_bounds(self._rig.site, day)[1] - world.epoch - self.time.now_s)
