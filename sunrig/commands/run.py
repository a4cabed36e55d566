"""`sunrig run`: runs the daemons in the foreground, and restarts them as systemd would."""

import ctypes
import os
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from daq.config.secrets import influx_secret
from daq.core.errors import BadInputError, SunrigError
from daq.hardware.pi import PiBoard
from daq.store.database import Store
from sunrig.commands.daemons import SUPERVISED, on_stop_signal, require_hardware
from sunrig.commands.options import keep_lock, workspace_options
from sunrig.commands.simulate import ScenarioOptions, scenario_options
from sunrig.workspace.workspace import Workspace, refuse_other_source
from tracker.position_file import PositionFile

_PR_SET_PDEATHSIG = 1
_FAILED_START_S = 10
_STOP_TIMEOUT_S = 20


@click.command()
@workspace_options
@click.option("--sim", is_flag=True, help="Run against the simulated rig, in real time.")
@scenario_options
def run(workspace: Workspace, sim: bool, **options: Any) -> None:
    """Run all the daemons in the foreground, until Ctrl-C. Prints a link to the dashboard."""
    rig, scenario = workspace.rig, ScenarioOptions(**options)
    if rig.influxdb.url:
        influx_secret(workspace.rig_file)
    if not sim:
        if scenario != ScenarioOptions(None, None, (), 0, 1):
            raise BadInputError("--weather, --start, --fault, --seed and --speed need --sim.")
        require_hardware(workspace, PiBoard())
    keep_lock(workspace.shared_state.claim("run"))
    _check_store_source(workspace.store, "simulator" if sim else "hardware")
    supervisor = _Supervisor(workspace)
    try:
        if sim:
            PositionFile(workspace.data_dir).clear()  # a new plant begins at its start_deg
            supervisor.start_plant(workspace.shared_state.directory / "plant.sock", scenario)
        supervisor.supervise(rig.daemons)
    finally:
        supervisor.stop_all()


def _check_store_source(store: Store, source: str) -> None:
    """Refuse to mix real and simulated readings. The daemons handle an unreadable store."""
    try:
        store.require()
    except (SunrigError, sqlite3.Error, OSError):
        return
    with suppress(sqlite3.Error), store.reading() as db:
        refuse_other_source(store, db, {source})


def _end_with_parent() -> None:
    """Have the kernel stop this child if `run` is killed, so that no daemon runs unsupervised."""
    if prctl := getattr(ctypes.CDLL(None), "prctl", None):
        prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


class _Supervisor:
    """Starts, restarts and stops the daemons and the simulated plant, as child processes."""

    def __init__(self, workspace: Workspace) -> None:
        self._arguments = workspace.arguments
        self._plant: subprocess.Popen[bytes] | None = None
        self._daemons: dict[str, subprocess.Popen[bytes]] = {}
        self._stopping = False
        on_stop_signal(self._request_stop)

    def start_plant(self, socket: Path, scenario: ScenarioOptions) -> None:
        from firmware_sim.run.remote import is_listening

        given = {name: getattr(scenario, name) for name in ("weather", "start", "seed", "speed")}
        options = [f"--{name}={value}" for name, value in given.items() if value is not None]
        options += [f"--fault={fault}" for fault in scenario.faults]
        self._plant = self._launch("simulate", f"--serve={socket}", *options)
        while not is_listening(socket) and not self._stopping:
            self._check_plant()
            time.sleep(0.1)
        self._arguments.append(f"--sim-socket={socket}")

    def supervise(self, names: list[str]) -> None:
        began = time.monotonic()
        self._daemons = {name: self._launch(name) for name in names}
        while not self._stopping:
            self._check_plant()
            for name, process in list(self._daemons.items()):
                if process.poll() is None:
                    continue
                if name == "web" and process.returncode > 0:  # it has printed the cause
                    click.echo("The rig runs on without its dashboard.", err=True)
                    del self._daemons[name]
                    continue
                if process.returncode > 0 and time.monotonic() - began < _FAILED_START_S:
                    sys.exit(process.returncode)  # it has printed the cause
                click.echo(
                    f"{name} ended with status {process.returncode}; restarting it.", err=True
                )
                self._make_safe(name)
                self._daemons[name] = self._launch(name)
            time.sleep(0.5)

    def stop_all(self) -> None:
        for process in self._daemons.values():
            process.terminate()
        for name, process in self._daemons.items():
            try:
                process.wait(_STOP_TIMEOUT_S)
            except subprocess.TimeoutExpired:
                process.kill()
            if process.wait() < 0:
                self._make_safe(name)
        if self._plant:
            self._plant.terminate()
            self._plant.wait()

    def _make_safe(self, name: str) -> None:
        if name in ("acquire", "track"):
            self._launch("safe", name).wait()

    def _check_plant(self) -> None:
        if self._plant and self._plant.poll() is not None:
            sys.exit(max(self._plant.returncode, 1))

    def _launch(self, *words: str) -> subprocess.Popen[bytes]:
        # In its own process group, so that after Ctrl-C the daemons stop before the plant.
        command = [sys.executable, "-P", "-m", "sunrig", *words, *self._arguments]
        return subprocess.Popen(
            command, stdin=subprocess.DEVNULL, env=os.environ | {SUPERVISED: "1"},
            process_group=0, preexec_fn=_end_with_parent,
        )  # fmt: skip

    def _request_stop(self) -> None:
        self._stopping = True
