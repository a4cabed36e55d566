"""Faults that pass, wind and wrong clocks, judged by the plant's truth. No person comes."""

from functools import partial
from types import SimpleNamespace

import pytest

from daq.core.quantities import parse_duration
from daq.hardware.pins import Switch
from daq.service.messages import InterlockList, Override
from tests.support.rigs import ACTUATOR, CLEAR, CSPVT, SCORCHING, SLIM, Run

COARSE = "tracker.motor.steps_per_turn=1440"  # few pulses make a quick test


def coarse(folder, start, *faults, rig=SLIM, settings=CLEAR, every="60s", **more):
    """Unlike --fault, these faults may begin at any second."""
    run = Run(folder, start, every=every, settings=[*settings, COARSE], rig=rig, **more)
    for fault in faults:
        name, _, when = fault.partition("@")
        clock, _, lasts = when.partition("+")
        kind, _, target = name.partition(":")
        switch = partial(run.simulation.switch_fault, kind, target)
        run.at(clock, partial(switch, is_active=True))
        if lasts:
            end_utc = run.utc(clock) + parse_duration(lasts)
            run.simulation.at(end_utc, partial(switch, is_active=False))
    return run


def active_interlocks(run):
    listed = run.computer.shared_state.read("interlocks-track", InterlockList).interlocks
    return {each.name: each.state for each in listed if each.state != "clear"}


def one_switch(tmp_path):
    (tmp_path / "rig.toml").write_text(SLIM.read_text().replace("limit_pin = 19", ""))
    return tmp_path / "rig.toml"


@pytest.mark.parametrize(
    ("levels", "is_pressed"), [([0], False), ([1, 1, 1, 1, 0], False), ([1] * 5, True)]
)
def test_a_switch_changes_after_five_equal_samples_and_otherwise_takes_one(levels, is_pressed):
    samples = iter([0] * 5 + levels)
    gpio = SimpleNamespace(IN=1, PUD_UP=2, setup=lambda *_, **__: 0, input=lambda _: next(samples))
    switch = Switch(gpio, 26, lambda _: None, normally_closed=True)
    assert (switch.is_pressed, switch.is_pressed) == (False, is_pressed)
    assert not list(samples)


def test_noise_on_the_switches_changes_nothing(tmp_path):
    run = Run(tmp_path, "14:20", every="60s", faults=["switch-noise@14:00"], rig=SLIM)
    run.at("14:22", lambda: run.ask("track", "home")).go("14:25")
    assert run.axis.angle_deg == pytest.approx(15, abs=0.05)
    assert not run.alarms


def test_a_search_goes_on_after_a_wire_that_was_open_for_a_moment(tmp_path):
    run = coarse(tmp_path, "14:20", "switch-wire@14:23:15+5s", rig=one_switch(tmp_path))
    run.at("14:22:55", lambda: run.ask("track", "home")).go("14:26")
    assert run.axis.angle_deg == pytest.approx(15, abs=0.25)
    assert not run.alarms


# Homing starts at 14:23, and meets the switch at 14:23:47.
@pytest.mark.parametrize(
    "faults",
    [
        "stall@14:22+5m", "stall@14:23:20+20s", "stall@14:23:48+5m", "dead-switch@14:22+9m",
        "switch-wire@14:22+9m", "stall@14:22+5m power-cut@14:24:30+5s",
        "dead-switch@14:22+12m power-cut@14:24:30+5s",
        "dead-switch@14:22+19m stall@14:31:40+3m", "switch-wire@14:22+9m stall@14:23:20+3m",
    ],
)  # fmt: skip
@pytest.mark.slow
def test_it_is_tracking_again_after_a_fault_in_a_search(tmp_path, faults):
    run = coarse(tmp_path, "14:20", *faults.split())
    run.at("14:22:55", lambda: run.ask("track", "home"))
    seen = run.watch(lambda: (run.axis.angle_deg, active_interlocks(run)), "15:30")
    run.go("15:31")
    assert seen == [(pytest.approx(30, abs=0.25), {})]
    assert run.axis.hard_stops == 0
    assert run.alarms


