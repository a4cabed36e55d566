"""What control takes each temperature to be, as probes fail, lie and return."""

from functools import cache

import pytest

from daq.config.loader import load_rig_text
from daq.cooling.inputs import InputValidator
from daq.cooling.settings import settings_of
from daq.core.reading import Flag, Reading, gap
from tests.support.rigs import CSPVT

LOST = gap(Flag.ABSENT, "")
USUAL = {
    "test_temp_back": 40, "test_temp_cell": 42, "test_temp_glass": 39, "ghi": 700,
    "poa_global": 700, "ref_temp_back": 30, "ref_temp_cell": 31,
    "ref_temp_glass": 29, "tank_temp": 30, "water_in": 30,
    "water_out": 35, "flow": 90, "temp_air": 15, "wind_speed": 3,
}  # fmt: skip
FIXED = ("collectors.ref.cooled=true",)
MAINS = ("pump.supply=mains",)


def doubtful(value):
    return Reading(value, Flag.IMPLAUSIBLE)


@cache
def rig_of(keys, without, name):
    text = CSPVT.with_stem(name).read_text()
    for role in without:
        text = text.replace(f'role = "{role}"', "")
    return load_rig_text(text, CSPVT, ["scan.interval=10s", *keys]).rig


class Sensing:
    def __init__(self, keys=(), without=(), name="cspvt"):
        rig = rig_of(keys, without, name)
        self.settings, self.validator = settings_of(rig), InputValidator(rig)

    def at(self, now_s, *, pump_on=True, **changes):
        readings = {
            name: value if isinstance(value, Reading) else Reading(value)
            for name, value in (USUAL | changes).items()
        }
        return self.validator.update(
            self.settings, readings, now_s, pump_on=pump_on, is_daylight=True
        )

    def supply(self, now_s, **changes):
        found = self.at(now_s, **changes)
        return ("assumed", found.supply_c) if found.is_tank_assumed else found.supply_c


def test_good_readings_pass_through():
    found = Sensing().at(0)
    assert (found.supply_c, found.outlet_c, found.flow_l_h) == (30, 35, 90)
    assert (found.air_c, found.wind_m_s, found.is_daylight, found.lost) == (15, 3, True, ())
    assert found.good["test_temp_back"] == 40
    assert (found.is_wind_implausible, found.warming_k) == (False, 5)


@pytest.mark.parametrize(
    ("changes", "hottest_c", "coldest_c", "is_unknown"),
    [
        ({}, 42, 39, False),
        ({"test_temp_glass": 70}, 70, 40, False),
        ({"test_temp_glass": 1}, 42, 1, False),
        ({"test_temp_glass": LOST}, 42, 40, False),
        ({"test_temp_cell": LOST}, 43, 39, False),
        ({"ghi": doubtful(0), "test_temp_cell": 40}, 43, 39, False),
        ({"test_temp_back": LOST}, 39, 39, True),
        ({"test_temp_back": doubtful(15), "test_temp_cell": 17}, 39, 15, True),
        ({"test_temp_back": doubtful(40), "test_temp_glass": LOST}, 42, 10, True),
        ({"test_temp_back": LOST, "test_temp_glass": doubtful(39)}, 39, 10, True),
        ({"test_temp_back": LOST, "test_temp_glass": LOST, "temp_air": LOST}, None, None, True),
    ],
)
def test_a_collectors_temperature(changes, hottest_c, coldest_c, is_unknown):
    found = Sensing().at(0, **changes)
    assert (found.hottest_c, found.cooled_c, found.coldest_c) == (hottest_c, hottest_c, coldest_c)
    assert found.is_collector_unknown is is_unknown


def test_one_collectors_heat_is_known_while_anothers_probe_is_lost():
    sensing = Sensing(name="fresnel")
    both, one = sensing.at(0), sensing.at(100, test_temp_back=LOST)
    assert (both.hottest_c, both.cooled_c, both.coldest_c) == (42, 42, 30)
    assert (one.hottest_c, one.cooled_c, one.is_collector_unknown) == (31, 31, True)


@pytest.mark.parametrize("name", ["test_temp_back", "tank_temp", "flow"])
def test_a_safety_input_is_lost_after_two_and_a_half_scans(name):
    sensing = Sensing()
    assert sensing.at(100, **{name: doubtful(30)}).lost == ()
    assert [sensing.at(now_s, **{name: LOST}).lost for now_s in (125, 125.1)] == [(), (name,)]


