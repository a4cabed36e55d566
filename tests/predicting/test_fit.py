"""`sunrig fit`, on days whose truth is known and on the study's."""

import json
from contextlib import closing

import pytest

from daq.config.load import load
from sunrig.analysis.day import Day, shared
from sunrig.analysis.logbook import Logbook
from sunrig.analysis.uncertainty import Sensors
from sunrig.predicting.expected import expected_of
from tests.support.rigs import Run, shared_data
from tests.support.steady import built_in

HIDDEN = {
    "test.concentrator.efficiency": 0.6,
    "test.loss_w_m2k": 12,
    "test.absorptance": 0.8,
    "test.jacket_w_m2k": 90,
    "ref.derate": 0.8,
    "ref.loss_w_m2k": 9,
}


@pytest.fixture(scope="module")
def logged(tmp_path_factory):
    """Three mornings of a cpc rig that differs from its file. The last has no water."""
    folder = tmp_path_factory.mktemp("logged")
    settings = [f"simulator.collectors.{key}={value}" for key, value in HIDDEN.items()]
    settings.append("simulator.sky.cloud_cover=0.3")
    for day, faults in (("01", []), ("02", []), ("03", ["pump-dead@00:00"])):
        rig = built_in("cpc")
        Run(folder, "07:00", day=f"2026-02-{day}", every="60s", rig=rig, settings=settings,
            faults=faults).go("12:00")  # fmt: skip
    return folder


def test_a_fit_finds_hidden_parameters_and_writes_them(logged, sunrig, tmp_path):
    sunrig("init", "-c", "cpc")
    before = (tmp_path / "rig.toml").read_text()
    found = json.loads(
        sunrig("fit", "-c", "rig.toml", "--data", logged, "--write", "--json").stdout
    )

    parameters = {p["key"].removeprefix("simulator.collectors."): p for p in found["parameters"]}
    assert parameters.keys() == HIDDEN.keys()
    for key, true in HIDDEN.items():
        assert abs(parameters[key]["value"] - true) <= parameters[key]["u95"] < 0.3 * true
    assert [day["held_out"] for day in found["days"]] == [False, True, False]
    for figures in found["days"][1]["collectors"]["test"].values():
        assert figures["expected"] == pytest.approx(figures["measured"], rel=0.03)
    written = load(tmp_path / "rig.toml").rig.simulator.collectors["test"]
    assert written.concentrator.efficiency == parameters["test.concentrator.efficiency"]["value"]
    assert (tmp_path / "rig.toml").read_text().count("#") == before.count("#")


@pytest.mark.parametrize("name", ["cspvt", "hcpv"])
def test_a_tracked_rig_is_expected_to_give_what_it_gave(name, tmp_path):
    run = Run(tmp_path, "07:30", every="60s", rig=built_in(name)).go("10:30")
    with closing(run.store.connect_to_read()) as db:
        logbook = Logbook(db, run.rig)
        day = Day(run.rig, Sensors(run.rig, logbook.units), logbook.timeline(logbook.days()[0]))
    for collector, expected in expected_of(day).items():
        measured = day.power(collector)
        both = day.hours_of(
            shared(measured, expected.power), measured.values[0], *expected.power.values
        )
        assert 50 < both[0] == pytest.approx(both[1], rel=0.02)


def test_the_cpc_rigs_parameters_are_the_fit_to_its_study(sunrig):
    days = ("14-concentrated", "22-concentrated-cooled-20lh", "29-concentrated-cooled-40lh")
    sunrig("import", "-c", "cpc", *(shared_data(f"field/cpc-2003-01-{day}.csv") for day in days))
    found = json.loads(sunrig("fit", "-c", "cpc", "--hold-out=none", "--json").stdout)
    assert len(found["parameters"]) == 6
    for parameter in found["parameters"]:
        assert parameter["value"] == pytest.approx(parameter["before"], rel=0.02)
    measured = found["days"][1]["collectors"]["test"]
    assert measured["electric_wh"]["measured"] == pytest.approx(654.7, abs=0.1)
    assert "2003-01-22 test  held out" in sunrig("fit", "-c", "cpc").stdout


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--write"], "needs your own rig file"),
        (["--hold-out=2026-03-01"], "nothing usable was measured then"),
        (["--hold-out=soon"], "write it as 2026-03-20"),
        (["--hold-out=2026-02-01", "--to=2026-02-02"], "leaves no day to fit"),
        (["--from=2026-02-01T11:55", "--to=2026-02-02"], "no day to fit"),
    ],
)
def test_a_fit_that_cannot_be_made_says_why(options, words, logged, sunrig):
    assert words in sunrig("fit", "--data", logged, *options, status=2).stderr
