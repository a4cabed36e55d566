import re
from collections import Counter
from pathlib import Path

import pytest

from daq.config.loader import load_rig
from daq.config.plan import Plan, Step, load_plan
from daq.core.errors import BadInputError
from tests.support.experiments import PLANS
from tests.support.rigs import CSPVT, cspvt

MANUAL = (Path(__file__).parents[4] / "docs" / "experiments.md").read_text()


def order(steps, repeats):
    plan = Plan(steps=dict.fromkeys(steps, Step()), repeats=repeats)
    return "".join(map(plan.step_of, range(plan.total)))


@pytest.mark.parametrize("steps", ["A", "AB", "ABC", "ABCDE"])
@pytest.mark.parametrize("repeats", [2, 4, 6])
def test_every_step_has_the_same_mean_place_in_the_order(steps, repeats):
    places = Counter()
    for place, step in enumerate(order(steps, repeats)):
        places[step] += place
    assert places.keys() == set(steps)
    assert len(set(places.values())) == 1


def test_each_step_takes_its_turn_in_the_middle():
    assert order("ABC", 6) == "ABCCBABCAACBCABBAC"


@pytest.mark.parametrize("path", sorted(PLANS.glob("*.toml")), ids=lambda path: path.stem)
def test_the_built_in_plans_fit_the_reference_rig_with_a_pwm_pump(path):
    plan = load_plan(path, cspvt("pump.pwm_pin=18"))
    assert (plan.collector, plan.light) == ("test", "ghi")
    assert f"`{path.stem}`" in MANUAL


def test_the_manual_has_every_key_and_an_example_that_parses(tmp_path):
    assert all(f"`{key}`" in MANUAL for key in Plan.__struct_fields__ + Step.__struct_fields__)
    (path := tmp_path / "plan.toml").write_text(re.findall("```toml\n(.*?)```", MANUAL, re.S)[0])
    with pytest.raises(BadInputError, match=r"^\S+:9: steps.fast, swept.iv: cspvt has no \[iv\]"):
        load_plan(path, cspvt("pump.pwm_pin=18"))


def test_a_sensor_that_the_steps_turn_is_not_used_for_the_irradiance_criteria():
    own = ("channels.beam.role=dni", "channels.beam.collector=test")
    rig = cspvt(*own, "channels.beam.formula=ghi", "collectors.test.direct_only=true")
    assert load_plan(PLANS / "cooling.toml", rig).light == "beam"
    assert load_plan(PLANS / "tracking.toml", rig).light == "ghi"


def test_what_a_rig_lacks_is_reported_once_with_its_fix():
    with pytest.raises(BadInputError) as refusal:
        load_plan(PLANS / "acceptance-angle.toml", load_rig(CSPVT.with_name("cpc.toml"), []).rig)
    motor, _ = str(refusal.value).splitlines()
    assert "no motor turns test on cpc; give it a [tracker.motor]" in motor


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", r"toml: steps: give each step a table"),
        ("repeats = 2\n[[steps]]\ncooling = true", r"steps: give each step a table"),
        ("[steps.a]\nflow_lh = 20", r':2: steps.a.flow_lh: unknown key; did you mean "flow_l_h"'),
        ("settle = 10\n[steps.a]", r":1: settle: must be a duration with its unit"),
        ("repeats = 0\n[steps.a]", r":1: repeats: must be a whole number from 1"),
        ('measure = "20s"\n[steps.a]', r":1: measure: .* make it 1min or more"),
        ('collector = "tset"\n[steps.a]', r':1: collector: .* did you mean "test"'),
        ('light = "test_temp_back"\n[steps.a]', r":1: light: must name a sensor of global or"),
        ('light = "gh"\n[steps.a]', r':1: light: .* did you mean "ghi"'),
        ('[steps."a\\nb"]', r"name it with 1 to 40 printable characters"),
        ("[steps.a]\nflow_l_h = 20", r":2: steps.a.flow_l_h: needs a pump whose speed can be set"),
        ("[steps.a]\nflow_l_h = 20\ncooling = false", r":2: .* no water flows"),
        ('collector = "ref"\n[steps.a]\ncooling = true', r":3: .* no pump cools ref"),
        ('collector = "ref"\n[steps.a]\noffset_deg = 5', r":2: .* no motor turns ref"),
        ("[steps.a]\nelevation_offset_deg = 5", r":2: .* the mount has one axis"),
        ("[steps.a]\noffset_deg = nan", r":2: .* must be a number from -90 up to 90"),
        ("[steps.a]\n[steps.a]", r"not valid TOML"),
    ],
)
def test_a_bad_plan_is_refused_by_line(tmp_path, text, complaint):
    (path := tmp_path / "plan.toml").write_text(text)
    with pytest.raises(BadInputError, match=complaint):
        load_plan(path, cspvt())
