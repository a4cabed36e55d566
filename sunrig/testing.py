"""Test a rig and a strategy against simulated sensors. docs/testing.md is the manual."""

from sunrig import _refuse_files_that_hide

_refuse_files_that_hide("daq", "tracker", "firmware_sim")

import json
import math
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from datetime import date, datetime, timedelta
from os import PathLike
from pathlib import Path
from typing import Any, Self

import pandas as pd

from daq.acquisition.daemon import Acquisition
from daq.core.errors import BadInputError
from daq.core.quantities import parse_duration
from daq.store.segments import latest_segment
from firmware_sim.faults import KINDS
from firmware_sim.host.sensor import Sensor
from firmware_sim.host.world import Scenario
from firmware_sim.run.accelerated import Simulation
from firmware_sim.run.fault_parser import checked_target, faults_for
from sunrig.exporting.frame import read_frame
from sunrig.simulation.scenario import choose_start, choose_weather
from sunrig.simulation.strategy_thread import StrategyThread
from sunrig.simulation.truth import true_values, truth_period_s
from sunrig.workspace.events import list_events
from sunrig.workspace.rig_editing import as_settings
from sunrig.workspace.status import read_status
from sunrig.workspace.workspace import Workspace

__all__ = ["SimulatedRig"]

_USUAL_DAY = date(2026, 3, 20)  # not today, so that a test gives the same result tomorrow


class SimulatedRig:
    """The real daemons and drivers on a simulated rig, in virtual time. Use it in a `with` block.

    `rig` is a rig file or a built-in name. `settings` override its keys, as `--set` does.
    `strategy` takes the site's time and the good readings, and returns a dict of what it wants.
    A wrong name or value raises ValueError.
    """

    def __init__(
        self,
        rig: str | PathLike[str] = "cspvt",
        *,
        start: str | date | None = None,
        settings: Mapping[str, object] | None = None,
        strategy: Callable[[datetime, dict[str, float]], Mapping[str, Any] | None] | None = None,
        seed: int = 0,
        weather: str | PathLike[str] | None = None,
    ) -> None:
        if strategy is not None and not callable(strategy):
            raise ValueError(
                'strategy takes a function. Name a file in settings["control.strategy"].'
            )
        with _as_value_error():
            rig_file = Workspace(str(rig), as_settings(settings or {}), Path(), False).rig_file
            self._rig = rig_file.rig
            if strategy is None:
                rig_file.strategy()
            file = Path(weather) if weather else None
            sky, day, days = choose_weather(self._rig, file, seed)
            first = str(start or f"{day if file else _USUAL_DAY}T12:00")
            moment = choose_start(self._rig, first, file, day, days, "start")
        self._utc = moment.timestamp()
        self._folder = tempfile.TemporaryDirectory(prefix="sunrig-")
        self._true_rows: dict[float, dict[str, float]] = {}
        self._running: Simulation | None = Simulation(
            rig_file, Scenario(self._rig, sky, [], seed), self._utc, Path(self._folder.name),
            strategy=StrategyThread(strategy) if strategy else None,
        )  # fmt: skip
        self._simulation.every(truth_period_s(self._rig), self._note_truth)
        self._simulation.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._folder:
            simulation, self._running = self._running, None
            if simulation:
                simulation.stop()

    def run(self, duration: str | timedelta) -> None:
        """Let this much time pass, such as "30s" or "2h"."""
        if isinstance(duration, timedelta):
            duration = f"{duration.total_seconds():f}s"
        self._utc += parse_duration(str(duration))
        self._simulation.run_until(self._utc)

    def force(self, channel: str, value: float) -> None:
        """Make the channel's chip report this value, until `release`."""
        if not math.isfinite(value):
            raise ValueError(f"no chip can report {value}. For a failed sensor, use inject.")
        self._sensor(channel).forced = float(value)

    def release(self, channel: str) -> None:
        """The chip measures the simulated rig again."""
        self._sensor(channel).forced = None

    def inject(self, fault: str) -> None:
        """Begin a fault, such as "pump-dead" or "unplug:water_out". It lasts until `clear`."""
        self._simulation.switch_fault(*self._checked(fault), is_active=True)

    def clear(self, fault: str) -> None:
        """End a fault. A latched alarm stays."""
        self._simulation.switch_fault(*self._checked(fault), is_active=False)

    def status(self) -> dict[str, Any]:
        """The document of `sunrig status --json`."""
        computer = self._saved().computer
        status = read_status(computer.store, computer.shared_state, computer.state_of)
        document: dict[str, Any] = json.loads(json.dumps(status))
        return document

    def readings(self) -> pd.DataFrame:
        """Every scan so far, as from `sunrig.load`."""
        return read_frame(self._saved().store.path.parent, None, None, [], None)

    def truth(self) -> pd.DataFrame:
        """What really happened, at the time of each scan."""
        times = pd.to_datetime([round(utc * 1000) for utc in self._true_rows], unit="ms", utc=True)
        index = times.tz_convert(self._rig.site.zone).rename("time")
        return pd.DataFrame(list(self._true_rows.values()), index)

    def events(self) -> list[dict[str, Any]]:
        """Each decision and alarm so far, as in `sunrig events --json`."""
        return list_events(self._saved().store)

    @property
    def _simulation(self) -> Simulation:
        if self._running is None:
            raise ValueError("this rig has been closed. Read its results inside the with block.")
        return self._running

    def _note_truth(self, utc: float) -> None:
        self._true_rows[utc] = true_values(self._simulation.world.plant)

    def _saved(self) -> Simulation:
        """The daemons write to the store every few seconds. This does not wait for them."""
        computer = self._simulation.computer
        for process in computer.running.values():
            process.service.events.save()
            if isinstance(process.daemon, Acquisition):
                process.daemon.recorder.save()
        with _as_value_error(), computer.store.reading() as db:
            if latest_segment(db) is None:
                raise ValueError('there is no scan yet. Call run first, as in rig.run("1min").')
        return self._simulation

    def _sensor(self, channel: str) -> Sensor:
        sensors = self._simulation.world.backend.sensors
        _require(channel, sensors, "measured channel")
        return sensors[channel]

    def _checked(self, fault: str) -> tuple[str, str]:
        if "@" in fault and fault.partition(":")[2] not in self._rig.channels:
            raise ValueError(f"{fault}: leave out the time, since the fault begins now.")
        kind, _, target = fault.partition(":")
        of_the_computer = [name for name, each in KINDS.items() if each.layer == "computer"]
        possible = faults_for(self._rig)
        _require(kind, [*possible, *of_the_computer], "fault")
        if KINDS[kind].target and not target:
            raise ValueError(f'{kind} needs a target, as in "{kind}:{KINDS[kind].target}".')
        if KINDS[kind].target == "CHANNEL" and target not in self._rig.devices:
            _require(target, possible[kind], f"channel for {kind}")
        return kind, checked_target(kind, target, self._rig)


def _require(name: str, known: Collection[str], what: str) -> None:
    if name not in known:
        raise ValueError(f"{name!r} is not a {what} of this rig. Choose from {', '.join(known)}.")


@contextmanager
def _as_value_error() -> Iterator[None]:
    try:
        yield
    except BadInputError as error:
        raise ValueError(str(error).replace("--set", "settings:")) from None
