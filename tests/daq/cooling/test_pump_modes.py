"""The pump's modes, its timers between scans, and rigs that lack a flow meter or a tank probe."""

import pytest

from sunrig.testing import SimulatedRig
from tests.support.control import states
from tests.support.rigs import CLEAR, PANEL, SCORCHING, Run

COOLED = ("collectors.test.kind=pvt", "pump.pin=17")
STATED_FLOW = ("channels.flow.role=flow", "channels.flow.constant=60")


def cooled(folder, start, *settings, every="60s", sky=CLEAR):
    return Run(folder, start, rig=PANEL, every=every, settings=(*sky, *COOLED, *settings))


def test_a_thermostat_ignores_the_differential():
    steps = [(44.9, 20), (45, 20), (40.1, 20), (40, 20), (44, 20)]
    assert states(steps, mode="thermostat", hot_cell_c=45) == [0, 1, 1, 0, 0]


def test_always_runs_with_no_heat_to_gain_but_not_past_the_tanks_limit():
    assert states([(10, 20), (70, 60), (10, 50)], mode="always") == [1, 0, 1]


def test_daylight_runs_from_sunrise(tmp_path):
    """By NOAA's tables the sun rises in Cape Town at 06:49 on 20 March."""
    run = cooled(tmp_path, "06:40", "pump.mode=daylight").go("07:00")
    assert set(run.values("pump", "06:40", "06:48")) == {0}
    assert set(run.values("pump", "06:54", "07:00")) == {1}


def test_a_stated_flow_is_zero_while_the_pump_is_off_and_raises_no_alarm(tmp_path):
    run = cooled(tmp_path, "06:40", "pump.mode=daylight", *STATED_FLOW).go("07:30")
    pumps, flows = (run.values(name, "06:40", "07:30") for name in ("pump", "flow"))
    assert set(zip(pumps, flows, strict=True)) == {(0, 0), (1, 60)}
    assert run.alarms == set()


def test_a_pump_that_sunrig_does_not_switch_has_no_column(tmp_path):
    settings = ("collectors.test.kind=pvt", "pump.mode=always", *STATED_FLOW)
    run = Run(tmp_path, "00:00", rig=PANEL, every="60s", settings=settings).go("00:10")
    assert "pump" not in run.scans[-1].values
    assert set(run.values("flow", "00:00", "00:10")) == {60}
    assert run.alarms == set()


def test_a_manual_run_starts_at_once_and_ends_on_time_between_slow_scans(tmp_path):
    run = cooled(tmp_path, "23:00")
    run.at("23:02:10", lambda: run.ask("acquire", "pump", state="on", for_s=20))
    clocks = ("23:02:09", "23:02:11", "23:02:29", "23:02:31")
    seen = run.watch(lambda: run.plant.pump_has_power, *clocks)
    run.go("23:03")
    assert seen == [False, True, True, False]


@pytest.mark.slow
def test_without_a_tank_probe_the_inlet_keeps_the_tank_near_its_limit(tmp_path):
    settings = (
        "channels.other.role=water_in",
        "pump.tank_max_c=40",
        "simulator.water.draw_l_day=0",
    )
    run = cooled(tmp_path, "08:00", *settings, every="30s").go("15:00")
    assert any("at its limit" in text for text in run.texts("pump"))
    assert 38 < run.plant.tank.max_c < 45
    assert run.alarms == set()


@pytest.mark.slow
def test_with_no_water_probe_it_cools_by_day_only_and_raises_no_false_alarm(tmp_path):
    run = cooled(tmp_path, "10:00", "simulator.water.draw_l_day=0", sky=SCORCHING).go("22:00")
    assert set(run.values("pump", "11:00", "14:00")) == {1}
    assert set(run.values("pump", "21:00", "22:00")) == {0}
    assert run.alarms == set()


QUICK_PULSES = {"pump.min_on": "1s", "pump.min_off": "1s"}
NO_TANK_PROBE = {
    "scan.interval": "60s", "collectors.test.kind": "pvt", "pump.pin": 17,
    "channels.other.role": "water_in", "channels.flow": {"role": "flow", "constant": 60},
}  # fmt: skip


def test_pulses_between_scans_are_not_taken_for_a_welded_relay():
    def pulsed(time, readings):
        return {"pump": time.second >= 30}

    with SimulatedRig(settings={"scan.interval": "60s", **QUICK_PULSES}, strategy=pulsed) as rig:
        rig.run("6min")
        assert rig.status()["alarms"] == []


def test_pulses_between_scans_count_in_a_stated_flow_and_a_delay_is_warned_of():
    def pulsed(time, readings):
        return {"pump": 10 <= time.second < 25}

    def flow_and_warnings(settings):
        with SimulatedRig(PANEL, settings=NO_TANK_PROBE | settings, strategy=pulsed) as rig:
            rig.run("5min")
            warnings = [event["text"] for event in rig.events() if event["level"] != "info"]
            return rig.readings()["flow"].iloc[-1], warnings

    assert flow_and_warnings(QUICK_PULSES) == (pytest.approx(15), [])
    (warning,) = flow_and_warnings({})[1]
    assert "faster than pump.min_on" in warning


def test_one_wild_inlet_reading_does_not_stop_the_pump_and_a_lost_inlet_is_an_alarm():
    with SimulatedRig(PANEL, settings=NO_TANK_PROBE | {"pump.mode": "always"}) as rig:
        rig.run("5min")
        rig.force("other", 62)
        rig.run("1min")
        rig.release("other")
        rig.run("5min")
        assert rig.readings()["other"].max() == pytest.approx(62, abs=0.5)
        assert rig.readings()["pump"].iloc[1:].all()
        rig.inject("unplug:other")
        rig.run("5min")
        assert [alarm["name"] for alarm in rig.status()["alarms"]] == ["safety-input"]


def test_a_dead_pump_makes_a_stated_flow_suspect_until_the_water_moves_again():
    cairo = PANEL.parents[2] / "examples/cairo.toml"
    with SimulatedRig(cairo, start="2026-03-20T09:00", settings={"scan.interval": "30s"}) as rig:
        rig.run("10min")
        rig.inject("pump-dead")
        rig.run("15min")
        assert [alarm["name"] for alarm in rig.status()["alarms"]] == ["too-hot", "stated-flow"]
        assert rig.readings()["trough_heat"].iloc[-10:].isna().all()
        rig.clear("pump-dead")
        rig.run("5min")
        assert rig.status()["alarms"] == []
        true_w = rig.truth()["trough_heat_w"].iloc[-1]
        assert rig.readings()["trough_heat"].iloc[-1] == pytest.approx(true_w, rel=0.03)
