"""What `sunrig run` decides for itself, with stand-ins for its processes."""

import sqlite3
from contextlib import closing
from unittest.mock import Mock

import pytest

from sunrig.commands import run
from tests.support.rigs import SLIM, Run


@pytest.fixture
def used(tmp_path, monkeypatch):
    """With a simulated minute and a remembered position. No process is started."""
    for name in ("start_plant", "supervise"):
        monkeypatch.setattr(run._Foreman, name, lambda *_: None)
    for name in ("on_stop_signal", "require_hardware"):
        monkeypatch.setattr(run, name, lambda *_: None)
    Run(tmp_path, rig=SLIM, settings=["tracker.motor.steps_per_turn=1440"]).go("09:02")
    assert (tmp_path / "tracker-position.json").exists()
    return tmp_path


def test_a_new_plant_inherits_no_position(sunrig, used):
    sunrig("run", "--sim", "--data", used)
    assert not (used / "tracker-position.json").exists()


def test_a_real_rig_does_not_follow_a_simulated_one(sunrig, used):
    assert "holds simulated readings" in sunrig("run", "--data", used, status=2).stderr


def test_a_simulation_leaves_a_real_rigs_folder_alone(sunrig, used):
    with closing(sqlite3.connect(used / "sunrig.db")) as db, db:
        db.execute("UPDATE setups SET source = 'hardware'")
    assert "holds real readings" in sunrig("run", "--sim", "--data", used, status=2).stderr
    assert (used / "tracker-position.json").exists()


def test_a_damaged_store_does_not_keep_the_rig_from_starting(sunrig, used):
    (used / "sunrig.db").write_bytes(b"noise" * 1000)
    sunrig("run", "--data", used)


def test_the_rig_runs_on_without_a_page_that_cannot_start(sunrig, monkeypatch):
    stops, launched = [], []

    def launch(_, name):
        launched.append(name)
        status = 1 if name == "web" else None
        return Mock(returncode=status, poll=lambda: status, wait=lambda *_: 0)

    monkeypatch.setattr(run._Foreman, "_launch", launch)
    monkeypatch.setattr(run, "on_stop_signal", stops.append)
    monkeypatch.setattr(run, "require_hardware", lambda *_: None)
    monkeypatch.setattr(run, "time", Mock(monotonic=lambda: 0, sleep=lambda _: stops[0]()))
    assert "runs on without its page" in sunrig("run").stderr
    assert launched == ["acquire", "track", "web"]