def test_an_implausible_probe_of_a_concentrator_without_water_counts_as_lost():
    found = Sensing(name="hcpv").at(0, test_temp_back=doubtful(15))
    assert found.lost == ("test_temp_back",)
    assert (found.cooled_c, found.coldest_c, found.is_collector_unknown) == (None, None, False)
    flat = Sensing(("collectors.ref.tracked=true",), name="hcpv")
    assert flat.at(0, ref_temp_back=doubtful(15)).lost == ()


@pytest.mark.parametrize(("wind", "is_implausible"), [(doubtful(0), True), (LOST, False)])
def test_the_wind(wind, is_implausible):
    assert Sensing().at(0, wind_speed=wind).is_wind_implausible is is_implausible


@pytest.mark.parametrize(
    ("tank_c", "inlet_c", "supply_c", "holds_s"),
    [(30, 30.5, 30, 1800), (30, 29, 30, 1800), (30, 30.75, 30.75, 1800), (30, 57, 57, 1800),
     (55, 58, 58, 7200), (55.25, 58, 58, 1800), (30, 57.25, 57.25, 7200)],
)  # fmt: skip
def test_a_warmer_inlet_corrects_the_tanks_probe_for_a_while(tank_c, inlet_c, supply_c, holds_s):
    sensing = Sensing()
    assert sensing.supply(0, tank_temp=tank_c, flow=14.9) == tank_c
    assert sensing.supply(29.9, tank_temp=tank_c, water_in=inlet_c) == tank_c
    assert sensing.supply(30, tank_temp=tank_c, water_in=inlet_c, flow=15) == supply_c
    later = [sensing.supply(30 + holds_s + s, tank_temp=tank_c, flow=0) for s in (-1, 0)]
    assert later == [supply_c, tank_c]


@pytest.mark.parametrize(("pump_on", "supply_c"), [(True, 50), (False, 30)])
def test_without_its_flow_meter_the_water_runs_when_the_pump_does(pump_on, supply_c):
    sensing = Sensing()
    sensing.at(0, flow=LOST, pump_on=False)
    assert sensing.supply(30, flow=LOST, water_in=50, pump_on=pump_on) == supply_c


def looked(sensing, *inlets_c, **changes):
    sensing.at(-100, flow=0, **changes)
    return [sensing.supply(0, water_in=celsius, **changes) for celsius in inlets_c]


@pytest.mark.parametrize(("inlet_c", "holds_s"), [(57, 1800), (57.25, 7200)])
def test_without_a_tank_probe_the_lower_of_two_inlet_readings_is_used(inlet_c, holds_s):
    sensing = Sensing(without=("tank_temp",))
    assert sensing.supply(-200, flow=0) == ("assumed", 15)
    assert looked(sensing, inlet_c, inlet_c, 90) == [20, inlet_c, inlet_c]
    assert sensing.supply(holds_s - 1, flow=0) == inlet_c
    assert sensing.supply(holds_s, flow=0) == ("assumed", 15)
    assert sensing.supply(holds_s + 100, flow=0, temp_air=LOST) == ("assumed", 20)


def test_without_a_tank_probe_the_inlet_is_a_safety_input_and_the_outlet_stands_in():
    sensing = Sensing(without=("tank_temp",))
    assert looked(sensing, LOST, LOST, water_out=45) == [20, 45]
    assert sensing.at(0, water_in=LOST).lost == ("water_in",)


@pytest.mark.parametrize(
    ("keys", "changes", "supply_c"),
    [
        ((), {"tank_temp": LOST}, None),
        ((), {"tank_temp": doubtful(59)}, 59),
        (FIXED, {"tank_temp": 59}, 59),
        (FIXED, {"tank_temp": LOST}, 25),
        (FIXED, {"tank_temp": doubtful(59)}, 59),
    ],
)
def test_the_inlet_stands_in_for_the_tanks_probe_if_nothing_can_defocus(keys, changes, supply_c):
    assert looked(Sensing(keys), 25, 25, **changes)[-1] == supply_c


