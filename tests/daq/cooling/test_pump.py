import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.config.water import Pump
from daq.cooling.inputs import ControlInputs
from daq.cooling.pump import PumpControl, PumpOverride, PumpRule


def inputs(cell_c, tank_c, **others):
    return ControlInputs(cell_c, cell_c, cell_c, tank_c, **others)


def states(steps, every_s=100, override=None, **settings):
    control = PumpControl(Pump(pin=17, **settings), interval_s=1, now_s=0)
    control.override = override
    return [
        int(control.decide(inputs(*step), i * every_s, must_pause=False).on)
        for i, step in enumerate(steps)
    ]


def test_it_starts_at_six_kelvin_and_stops_at_four():
    assert states([(25.9, 20), (26, 20), (24.1, 20), (24, 20), (25.9, 20)]) == [0, 1, 1, 0, 0]


def test_minimum_on_and_off_times_hold():
    steps = [(30, 20), *[(20, 20)] * 3, *[(30, 20)] * 3]
    assert states(steps, every_s=20) == [1, 1, 1, 0, 0, 0, 1]


def test_hot_cells_start_it_below_the_differential():
    assert states([(54, 52), (55, 52), (53, 52), (50, 49)]) == [0, 1, 1, 0]


def test_the_tanks_limit_beats_hot_cells_and_the_minimum_on_time():
    assert states([(80, 58), (80, 59.5), (80, 57)], every_s=1, min_off=0) == [1, 0, 0]


def test_frost_runs_it_from_four_degrees_to_five():
    steps = [(4.5, 20), (4, 20), (4.9, 20), (5, 20)]
    assert states(steps) == [0, 1, 1, 0]
    assert states(steps, frost_protection=False) == [0, 0, 0, 0]


def test_an_idle_pump_is_exercised_briefly():
    on = states([(15, 20)] * 400, every_s=10, anti_seize_after=3600, min_on=0)
    assert [i * 10 for i, is_on in enumerate(on) if is_on] == [3600, 3610, 3620]


def test_an_override_ends_on_its_deadline_even_within_the_minimum_time():
    assert states([(15, 20)] * 4, every_s=10, override=PumpOverride(True, 20)) == [1, 1, 0, 0]


def test_a_withdrawn_override_ends_at_once():
    control = PumpControl(Pump(pin=17), interval_s=1, now_s=0)
    control.override = PumpOverride(True, 600)
    assert control.decide(inputs(15, 20), 0, must_pause=False).on
    control.override = None
    assert control.decide(inputs(15, 20), 1, must_pause=False).rule is PumpRule.IDLE


@pytest.mark.parametrize(
    ("on", "step"), [(True, (70, 60)), (True, (70, None)), (False, (70, 30)), (False, (2, 30))]
)
def test_an_override_never_beats_safety(on, step):
    assert states([step], override=PumpOverride(on, 1e9)) == [not on]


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
def test_it_never_runs_dry_or_into_a_full_or_unknown_tank(steps):
    control = PumpControl(Pump(pin=17), interval_s=1, now_s=0)
    for now_s, (cell_c, tank_c, must_pause, forced) in enumerate(steps):
        control.override = PumpOverride(True, 1e9) if forced else None
        if control.decide(inputs(cell_c, tank_c), now_s, must_pause=must_pause).on:
            assert not must_pause
            assert tank_c < 60
