"""Each of the pump's rules alone, against the rules that it outranks, and their timers."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.cooling.conditions import Conditions
from daq.cooling.pump import Decision, PumpControl, PumpOverride, PumpRule, choose
from daq.cooling.requests import PumpRequest
from tests.support.control import inputs, settings, situation, states

FIXED = {"cannot_defocus": True}
CONCENTRATOR = FIXED | {"is_fixed_concentrator": True}
NIGHT = {"is_daylight": False}
OVERHEATED = {"has_overheated": True}

NO_FLOW = Decision(False, PumpRule.NO_FLOW, urgent=True)
COLLECTOR_FIRST = Decision(True, PumpRule.COLLECTOR_FIRST, urgent=True, full_speed=True)
FROST = Decision(True, PumpRule.FROST, full_speed=True)
TANK_UNKNOWN = Decision(False, PumpRule.TANK_UNKNOWN, urgent=True)
TANK_LIMIT = Decision(False, PumpRule.TANK_LIMIT, urgent=True)
UNKNOWN = Decision(True, PumpRule.CELLS_UNKNOWN, full_speed=True)
HOT = Decision(True, PumpRule.CELLS_HOT, full_speed=True)
TANK_MINIMUM = Decision(False, PumpRule.TANK_MINIMUM, urgent=True)
FLOW_TEST = Decision(True, PumpRule.FLOW_TEST, full_speed=True)
DIFFERENTIAL = Decision(True, PumpRule.DIFFERENTIAL)
IDLE = Decision(False, PumpRule.IDLE)

# The rig's keys, the inputs, the rest of the situation, and the decision.
RULES = {
    "no flow beats heat": (CONCENTRATOR, inputs(99, 70), {"must_pause": True}, NO_FLOW),
    "no flow beats frost": ({}, inputs(0), {"must_pause": True}, NO_FLOW),
    "a tracker is relied on first": ({}, inputs(99, 70), {}, TANK_LIMIT),
    "a failed tracker is not": ({}, inputs(82, 70), OVERHEATED, COLLECTOR_FIRST),
    "nor with a lost tank": ({}, inputs(82, None), OVERHEATED, COLLECTOR_FIRST),
    "another collector overheats": ({}, inputs(54, None), OVERHEATED, TANK_UNKNOWN),
    "a cool tank needs no exception": ({}, inputs(82, 40), OVERHEATED, HOT),
    "a tank as hot as the cells": ({}, inputs(82, 82), OVERHEATED, TANK_LIMIT),
    "a tank just under boiling": ({}, inputs(120, 94.9), OVERHEATED, COLLECTOR_FIRST),
    "a tank near boiling": ({}, inputs(120, 95), OVERHEATED, TANK_LIMIT),
    "the inlet says that it is not": (
        {},
        inputs(82, 99, least_supply_c=20),
        OVERHEATED,
        COLLECTOR_FIRST,
    ),
    "a doubted tank": (CONCENTRATOR, inputs(30, 60, is_tank_implausible=True), {}, COLLECTOR_FIRST),
    "a flat panel's": (FIXED, inputs(70, 60, is_tank_implausible=True), {}, TANK_LIMIT),
    "the tank is put first": ({"priority": "tank"}, inputs(99, 70), OVERHEATED, TANK_LIMIT),
    "protection is off": ({"enabled": False}, inputs(99, 70), OVERHEATED, TANK_LIMIT),
    "a concentrator under off_sun_c": (CONCENTRATOR, inputs(71.9, 60), {}, TANK_LIMIT),
    "a concentrator at off_sun_c": (CONCENTRATOR, inputs(72, 60), {}, COLLECTOR_FIRST),
    "a flat panel bears off_sun_c": (FIXED, inputs(72, 60), {}, TANK_LIMIT),
    "a concentrator's probe is lost": (CONCENTRATOR, inputs(None, 60), {}, COLLECTOR_FIRST),
    "it is lost at night": (CONCENTRATOR, inputs(None, 60, **NIGHT), {}, TANK_LIMIT),
    "a flat panel's probe is lost": (FIXED, inputs(None, 60), {}, TANK_LIMIT),
    "a concentrator's tank is lost": (CONCENTRATOR, inputs(30, None), {}, COLLECTOR_FIRST),
    "a cool flat panel's tank is lost": (FIXED, inputs(54.9, None), {}, TANK_UNKNOWN),
    "a hot flat panel's tank is lost": (FIXED, inputs(55, None), {}, COLLECTOR_FIRST),
    "a tracker's tank is lost": ({}, inputs(70, None), {}, TANK_UNKNOWN),
    "frost": ({}, inputs(4), {}, FROST),
    "no frost": ({}, inputs(4.1), {}, IDLE),
    "frost is not protected from": ({"frost_protection": False}, inputs(0), {}, IDLE),
    "frost beats a hot tank": ({}, inputs(4, 70), {}, FROST),
    "one probe's frost": ({}, inputs(60.1, 60, coldest_c=0), {}, TANK_LIMIT),
    "that cannot heat the tank": ({}, inputs(60, 60, coldest_c=0), {}, FROST),
    "that leaves it under its limit": ({}, inputs(60, 50, coldest_c=0), {}, FROST),
    "a doubted probe's frost": ({}, inputs(0, 60, is_collector_unknown=True), {}, TANK_LIMIT),
    "a lost tank that was cold": ({}, inputs(1, None, inlet_c=3), {}, TANK_UNKNOWN),
    "frost beats a lost tank": ({}, inputs(4, None), {}, FROST),
    "frost with heat left in the tank": ({}, inputs(1, 3.1), {}, FROST),
    "frost with none left": ({}, inputs(1, 3), {}, TANK_MINIMUM),
    "a collector that may be no warmer": ({}, inputs(2.9, 1), {}, TANK_MINIMUM),
    "a collector that warms a cold tank": ({}, inputs(3, 1), {}, FROST),
    "a cold tank beats the mode": ({"mode": "always"}, inputs(4.5, 3), {}, TANK_MINIMUM),
    "a cold tank and a lost probe": ({}, inputs(None, 3, **NIGHT), {}, TANK_MINIMUM),
    "the tank's limit beats a lost probe": ({}, inputs(None, 60), {}, TANK_LIMIT),
    "a lost probe by day": ({}, inputs(None, is_daylight=True), {}, UNKNOWN),
    "a lost probe at an unknown hour": ({}, inputs(None), {}, UNKNOWN),
    "a lost probe beats a cold tank": ({}, inputs(None, 3), {}, UNKNOWN),
    "a lost probe at night": ({}, inputs(None, **NIGHT), {}, IDLE),
    "a lost probe, fixed": (FIXED, inputs(None), {}, UNKNOWN._replace(urgent=True)),
    "an implausible probe": ({}, inputs(20, is_collector_unknown=True), {}, UNKNOWN),
    "one at night": ({}, inputs(30, is_collector_unknown=True, **NIGHT), {}, IDLE),
    "hot": ({}, inputs(55, 54.9), {}, HOT),
    "not yet hot": ({}, inputs(54.9, 54), {}, IDLE),
    "hot and fixed": (FIXED, inputs(55), {}, HOT._replace(urgent=True)),
    "hot, but no hotter than the tank": ({}, inputs(55, 55), {}, IDLE),
    "hot on the mains": ({"supply": "mains"}, inputs(55, 75), {}, HOT),
    "the flow is to be tried": ({}, inputs(20), {"must_test": True}, FLOW_TEST),
    "not into a full tank": ({}, inputs(20, 60), {"must_test": True}, TANK_LIMIT),
    "warmer": ({}, inputs(26), {}, DIFFERENTIAL),
    "warmer at night": ({}, inputs(26, **NIGHT), {}, DIFFERENTIAL),
    "than an assumed tank": ({}, inputs(26, is_tank_assumed=True), {}, DIFFERENTIAL),
    "than one at night": ({}, inputs(26, is_tank_assumed=True, **NIGHT), {}, IDLE),
    "than the mains": ({"supply": "mains"}, inputs(26), {}, DIFFERENTIAL),
    "than the mains at night": ({"supply": "mains"}, inputs(26, **NIGHT), {}, IDLE),
    "always": ({"mode": "always"}, inputs(10, **NIGHT), {}, Decision(True, PumpRule.ALWAYS)),
    "daylight": ({"mode": "daylight"}, inputs(10), {}, Decision(True, PumpRule.DAYLIGHT)),
    "night": ({"mode": "daylight"}, inputs(40, **NIGHT), {}, Decision(False, PumpRule.NIGHT)),
    "thermostat": ({"mode": "thermostat"}, inputs(54), {}, Decision(False, PumpRule.CELLS_COOL)),
    "thermostat, tank as hot": ({"mode": "thermostat"}, inputs(55, 55), {}, IDLE),
}


@pytest.mark.parametrize("case", RULES)
def test_a_rule(case):
    keys, sensed, rest, expected = RULES[case]
    rig = settings(**keys)
    assert choose(rig, situation(rig, sensed, **rest), None, None) == expected


@pytest.mark.parametrize("on", [True, False])
@pytest.mark.parametrize("case", RULES)
def test_the_operator_and_a_request_never_beat_safety(case, on):
    keys, sensed, rest, usual = RULES[case]
    rig = settings(**keys)
    now = situation(rig, sensed, **rest)
    is_safety = usual.urgent or usual.full_speed
    manual = Decision(on, PumpRule.MANUAL, urgent=True)
    assert choose(rig, now, on, not on) == (usual if is_safety and usual != FLOW_TEST else manual)
    assert choose(rig, now, None, on) == (usual if is_safety else Decision(on, PumpRule.REQUEST))
    assert usual.rule.outranks_requests == is_safety


def test_neither_the_start_nor_a_request_outranks_a_request():
    assert not PumpRule.STARTING.outranks_requests
    assert not PumpRule.REQUEST.outranks_requests


def test_cells_that_were_hot_when_their_probe_was_lost_get_no_water_at_night():
    now = situation(settings(), inputs(None, **NIGHT), Conditions(hot=True, warmer=True))
    assert choose(settings(), now, None, None) == IDLE


def test_minimum_on_and_off_times_hold():
    steps = [(30, 20), *[(20, 20)] * 3, *[(30, 20)] * 3]
    assert states(steps, every_s=20, min_off=40) == [1, 1, 1, 0, 0, 1, 1]


def test_the_tanks_limit_beats_hot_cells_and_the_minimum_on_time():
    assert states([(70, 58), (70, 59.5), (70, 57)], every_s=1, min_off=0) == [1, 0, 0]


def test_an_override_ends_on_its_deadline_even_within_the_minimum_time():
    assert states([(15, 20)] * 4, every_s=10, override=PumpOverride(True, 20)) == [1, 1, 0, 0]


def deciding(rig, now_s=0):
    control = PumpControl(now_s)
    return control, lambda at_s, *step: control.decide(rig, situation(rig, inputs(*step)), at_s)


def test_it_starts_off_and_with_nothing_due():
    control = PumpControl(0)
    assert (control.decision, control.due_at) == (Decision(False, PumpRule.STARTING), math.inf)


def test_a_withdrawn_override_ends_at_once():
    control, decide = deciding(settings())
    control.override = PumpOverride(True, 600)
    assert (decide(0, 15).on, control.due_at) == (True, 600)
    control.override = None
    assert (decide(1, 15), control.due_at) == (IDLE, math.inf)


def test_the_minimum_time_runs_on_when_a_safety_rule_follows_an_override():
    control, decide = deciding(settings())
    control.override = PumpOverride(False, 600)
    assert [decide(0, 56).on, decide(1, 30).on, decide(2, 56).on] == [True, False, False]
    assert control.due_at == 61
    control.override = PumpOverride(False, 30)
    decide(3, 56)
    assert control.due_at == 30


def test_a_request_is_followed_and_its_reason_changes_without_a_switch():
    control, decide = deciding(settings())
    assert decide(0, 30) == DIFFERENTIAL
    control.request = PumpRequest(True)
    assert decide(1, 15) == Decision(True, PumpRule.REQUEST)


@pytest.mark.parametrize("mode", ["differential", "thermostat", "daylight"])
def test_an_idle_pump_is_exercised_for_30_seconds(mode):
    rig, control = settings(anti_seize_after=3600, min_on=0, mode=mode), PumpControl(100)
    now = situation(rig, inputs(15, **NIGHT))
    assert not control.decide(rig, now, 3699).on
    assert control.decide(rig, now, 3700) == Decision(True, PumpRule.ANTI_SEIZE, full_speed=True)
    assert (control.decide(rig, now, 3729).on, control.due_at) == (True, 3730)
    assert (control.decide(rig, now, 3730).on, control.due_at) == (False, math.inf)
    assert [control.decide(rig, now, at_s).on for at_s in (7328, 7329)] == [False, True]


def test_it_is_not_exercised_against_a_rule_and_an_earlier_deadline_stays():
    control, decide = deciding(settings(anti_seize_after=3600))
    control.override = PumpOverride(False, 3610)
    assert (decide(3600, 15).on, control.due_at) == (False, 3610)


@given(
    st.lists(
        st.tuples(
            st.none() | st.floats(6, 120),
            st.none() | st.floats(50, 70),
            st.booleans(),
            st.booleans(),
        )
    )
)
def test_on_a_tracker_it_never_runs_dry_or_into_a_full_or_unknown_tank(steps):
    rig, control = settings(), PumpControl(0)
    for now_s, (cell_c, tank_c, must_pause, forced) in enumerate(steps):
        control.override = PumpOverride(True, 1e9) if forced else None
        now = situation(rig, inputs(cell_c, tank_c), must_pause=must_pause)
        if control.decide(rig, now, now_s).on:
            assert not must_pause
            assert tank_c < 60
