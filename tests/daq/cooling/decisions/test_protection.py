"""The command to the tracker: each interlock alone, and the order of harms."""

import itertools

import pytest

from daq.cooling.conditions import Conditions, compare
from daq.cooling.protection import Protection
from daq.service.interlocks import BackOff
from tests.support.control import inputs, interlocks, settings

TRACK = ("track", "all is well")
HIGH_WIND = ("stow", "the wind is high")
NO_WIND = ("stow", "the wind speed is unknown")
TOO_HOT = ("off-sun", "the collector is too hot")
FULL_TANK = ("off-sun", "the collector is hot and the tank is at its limit")


class Rig:
    def __init__(self, **keys):
        self.settings = settings(**{"stow_wind_m_s": 16} | keys)
        self.interlocks = interlocks()
        self.protection = Protection(self.interlocks)
        self.conditions = Conditions()

    def at(self, now_s, cell_c=40, tank_c=20, *, lacks_stated_flow=False, **others):
        sensed = inputs(cell_c, tank_c, **{"wind_m_s": 2} | others)
        self.conditions = compare(self.settings, sensed, self.conditions)
        self.protection.follow_wind(self.settings, sensed, now_s)
        self.protection.follow_heat(
            self.settings, sensed, self.conditions, now_s, lacks_stated_flow=lacks_stated_flow
        )
        return self.protection.command(self.settings, sensed)


@pytest.mark.parametrize(
    ("sensed", "expected"),
    [
        ({"cell_c": 71.9}, TRACK),
        ({"cell_c": 72}, TOO_HOT),
        ({"wind_m_s": 15.9}, TRACK),
        ({"wind_m_s": 16}, HIGH_WIND),
        ({"wind_m_s": None}, NO_WIND),
        ({"wind_m_s": 0, "is_wind_implausible": True}, TRACK),
        ({"lost": ("back", "flow")}, ("off-sun", "there is no good reading of back, flow")),
        ({"lacks_stated_flow": True}, ("off-sun", "the water does not seem to flow")),
        ({"cell_c": 55, "tank_c": 60}, FULL_TANK),
        ({"cell_c": 54.9, "tank_c": 60}, TRACK),
        ({"cell_c": 70, "tank_c": 59}, TRACK),
        ({"tank_c": 60, "is_collector_unknown": True}, FULL_TANK),
        ({"tank_c": 60, "is_collector_unknown": True, "is_daylight": False}, TRACK),
        ({"is_collector_unknown": True}, TRACK),
        ({"cell_c": 99, "wind_m_s": 16}, HIGH_WIND),
        ({"cell_c": 72, "wind_m_s": None}, TOO_HOT),
        ({"cell_c": 72, "wind_m_s": 15}, TOO_HOT),
        ({"wind_m_s": None, "lost": ("back",)}, NO_WIND),
    ],
)
def test_one_scan(sensed, expected):
    assert Rig().at(0, **sensed) == expected
    assert Rig(enabled=False).at(0, **sensed) == TRACK


@pytest.mark.parametrize("wind_m_s", [None, 30])
def test_without_a_limit_the_wind_is_ignored(wind_m_s):
    assert Rig(stow_wind_m_s=None).at(0, wind_m_s=wind_m_s) == TRACK


@pytest.mark.parametrize(
    ("cause", "delays_s"),
    [
        ({"wind_m_s": 20}, [900, 900]),
        ({"wind_m_s": None}, [900, 900]),
        ({"lost": ("back",)}, [300, 300]),
        ({"cell_c": 60, "tank_c": 60}, [300, 300]),
        ({"cell_c": 72}, [300, 600, 1200, 2400, 3600, 3600]),
        ({"lacks_stated_flow": True}, [300, 600, 1200, 2400, 3600, 3600]),
    ],
)
def test_it_returns_after_its_delay(cause, delays_s):
    rig, now_s = Rig(), 0
    for delay_s in delays_s:
        away = rig.at(now_s, **cause)
        assert rig.at(now_s + 1) == rig.at(now_s + delay_s) == away != TRACK
        now_s += delay_s + 1
        assert rig.at(now_s) == TRACK


