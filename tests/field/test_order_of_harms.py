"""Whole rigs where two harms compete, or where a rig must come back by itself."""

from datetime import datetime

import pytest

from daq.core.errors import BadInputError
from daq.store.segments import latest_segment
from sunrig.testing import SimulatedRig
from tests.support.rigs import CLEAR, CSPVT, SCORCHING, Run, load_rig

FRESNEL = CSPVT.with_stem("fresnel")
ON_A_TANK = (
    "pump.supply=tank", "devices.w1.driver=ds18b20", "channels.tank.role=tank_temp",
    "channels.tank.device=w1", "channels.tank.input=28-000000000009",
)  # fmt: skip


def fresnel_on_a_tank(folder, litres, *faults, settings=()):
    settings = (*CLEAR, *ON_A_TANK, f"simulator.water.tank_l={litres}", *settings)
    return Run(
        folder,
        "11:00",
        day="2026-06-21",
        every="30s",
        rig=FRESNEL,
        faults=faults,
        settings=settings,
    )


def test_a_fixed_concentrator_is_still_cooled_when_its_tanks_probe_is_lost(tmp_path):
    run = fresnel_on_a_tank(tmp_path, 300, "unplug:tank@11:10").go("11:40")
    assert run.max_cell_c < 80
    assert run.alarms == {"safety-input"}


@pytest.mark.slow
def test_the_rig_file_chooses_between_a_fixed_concentrator_and_its_tank(tmp_path):
    collector, tank = (
        fresnel_on_a_tank(
            tmp_path / first, 20, "no-draw@00:00", settings=[f"protection.priority={first}"]
        ).go("12:45")
        for first in ("collector", "tank")
    )
    assert tank.plant.tank.max_c < 61 < collector.plant.tank.max_c < tank.rig.site.boiling_c
    assert collector.max_cell_c < tank.max_cell_c - 20
    assert collector.alarms >= {"too-hot", "tank-hot"}
    assert "too-hot" in tank.alarms


@pytest.mark.parametrize(
    ("rig", "settings", "advice"),
    [
        (FRESNEL, ON_A_TANK, "fit a [dump_valve]"),
        (FRESNEL, ["pump.safe=off"], "heartbeat relay"),
        (FRESNEL.with_stem("dust"), ["collectors.test.aperture_m2=3"], "fit water cooling"),
        (CSPVT, ["protection.enabled=false"], "neither stow nor defocus"),
        (CSPVT, ["pump.frost_protection=false"], "use glycol"),
        (CSPVT.parents[2] / "examples/lahore.toml", [], "fit an anemometer"),
        (CSPVT.parents[2] / "examples/cairo.toml", [], "may boil"),
    ],
)
def test_check_says_what_to_fit(sunrig, rig, settings, advice):
    options = [part for setting in settings for part in ("--set", setting)]
    (warning,) = sunrig("check", "-c", str(rig), *options).stderr.splitlines()
    assert advice in warning


def test_the_built_in_rigs_can_protect_themselves_and_so_can_one_with_a_dump_valve():
    assert [each for path in CSPVT.parent.glob("*.toml") for each in load_rig(path).hazards()] == []
    assert load_rig(FRESNEL, [*ON_A_TANK, "dump_valve.pin=27"]).hazards() == []


def test_a_tank_probe_that_is_stuck_hot_does_not_hold_the_dump_valve_open(tmp_path):
    run = Run(tmp_path, "22:00", every="60s", settings=["dump_valve.pin=27"])
    run.world.backend.sensors["tank_temp"].forced = 59
    run.go("23:10")
    assert 10 < sum(run.values("dump_valve", "22:00", "23:10")) <= 16
    assert "dump-valve" in run.alarms


@pytest.mark.slow
@pytest.mark.parametrize("faults", [[], ["pump-dead@17:00"]])
def test_frost_raises_an_alarm_in_time_and_does_not_freeze_the_tank(tmp_path, faults):
    run = Run(tmp_path, "17:00", day="2026-06-21", every="60s", faults=["frost@18:00", *faults])
    run.go(days=0.4)
    alarm = next(event for event in run.events if event.kind == "freezing")
    frozen = next(scan for scan in run.scans if scan.values["test_temp_back"] < 0)
    assert frozen.time_ms / 1000 - alarm.time_ms / 1000 > 1800
    assert min(scan.values["tank_temp"] for scan in run.scans) > 1


def hot_day(start):
    sky = {"cloud_cover": 0, "air_min_c": 28, "air_max_c": 40, "wind_m_s": 1}
    settings = {f"simulator.sky.{key}": value for key, value in sky.items()}
    return SimulatedRig(start=f"2026-12-21T{start}", settings={"scan.interval": "30s", **settings})


