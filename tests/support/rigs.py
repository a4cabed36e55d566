"""Run the reference rig, or a variant, for part of a day on virtual time."""

import math
from datetime import datetime
from functools import cached_property
from pathlib import Path

import pytest

import sunrig
from daq.config.loader import load_rig
from daq.service.messages import Position
from daq.store.database import Store
from daq.store.events import read_events
from daq.store.records import read_records
from daq.store.scans import read_scans
from daq.stream.influx import Influx
from firmware_sim.host.world import Scenario
from firmware_sim.run.accelerated import Simulation
from firmware_sim.run.fault_parser import parse_fault
from sunrig.simulation.scenario import choose_weather
from sunrig.workspace.status import read_status

CSPVT = Path(sunrig.__file__).parent / "rigs" / "cspvt.toml"
SLIM = Path(__file__).parent / "slim.toml"
PANEL = Path(__file__).parent / "panel.toml"
ACTUATOR = Path(__file__).parent / "actuator.toml"
CLEAR = ("simulator.sky.cloud_cover=0",)
SCORCHING = (
    *CLEAR,
    "simulator.sky.air_min_c=28",
    "simulator.sky.air_max_c=40",
    "simulator.sky.wind_m_s=1",
)


# For SLIM: a second axis, and a pyrheliometer that the tracker carries.
_ELEVATION = "step_pin=22 dir_pin=23 enable_pin=24 home_pin=25 steps_per_turn=16000 backlash_deg=1"
_BEAM = "role=dni collector=test device=adc input=A2-A3 gain=16 calibration.sensitivity=8e-6"
TWO_AXES = (
    "tracker.mount=azimuth-elevation",
    *(f"tracker.elevation_motor.{setting}" for setting in _ELEVATION.split()),
    *(f"channels.beam.{setting}" for setting in _BEAM.split()),
)


def shared_data(name):
    path = Path(__file__).parents[3] / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"the measured data ({name}) is not beside this checkout")
    return path


def cspvt(*settings):
    return load_rig(CSPVT, settings).rig


class Run:
    """Arrange things with `at`, then `go`; the rest is what happened."""

    def __init__(
        self, folder, start="09:00", *, day="2026-03-20", every="10s", faults=(), settings=CLEAR,
        rig=CSPVT, seed=0, post=None,
    ):  # fmt: skip
        rig_file = load_rig(rig, [f"scan.interval={every}", *settings])
        self.rig, self.day, self.store = rig_file.rig, day, Store(folder)
        self.start_utc = self.utc(start)
        date = datetime.fromisoformat(day).date()
        planned = [parse_fault(fault, self.rig, date) for fault in faults]
        scenario = Scenario(self.rig, choose_weather(self.rig, None, seed)[0], planned, seed)
        if self.rig.influxdb.url:
            post = post or Influx(self.rig.influxdb, "").post
        self.simulation = Simulation(rig_file, scenario, self.start_utc, folder, post)
        self.world, self.computer = self.simulation.world, self.simulation.computer
        self.plant = self.world.plant

    def utc(self, clock):
        return (
            datetime.fromisoformat(f"{self.day}T{clock}")
            .replace(tzinfo=self.rig.site.zone)
            .timestamp()
        )

    def at(self, clock, action):
        self.simulation.at(self.utc(clock), action)
        return self

    def watch(self, look, *clocks):
        """A list that will hold what `look` returned at each time."""
        seen = []
        for clock in clocks:
            self.at(clock, lambda: seen.append(look()))
        return seen

    def ask(self, daemon, command, **arguments):
        return self.computer.running[daemon].service.commands.handlers[command](**arguments)

    def status(self):
        return read_status(self.store, self.computer.shared_state, self.computer.state_of)

    def go(self, end=None, *, days=0):
        self.simulation.run(self.utc(end) if end else self.start_utc + days * 86400)
        return self

    def believed_deg(self):
        pose = self.position.pose
        return pose and pose[0]

    @property
    def position(self):
        return self.computer.shared_state.read("position", Position)

    @property
    def axis(self):
        return self.plant.tracker.axes[0]

    @cached_property
    def scans(self):
        with self.store.reading() as db:
            return list(read_scans(db))

    @cached_property
    def records(self):
        with self.store.reading() as db:
            return list(read_records(db))

    @cached_property
    def events(self):
        with self.store.reading() as db:
            return list(read_events(db, -math.inf, math.inf))

    def between(self, first, last):
        scans = [s for s in self.scans if self.utc(first) <= s.time_ms / 1000 < self.utc(last)]
        assert scans
        return scans

    def values(self, channel, first, last):
        return [scan.good(channel) for scan in self.between(first, last)]

    def flags(self, channel, first, last):
        return {scan.flags.get(channel) for scan in self.between(first, last)}

    def texts(self, kind):
        return [event.text for event in self.events if event.kind == kind]

    @property
    def alarms(self):
        return {event.kind for event in self.events if event.level == "alarm"}

    @property
    def max_cell_c(self):
        return self.plant.collectors["test"].totals.max_cell_c
