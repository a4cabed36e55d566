"""The report's energies, ratios and gains, against closed forms."""

import numpy as np
import pandas as pd
import pytest

from tests.support.desk import (
    RATED_W,
    WATER_J_PER_L_K,
    import_readings,
    integral,
    period_of,
    power,
    reported,
    sunny_day,
)


def test_a_concentrator_is_rated_on_its_aperture(sunrig):
    day = sunny_day()
    import_readings(sunrig, day)
    found = reported(sunrig)["days"][0]["collectors"]
    test, poa, electric = found["test"], integral(day.poa_global), integral(power(day, "test"))
    assert test["irradiation_wh_m2"] == pytest.approx(poa)
    assert test["electric_wh"] == pytest.approx(electric)
    assert test["mean_power_w"] == pytest.approx(power(day, "test").mean())
    assert test["electric_efficiency"] == pytest.approx(
        electric / poa
    )  # on 1 m², not the panel's 0.5
    assert test["thermal_efficiency"] == pytest.approx(0.4, rel=1e-3)
    assert test["total_efficiency"] == pytest.approx(0.4 + electric / poa, rel=1e-3)
    assert test["net_thermal_efficiency"] == pytest.approx(0.4 * poa / (poa - electric), rel=1e-3)
    assert test["performance_ratio"] == pytest.approx(electric / (2 * RATED_W * poa / 1000))
    assert test["performance_ratio_25c"] == pytest.approx(1.8 / 2)
    assert found["ref"]["performance_ratio_25c"] == pytest.approx(1)
    assert found["ref"]["max_cell_c"] == pytest.approx(day.ref_temp_back.max())
    assert found["ref"]["thermal_wh"] is None


def test_the_gain_splits_into_parts_that_multiply_to_it(sunrig):
    day = sunny_day()
    import_readings(sunrig, day)
    test = period_of(sunrig, "test")
    whole = integral(power(day, "test")) / integral(power(day, "ref"))
    assert test["gain"] == pytest.approx(whole - 1)
    assert test["gain_tracking"] == 0
    assert test["gain_concentration"] == pytest.approx(0.8, abs=1e-5)
    assert test["gain_cooling"] == pytest.approx(whole / 1.8 - 1, abs=1e-5)


def test_a_gap_is_not_bridged_and_both_sides_of_a_gain_lose_it(sunrig):
    day = sunny_day()
    day.loc["2026-03-20 11:15":"2026-03-20 12:45", "ref_current"] = np.nan
    import_readings(sunrig, day.drop(day.loc["2026-03-20 14:15":"2026-03-20 14:45"].index))
    document = reported(sunrig)

    def energy(name, *spans):
        return sum(integral(power(day, name).between_time(*span)) for span in spans)

    both = [("08:00", "11:00"), ("13:00", "14:00"), ("15:00", "16:00")]
    test, ref = document["period"]["collectors"].values()
    assert ref["electric_wh"] == pytest.approx(energy("ref", *both))
    assert test["electric_wh"] == pytest.approx(energy("test", ("08:00", "14:00"), both[-1]))
    assert test["gain"] == pytest.approx(energy("test", *both) / energy("ref", *both) - 1)
    assert ref["performance_ratio_25c"] == pytest.approx(1)
    assert document["period"]["coverage"]["ref_power"] == pytest.approx(5 / 12.07, abs=0.003)
    assert document["gaps"] == [
        {"from": "2026-03-20T14:00:00+00:00", "to": "2026-03-20T15:00:00+00:00"}
    ]


def test_side_by_side_days_take_out_a_mismatch_and_the_sensors_errors(sunrig):
    alike, apart = sunny_day("2026-03-19", concentration=1), sunny_day()
    alike["test_voltage"], alike["test_temp_back"] = alike.ref_voltage, alike.ref_temp_back
    true_gain = integral(power(apart, "test")) / integral(power(apart, "ref")) - 1
    both = pd.concat([alike, apart])
    both["test_current"] *= 1.07
    import_readings(sunrig, both)
    plain = period_of(sunrig, "test", "--from=2026-03-20")
    for period in ([], ["--from=2026-03-20"]):
        matched = period_of(sunrig, "test", "--side-by-side=2026-03-19", *period)
        assert matched["matching_factor"] == pytest.approx(1.07)
        assert matched["gain"] == pytest.approx(true_gain, abs=1e-5)
        assert matched["uncertainty"]["gain"]["u95"] < plain["uncertainty"]["gain"]["u95"] / 10
    assert plain["gain"] == pytest.approx(1.07 * (1 + true_gain) - 1)
    assert "2026-03-01" in sunrig("report", "--side-by-side=2026-03-01", status=2).stderr


