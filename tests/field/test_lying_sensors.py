"""Sensors that read wrongly but within their range, on the whole simulated rig."""

import pytest

from tests.support.rigs import CLEAR, CSPVT, SCORCHING, Run

pytestmark = pytest.mark.slow
FRESNEL = CSPVT.with_name("fresnel.toml")


@pytest.mark.parametrize(
    ("fault", "derived"), [("zero:ghi", "test_temp_cell"), ("unplug:test_voltage", "test_power")]
)
def test_a_zero_that_the_current_contradicts_is_rejected(tmp_path, fault, derived):
    channel = fault.partition(":")[2]
    run = Run(tmp_path, "12:00", faults=[f"{fault}@12:02+3m"]).go("12:07")
    assert run.flags(channel, "12:03", "12:05") == {"impossible"}
    assert run.flags(derived, "12:03", "12:05") == {"input"}
    assert run.flags(channel, "12:06", "12:07") == {None}
    assert len(run.texts("sensor")) == 2


def test_a_broken_wire_is_named_before_the_gain(tmp_path):
    (text,) = Run(tmp_path, "12:00", faults=["unplug:ghi@12:01"]).go("12:02").texts("sensor")
    assert text.index("broken wire") < text.index("gain")


def test_a_capped_pyranometer_does_not_stop_the_mains(tmp_path):
    faults = ["zero:poa_global@02:00"]
    run = Run(tmp_path, "11:30", day="2026-06-21", every="30s", rig=FRESNEL, faults=faults)
    assert run.go("11:50").max_cell_c < 75
    assert set(run.values("pump", "11:35", "11:50")) == {1}


@pytest.mark.parametrize("falls_at", ["02:00", "11:38"])
def test_a_probe_off_a_concentrator_is_flagged_in_time_and_kept(tmp_path, falls_at):
    spring = [*CLEAR, "simulator.sky.air_min_c=8", "simulator.sky.air_max_c=18"]
    faults = [f"detached:test_temp_back@{falls_at}"]
    run = Run(tmp_path, "11:30", rig=FRESNEL, settings=spring, faults=faults).go("11:43")
    found_by = "11:31:40" if falls_at == "02:00" else "11:39:40"
    assert run.flags("test_temp_back", found_by, "11:43") == {"implausible"}
    assert run.max_cell_c < 95
    assert None not in run.values("test_temp_back", found_by, "11:43")


def test_a_probe_off_a_tracked_panel_with_no_glass_probe(tmp_path):
    rig = tmp_path / "no-glass.toml"
    rig.write_text(CSPVT.read_text().replace('role = "temp_glass"\ncollector = "test"\n', ""))
    run = Run(tmp_path, "09:00", day="2026-12-21", every="60s", settings=SCORCHING, rig=rig,
              faults=["detached:test_temp_back@02:00"]).go("14:00")  # fmt: skip
    assert run.flags("test_temp_back", "10:30", "14:00") == {"implausible"}
    assert run.max_cell_c < 85


@pytest.mark.parametrize(
    "pair",
    [("tank_temp", "temp_air"), ("water_in", "water_out"), ("test_temp_back", "ref_temp_back")],
)
def test_a_swapped_pair_is_named(tmp_path, pair):
    run = Run(tmp_path, "09:00", day="2026-12-21", every="60s", settings=SCORCHING,
              faults=["no-draw@08:00"])  # fmt: skip
    one, other = (run.world.backend.sensors[name] for name in pair)
    one.truth, other.truth = other.truth, one.truth
    (text,) = [text for text in run.go("11:30").texts("sensor") if "swapped" in text]
    assert text.startswith(" and ".join(pair))
