import numpy as np
import pytest

from daq.config.plan import Plan, Step
from daq.store.experiments import Experiment
from sunrig.analysis.uncertainty import Sensors
from sunrig.reporting.summary import steps_caution
from sunrig.results.steps import compare
from sunrig.results.trials import MeasuredTrial
from tests.support.rigs import cspvt

# Its only sensor reads up to 5 % wrong.
SENSORS = Sensors(cspvt("channels.test_current.calibration.uncertainty_pct=5"), ["test_current"])


def compared(powers_w, steps=None):
    """`powers_w` has each step's repeats."""
    plan = Plan(steps=steps or dict.fromkeys(powers_w, Step()))
    trials = [
        MeasuredTrial(name, repeat, 12, {"power_w": watts * np.array([1, 1.05])})
        for name, repeats in powers_w.items()
        for repeat, watts in enumerate(repeats)
    ]
    return compare(SENSORS, Experiment(1, "plan", plan, False, []), trials)


def scanned(power_at, offsets, repeats=2):
    steps = {str(offset): Step(offset_deg=offset) for offset in offsets}
    return compared({str(o): [power_at(o)] * repeats for o in offsets}, steps).acceptance


def test_a_sensors_error_is_in_each_level_but_cancels_from_the_change():
    step = compared({"a": [100] * 4, "b": [110] * 4}).steps["b"]
    assert step.levels["power_w"][:3] == (110, pytest.approx(5.5), "test_current")
    assert step.changes["power_w"].value == pytest.approx(0.1)
    assert (step.changes["power_w"].u95 or 0) == pytest.approx(0, abs=1e-12)


def test_the_scatter_uses_students_t():
    # The gains have a standard deviation of 2 %, and t is 4.303 for three of them.
    change = compared({"a": [100] * 3, "b": [108, 110, 112]}).steps["b"].changes["power_w"]
    assert change[:3] == (pytest.approx(0.1), pytest.approx(0.02 * 4.303 / 3**0.5, 1e-3), "scatter")


def test_nineteen_intervals_in_twenty_contain_the_true_gain():
    random, hits = np.random.default_rng(0), 0
    for _ in range(200):
        weather = random.uniform(70, 130, 4)
        a, b = (weather * gain * random.normal(1, 0.02, 4) for gain in (1, 1.1))
        change = compared({"a": a, "b": b}).steps["b"].changes["power_w"]
        hits += abs(change.value - 0.1) <= change.u95
    assert 182 <= hits <= 197


def test_an_unfinished_experiment_pairs_what_it_can():
    steps = compared({"a": [100, 200], "b": [110], "c": []}).steps
    assert steps["b"].changes["power_w"][:2] == (pytest.approx(0.1), None)
    assert "c" not in steps


def test_there_is_no_ratio_to_zero():
    assert not compared({"a": [0, 0], "b": [110, 100]}).steps["b"].changes


def test_the_half_angle_of_a_flat_panel_is_that_of_the_cosine():
    found = scanned(lambda deg: np.cos(np.radians(deg - 3)), range(-45, 46, 3))
    assert found.half_angle_deg.value == pytest.approx(25.84, abs=0.05)
    assert (found.low_deg + found.high_deg) / 2 == pytest.approx(3)


def test_coarse_offsets_make_the_half_angle_uncertain():
    found = scanned(lambda deg: float(abs(deg) < 14), [-20, -10, 0, 10, 20]).half_angle_deg
    assert found.u95 > abs(found.value - 14)


def test_offsets_from_a_fixed_aim_give_no_acceptance_angle():
    steps = {str(deg): Step(tracker="fixed", offset_deg=deg) for deg in (-40, 0, 40)}
    assert compared({"-40": [50, 50], "0": [99, 99], "40": [50, 50]}, steps).acceptance is None


@pytest.mark.parametrize(
    ("hour", "w_m2", "words"),
    [(13, 850, ""), (16, 850, "time of day by 4.0 hours,"), (12, 1000, "irradiance by 25 %,")],
)
def test_steps_that_were_tried_in_unlike_conditions_are_pointed_out(hour, w_m2, words):
    trials = [
        MeasuredTrial("a", 0, 12, {"irradiance": np.array([800])}),
        MeasuredTrial("b", 0, hour, {"irradiance": np.array([w_m2])}),
    ]
    experiment = Experiment(1, "plan", Plan(steps=dict.fromkeys("ab", Step())), False, [])
    text = steps_caution(compare(SENSORS, experiment, trials))
    assert words in text if words else not text


def test_a_scan_that_is_too_narrow_says_so():
    assert "wider offsets" in scanned(lambda deg: 100 - abs(deg), [-20, 0, 5])
