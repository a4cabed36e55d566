"""Runs one case, with every invariant watching."""

import math
import time
import traceback
from pathlib import Path
from tempfile import TemporaryDirectory

from daq.store.events import read_events
from daq.store.scans import read_scans
from firmware_sim.host.world import Scenario
from firmware_sim.run.accelerated import Simulation
from firmware_sim.run.fault_parser import parse_fault
from sunrig.simulation.scenario import choose_weather
from tests.campaign.false_alarms import FalseAlarms
from tests.campaign.harms import Harms
from tests.campaign.means import Means
from tests.campaign.outcome import Findings, Outcome
from tests.campaign.readings import Readings
from tests.campaign.recovery import Recovery
from tests.campaign.scans import Receiver, Scans
from tracker.schedule import day_bounds

_SHORTEST_PERIOD_S = 30  # between looks at the plant
_MEMORY = Path("/dev/shm")
# The streamer needs a server's name. Its lines go to a Receiver, and never to a socket.
_STREAMING = ("influxdb.url=http://receiver.invalid", "influxdb.database=campaign")


def run(case, source=""):
    outcome, began_s = Outcome(repr(case), source), time.process_time()
    with TemporaryDirectory(prefix="sunrig-", dir=_MEMORY if _MEMORY.is_dir() else None) as folder:
        try:
            Trial(case, Path(folder), outcome).go()
        except Exception:  # the other runs must go on
            outcome.broken["crash"] = traceback.format_exc(limit=-6)
    outcome.cpu_s = time.process_time() - began_s
    return outcome


class Trial:
    def __init__(self, case, folder, outcome, hours=None):
        """`hours` are a first and a last, for a test that needs only a part of a day."""
        # The streamer looks at the store after each commit time, which would double a run's cost.
        commit = f"store.commit={max(case.interval_s, 10)}s"
        rig_file = case.load(*((*_STREAMING, commit) if case.streams else ()))
        rig = rig_file.rig
        self._start_utc, self._end_utc = day_bounds(rig.site, case.start, case.days)
        if hours:
            self._start_utc, self._end_utc = (self._start_utc + 3600 * hour for hour in hours)
        self._faults = [parse_fault(fault, rig, case.start) for fault in case.faults]
        self._receiver = Receiver() if case.streams else None
        scenario = Scenario(rig, choose_weather(rig, None, case.seed)[0], self._faults, case.seed)
        post = self._receiver and self._receiver.post
        self.simulation = simulation = Simulation(rig_file, scenario, self._start_utc, folder, post)
        self._period_s = period_s = max(case.interval_s, _SHORTEST_PERIOD_S)
        self._findings = findings = Findings(outcome, rig.site.zone)
        self._means = means = Means(rig, simulation)
        self._scans = Scans(rig, simulation, findings, period_s)
        self._readings = Readings(rig, simulation, findings, period_s, self._end_utc)
        self._recovery = Recovery(rig, means, findings)
        self._false_alarms = None if case.faults else FalseAlarms(rig, means, findings)
        harms = Harms(rig, simulation, means, findings, period_s)
        watchers = (harms, self._scans, self._readings, self._recovery, self._false_alarms)
        self._watchers = list(filter(None, watchers))

    def go(self):
        simulation, overwritten = self.simulation, []
        simulation.every(self._period_s, self._look)
        simulation.start()
        for fault in self._faults:
            if fault.kind == "corrupt-store":
                simulation.run_until(fault.start_utc)
                overwritten += self._stored_scans()
        simulation.run_until(self._end_utc)
        self._recovery.judge(self._end_utc)
        simulation.stop()
        scans = self._stored_scans()
        if overwritten and not simulation.store.path.with_name("damaged-1.db").exists():
            self._findings.breach("scans", self._end_utc, "the damaged store was not kept")
        self._scans.judge(overwritten + scans)
        self._scans.judge_times(scans)
        self._readings.judge(overwritten + scans)
        if self._receiver:
            self._scans.judge_delivery(scans, self._receiver, self._end_utc)
        if self._false_alarms:
            with simulation.store.reading() as db:
                self._false_alarms.judge(scans, list(read_events(db, -math.inf, math.inf)))

    def _look(self, utc):
        self._means.look()
        for watcher in self._watchers:
            watcher.look(utc)

    def _stored_scans(self):
        with self.simulation.store.reading() as db:
            return list(read_scans(db))
