"""The checks that an action has its effect, at each side of their limits and times."""

import pytest

from daq.cooling.feedback import (
    CoolingMonitor,
    FlowInterlockBypass,
    FlowMonitor,
    OverheatMonitor,
    ValveMonitor,
)
from daq.service.interlocks import Interlock
from tests.support.control import inputs, settings


class Flow:
    def __init__(self):
        self.no_flow, self.stuck_on = Interlock("", ""), Interlock("", "")
        self.monitor = FlowMonitor(self.no_flow, self.stuck_on, 100)

    def at(self, now_s, flow_l_h, **others):
        pump = {"on": True, "full_speed": True, "in_frost": False} | others
        self.monitor.update(settings(), flow_l_h, now_s, **pump)
        return self

    def fail_at(self, now_s, **others):
        self.monitor.restart_timing(now_s - 30)
        return self.at(now_s, 0, **others).no_flow.status.retry_at_s - now_s


@pytest.mark.parametrize(
    ("now_s", "flow_l_h", "others", "is_overdue", "has_failed"),
    [
        (114.9, 0, {}, False, False),
        (115, 0, {}, True, False),
        (129.9, 0, {}, True, False),
        (130, 14.9, {}, True, True),
        (130, 15, {}, False, False),
        (130, None, {}, False, False),
        (130, 0, {"full_speed": False}, True, False),
        (130, 0, {"on": False}, False, False),
        (130, 90, {"on": False}, False, False),
    ],
)
def test_no_flow(now_s, flow_l_h, others, is_overdue, has_failed):
    flow = Flow()
    assert flow.monitor.is_overdue is False
    flow.at(now_s, flow_l_h, **others)
    assert (flow.monitor.is_overdue, flow.no_flow.is_active) == (is_overdue, has_failed)
    assert flow.no_flow.status.reason == "the pump moves no water" * has_failed


@pytest.mark.parametrize(
    ("in_frost", "delays_s"),
    [(False, [300, 300, 1200, 2400, 3600, 3600]), (True, [300, 300, 900, 900, 900, 900])],
)
def test_the_tries_back_off_but_less_in_frost(in_frost, delays_s):
    flow = Flow()
    assert [flow.fail_at(5000 * n, in_frost=in_frost) for n in range(1, 7)] == delays_s


def test_a_run_within_the_pause_is_no_new_try_and_only_flow_ends_it():
    flow = Flow().at(130, 0).at(429, 0).at(429, None).at(429, 0, on=False)
    assert flow.no_flow.status.trips == 1
    assert not flow.at(429, 15).no_flow.is_active


@pytest.mark.parametrize(
    ("now_s", "flow_l_h", "on", "is_stuck"),
    [(219.9, 15, False, False), (220, 15, False, True), (220, 14.9, False, False),
     (220, None, False, False), (220, 0, True, False)],
)  # fmt: skip
def test_flow_with_the_pump_off(now_s, flow_l_h, on, is_stuck):
    reason = Flow().at(now_s, flow_l_h, on=on).stuck_on.status.reason
    assert reason == "the pump cannot be stopped" * is_stuck


def test_a_stuck_pump_is_cleared_by_a_stop_or_after_twelve_hours_of_running():
    assert not Flow().at(220, 90, on=False).at(221, 0, on=False).stuck_on.is_active
    flow = Flow().at(220, 90, on=False).at(1000, 90)
    assert [flow.at(now_s, 90).stuck_on.is_active for now_s in (44199, 44200)] == [True, False]


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([(0, None)], [False]),
        ([(0, 80), (59.9, 80), (60, 79.1)], [True, True, False]),
        ([(0, 80), (60, 79), (119, 79), (120, 79)], [True, True, True, False]),
        ([(0, 80), (30, None), (60, 80)], [True, False, True]),
        ([(0, 80), (60, 80), (359, 80), (360, 80), (419, 80)], [True, False, False, True, True]),
    ],
)
def test_hot_cells_run_a_pump_without_flow_for_as_long_as_they_cool(steps, expected):
    bypass = FlowInterlockBypass()
    seen = [
        bypass.may_run(settings(), inputs(celsius or 80), now_s, is_needed=bool(celsius))
        for now_s, celsius in steps
    ]
    assert seen == expected


