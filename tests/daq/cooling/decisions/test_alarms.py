"""Which alarm each finding raises, and whether it latches."""

import pytest

from daq.cooling.alarms import Alarms
from daq.service.interlocks import BackOff
from tests.support.control import inputs, interlocks, settings, situation
from tests.support.rigs import CSPVT, cspvt, load_rig

RIG = cspvt()
DRY_RIG = load_rig(CSPVT.with_stem("hcpv")).rig
FIXED = {"cannot_defocus": True}


class Log(dict):
    """Whether each alarm is latched, by name."""

    def raise_alarm(self, name, text, *, latch=False):
        self[name], self.text = latch, text

    def clear_alarm(self, name):
        self.pop(name, None)

    def set_alarm(self, name, text):
        self.raise_alarm(name, text) if text else self.clear_alarm(name)


def raised(sensed, keys=None, each=None, rig=RIG, log=None, **rest):
    given, log = settings(**keys or {}), Log() if log is None else log
    Alarms(rig, each or interlocks(), log).update(given, situation(given, sensed, **rest))
    return log


@pytest.mark.parametrize(
    ("sensed", "keys", "rest", "expected", "words"),
    [
        (inputs(81.9), {}, {}, {}, ""),
        (inputs(82), {}, {}, {"too-hot": False}, "has reached 82 °C."),
        (inputs(71.9), FIXED, {}, {}, ""),
        (inputs(72), FIXED, {}, {"too-hot": False}, "72 °C. Cover the collector"),
        (inputs(50), {}, {"has_overheated": True}, {"overheat": True}, "passed 82 °C."),
        (inputs(50, 59.9), {}, {}, {}, ""),
        (inputs(50, 60), {}, {}, {"tank-hot": False}, "scald"),
        (inputs(2.1), {}, {}, {}, ""),
        (inputs(2), {}, {}, {"freezing": False}, "glycol"),
        (inputs(50, lost=("a", "b")), {}, {}, {"safety-input": False}, "of a, b. Check"),
    ],
)
def test_a_reading(sensed, keys, rest, expected, words):
    log = raised(sensed, keys, **rest)
    assert log == expected
    assert words in getattr(log, "text", "")
    if not any(expected.values()):
        assert raised(inputs(30), log=log) == {}


def test_a_rig_without_water_can_neither_freeze_nor_scald():
    assert raised(inputs(20, 70, air_c=-10), rig=DRY_RIG) == {}


@pytest.mark.parametrize(
    ("name", "alarm", "latches", "words"),
    [
        ("no_cooling", "no-cooling", True, "Bleed"),
        ("pump_stuck_on", "pump-stuck-on", True, "welded"),
        ("dump_valve", "dump-valve", True, "valve"),
        ("stated_flow", "stated-flow", False, "stated flow"),
        ("wind_unknown", "safety-input", False, "of wind_speed."),
    ],
)
def test_a_tripped_interlock(name, alarm, latches, words):
    each = interlocks()
    getattr(each, name).follow("cause", 0, BackOff(1))
    log = raised(inputs(30), each=each)
    assert log == {alarm: latches}
    assert words in log.text


@pytest.mark.parametrize("keys", [{}, FIXED])
def test_no_flow_latches_at_the_third_try(keys):
    each, log = interlocks(), Log()
    for latches in False, False, True:
        each.no_flow.fail("dry", 0, BackOff(1))
        assert raised(inputs(30), keys, each, log=log) == {"no-flow": latches}
    assert log.text.startswith("The pump moves no water.")
    assert ("Cover" in log.text) == bool(keys)
    assert raised(inputs(30), log=Log({"no-flow": False})) == {}
