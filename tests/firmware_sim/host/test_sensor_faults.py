"""The faults that leave a sensor working, and how a fault is named."""

from datetime import date
from itertools import pairwise
from pathlib import Path

import pytest

from daq.config.loader import load_rig
from daq.core.errors import BadInputError
from firmware_sim.run.fault_parser import faults_for, parse_fault
from sunrig.testing import SimulatedRig
from tests.support.rigs import SLIM, Run, cspvt

NAIROBI = Path(__file__).parents[3] / "examples" / "nairobi.toml"
DAY = date(2026, 3, 20)


def test_an_arduinos_sensors_can_fall_off_read_zero_and_be_swapped(tmp_path):
    faults = ["detached:temp_back@12:20+10m", "zero:amps@12:20+10m"]
    run = Run(
        tmp_path, "12:00", rig=NAIROBI, every="60s",
        faults=[*faults, "swapped:temp_back,temp_air@12:35"],
    ).go("12:40")  # fmt: skip
    before, soon, loose, swapped = (run.scans[minute].values for minute in (19, 21, 29, 39))
    assert before["temp_back"] > before["temp_air"] + 15
    assert before["temp_back"] - 5 > soon["temp_back"] > soon["temp_air"] + 1
    assert loose["temp_back"] == pytest.approx(loose["temp_air"], abs=0.2)
    assert before["amps"] > 1
    assert 0 < abs(loose["amps"]) < 0.01
    assert swapped["temp_back"] == pytest.approx(before["temp_air"], abs=1)
    assert swapped["temp_air"] > swapped["temp_back"] + 15


def test_a_noisy_switch_gives_single_wrong_samples_that_the_seed_repeats(tmp_path):
    def samples(*faults):
        run = Run(tmp_path, rig=SLIM, faults=faults)
        return [run.world.backend.pin_read(run.rig.tracker.motor.home_pin) for _ in range(10_000)]

    (true,) = set(samples())
    noisy = samples("switch-noise@00:00")
    assert 5 < noisy.count(1 - true) < 50
    assert (1 - true, 1 - true) not in pairwise(noisy)
    assert noisy == samples("switch-noise@00:00")


def test_a_pair_is_injected_and_cleared_in_either_order():
    with SimulatedRig(NAIROBI, start="2026-03-20T12:00") as rig:
        rig.inject("swapped:temp_back,temp_air")
        faults = rig._simulation.world.faults
        assert [fault.target for fault in faults.active] == ["temp_air,temp_back"]
        rig.clear("swapped:temp_air,temp_back")
        assert not faults.active


def test_a_rig_is_offered_only_what_it_can_have():
    offered = faults_for(load_rig(NAIROBI).rig)
    assert offered["detached"] == ["temp_air", "temp_back"]
    assert offered["swapped"] == ["temp_air,temp_back"]
    assert "switch-noise" not in offered  # an actuator's switches are not read
    assert "switch-noise" in faults_for(cspvt())


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        ("detached:ghi", "a temperature probe's channel"),
        ("zero:adc_a", "one sensor's channel"),
        ("swapped:ghi,temp_air", "the same unit"),
        ("swapped:ghi,ghi", "two measured channels"),
        ("swapped:ghi", "two measured channels"),
        ("swapped", "add :A,B"),
    ],
)
def test_a_target_that_makes_no_sense_is_refused(fault, advice):
    with pytest.raises(BadInputError, match=advice):
        parse_fault(f"{fault}@11:00", cspvt(), DAY)


def test_hours_past_23_are_the_site_time_of_a_later_day():
    rig = cspvt("site.timezone=Europe/Berlin")  # its clocks go forward on 29 March
    first, second = (
        parse_fault(f"gale@{at}", rig, date(2026, 3, 28)).start_utc for at in ("11:00", "35:00")
    )
    assert second - first == 23 * 3600