@pytest.mark.parametrize(
    ("cell_c", "warming_k", "may_run"), [(81.9, 2, True), (81.9, 1.9, False), (82, 9, False)]
)
def test_or_for_as_long_as_they_warm_the_water_and_do_not_overheat(cell_c, warming_k, may_run):
    bypass, sensed = FlowInterlockBypass(), inputs(cell_c, warming_k=warming_k)
    assert [bypass.may_run(settings(), sensed, s, is_needed=True) for s in (0, 60)] == [1, may_run]


@pytest.mark.parametrize(
    ("now_s", "then", "full_speed", "has_failed"),
    [
        (600, inputs(60), True, True),
        (599, inputs(60), True, False),
        (600, inputs(59.1), True, True),
        (600, inputs(59), True, False),
        (600, inputs(60, 34.9), True, True),
        (600, inputs(60, 35), True, False),
        (600, inputs(60), False, False),
        (600, inputs(60, is_tank_assumed=True), True, False),
        (600, inputs(None), True, False),
        (600, inputs(60, None), True, False),
    ],
)
def test_water_that_does_not_cool(now_s, then, full_speed, has_failed):
    monitor = CoolingMonitor(interlock := Interlock("", ""))
    monitor.update(settings(), inputs(60), 0, full_speed=True)
    monitor.update(settings(), then, now_s, full_speed=full_speed)
    assert interlock.status.reason == "the pump does not cool the cells" * has_failed


def test_cooling_is_tried_again_with_back_off():
    monitor, now_s = CoolingMonitor(interlock := Interlock("", "")), 0
    for delay_s in 900, 1800, 3600, 3600:
        for after_s, cell_c in (0, 60), (600, 60), (601, 40):
            monitor.update(settings(), inputs(cell_c), now_s + after_s, full_speed=True)
        now_s += 601 + delay_s
        assert interlock.status.retry_at_s == now_s
        monitor.update(settings(), inputs(40), now_s, full_speed=True)


class Valve:
    def __init__(self):
        self.interlock = Interlock("", "")
        self.monitor = ValveMonitor(self.interlock)

    def at(self, now_s, tank_c=59, *, is_near_limit=True, pump_on=False, **others):
        sensed = inputs(40, tank_c, **others)
        return self.monitor.may_open(sensed, now_s, is_near_limit=is_near_limit, pump_on=pump_on)


@pytest.mark.parametrize(
    ("now_s", "then", "is_open", "has_failed"),
    [
        (899, {}, True, False),
        (900, {}, False, True),
        (900, {"tank_c": 58.6}, False, True),
        (900, {"tank_c": 58.5}, True, False),
        (900, {"pump_on": True}, True, False),
        (900, {"pump_on": True, "is_daylight": False}, False, True),
        (1, {"is_near_limit": False}, False, False),
        (1, {"tank_c": None}, False, False),
        (1, {"is_tank_assumed": True}, False, False),
    ],
)
def test_an_open_valve_must_cool_the_tank(now_s, then, is_open, has_failed):
    valve = Valve()
    assert valve.at(0)
    assert valve.at(now_s, **then) is is_open
    assert valve.interlock.status.reason == "the open valve does not cool the tank" * has_failed


def test_the_valve_is_tried_again_with_back_off_until_the_tank_is_seen_to_be_cool():
    valve, now_s = Valve(), 0
    for hours in 1, 2, 4, 6, 6:
        assert [valve.at(now_s), valve.at(now_s + 900)] == [True, False]
        now_s += 900 + hours * 3600
        assert not valve.at(now_s - 1)
    valve.at(now_s, None, is_near_limit=False)
    assert valve.interlock.is_active
    valve.at(now_s, 50, is_near_limit=False)
    assert not valve.interlock.is_active


@pytest.mark.parametrize(
    ("steps", "expected"),
    [
        ([(0, None), (1, 71.9), (2, 81.9), (3, 82)], [False, False, False, True]),
        ([(0, 60), (1, 82), (2, None), (3, 72), (4, 71.9)], [False, True, True, True, False]),
        ([(0, 72), (599, 90), (600, 90), (601, 85)], [False, False, True, True]),
        ([(0, 90), (600, 90), (601, 85)], [False, True, True]),
        ([(0, 95), (500, 94), (1000, 93)], [False, False, False]),
    ],
)
def test_overheating_and_heat_that_is_found_at_start_up(steps, expected):
    monitor = OverheatMonitor()
    assert [monitor.update(settings(), celsius, now_s) for now_s, celsius in steps] == expected
