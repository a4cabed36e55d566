"""The report on a simulated rig's own records, and as HTML."""

import base64
import re
from xml.etree import ElementTree

import pytest

from tests.support.desk import DESK, import_readings, period_of, reported, sunny_day
from tests.support.rigs import Run

MARKUP = "<b>$x^$ & y"


def test_the_report_matches_the_plants_true_values_and_shows_a_fault(sunrig, tmp_path):
    faults = ["unplug:ref_temp_back@12:00+20m"]
    run = Run(tmp_path / "sunrig-data", "11:30", faults=faults).go("13:30")
    document = reported(sunrig, "-o", "r.html")
    for name, model in run.plant.collectors.items():
        found = document["days"][0]["collectors"][name]
        assert found["electric_wh"] == pytest.approx(model.totals.electric_wh, rel=0.003)
        assert found["irradiation_wh_m2"] == pytest.approx(
            model.totals.irradiation_wh_m2, rel=0.005
        )
    test = document["period"]["collectors"]["test"]
    assert test["thermal_wh"] == pytest.approx(
        run.plant.collectors["test"].totals.thermal_wh, rel=0.05
    )
    assert "logged tracker angle" in test["methods"]["light"][0]
    # Glass passes 94.9 % at normal incidence, and less at other angles.
    assert 0.92 < test["glazing_wh_m2"] / test["irradiation_wh_m2"] < 0.949
    cover = document["period"]["coverage"]
    assert cover["ref_temp_back"] / cover["ghi"] == pytest.approx(100 / 120, abs=0.01)
    assert sum(document["flags"]["ref_temp_back"].values()) == pytest.approx(120, abs=2)
    page = (tmp_path / "r.html").read_text()
    assert "ref_temp_back is" in page
    assert "simulator, not from a real rig" in page


def test_a_slow_device_has_no_gaps_between_its_readings(sunrig, tmp_path):
    slow = ["simulator.sky.cloud_cover=0", "devices.shaded_pyranometer.interval=2min"]
    run = Run(tmp_path / "sunrig-data", "12:00", settings=slow).go("12:30:10")
    true_wh_m2 = run.plant.collectors["ref"].totals.irradiation_wh_m2
    assert period_of(sunrig, "ref")["irradiation_wh_m2"] == pytest.approx(true_wh_m2, rel=0.02)


def test_the_html_is_self_contained_and_escapes_names_and_notes(sunrig, tmp_path):
    rig = DESK.read_text().replace("[collectors.test]", f'[collectors."{MARKUP}"]')
    rig = rig.replace('collector = "test"', f'collector = "{MARKUP}"').replace("desk", MARKUP)
    (tmp_path / "rig.toml").write_text(rig)
    import_readings(sunrig, sunny_day(), rig="rig.toml")
    sunrig("note", f"cleaned {MARKUP}", "--at=2026-03-20T10:00Z")
    assert MARKUP in sunrig("report", "--plots=plots").stdout
    page = (tmp_path / "report.html").read_text()
    assert MARKUP not in page
    assert "cleaned &lt;b&gt;$x^$ &amp; y" in page
    links = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert all(link.startswith(("data:", "#")) for link in links)
    drawings = [base64.b64decode(link.partition(",")[2]) for link in links if link[0] == "d"]
    assert all(ElementTree.fromstring(svg).tag.endswith("svg") for svg in drawings)
    assert any(b"cleaned" in svg for svg in drawings)
    for ending in ("png", "svg"):
        assert len(list(tmp_path.glob(f"plots/*.{ending}"))) == len(drawings) >= 3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--from=2027-01-01"], "nothing to report"),
        (["-o", "sunrig-data/sunrig.db"], ".html"),
        (["-o", "nowhere/report.html"], "no folder"),
        (["--side-by-side=soon"], "2026-03-20"),
    ],
)
def test_bad_options_get_a_message_and_no_file(sunrig, tmp_path, options, cause):
    import_readings(sunrig, sunny_day(step="1h"))
    assert cause in sunrig("report", *options, status=2).stderr
    assert not list(tmp_path.glob("*.html"))


def test_a_rig_that_falls_short_of_its_model_is_flagged(sunrig, tmp_path):
    weak = ["simulator.errors.test_current.gain=0.8"]
    Run(tmp_path / "sunrig-data", "11:00", every="30s", settings=weak).go("12:30")
    document = reported(sunrig, "-o", "r.html")
    test, ref = document["period"]["collectors"].values()
    assert test["electric_vs_expected"] == pytest.approx(0.8, abs=0.02)
    assert (test["falls_short"], ref["falls_short"]) == (["electric"], [])
    assert "“test” falls short" in (tmp_path / "r.html").read_text()
