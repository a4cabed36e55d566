"""A concentrator that cannot leave the sun has only its water, which passes once."""

import pytest

from tests.support.rigs import CSPVT, Run

FRESNEL = CSPVT.with_name("fresnel.toml")


def fresnel(folder, start, *faults):
    return Run(folder, start, every="30s", rig=FRESNEL, faults=faults)


def test_a_dead_flow_meter_does_not_cook_it(tmp_path):
    run = fresnel(tmp_path, "11:00", "unplug:flow@11:05").go("11:40")
    assert run.max_cell_c < run.rig.protection.off_sun_c
    assert run.alarms == {"no-flow"}


def test_a_dry_pump_mostly_rests_and_cools_again_when_the_water_returns(tmp_path):
    run = fresnel(tmp_path, "11:00", "dry@11:05+30m").go("11:55")
    assert run.plant.dry_running_s < 0.3 * 30 * 60
    assert run.texts("no-flow")[0].endswith("nothing can turn it from the sun.")
    assert run.scans[-1].good("test_temp_cell") < run.rig.pump.hot_cell_c


@pytest.mark.parametrize(("start", "end", "on"), [("12:00", "12:05", 1), ("21:00", "21:05", 0)])
def test_without_its_pyranometer_the_mains_runs_only_by_day(tmp_path, start, end, on):
    run = fresnel(tmp_path, start, "unplug:poa_global@00:00").go(end)
    assert run.scans[-1].good("pump") == on
