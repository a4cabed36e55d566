import pytest

from tests.support.rigs import Run


@pytest.mark.parametrize(
    ("fault", "flags"),
    [
        ("unplug:water_out", {"garbled", "absent"}),
        ("unplug:ghi", {"clipped"}),
        ("unplug:dhi", {"absent"}),
        ("unplug:ref_temp_back", {"open"}),
        ("reset-value:water_out", {"reset"}),
        ("reset-value:test_temp_glass", {"reset"}),
        ("garbage:water_out", {"range"}),
        ("noise:temp_air", {"garbled"}),
        ("short:test_temp_glass", {"short"}),
        ("dead-chip:ref_temp_glass", {"absent"}),
        ("dead-chip:test_temp_glass", {"absent"}),
        ("dead-chip:ref_current", {"garbled"}),
        ("busy-chip:ghi", {"late"}),
        ("hung-bus:ghi", {"late"}),
        ("usb-gone:dhi", {"absent"}),
    ],
)
def test_a_fault_is_flagged_logged_once_and_recovered_from(tmp_path, fault, flags):
    channel = fault.partition(":")[2]
    run = Run(tmp_path, "12:00", faults=[f"{fault}@12:01+5m"]).go("12:09")
    assert run.flags(channel, "12:00", "12:01") == run.flags(channel, "12:07", "12:09") == {None}
    assert run.flags(channel, "12:01", "12:06") == flags
    assert (
        run.flags("tank_temp", "12:00", "12:09")
        == run.flags("test_temp_back", "12:00", "12:09")
        == {None}
    )
    said = [text for text in run.texts("sensor") if text.startswith(f"{channel} ")]
    assert said[1:] == [f"{channel} has recovered"]


def test_a_stuck_sensor_is_flagged_after_its_time(tmp_path):
    run = Run(tmp_path, "10:00", every="30s", faults=["stuck:ref_temp_back@10:05+30m"]).go("10:40")
    assert run.flags("ref_temp_back", "10:26", "10:35") == {"stuck"}
    assert run.flags("ref_temp_back", "10:36", "10:40") == {None}


def test_a_loose_wire_makes_two_events_not_hundreds(tmp_path):
    faults = [f"noise:temp_air@12:{minute:02}+30s" for minute in range(1, 20)]
    assert len(Run(tmp_path, "12:00", faults=faults).go("12:25").texts("sensor")) == 2


def test_a_bus_that_hangs_from_the_start_holds_up_nothing_else(tmp_path):
    run = Run(
        tmp_path, "12:00", faults=["hung-bus:test_temp_back@00:00"], settings=["pump.active=low"]
    )
    levels = run.watch(lambda: run.world.backend.levels[17], "11:59:53")
    run.go("12:03")
    assert levels == [1]  # the safe level, before any device was touched
    assert run.flags("ghi", "12:00", "12:03") == {None}
    assert run.values("pump", "12:02", "12:03")[-1] == 1  # it cools blind, in daylight


def test_a_manual_run_of_240_seconds_ends_though_the_clock_steps_back(tmp_path):
    run = Run(tmp_path, "02:00", faults=["clock-step:-1h@02:03"])
    run.at("02:01", lambda: run.ask("acquire", "pump", state="on", for_s=240))
    powered = run.watch(
        lambda: run.plant.pump_has_power, "02:00:59", "02:01:10", "02:04:59", "02:05:10"
    )
    run.go("02:06")
    assert powered == [False, True, True, False]
