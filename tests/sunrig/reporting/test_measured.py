"""Published measurements give their published answers."""

import numpy as np
import pytest

from tests.support.desk import DESK, reported
from tests.support.rigs import shared_data

# Mean power of test and ref as Tanui printed them; then test's energy and heat, by pandas.
CPC_DAYS = {
    "2002-09-26-plain": (26.68, 26.78, 216.8, None),
    "2002-10-03-cooled-20lh": (43.55, 36.59, 352.3, 1662),
    "2003-01-14-concentrated": (79.95, 41.28, 648.9, None),
    "2003-01-22-concentrated-cooled-20lh": (80.78, 38.73, 654.7, 3940),
    "2003-01-29-concentrated-cooled-40lh": (96.21, 39.69, 780.4, 4205),
}
SHEET = "G=poa_global Ta=temp_air IM1=test_current IM2=ref_current VM1=test_voltage"
SHEET += " VM2=ref_voltage Tm1=test_temp_back Tm2=ref_temp_back Tfi=water_in Tfo=water_out"


def check_cpc_day(day, name):
    test, ref = day["collectors"]["test"], day["collectors"]["ref"]
    test_w, ref_w, electric_wh, thermal_wh = CPC_DAYS[name]
    assert day["date"] == name[:10]
    assert (round(test["mean_power_w"], 2), round(ref["mean_power_w"], 2)) == (test_w, ref_w)
    assert test["electric_wh"] == pytest.approx(electric_wh, rel=0.0005)
    assert test["thermal_wh"] == (thermal_wh and pytest.approx(thermal_wh, rel=0.01))


def test_tanuis_five_days(sunrig):
    sunrig("import", "-c", "cpc", *(shared_data(f"field/cpc-{name}.csv") for name in CPC_DAYS))
    document = reported(sunrig, "--side-by-side=2002-09-26")
    for day, name in zip(document["days"], CPC_DAYS, strict=True):
        check_cpc_day(day, name)
    test = document["period"]["collectors"]["test"]
    assert test["matching_factor"] == pytest.approx(26.68 / 26.78, abs=0.001)
    # Tanui measured a concentration of 1.94.
    assert 1 + document["days"][2]["collectors"]["test"]["gain"] == pytest.approx(1.94, abs=0.02)


def test_tanuis_sheet_as_it_was_typed(sunrig):
    maps = [f"--map={pair}" for pair in SHEET.split()]
    sheet = shared_data("as-typed/cpc-2003-01-22-sheet.tsv")
    sunrig("import", "-c", "cpc", sheet, *maps, "--constant=flow=20")
    check_cpc_day(reported(sunrig)["days"][0], "2003-01-22-concentrated-cooled-20lh")


def test_ntekas_spot_readings_beside_his_weather_means(sunrig):
    sunrig("import", shared_data("field/cspvt-2018-09-panels.csv"))
    sunrig("import", shared_data("field/cspvt-2018-09-09-weather.csv"), "--means")
    days = reported(sunrig)["days"]
    energies = [c["electric_wh"] for day in days for c in day["collectors"].values()]
    published = [694.7, 451.1, 725.5, 421.0, 673.9, 452.4, 537.2, 325.5, 629.1, 499.5]
    assert energies == pytest.approx(published, rel=0.0005)
    assert days[0]["ghi_wh_m2"] == pytest.approx(5522, rel=0.0005)
    planes = [c["irradiation_wh_m2"] for c in days[0]["collectors"].values()]
    assert planes == pytest.approx([8143, 7200], rel=0.005)


@pytest.mark.parametrize(
    ("file", "site", "answers"),
    [
        ("MET_2015_11_11.dat", "35.054 -106.539 Etc/GMT+7", {"ghi": 4168, "dni": 7658}),
        (
            "GCREW_MET_GCREW_MET_15min_20230322020009.dat",
            "38.875 -76.55 US/Eastern",
            {"ghi": 53707},
        ),
        ("surfrad-slv16001.dat", "37.70 -105.92 America/Denver", {"ghi": 3400}),
        ("midc_20181014.txt", "39.91 -105.23 America/Denver", {"ghi": 3090}),
    ],
)
def test_the_irradiation_in_loggers_files(sunrig, file, site, answers):
    keys = zip(("latitude", "longitude", "timezone"), site.split(), strict=True)
    sunrig("import", shared_data(f"loggers/{file}"), *(f"--set=site.{k}={v}" for k, v in keys))
    period = reported(sunrig)["period"]
    assert {role: period[f"{role}_wh_m2"] for role in answers} == pytest.approx(answers, rel=0.005)
    assert 0.3 < period["clearness_index"] < 0.85


def test_totals_that_are_a_tenth_of_their_means_reach_the_report(sunrig):
    sunrig("import", shared_data("as-typed/cspvt-logger-pasted.tsv"), "--date-order=dmy")
    document = reported(sunrig)
    assert document["period"]["ghi_wh_m2"] == pytest.approx(5522, rel=0.0005)
    assert any("SlrMJ_Tot" in event["text"] for event in document["events"])


def test_the_heat_and_the_curve_of_htw_saars_collector(sunrig):
    maps = "1=time 2=poa_global 10=wind_speed 12=temp_air 13=water_in 15=water_out 17=flow[kg/s]"
    settings = "collectors.test.aperture_m2=1.66 site.latitude=49.2 site.longitude=7"
    options = [f"--map={m}" for m in maps.split()] + [f"--set={s}" for s in settings.split()]
    files = [shared_data(f"pvt/PVT_UI_Typ{kind}_measurements.txt") for kind in (3, 1)]
    sunrig("import", "-c", DESK, *files, "--date=2018-01-01", "--timezone=Etc/GMT-1", *options)
    recorded = [np.loadtxt(file, skiprows=2)[:, 18] for file in files]
    document = reported(sunrig)
    heat = [day["collectors"]["test"]["thermal_wh"] for day in document["days"]]
    assert heat == pytest.approx([(w[1:] + w[:-1]).sum() / 2 / 30 for w in recorded], rel=0.005)
    curve = document["period"]["collectors"]["test"]["thermal_curve"]
    print(heat, curve)
    # The data sheet's loss is 7.411 + 1.7·wind W/m²K. Its η0 of 0.475 is before the loss to the
    # cold sky, which the files lack. So η0 is checked where the water was as warm as the air.
    rows = np.loadtxt(files[1], skiprows=2)
    level = rows[(rows[:, 1] > 600) & (abs(rows[:, [12, 14]].mean(axis=1) - rows[:, 11]) < 1)]
    assert curve["eta0"] == pytest.approx(level[:, 18].sum() / level[:, 1].sum() / 1.66, rel=0.05)
    assert curve["a1"] == pytest.approx(7.411 + 1.7 * curve["mean_wind_m_s"], rel=0.15)