@pytest.mark.parametrize(
    ("wind_m_s", "cell_c", "expected"),
    [(8, 72, HIGH_WIND), (7.9, 72, TOO_HOT), (0, 72, TOO_HOT), (None, 72, TOO_HOT)],
)
def test_heat_ends_a_stow_only_once_the_wind_has_halved(wind_m_s, cell_c, expected):
    rig = Rig()
    rig.at(0, wind_m_s=16)
    assert rig.at(1, cell_c, wind_m_s=wind_m_s) == expected


def test_cells_that_have_cooled_no_longer_outrank_an_unknown_wind():
    rig = Rig()
    assert [rig.at(0, 72), rig.at(1, 60, wind_m_s=None)] == [TOO_HOT, NO_WIND]


@pytest.mark.parametrize("first", [20, None])
def test_an_anemometer_that_stops_in_a_gale_keeps_the_stow(first):
    rig = Rig()
    rig.at(0, wind_m_s=first)
    stopped = [rig.at(now_s, wind_m_s=0, is_wind_implausible=True) for now_s in (1, 1000, 5000)]
    assert stopped[1:] == [NO_WIND] * 2


OF_THE_WATER = ["safety_input", "no_flow", "no_cooling", "stated_flow", "overheat", "pump_stuck_on"]


@pytest.mark.parametrize(
    ("first", "second"),
    list(itertools.pairwise(["wind", "wind_unknown", *OF_THE_WATER, "tank_limit"])),
)
def test_the_order_of_interlocks_that_wait(first, second):
    rig = Rig()
    for name in second, first:
        getattr(rig.interlocks, name).fail(name, 0, BackOff(100))
        action = "stow" if name.startswith("wind") else "off-sun"
        assert rig.at(0, 55) == (action, name)


def test_a_tap_that_cannot_be_closed_harms_no_tank():
    rig = Rig(supply="mains")
    rig.interlocks.pump_stuck_on.fail("stuck", 0, BackOff(100))
    assert rig.at(0) == TRACK


@pytest.mark.parametrize("end", ["flow", "night"])
def test_without_flow_it_leaves_when_hot_and_stays_away(end):
    rig = Rig()
    rig.interlocks.no_flow.fail("dry", 0, BackOff(100))
    seen = [rig.at(0, 54.9), rig.at(1, 55), rig.at(9000, 30)]
    assert seen == [TRACK, ("off-sun", "dry"), ("off-sun", "dry")]
    if end == "flow":
        rig.interlocks.no_flow.clear()
    assert rig.at(9001, 30, is_daylight=end != "night") == TRACK
    rig.interlocks.no_flow.fail("dry", 0, BackOff(100))
    assert rig.at(9002, 30) == TRACK


def test_a_restart_without_flow_stays_away_too():
    rig = Rig()
    rig.interlocks.no_flow.fail("dry", 0, BackOff(100))
    rig.protection = Protection(rig.interlocks)
    assert rig.at(0, 30) == ("off-sun", "dry")


@pytest.mark.parametrize("name", ["wind", "wind_unknown"])
def test_after_a_restart_while_stowed_the_anemometer_must_turn(name):
    rig = Rig()
    getattr(rig.interlocks, name).follow("as before", 0, BackOff(0))
    rig.protection = Protection(rig.interlocks)
    seen = [rig.at(now_s, wind_m_s=m_s) for now_s, m_s in ((0, 0), (999, 0), (1000, 1), (1900, 0))]
    assert seen[1:] == [NO_WIND, NO_WIND, TRACK]


def test_a_lost_wind_reading_is_no_gust_even_under_a_low_limit():
    rig = Rig(stow_wind_m_s=2)
    rig.at(0, wind_m_s=2)
    assert rig.at(1, 72, wind_m_s=None) == TOO_HOT
