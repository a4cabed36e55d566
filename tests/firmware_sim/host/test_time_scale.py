"""Directing a simulated rig while it runs."""

import inspect
import re
import threading
from contextlib import closing
from types import SimpleNamespace

import pytest

from daq.config.loader import load_rig
from daq.core.errors import BadInputError
from firmware_sim.host import board
from firmware_sim.host import time_scale as time_scale_module
from firmware_sim.host.time_scale import NOTICE_REAL_S, TimeScale
from firmware_sim.host.world import Scenario
from firmware_sim.run.fault_parser import faults_for
from firmware_sim.run.remote import RemoteBackend, attach
from firmware_sim.run.server import _BACKEND_CALLS, PlantServer
from sunrig.simulation.scenario import choose_weather
from tests.support.processes import eventually
from tests.support.rigs import SLIM, cspvt


@pytest.fixture
def plant(runtime):
    rig, path = cspvt(), runtime / "plant.sock"
    scenario = Scenario(rig, choose_weather(rig, None, 0)[0], [], 0)
    with PlantServer(path, scenario, 1_774_000_000, speed=0.1) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        with closing(RemoteBackend(path)) as backend:
            yield backend
        server.shutdown()


def test_a_change_of_speed_bends_time_without_a_step(monkeypatch):
    real = SimpleNamespace(monotonic=lambda: now)
    monkeypatch.setattr(time_scale_module, "time", real)
    now = 100
    time_scale = TimeScale.beginning(0, speed=2)
    now = 110 - NOTICE_REAL_S
    time_scale = time_scale.changed_to(30)
    assert time_scale.monotonic() == 20 - 2 * NOTICE_REAL_S
    assert time_scale.real_s_until(80) == NOTICE_REAL_S + 2
    now = 112
    assert time_scale.monotonic() == 80


def test_a_daemon_that_is_asleep_takes_up_the_new_speed(plant, runtime):
    _, clock = attach(runtime / "plant.sock")
    woke = []
    clock.spawn("sleeper", lambda: (clock.sleep(30), woke.append(clock.monotonic())))
    plant.set_speed(1)
    plant.set_speed(100)
    assert eventually(lambda: woke)[0] >= 30
    assert clock.time_scale == TimeScale(*plant.time_scale())


def test_the_plant_serves_every_call_that_a_board_makes():
    called = set(re.findall(r"backend\.(\w+)", inspect.getsource(board)))
    assert called == set(_BACKEND_CALLS)


def test_faults_are_injected_once_and_cleared(plant):
    for fault in [("gale", ""), ("gale", ""), ("usb-gone", "dhi")]:
        plant.set_fault(*fault, True)
    plant.set_fault("gale", "", False)
    assert plant.describe()["active"] == [{"fault": "usb-gone", "target": "shaded_pyranometer"}]
    for fault, words in [
        (("power-cut", ""), "not a fault"),
        (("short", "ghi"), "choose a channel"),
    ]:
        with pytest.raises(BadInputError, match=words):
            plant.set_fault(*fault, True)


def test_a_rig_is_offered_only_the_faults_that_it_can_have():
    assert faults_for(cspvt())["usb-gone"] == ["dhi"]
    assert faults_for(load_rig(SLIM).rig).keys() & {"pump-dead", "usb-gone", "stall"} == {"stall"}
