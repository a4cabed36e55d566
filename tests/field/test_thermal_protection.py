"""A clear 40 °C midsummer day with little wind, judged by the plant's truth."""

import pytest

from firmware_sim.run.fault_parser import faults_for
from sunrig.testing import SimulatedRig
from tests.support.rigs import CLEAR, SCORCHING, Run, cspvt
from tracker.mount import sun_at


def scorching(folder, *faults, settings=(), start="08:00"):
    return Run(
        folder,
        start,
        day="2026-12-21",
        every="30s",
        faults=faults,
        settings=[*SCORCHING, *settings],
    )


def clear_sky(start):
    settings = {"scan.interval": "30s", "simulator.sky.cloud_cover": 0}
    return SimulatedRig(start=f"2026-03-20T{start}", settings=settings)


def degrees_off_the_sun(run):
    sun = sun_at(run.rig.site, run.plant.utc)
    return abs((run.plant.tracker.orientation.azimuth - sun.azimuth + 180) % 360 - 180)


@pytest.mark.slow
def test_a_dead_pump_cooks_the_cells_only_without_protection(tmp_path):
    bare = scorching(tmp_path / "a", "pump-dead@11:00", settings=["protection.enabled=false"]).go(
        "16:00"
    )
    run = scorching(tmp_path / "b", "pump-dead@11:00").go("16:00")
    print(f"cell {run.max_cell_c:.1f} ({bare.max_cell_c:.1f} bare) tank {run.plant.tank.max_c:.1f}")
    assert run.max_cell_c < 85 < bare.max_cell_c
    assert run.plant.tank.max_c < 61
    assert "off-sun: the pump moves no water" in run.texts("protection")


def single_sensor_faults():
    in_ci = ("stuck:tank_temp",)
    for name, targets in faults_for(cspvt()).items():
        for fault in (f"{name}:{target}" for target in targets if name != "swapped"):
            yield pytest.param(fault, marks=[pytest.mark.soak] * (fault not in in_ci))


@pytest.mark.parametrize("fault", list(single_sensor_faults()))
@pytest.mark.slow
def test_no_single_sensor_fault_passes_a_limit(tmp_path, fault):
    run = scorching(tmp_path, f"{fault}@11:00", "no-draw@08:00").go("16:00")
    print(f"cell {run.max_cell_c:.1f} tank {run.plant.tank.max_c:.1f}")
    assert run.max_cell_c < 85
    assert run.plant.tank.max_c < 61


@pytest.mark.slow
def test_a_full_tank_stops_the_pump_and_turns_the_rig_away_until_water_is_drawn(tmp_path):
    run = scorching(tmp_path, "no-draw@08:00+5h").go("16:00")
    assert 58 < run.plant.tank.max_c <= 60
    assert run.texts("protection")[:1] == [
        "off-sun: the collector is hot and the tank is at its limit"
    ]
    assert "track: all is well" in run.texts("protection")
    assert len(run.texts("protection")) <= 8


def test_a_tank_at_its_limit_stops_the_pump_and_turns_a_hot_rig_away():
    with clear_sky("12:00") as rig:
        rig.force("tank_temp", 60)
        rig.force("test_temp_back", 65)
        rig.run("5min")
        status = rig.status()
    assert (status["pump"]["on"], status["pump"]["reason"]) == (False, "the tank is at its limit")
    assert status["protection"]["action"] == "off-sun"
    assert status["protection"]["reason"] == "the collector is hot and the tank is at its limit"


@pytest.mark.slow
def test_a_dump_valve_keeps_a_rig_with_a_full_tank_on_the_sun(tmp_path):
    run = scorching(tmp_path, "no-draw@08:00", settings=["dump_valve.pin=27"]).go("13:00")
    assert set(run.values("dump_valve", "09:00", "13:00")) == {0, 1}
    assert run.plant.tank.max_c < 60
    assert not run.texts("protection")


@pytest.mark.slow
def test_a_dry_pump_backs_off_through_a_restart_until_a_reset_tries_it_at_once(tmp_path):
    run = scorching(tmp_path, "dry@10:10+40m", "kill:acquire@10:55", start="10:00")
    away = run.watch(lambda: degrees_off_the_sun(run), "11:05", "11:20")
    alarms = run.watch(lambda: [each["name"] for each in run.status()["alarms"]], "11:05", "11:20")
    run.at("11:10", lambda: run.ask("acquire", "reset")).go("11:21")
    assert run.plant.dry_running_s <= 4 * 60
    assert set(run.values("pump", "10:47", "11:10")) == {0}
    assert away[0] > 120 > 80 > away[1]
    assert alarms == [["no-flow"], []]
    assert max(run.values("flow", "11:11", "11:13")) > 80


def test_an_air_lock_that_clears_needs_no_operator(tmp_path):
    run = scorching(tmp_path, "pump-dead@10:10+3m", start="10:00").go("10:30")
    assert run.texts("no-flow")[-1] == "cleared"