def interlock(status, name):
    return next(each for each in status["interlocks"] if each["name"] == name)


@pytest.mark.slow
def test_the_rig_resumes_by_itself_after_no_flow_and_the_alarm_stays_visible():
    with hot_day("11:00") as rig:
        rig.inject("pump-dead")
        rig.run("20min")
        waiting = interlock(rig.status(), "no-flow")
        assert (waiting["state"], waiting["reason"]) == ("waiting", "the pump moves no water")
        assert "11:30" < f"{datetime.fromisoformat(waiting['until']):%H:%M}" < "11:40"
        rig.clear("pump-dead")
        rig.run("20min")
        status = rig.status()
    assert {each["state"] for each in status["interlocks"]} == {"clear"}
    assert (status["pump"]["on"], status["protection"]["action"]) == (True, "track")
    assert [(each["name"], each["latched"]) for each in status["alarms"]] == [("no-flow", True)]


@pytest.mark.slow
def test_heat_that_is_found_after_a_power_cut_is_no_failure_of_protection(tmp_path):
    faults = ["power-cut@12:00+2h"]
    run = Run(tmp_path, "09:00", day="2026-12-21", every="60s", faults=faults, settings=SCORCHING)
    run.go("17:00")
    assert run.max_cell_c > 82
    assert run.alarms == {"too-hot"}
    assert run.texts("protection")[-1] == "track: all is well"


def test_status_gives_an_override_until_it_ends(tmp_path):
    run = Run(tmp_path, "02:00")
    run.at("02:01", lambda: run.ask("acquire", "pump", state="on", for_s=60))
    seen = run.watch(lambda: run.status()["overrides"], "02:00:50", "02:01:30", "02:02:01")
    run.go("02:02:10")
    override = {"name": "pump", "state": "on", "until": "2026-03-20T02:02:00+02:00"}
    assert seen == [[], [override], []]


def test_settings_are_replaced_while_running_and_stored_with_the_scans(tmp_path):
    run = Run(tmp_path, "02:00")
    run.at("02:01", lambda: run.ask("acquire", "settings", settings=["pump.mode=always"]))
    run.go("02:02")
    assert set(run.values("pump", "02:00", "02:01")) == {0}
    assert set(run.values("pump", "02:01:20", "02:02")) == {1}
    assert run.scans[0].segment.setup.settings["pump"]["mode"] == "differential"
    with run.store.reading() as db:
        assert latest_segment(db).setup.settings["pump"]["mode"] == "always"


@pytest.mark.parametrize(
    ("setting", "complaint"),
    [
        ("pump.pin=27", "cannot be changed while the rig runs"),
        ("control.strategy=mine.py:run", "cannot be changed while the rig runs"),
        ("scan.interval=30s", "cannot be changed while the rig runs"),
        ("pump.hot_cell_c=80", "must be below protection.off_sun_c"),
    ],
)
def test_a_setting_that_is_refused_changes_nothing(tmp_path, setting, complaint):
    run = Run(tmp_path, "02:00")

    def replace():
        with pytest.raises(BadInputError, match=complaint):
            run.ask("acquire", "settings", settings=["pump.mode=always", setting])

    assert set(run.at("02:00:10", replace).go("02:01").values("pump", "02:00", "02:01")) == {0}


@pytest.mark.slow
def test_a_tank_probe_that_reads_boiling_does_not_cook_a_fixed_concentrator(tmp_path):
    run = fresnel_on_a_tank(tmp_path, 300, settings=["simulator.errors.tank.offset=75"]).go("12:00")
    assert run.max_cell_c < 95


def test_a_reboot_does_not_end_a_stow_when_the_gale_has_broken_the_anemometer(tmp_path):
    faults = ["gale@11:01", "unplug:wind_speed@11:05", "power-cut@11:10+1m"]
    run = Run(tmp_path, "11:00", every="60s", faults=faults).go("11:35")
    assert run.axis.angle_deg == pytest.approx(-90, abs=0.1)


def test_cells_that_protection_does_not_save_latch_an_alarm_and_get_water_from_a_full_tank():
    with hot_day("12:00") as rig:
        rig.force("tank_temp", 60)
        rig.run("2min")
        assert not rig.status()["pump"]["on"]
        rig.force("test_temp_back", 85)
        rig.run("2min")
        status = rig.status()
    assert status["pump"]["on"]
    assert {each["name"]: each["latched"] for each in status["alarms"]}["overheat"]