def test_a_motor_that_turns_the_wrong_way_stays_locked_out_through_a_reboot(tmp_path):
    run = coarse(tmp_path, "14:20", "motor-reversed@14:19+3m", "power-cut@14:23+5s")
    seen = run.watch(lambda: (run.axis.angle_deg, active_interlocks(run)), "14:22", "14:30")
    run.go("14:31")
    assert seen == [(seen[0][0], {"tracker-halted": "locked-out"})] * 2


@pytest.mark.slow
def test_steps_that_are_lost_after_the_evenings_homing_are_found_before_sunrise(tmp_path):
    run = coarse(tmp_path, "13:00", "stall@20:01:20+1m", day="2026-03-19")
    night = run.watch(lambda: run.axis.angle_deg, "23:00")
    run.go(days=(17 + 45 / 60) / 24)
    assert night[0] < -95
    assert run.axis.angle_deg == pytest.approx(-90, abs=0.25)


@pytest.mark.parametrize(
    "faults",
    ["kill:acquire@09:05", "power-cut@09:05+5s", "power-cut@09:05+5s kill:acquire@09:05:52"],
)
@pytest.mark.slow
def test_nothing_takes_it_out_of_stow_in_a_gale(tmp_path, faults):
    run = coarse(tmp_path, "09:00", "gale@09:02", *faults.split(), rig=CSPVT, every="10s")
    run.at("09:04", lambda: setattr(run.axis, "reached_deg", (-90, -90))).go("09:11")
    assert run.axis.reached_deg == pytest.approx((-90, -90), abs=0.01)
    assert run.axis.angle_deg == pytest.approx(-90, abs=0.25)


@pytest.mark.slow
def test_a_silent_acquisition_daemon_does_not_leave_it_stowed_in_the_sun(tmp_path):
    hot = {"rig": CSPVT, "settings": SCORCHING, "day": "2026-12-21"}
    run = coarse(tmp_path, "09:00", "kill:acquire@09:05+9h", **hot).go("14:00")
    assert run.max_cell_c < 85
    assert [round(move.angles[0]) for move in run.plant.tracker.moves][-2:] == [120, -90]


@pytest.mark.parametrize("hours", [6, 12])
@pytest.mark.slow
def test_measured_heat_outranks_a_wrong_clock(tmp_path, hours):
    hot = {"rig": CSPVT, "settings": SCORCHING, "day": "2026-12-21", "every": "30s"}
    run = coarse(tmp_path, "09:00", f"clock-step:{hours}h@09:02", "pump-dead@09:02", **hot)
    assert run.go("11:00").max_cell_c < 80


def test_status_is_told_of_an_override_and_new_settings_apply_at_once(tmp_path):
    run = coarse(tmp_path, "14:20", settings=["tracker.mode=manual"])
    run.at("14:21", lambda: run.ask("track", "stow", for_s=60))
    run.at("14:23", lambda: run.ask("track", "settings", settings=["tracker.mode=hourly"]))
    read = run.computer.shared_state.read
    shown = run.watch(lambda: read("override-track", Override), "14:22", "14:24")
    run.go("14:24:30")
    assert (shown[0].name, shown[0].until_s, shown[1]) == ("tracker", None, None)
    assert run.axis.angle_deg == pytest.approx(15, abs=0.25)


@pytest.mark.slow
def test_a_slow_actuator_with_slack_does_not_stall_when_it_turns_back(tmp_path):
    settings = [f"simulator.axis.{s}" for s in ("actuator_deg_s=0.3", "backlash_deg=1.5")]
    run = Run(tmp_path, "13:30", rig=ACTUATOR, settings=[*CLEAR, *settings])
    run.at("13:33", lambda: run.ask("track", "jog", by=[-5], for_s=60)).go("13:36")
    assert not run.alarms


def test_a_faulty_switch_keeps_it_off_the_sun(tmp_path):
    run = coarse(tmp_path, "14:20", "switch-wire@14:21")
    run.at("14:21:30", lambda: run.ask("track", "home"))
    reasons = run.watch(lambda: run.position.reason, "14:26")
    run.go("14:26:10")
    assert reasons == ["off the sun: a switch of the tracker is faulty"]