@pytest.mark.parametrize(
    ("fault", "alarm"), [("no-cooling", "no-cooling"), ("relay-stuck", "pump-stuck-on")]
)
@pytest.mark.slow
def test_an_action_without_its_effect_raises_an_alarm(tmp_path, fault, alarm):
    run = scorching(tmp_path, f"{fault}@06:00", "no-draw@06:00", start="06:00").go("14:00")
    assert alarm in run.alarms
    assert run.max_cell_c < 85
    assert run.plant.tank.max_c < 61


def test_water_that_takes_no_heat_raises_an_alarm():
    with clear_sky("12:00") as rig:
        rig.inject("no-cooling")
        rig.run("20min")
        assert "no-cooling" in [alarm["name"] for alarm in rig.status()["alarms"]]


@pytest.mark.parametrize("fault", ["unplug:test_temp_back", "hung-bus:tank_temp"])
def test_a_lost_safety_input_leads_off_the_sun_and_back(tmp_path, fault):
    run = scorching(tmp_path, f"{fault}@12:10+10m", start="12:00")
    away = run.watch(lambda: degrees_off_the_sun(run), "12:09", "12:14", "12:35")
    run.go("12:36")
    assert away[1] > 120 > 50 > max(away[0], away[2])
    assert run.alarms == {"safety-input", *["hung-device"] * fault.startswith("hung")}


def test_a_dead_acquisition_daemon_is_a_lost_wind_reading_and_stows_the_tracker(tmp_path):
    run = scorching(tmp_path, "kill:acquire@12:10+10m", start="12:00")
    angles = run.watch(lambda: run.axis.angle_deg, "12:09", "12:14", "12:25")
    run.go("12:26")
    assert angles == pytest.approx([-15, -90, -15], abs=0.1)
    assert run.alarms == {"acquisition-silent"}


def test_a_gale_stows_the_tracker_until_the_hold_off_has_passed(tmp_path):
    run = Run(tmp_path, "13:00", faults=["gale@13:05+10m"])
    angles = run.watch(lambda: run.axis.angle_deg, "13:04", "13:06", "13:29", "13:32")
    run.go("13:33")
    assert angles == pytest.approx([0, -90, -90, 0], abs=0.1)


@pytest.mark.slow
def test_frost_protection_keeps_the_water_from_freezing_while_the_tank_is_warm(tmp_path):
    def frozen(*settings):
        folder = tmp_path / str(len(settings))
        run = Run(folder, "01:00", every="60s", faults=["frost@01:01"], settings=CLEAR + settings)
        return run.go("03:15").plant.has_ice

    assert not frozen()
    assert frozen("pump.frost_protection=false")


@pytest.mark.parametrize(("active", "safe"), [("high", "off"), ("low", "off"), ("low", "on")])
def test_the_relay_takes_its_safe_state_after_a_kill_a_hang_and_a_stop(tmp_path, active, safe):
    start = "12:00" if safe == "off" else "02:00"  # when control wants the opposite
    hour = start[:2]
    faults = [f"kill:acquire@{hour}:03+1m", f"hang:acquire@{hour}:06"]
    run = Run(
        tmp_path, start, faults=faults, settings=[f"pump.active={active}", f"pump.safe={safe}"]
    )
    times = [f"{hour}:{rest}" for rest in ("02:59", "03:01", "05:59", "06:31", "08:59")]
    powered = run.watch(lambda: run.plant.pump_has_power, *times)
    run.go(f"{hour}:09")
    is_safe = [on == (safe == "on") for on in (*powered, run.plant.pump_has_power)]
    assert is_safe == [False, True, False, True, False, True]


def test_frost_protection_outlasts_the_back_probe():
    with clear_sky("01:00") as rig:
        rig.inject("unplug:test_temp_back")
        rig.force("test_temp_glass", 0)
        rig.run("5min")
        said = [event["text"] for event in rig.events() if event["kind"] == "pump"]
    assert "on: the collector is near freezing" in " ".join(said)


def test_a_restart_does_not_cut_the_hold_off_short(tmp_path):
    run = Run(tmp_path, "14:00", faults=["gale@14:02+1m", "kill:acquire@14:04"]).go("14:10")
    assert run.axis.angle_deg == pytest.approx(-90, abs=0.1)


def test_a_dead_tracker_daemon_raises_an_alarm(tmp_path):
    assert Run(tmp_path, "14:00", faults=["kill:track@14:01+5m"]).go("14:05").alarms == {
        "tracker-silent"
    }


@pytest.mark.soak
def test_a_broken_switch_wire_does_not_strand_the_rig_in_the_sun(tmp_path):
    run = scorching(tmp_path, "switch-wire@11:00", "pump-dead@11:00", start="11:00").go("17:00")
    assert "tracker-switch" in run.alarms
    assert run.max_cell_c < 85
