"""The logic of `sunrig run`, with mocks for its child processes."""

import shutil
import sqlite3
from contextlib import closing
from unittest.mock import Mock

import pytest

from sunrig.commands import run
from tests.support.rigs import SLIM, Run


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    Run(folder, rig=SLIM, settings=["tracker.motor.steps_per_turn=1440"]).go("09:02")
    assert (folder / "tracker-position.json").exists()
    return folder


@pytest.fixture
def data(tmp_path, monkeypatch, simulated):
    """A data folder with simulated scans and a saved position. No process is started."""
    for name in ("start_plant", "supervise"):
        monkeypatch.setattr(run._Supervisor, name, lambda *_: None)
    for name in ("on_stop_signal", "require_hardware"):
        monkeypatch.setattr(run, name, lambda *_: None)
    return shutil.copytree(simulated, tmp_path / "data")


def test_a_new_plant_inherits_no_position(sunrig, data):
    sunrig("run", "--sim", "--data", data)
    assert not (data / "tracker-position.json").exists()


def test_a_real_rig_does_not_follow_a_simulated_one(sunrig, data):
    assert "holds simulated readings" in sunrig("run", "--data", data, status=2).stderr


def test_a_simulation_leaves_a_real_rigs_folder_alone(sunrig, data):
    with closing(sqlite3.connect(data / "sunrig.db")) as db, db:
        db.execute("UPDATE setups SET source = 'hardware'")
    assert "holds real readings" in sunrig("run", "--sim", "--data", data, status=2).stderr
    assert (data / "tracker-position.json").exists()


def test_a_damaged_store_does_not_keep_the_rig_from_starting(sunrig, data):
    (data / "sunrig.db").write_bytes(b"noise" * 1000)
    sunrig("run", "--data", data)


def test_the_rig_runs_on_without_a_dashboard_that_cannot_start(sunrig, monkeypatch):
    stops, launched = [], []

    def launch(_, name):
        launched.append(name)
        status = 1 if name == "web" else None
        return Mock(returncode=status, poll=lambda: status, wait=lambda *_: 0)

    monkeypatch.setattr(run._Supervisor, "_launch", launch)
    monkeypatch.setattr(run, "on_stop_signal", stops.append)
    monkeypatch.setattr(run, "require_hardware", lambda *_: None)
    monkeypatch.setattr(run, "time", Mock(monotonic=lambda: 0, sleep=lambda _: stops[0]()))
    assert "runs on without its dashboard" in sunrig("run").stderr
    assert launched == ["acquire", "track", "web"]
