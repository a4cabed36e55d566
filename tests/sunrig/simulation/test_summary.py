"""What `simulate` says of ice, dumped water and faults that nothing revealed."""

import json

import pytest

NOON = ("simulate", "--start", "2026-03-20T12:00", "--for", "10min", "--set", "scan.interval=60s")


def test_a_fault_that_caused_no_warning_is_named(sunrig):
    faults = ["unplug:water_out@12:02", "dead-switch@12:01", "gale@12:20"]
    result = sunrig(*NOON, *(f"--fault={fault}" for fault in faults))
    assert "revealed --fault dead-switch@12:01" in result.stdout
    assert "revealed --fault unplug" not in result.stdout
    assert "gale@12:20: it begins after the run ends" in result.stderr


def test_dumped_water_is_counted(sunrig):
    hot = ("--set=dump_valve.pin=27", "--set=simulator.water.mains_c=59")
    truth = json.loads(sunrig(*NOON, *hot, "--json").stdout)["truth"]
    assert truth["dumped_l"] == pytest.approx(10, abs=1.1)  # 60 l/h for 10 minutes
    assert truth["min_tank_c"] <= 59 <= truth["max_tank_c"]
    assert "The dump valve let out" in sunrig(*NOON, *hot).stdout


def test_ice_is_reported(sunrig):
    cold = ("--set=simulator.sky.air_min_c=-20", "--set=simulator.sky.air_max_c=-20")
    assert "There was ice in the loop" in sunrig(*NOON, *cold).stdout
