"""The stated 95 % intervals contain the true value 95 % of the time."""

import math
import tomllib

import numpy as np
import pandas as pd
import pytest

from tests.support.desk import (
    DESK,
    import_readings,
    integral,
    period_of,
    power,
    reported,
    sunny_day,
)

STATED = {name: c["calibration"] for name, c in tomllib.loads(DESK.read_text())["channels"].items()}


def as_read(day, random):
    """Each sensor has one error for the day, drawn from what it states, and a little noise."""
    errors = {}
    for name, stated in STATED.items():
        bound = stated.get("uncertainty", 0) + stated.get("uncertainty_pct", 0) / 100 * day[name]
        bound = stated.get("pair_uncertainty", bound)
        errors[name] = bound * (random.normal() + random.normal(0, 0.1, len(day))) / 1.96
    errors["water_out"] += errors["water_in"]
    return day + pd.DataFrame(errors, day.index)


def percent_contained(sunrig, count):
    """For each figure, how many of the trials' intervals hold its true value."""
    random, dates = np.random.default_rng(0), pd.date_range("2026-01-01", periods=count).date
    import_readings(sunrig, pd.concat([as_read(sunny_day(day, "1h"), random) for day in dates]))
    day = sunny_day(step="1h")
    poa, electric = integral(day.poa_global), integral(power(day, "test"))
    truth = {
        "electric_wh": electric,
        "thermal_wh": 0.4 * poa,
        "electric_efficiency": electric / poa,
        "thermal_efficiency": 0.4,
        "total_efficiency": 0.4 + electric / poa,
        "gain": electric / integral(power(day, "ref")) - 1,
    }
    trials = [day["collectors"]["test"] for day in reported(sunrig)["days"]]
    held = {
        key: 100 * sum(abs(t[key] - true) <= t["uncertainty"][key]["u95"] for t in trials) / count
        for key, true in truth.items()
    }
    print(held)
    return list(held.values())


@pytest.mark.slow
def test_the_intervals_contain_the_true_value_in_95_of_100_trials(sunrig):
    # Taken together: over 200 trials, chance alone moves one figure's share by ±3 points.
    assert 92 <= np.mean(percent_contained(sunrig, 200)) <= 98


@pytest.mark.soak
def test_each_metrics_interval_contains_the_true_value_over_many_trials(sunrig):
    assert all(93.5 <= percent <= 96.5 for percent in percent_contained(sunrig, 2000))


def test_a_systematic_error_does_not_average_away_and_a_shared_one_cancels(sunrig):
    import_readings(sunrig, pd.concat([sunny_day(f"2026-03-2{n}") for n in range(4)]))
    document = reported(sunrig)
    for test in (
        document["days"][0]["collectors"]["test"],
        document["period"]["collectors"]["test"],
    ):
        errors = test["uncertainty"]
        assert errors["electric_wh"]["u95"] == pytest.approx(
            math.hypot(0.006, 0.008) * test["electric_wh"]
        )
        assert errors["electric_wh"]["largest"] == "test_current"
        assert errors["electric_efficiency"]["largest"] == "poa_global"
        assert "gain_tracking" not in errors  # one pyranometer on both sides
        # The matched probes' common 0.5 K cancels. Their 0.1 K does not, beside the flow's 2 %.
        rise_k = integral((day := sunny_day()).water_out - day.water_in) / 8
        expected = math.hypot(0.02, 0.1 / rise_k) * test["thermal_wh"]
        assert errors["thermal_wh"]["u95"] == pytest.approx(expected, rel=0.01)


def test_a_sensor_that_states_nothing_is_named_and_not_taken_as_perfect(sunrig, tmp_path):
    rig = tmp_path / "rig.toml"
    rig.write_text(DESK.read_text().replace(", calibration = { uncertainty_pct = 0.8 }", ""))
    import_readings(sunrig, sunny_day(), rig=rig)
    errors = period_of(sunrig, "test")["uncertainty"]
    assert errors["electric_wh"]["unstated"] == ["test_current"]
    assert errors["thermal_wh"]["unstated"] == []
    assert "no uncertainty for test_current" in sunrig("report").stdout


def test_errors_pass_through_averages_and_formulas(sunrig, tmp_path):
    lines = [line for line in DESK.read_text().splitlines() if not line.startswith("poa_global")]
    lines += [
        f'{name} = {{ device = "a", input = "{pin}", gain = 1, calibration.uncertainty_pct = 4 }}'
        for name, pin in (("east", "A2"), ("west", "A3"))
    ]
    lines += [
        'both.average = ["east", "west"]',
        'light = { role = "poa_global", formula = "2*both" }',
    ]
    (tmp_path / "rig.toml").write_text("\n".join(lines))
    day = sunny_day()
    day["east"] = day["west"] = day.pop("poa_global") / 2
    import_readings(sunrig, day, rig="rig.toml")
    test = period_of(sunrig, "test")
    error = test["uncertainty"]["irradiation_wh_m2"]
    assert error["u95"] == pytest.approx(0.04 / math.sqrt(2) * test["irradiation_wh_m2"])
    assert error["unstated"] == []