def test_without_a_flow_meter_heat_is_the_tanks_rise(sunrig):
    day = sunny_day().drop(columns=["flow", "water_in", "water_out"])
    day["tank_temp"] = np.interp(range(33), [0, 2, 28, 32], [21, 20, 40, 38])
    import_readings(sunrig, day)
    test = period_of(sunrig, "test")
    assert test["thermal_wh"] == pytest.approx(20 * WATER_J_PER_L_K * 20 / 3600, rel=1e-3)
    assert "tank" in test["methods"]["heat"][0]


def test_what_the_channels_do_not_allow_is_named(sunrig):
    import_readings(sunrig, sunny_day()[["test_voltage", "test_current"]])
    test = period_of(sunrig, "test")
    assert test["electric_wh"] > 0
    assert test["electric_efficiency"] is None
    assert "poa_global" in test["missing"]["electric_efficiency"]
    assert "flow" in test["missing"]["thermal_wh"]
    assert "none of its channels" in sunrig("report").stdout


def test_the_temperature_coefficient_and_the_cells_regression(sunrig):
    import_readings(sunrig, sunny_day())
    ref = period_of(sunrig, "ref")
    assert ref["temperature_coefficient_pct_per_k"] == pytest.approx(-0.45, abs=1e-3)
    # The cells were made 25 + G/50 + 2·(air − 20).
    model = [ref["cell_model"][term] for term in ("constant", "light", "air", "elevation")]
    assert model == pytest.approx([-15, 0.02, 2, 0], abs=1e-3)
    assert ref["cell_model"]["wind"] is None


@pytest.mark.parametrize(("a2", "a3"), [(0.017, 0), (0, 1.7)])
def test_the_thermal_curve_has_the_terms_that_the_collector_has(sunrig, a2, a3):
    random, days = np.random.default_rng(1), []
    for number, inlet_c in enumerate((25, 45, 65, 85)):
        day = sunny_day(f"2026-03-2{number}", step="5min")
        day["wind_speed"] = 3 + 2 * np.sin(np.arange(len(day)) / 9)
        day["water_in"] = day["water_out"] = inlet_c + random.normal(0, 0.01, len(day))
        # NIST's water, in J/l·K.
        w_per_k = 60 / 3600 * np.interp(inlet_c, [25, 45, 65, 85], [4165, 4137, 4105, 4069])
        for _ in range(20):
            over = (day.water_in + day.water_out) / 2 - day.temp_air
            heat = 0.729 * day.poa_global - (3.51 + a2 * over + a3 * day.wind_speed) * over
            day["water_out"] = day.water_in + heat / w_per_k
        day["water_out"] += random.normal(0, 0.01, len(day))
        days.append(day)
    import_readings(sunrig, pd.concat(days))
    curve = period_of(sunrig, "test")["thermal_curve"]
    assert curve["eta0"] == pytest.approx(0.729, abs=0.003)
    assert curve["a1"] == pytest.approx(3.51, abs=0.1)
    assert (curve["a2"] or 0, curve["a3"] or 0) == pytest.approx((a2, a3), rel=0.1, abs=0.002)
    assert curve["uncertainty"]["eta0"]["largest"] == "poa_global"


def test_one_inlet_temperature_gives_no_curve_and_says_why(sunrig):
    import_readings(sunrig, sunny_day(step="5min").assign(temp_air=lambda day: day.water_in))
    test = period_of(sunrig, "test")
    assert test["thermal_curve"] is None
    assert "another inlet temperature" in test["missing"]["thermal_curve"]


def test_soiling_its_rate_and_its_cleanings(sunrig):
    random, days, true = np.random.default_rng(2), [], []
    for number in range(20):
        day = sunny_day(f"2026-03-{number + 1:02}", step="1h", concentration=1)
        true.append(1 - 0.004 * (number % 12))
        day["test_current"] *= true[-1] * (1 + random.normal(0, 0.002, len(day)))
        day["test_current"] *= 0.97 if number == 5 else 1  # one odd day is no cleaning
        days.append(day)
    import_readings(sunrig, pd.concat(days), "--set=collectors.test.left_dusty=true")
    document = reported(sunrig)
    ratios = [day["collectors"]["test"]["soiling_ratio"] for day in document["days"]]
    assert np.delete(ratios, 5) == pytest.approx(np.delete(true, 5), abs=0.004)
    test = document["period"]["collectors"]["test"]
    assert test["soiling_rate_per_day"] == pytest.approx(-0.004, abs=0.0003)
    assert [cleaning["date"] for cleaning in test["cleanings"]] == ["2026-03-13"]


def test_the_stored_rig_is_used_unless_another_is_named(sunrig):
    import_readings(sunrig, sunny_day(), "--set=collectors.test.aperture_m2=2")
    assert period_of(sunrig, "test")["thermal_efficiency"] == pytest.approx(0.2, rel=1e-3)
    test = period_of(sunrig, "test", "--set=collectors.test.area_m2=0.25")
    assert (test["area_m2"], test["aperture_m2"]) == (0.25, 2)
    assert period_of(sunrig, "test", "-c", "cspvt")["area_m2"] == 0.6528
