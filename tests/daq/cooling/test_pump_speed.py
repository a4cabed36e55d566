"""The PWM pump and water from the mains, judged by the plant's truth."""

import threading
from contextlib import closing
from statistics import fmean

import pytest

from daq.cooling.inputs import ControlInputs
from daq.cooling.speed import SpeedControl
from daq.core.errors import BadInputError
from daq.hardware.clock import SystemClock
from daq.hardware.pins import Output, OutputPin
from firmware_sim.host.board import SimBoard
from firmware_sim.host.world import Scenario
from firmware_sim.run.remote import RemoteBackend
from firmware_sim.run.server import PlantServer
from sunrig.simulation.scenario import choose_weather
from tests.support.control import settings as control_settings
from tests.support.rigs import CLEAR, SCORCHING, Run, cspvt

PWM = ("pump.pwm_pin=18", "pump.supply=mains")


def speeds(sensed_at, scans, interval_s=1, **keys):
    """`sensed_at` takes the scan's number and the speed that was set before it."""
    control, history = SpeedControl(), [0]
    given = control_settings(pwm_pin=18, interval_s=interval_s, **keys)
    for scan in range(scans):
        inputs = sensed_at(scan, history[-1])
        history.append(
            control.decide(
                given, inputs, running_s=scan * interval_s, full_speed=False, flow_l_h=None
            )
        )
    return history[1:]


@pytest.mark.parametrize("interval_s", [1, 10, 60])
@pytest.mark.parametrize(("full_l_h", "dead_pct"), [(45, 0), (180, 0), (200, 25), (4000, 0)])
def test_the_default_gains_hold_a_flow_with_any_pump(interval_s, full_l_h, dead_pct):
    def flow_l_h(speed_pct):
        return full_l_h * max(speed_pct - dead_pct, 0) / (100 - dead_pct)

    wanted_l_h = max(30, full_l_h / 3)
    history = speeds(
        lambda _, pct: ControlInputs(flow_l_h=flow_l_h(pct)), 120, interval_s, flow_l_h=wanted_l_h
    )
    assert [flow_l_h(pct) for pct in history[-5:]] == pytest.approx([wanted_l_h] * 5, rel=0.01)


def test_it_starts_with_a_kick_and_never_falls_below_its_least_speed():
    history = speeds(lambda *_: ControlInputs(flow_l_h=500), 60, flow_l_h=20, min_speed_pct=30)
    assert history[:10] == [100] * 10
    assert min(history) == history[-1] == 30


def test_hours_at_full_speed_wind_nothing_up():
    def too_hot_then_too_cold(scan, _):
        return ControlInputs(outlet_c=45 if scan < 1000 else 38, flow_l_h=90)

    history = speeds(too_hot_then_too_cold, 1001, 10, outlet_c=40)
    assert history[999] == 100
    assert history[1000] < 50


@pytest.mark.parametrize("setting", [{"flow_l_h": 20}, {"outlet_c": 40}, {"cell_c": 40}])
def test_a_lost_reading_means_full_speed_until_it_returns(setting):
    cool = ControlInputs(cooled_c=30, outlet_c=30, flow_l_h=90)
    history = speeds(lambda scan, _: ControlInputs() if scan == 50 else cool, 54, 10, **setting)
    assert (history[49], history[50], history[53]) == (25, 100, 25)


@pytest.mark.parametrize("active", ["high", "low"])
def test_a_flow_is_held_by_a_meter_that_gives_two_pulses_a_scan(tmp_path, active):
    settings = (*CLEAR, *PWM, "pump.flow_l_h=20", f"pump.pwm_active={active}")
    run = Run(tmp_path, "12:00", every="1s", settings=settings)
    run.at("12:00:05", lambda: run.ask("acquire", "pump", state="on", for_s=600))
    true_l_h = run.watch(lambda: run.plant.flow_l_h, *(f"12:04:{s:02}" for s in range(0, 60, 7)))
    duty = run.watch(lambda: run.plant.pump_duty, "12:04:49")
    run.go("12:05")
    assert true_l_h == pytest.approx([20] * 9, rel=0.03)
    assert run.values("pump_speed", "12:04:49", "12:04:50") == pytest.approx([100 * duty[0]], abs=1)
    assert not run.alarms


