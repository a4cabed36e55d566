"""Each threshold, just before it, at it, and at each side of its release."""

import pytest

from daq.cooling.conditions import Conditions, compare
from daq.cooling.inputs import ControlInputs
from daq.cooling.settings import settings_of
from tests.support.control import inputs, settings
from tests.support.rigs import CSPVT, cspvt, load_rig

SCANNED = {"interval_s": 10}  # the pump then stops 1 K under the tank's limit


def seen(name, field, values, given, was=False, **others):
    result = []
    for value in values:
        was = getattr(
            compare(given, ControlInputs(**{field: value}, **others), Conditions(**{name: was})),
            name,
        )
        result.append(was)
    return result


@pytest.mark.parametrize(
    ("name", "field", "trip", "release", "keys"),
    [
        ("too_hot", "hottest_c", 72, 60, {}),
        ("too_hot", "hottest_c", 95, 70, {"off_sun_c": 95, "resume_c": 70}),
        ("hot", "cooled_c", 55, 50, {}),
        ("tank_near_limit", "supply_c", 58, 54, SCANNED),
        ("tank_at_limit", "supply_c", 59, 56, SCANNED),
        ("tank_at_limit", "supply_c", 58, 55, {"interval_s": 60}),
        ("tank_over_limit", "supply_c", 60, 57, {}),
        ("tank_near_boiling", "least_supply_c", 91, 88, {"boiling_c": 96}),
        ("frost", "coldest_c", 4, 5, {}),
        ("freezing", "air_c", 0, 1, {}),
        ("freezing", "coldest_c", 2, 3, {}),
        ("freezing", "air_c", -20, -19, {"freezing_c": -20}),
        ("freezing", "coldest_c", -18, -17, {"freezing_c": -20}),
        ("tank_at_minimum", "supply_c", 3, 4, {}),
        ("tank_at_minimum", "inlet_c", 3, 4, {}),
        ("tank_at_minimum", "supply_c", -17, -16, {"freezing_c": -20}),
        ("tank_at_minimum", "supply_c", 8, 9, {"tank_min_c": 8}),
    ],
)
def test_a_threshold(name, field, trip, release, keys):
    safer = 0.01 if release > trip else -0.01
    values = [trip + safer, trip, release - safer, release, trip + safer]
    assert seen(name, field, values, settings(**keys)) == [False, True, True, False, False]


def test_the_differential_starts_at_six_kelvin_and_stops_at_four():
    values = [25.99, 26, 24.01, 24, 25.99]
    assert seen("warmer", "cooled_c", values, settings(), supply_c=20) == [0, 1, 1, 0, 0]


def test_a_lost_reading_keeps_what_is_hot_and_ends_what_is_cold():
    cold = {"frost": False, "freezing": False, "tank_at_minimum": False}
    everything = Conditions(*[True] * len(Conditions._fields))
    assert compare(settings(), ControlInputs(), everything) == everything._replace(**cold)
    assert compare(settings(), ControlInputs(), Conditions()) == Conditions()


@pytest.mark.parametrize("supply_c", [1, 99])
def test_the_mains_has_no_limits(supply_c):
    sensed = ControlInputs(supply_c=supply_c, least_supply_c=supply_c)
    found = compare(settings(supply="mains"), sensed, Conditions())
    assert found == Conditions()


def test_a_tank_that_is_only_assumed_to_be_cold_is_not_at_its_minimum():
    assumed = inputs(10, -5, is_tank_assumed=True)
    assert not compare(settings(), assumed, Conditions()).tank_at_minimum


def test_the_settings_come_from_the_rig():
    """Melinder's tables put the freezing point of 40 % propylene glycol at -21 °C."""
    rig = cspvt(
        "fluid.kind=propylene-glycol", "fluid.glycol_pct=40", "site.altitude_m=1500",
        "scan.interval=10s", "pump.hot_cell_c=50", "protection.off_sun_c=70",
    )  # fmt: skip
    given = settings_of(rig)
    assert (given.freezing_c, given.boiling_c) == pytest.approx((-21, 95), abs=0.6)
    assert (given.tank_stop_c, given.overheat_c, given.pump.hot_cell_c) == (59, 80, 50)
    assert settings_of(cspvt()).freezing_c == 0


@pytest.mark.parametrize(
    ("name", "keys", "cannot_defocus", "is_fixed_concentrator"),
    [
        ("cspvt", [], False, False),
        ("cspvt", ["collectors.ref.cooled=true"], True, False),
        ("fresnel", [], True, True),
        ("dust", [], False, False),
        ("hcpv", [], False, False),
    ],
)
def test_what_a_rig_can_do(name, keys, cannot_defocus, is_fixed_concentrator):
    given = settings_of(load_rig(CSPVT.with_stem(name), keys).rig)
    assert given.cannot_defocus is cannot_defocus
    assert given.is_fixed_concentrator is is_fixed_concentrator
    assert given.pump.tank_max_c == 60


@pytest.mark.parametrize(("tank_c", "inlet_c"), [(0, 7), (7, 0)])
def test_nor_is_one_that_is_cold_by_only_one_probe(tank_c, inlet_c):
    assert not compare(settings(), inputs(1, tank_c, inlet_c=inlet_c), Conditions()).tank_at_minimum