@pytest.mark.parametrize(
    ("changes", "supply_c"),
    [
        ({"tank_temp": LOST}, 35),
        ({"tank_temp": LOST, "water_out": LOST}, None),
        ({"tank_temp": doubtful(59), "water_out": LOST}, 59),
        ({"tank_temp": 30}, 30),
    ],
)
def test_when_the_inlet_is_lost_too(changes, supply_c):
    assert looked(Sensing(FIXED), LOST, LOST, **changes)[-1] == supply_c


def test_the_mains_is_what_the_inlet_last_read_while_running_or_reads_now_if_that_is_lower():
    sensing = Sensing(MAINS)
    assert sensing.supply(-200, flow=0, water_in=40) == 20
    assert looked(sensing, 26) == [26]
    found = sensing.at(1, water_in=26, tank_temp=doubtful(99))
    assert (found.inlet_c, found.is_tank_implausible) == (None, False)
    standing = [sensing.supply(100 * n, flow=0, water_in=c) for n, c in enumerate((40, 10, LOST))]
    assert standing == [26, 10, 26]
    assert sensing.supply(900, water_in=LOST) == 26
    assert sensing.at(1000, tank_temp=LOST, water_in=LOST).lost == ()


@pytest.mark.parametrize(("tracked", "hottest_c"), [("true", 35), ("false", None)])
def test_a_thermal_collector_goes_by_its_outlet_and_may_stagnate_if_fixed(tracked, hottest_c):
    text = (CSPVT.parents[2] / "examples/cairo.toml").read_text()
    if tracked == "false":
        text = text[: text.index("[tracker]")] + text[text.index("[devices]") :]
    rig = load_rig_text(
        text, CSPVT, [f"collectors.trough.tracked={tracked}", "collectors.trough.tilt_deg=0"]
    ).rig
    readings = {name: Reading(value) for name, value in USUAL.items()}
    found = InputValidator(rig).update(
        settings_of(rig), readings, 0, pump_on=False, is_daylight=True
    )
    assert (found.hottest_c, found.cooled_c, found.coldest_c) == (hottest_c, None, 35)
    assert (found.flow_l_h, found.lost) == (None, ())


@pytest.mark.parametrize(
    ("changes", "least_c", "inlet_c", "is_implausible"),
    [
        ({"tank_temp": 54.9}, 30, 30, False),
        ({"tank_temp": 55}, 30, 30, True),
        ({"tank_temp": doubtful(30)}, 30, 30, True),
        ({"tank_temp": LOST}, 30, 30, False),
        ({"tank_temp": 99, "flow": 0}, 15, None, False),
        ({"tank_temp": 99, "water_in": LOST}, 99, None, False),
    ],
)
def test_what_the_inlet_says_of_the_tanks_probe(changes, least_c, inlet_c, is_implausible):
    sensing = Sensing()
    found = [sensing.at(now_s, **changes) for now_s in (0, 1)][-1]
    assert (found.least_supply_c, found.inlet_c) == (least_c, inlet_c)
    assert found.is_tank_implausible is is_implausible


@pytest.mark.parametrize(("inlet_c", "holds_s"), [(57, 1800), (57.25, 7200)])
def test_the_inlets_last_reading_is_kept_for_a_while(inlet_c, holds_s):
    sensing = Sensing()
    looked(sensing, 5, inlet_c)
    assert [sensing.at(holds_s + s, flow=0).inlet_c for s in (-1, 0)] == [inlet_c, None]


def test_the_water_loops_own_probes_and_an_outputs_channel_are_used():
    own = tuple(f"channels.{name}.collector=test" for name in ("flow", "water_in", "water_out"))
    fan = ("outputs.fan.pin=27", "outputs.fan.on_above=40", "outputs.fan.collector=ref")
    found = Sensing(own + fan).at(0)
    assert (found.flow_l_h, found.warming_k, found.good["ref_temp_back"]) == (90, 5, 30)


def test_a_rig_whose_pump_is_not_switched_does_not_depend_on_its_flow_meter():
    rig = load_rig_text(CSPVT.read_text().replace("pin = 17", ""), CSPVT, ["pump.mode=always"]).rig
    readings = {name: Reading(value) for name, value in USUAL.items()} | {"flow": LOST}
    found = InputValidator(rig).update(
        settings_of(rig), readings, 0, pump_on=False, is_daylight=True
    )
    assert found.lost == ()