@pytest.mark.parametrize(
    ("key", "column", "celsius"), [("outlet_c", "water_out", 26), ("cell_c", "test_temp_cell", 35)]
)
def test_a_temperature_is_held(tmp_path, key, column, celsius):
    run = Run(tmp_path, "11:00", every="30s", settings=(*CLEAR, *PWM, f"pump.{key}={celsius}"))
    held = run.go("13:00").values(column, "12:15", "13:00")
    assert fmean(held) == pytest.approx(celsius, abs=0.3)
    assert held == pytest.approx([celsius] * len(held), abs=1.5)
    assert not run.alarms


def test_hot_cells_outrank_the_set_flow(tmp_path):
    slow = ("pump.flow_l_h=20", "pump.hot_cell_c=42")
    run = Run(tmp_path, "11:00", day="2026-12-21", every="30s", settings=(*SCORCHING, *PWM, *slow))
    assert {round(l_h) for l_h in run.go("12:30").values("flow", "11:30", "12:30")} > {20, 90}
    assert run.max_cell_c < 45


@pytest.mark.parametrize(("faults", "alarms"), [([], set()), (["dry@12:02"], {"no-flow"})])
def test_a_stall_is_kicked_away_but_a_dry_pump_is_stopped(tmp_path, faults, alarms):
    stalling = ("pump.flow_l_h=20", "simulator.water.stall_duty=0.5")
    run = Run(tmp_path, "12:00", every="30s", settings=(*CLEAR, *PWM, *stalling), faults=faults)
    run.at("12:00:20", lambda: run.ask("acquire", "pump", state="on", for_s=600)).go("12:07")
    assert 0 in run.values("flow", "12:01:30", "12:07")
    assert run.alarms == alarms
    assert run.plant.dry_running_s <= 95


@pytest.mark.parametrize(("safe", "flow_l_h"), [("off", 0), ("on", 90)])
@pytest.mark.parametrize("active", ["high", "low"])
@pytest.mark.parametrize("end", ["killed", "stopped"])
def test_a_daemon_that_ends_leaves_the_pump_safe(tmp_path, end, active, safe, flow_l_h):
    settings = (*CLEAR, *PWM, "pump.flow_l_h=30", f"pump.safe={safe}", f"pump.pwm_active={active}")
    run = Run(tmp_path, "12:00", settings=settings)
    computer = run.computer
    endings = {
        "killed": lambda: computer.kill("acquire"),
        "stopped": lambda: computer.running["acquire"].service.stop(),
    }
    run.at("12:00:20", lambda: run.ask("acquire", "pump", state="on", for_s=600))
    flows = run.at("12:02", endings[end]).watch(lambda: run.plant.flow_l_h, "12:01:55", "12:02:30")
    run.go("12:02:40")
    assert flows == [pytest.approx(30, rel=0.2), pytest.approx(flow_l_h, abs=0.1)]


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        (["pump.flow_l_h=30"], "pump.flow_l_h: needs a pump whose speed can be set"),
        (["pump.cell_c=40"], "pump.cell_c: needs a pump whose speed can be set"),
        ([*PWM, "pump.flow_l_h=10"], r"must be above pump.min_flow_l_h \(15\)"),
        ([*PWM, "pump.outlet_c=60"], r"must be below pump.hot_cell_c \(55\)"),
        ([*PWM, "pump.flow_l_h=30", "pump.cell_c=40"], "already holds flow_l_h"),
        ([*PWM, "dump_valve.pin=27"], "has no tank to cool"),
        (["pump.pwm_pin=17"], "GPIO 17 is also used by pump.pin"),
    ],
)
def test_settings_at_odds_are_refused(settings, complaint):
    with pytest.raises(BadInputError, match=complaint):
        cspvt(*settings)


def test_the_pulses_reach_a_plant_in_another_process(runtime):
    rig = cspvt(*PWM)
    scenario = Scenario(rig, choose_weather(rig, None, 0)[0], [], 0)
    with PlantServer(runtime / "plant", scenario, 1.774e9, 1) as server:
        threading.Thread(target=server.handle_request).start()
        with closing(RemoteBackend(runtime / "plant")) as wires:
            Output(SimBoard(wires, SystemClock(), 1).gpio(), OutputPin(18)).set_duty(40, 500)
            assert server.world.plant.pump_duty == 0.4
